"""What `compare` found, and which policy that recommends."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from lookleap.engine import Plan
from lookleap.engine.errors import FailedPrecondition
from lookleap.lab.results import advice
from lookleap.lab.results.measures import Mean, Result


@dataclass(frozen=True, repr=False)
class Findings:
    """The result of each policy on one trace."""

    trials: int
    """The most that any policy had."""
    seed: int
    optimum: list[str]
    results: list[Result]
    """In the order in which the policies were named, and else with the highest share first."""
    baseline: Result | None = None
    """That of `quantile`, whether or not it was named."""
    swept: Sequence[Result] = ()
    auto: Plan | None = None
    """What `auto` picks, whether or not it was tried."""
    warnings: Sequence[str] = ()
    setting: Sequence[str] = ()
    """The constraint and the stream, in words."""
    proviso: str = ""
    """What the guarantees assume, and this trace lacks."""

    @property
    def ranked(self) -> list[Result]:
        """The results and the baseline, with the highest share first."""
        unnamed = [self.baseline] if self.baseline and self.baseline not in self.results else []
        return by_share([*self.results, *unnamed])

    @property
    def recommended(self) -> Result:
        return advice.finalists(self.ranked)[0]

    @property
    def advice(self) -> str:
        """One sentence that says which to use, and what was measured."""
        return advice.advise(self.ranked, self.auto, self.proviso)

    def to_frame(self, library: str | None = None) -> Any:
        """The table in numbers, as a data frame of "pandas" or "polars"."""
        import narwhals as nw

        backend: Any = library or next(filter(find_spec, ["pandas", "polars"]), None)
        if backend is None:
            raise FailedPrecondition("a data frame needs pandas or polars. Install one.")
        rows = list(map(_figures, [*self.ranked, *self.swept]))
        frame = nw.from_dict({name: [r[name] for r in rows] for name in rows[0]}, backend=backend)
        numbers = nw.exclude("policy", "auto", "trials").cast(nw.Float64)  # Even if all are absent.
        return frame.with_columns(numbers).to_native()


def by_share(results: Sequence[Result]) -> list[Result]:
    return sorted(results, key=lambda result: result.share.value, reverse=True)


def _figures(result: Result) -> dict[str, object]:
    row: dict[str, object] = {"policy": result.requested, "auto": result.auto}
    for name in ("share", "value_share", "filled"):
        mean: Mean | None = getattr(result, name)
        row |= {name: mean and mean.value, f"{name}_margin": mean and mean.margin}
    proven = result.plan.guarantee
    row |= {"least": result.least, "proven_share": proven.share, "proven_each": proven.each}
    return row | {"trials": result.trials}
