"""What each policy achieves over many trials, and how sure that is."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookleap.engine import Plan
from lookleap.engine.policies.quantile import Quantile
from lookleap.lab.experiment.trial import Instance, Trial
from lookleap.lab.workers import Workers

_Z = 1.96


class Mean(NamedTuple):
    value: float
    standard_error: float

    @classmethod
    def of(cls, samples: NDArray[np.float64]) -> "Mean":
        """The error of few samples is widened, so that the interval is Student's."""
        from scipy.special import stdtrit

        if (count := len(samples)) == 1:
            return cls(float(samples[0]), 0.5)
        spread = float(samples.std(ddof=1) * stdtrit(count - 1, 0.975)) / _Z
        return cls(float(samples.mean()), spread / math.sqrt(count))

    @property
    def margin(self) -> float:
        return _Z * self.standard_error

    @property
    def interval(self) -> tuple[float, float]:
        """With 95% confidence. Only against a merit list can a mean pass 1."""
        most = 1.0 if self.value <= 1 + 1e-9 else math.inf
        return max(self.value - self.margin, 0.0), min(self.value + self.margin, most)

    def exceeds(self, other: "Mean") -> bool:
        """By more than noise, and by enough to matter."""
        return self.value - other.value > max(math.hypot(self.margin, other.margin), 0.005)


class Contender(NamedTuple):
    requested: str
    plan: Plan


@dataclass(frozen=True)
class Result:
    requested: str
    plan: Plan
    trials: int
    share: Mean
    value_share: Mean | None
    filled: Mean
    each: dict[str, float]
    """How often each element of the optimum was accepted, best first."""
    auto: bool = False
    """Whether this is what `auto` picks."""

    @property
    def baseline(self) -> bool:
        return self.plan.rule is Quantile and not self.plan.parameters

    @property
    def least(self) -> float:
        return min(self.each.values())

    @property
    def least_interval(self) -> tuple[float, float]:
        """Holds the least true chance with 95% confidence.

        The least of many noisy frequencies is biased low. So this is a Wilson interval, widened to
        hold for all the elements at once.
        """
        z, n = NormalDist().inv_cdf(1 - 0.025 / len(self.each)), self.trials
        centre = self.least + z * z / (2 * n)
        margin = z * math.sqrt(self.least * (1 - self.least) / n + z * z / (4 * n * n))
        scale = 1 + z * z / n
        return max((centre - margin) / scale, 0), min((centre + margin) / scale, 1)


class _Tally(NamedTuple):
    samples: NDArray[np.float64]
    """By trial: members of the optimum accepted, value, and seats held."""
    counts: NDArray[np.int64]
    """By member of the optimum."""


@dataclass(frozen=True)
class Experiment:
    """All that trials have in common. A worker is sent it once."""

    instance: Instance
    values: NDArray[np.float64] | None
    """Each element's score, if a part of their sum means something."""
    fill: bool
    seed: int
    short_cut: bool

    def measure(
        self,
        contenders: Sequence[Contender],
        trials: Sequence[int],
        workers: Workers,
        progress: Callable[[float], object],
    ) -> list[Result]:
        """Each contender has its own `trials`. `progress` is told the part that is done."""
        owners, blocks = [], []
        for number, count in enumerate(trials):
            size = max(1, min(count // 25, 500))
            for start in range(0, count, size):
                owners.append(number)
                blocks.append((contenders[number].plan, range(start, min(start + size, count))))
        tallies: list[list[_Tally]] = [[] for _ in contenders]
        for done, tally in enumerate(workers.map(self, blocks)):
            tallies[owners[done]].append(tally)
            progress((done + 1) / len(blocks))
        return list(map(self._result, contenders, tallies))

    def __call__(self, block: tuple[Plan, range]) -> _Tally:
        plan, numbers = block
        column = {index: column for column, index in enumerate(self.instance.optimum)}
        samples, counts = np.zeros((len(numbers), 3)), np.zeros(len(column), np.int64)
        for row, number in enumerate(numbers):
            held = Trial(self.instance, self.seed, number).run(plan, self.fill, self.short_cut)
            hits = [column[index] for index in held if index in column]
            counts[hits] += 1
            value = 0.0 if self.values is None else self.values[held].sum()
            samples[row] = len(hits), value, len(held)
        return _Tally(samples, counts)

    def _result(self, contender: Contender, tallies: Sequence[_Tally]) -> Result:
        optimum, values = self.instance.optimum, self.values
        hits, value, held = np.concatenate([tally.samples for tally in tallies]).T
        chances = np.sum([tally.counts for tally in tallies], axis=0) / len(hits)
        ids = [self.instance.elements[index].id for index in optimum]
        return Result(
            *contender,
            trials=len(hits),
            share=Mean.of(hits / len(optimum)),
            value_share=None if values is None else Mean.of(value / values[optimum].sum()),
            filled=Mean.of(held / len(optimum)),
            each=dict(zip(ids, chances.tolist(), strict=True)),
        )
