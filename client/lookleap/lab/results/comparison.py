"""What `compare` found, and which policy that recommends."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lookleap.engine import Plan
from lookleap.lab.results import advice
from lookleap.lab.results.frames import as_frame
from lookleap.lab.results.measures import Mean, Result


@dataclass(frozen=True, repr=False)
class Findings:
    """The result of each policy on one trace. `ComparisonReport` describes the fields."""

    trials: int
    seed: int
    optimum: list[str]
    results: list[Result]
    baseline: Result | None = None
    swept: Sequence[Result] = ()
    auto: Plan | None = None
    warnings: Sequence[str] = ()
    setting: Sequence[str] = ()
    proviso: str = ""
    best: str = "forecast"

    @property
    def ranked(self) -> list[Result]:
        """The results and the baseline, with the highest share first."""
        unnamed = [self.baseline] if self.baseline and self.baseline not in self.results else []
        return by_share([*self.results, *unnamed])

    @property
    def recommended(self) -> Result:
        """The result of the policy to use."""
        return advice.finalists(self.ranked, self.best)[0]

    @property
    def advice(self) -> str:
        """One sentence that says which to use, and what was measured."""
        return advice.advise(self.ranked, self.auto, self.proviso, self.best)

    def to_frame(self, library: str | None = None) -> Any:
        """The table in numbers, as a data frame of "pandas" or "polars"."""
        rows = list(map(_figures, [*self.ranked, *self.swept]))
        return as_frame(rows, library, not_float=["policy", "auto", "trials"])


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
