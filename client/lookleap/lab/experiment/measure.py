"""Runs each policy over many trials, and sums up what it achieved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookleap.engine import Plan, Quotas
from lookleap.lab.experiment.trial import Instance, Trial
from lookleap.lab.results.measures import Mean, Result
from lookleap.lab.workers import Workers


class Contender(NamedTuple):
    requested: str
    plan: Plan


class _Tally(NamedTuple):
    samples: NDArray[np.float64]
    """By trial: members of the optimum accepted, value, and seats held or money spent."""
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
            samples[row] = len(hits), value, self._used(held)
        return _Tally(samples, counts)

    def _used(self, held: list[int]) -> float:
        return len(held) if self._costs is None else float(self._costs[held].sum())

    @cached_property
    def _costs(self) -> NDArray[np.float64] | None:
        """Each element's cost, if there is a budget and the optimum spends some of it."""
        quotas = self.instance.constraint
        if not isinstance(quotas, Quotas) or quotas.budget is None:
            return None
        costs = np.array([float(quotas.cost_of(element)) for element in self.instance.elements])
        return costs if costs[self.instance.optimum].any() else None

    def _result(self, contender: Contender, tallies: Sequence[_Tally]) -> Result:
        optimum, values = self.instance.optimum, self.values
        hits, value, used = np.concatenate([tally.samples for tally in tallies]).T
        chances = np.sum([tally.counts for tally in tallies], axis=0) / len(hits)
        ids = [self.instance.elements[index].id for index in optimum]
        return Result(
            *contender,
            trials=len(hits),
            share=Mean.of(hits / len(optimum)),
            value_share=None if values is None else Mean.of(value / values[optimum].sum()),
            filled=Mean.of(used / self._used(optimum)),
            each=dict(zip(ids, chances.tolist(), strict=True)),
            budgeted=self._costs is not None,
        )
