"""The history as `pacing` reads it: how much of it, above a rank, came after a given time."""

from bisect import bisect_right
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lookleap.engine.history import History, Pace
from lookleap.engine.policies.pacing.blocks import BLOCK, Blocks
from lookleap.engine.policies.pacing.room import Demands, Limits

_FEWEST_BLOCKS = 4
"""Fewer are quicker to read element by element."""
_SUMMED = 4
"""The blocks hold this many times the good elements. Few who rank lower get past the cut-offs."""
_TIME_STEPS = 256
_RANK_STEP = 1.08
"""The grid of `later_at_least`. Each of its ranks is this many times the one before."""


class Timeline:
    """The weight of some elements, by the time at which they came."""

    def __init__(self, time: NDArray[np.float64], weight: NDArray[np.float64]) -> None:
        order = np.argsort(time, kind="stable")
        self._times: list[float] = time[order].tolist()
        self._passed: list[float] = [0.0, *weight[order].cumsum().tolist()]

    def up_to(self, time: float) -> float:
        return self._passed[bisect_right(self._times, time)]

    def after(self, time: float) -> float:
        return self._passed[-1] - self.up_to(time)

    def time_when(self, left: float) -> float:
        """The time at which the weight that is still to come falls below this."""
        index = bisect_right(self._passed, self._passed[-1] - left) - 1
        return self._times[index] if index < len(self._times) else 1.0


class Past:
    """Columns and tables over a history that is long enough to go by."""

    def __init__(self, history: History, pace: Pace, limits: Limits) -> None:
        self._history, self._limits, self._weight = history, limits, pace.weight
        self.good = Timeline(history.time[pace.good], pace.weight[pace.good])
        self.good_weight = pace.total
        self.size = len(history)
        category = np.array([*map(limits.category, history.kinds)], np.intp)[history.kind]
        cost = np.array([*map(limits.cost, history.kinds)])[history.kind]
        self._elements = Demands(category, pace.weight, cost if limits.budgeted else None)
        self._summed = _SUMMED * int(pace.good.sum())
        self._serving: dict[tuple[str, str], Timeline] = {}

    def each(self, ranks: slice, time: float) -> Demands:
        """Each element with its weight, or with 0 if it came by this time."""
        category, weight, cost = self._elements.part(ranks)
        return Demands(category, weight * (self._history.time[ranks] > time), cost)

    def summed(self, best: int, time: float, budget: float) -> tuple[Demands, Demands] | None:
        """The best so many, as sums over whole blocks and then each of the rest.

        It is None if they are few, or if the budget cannot pay for every one that is summed.
        """
        whole = min(best, self._summed) // BLOCK
        if whole < _FEWEST_BLOCKS or self.blocks.dearest > budget:
            return None
        return self.blocks.after(whole, time), self.each(slice(whole * BLOCK, best), time)

    def later(self, best: int, time: float) -> float:
        """The weight of those among the best so many that came after this time."""
        return float(self.each(slice(best), time).amount.sum())

    def later_at_least(self, best: int, time: float) -> float:
        """A little less than `later`, however long the history is."""
        ranks, table = self._grid
        return table.item(int(time * _TIME_STEPS) + 1, bisect_right(ranks, best) - 1)

    def step(self, time: float) -> tuple[float, list[int], list[float]]:
        """The grid's next time, its ranks, and `later_at_least` for each rank until that time."""
        (ranks, table), step = self._grid, int(time * _TIME_STEPS) + 1
        return step / _TIME_STEPS, ranks, table[step].tolist()

    def serving(self, minimum: tuple[str, str]) -> Timeline:
        """The elements that count towards a minimum."""
        if minimum not in self._serving:
            serves = [any(limit.minimum == minimum for limit in of) for of in self._limits.of]
            members = np.array(serves)[self._elements.category]
            self._serving[minimum] = Timeline(self._history.time[members], self._weight[members])
        return self._serving[minimum]

    @cached_property
    def blocks(self) -> Blocks:
        top = slice(self._summed)
        return Blocks(self._elements.part(top), self._history.time[top])

    @cached_property
    def _grid(self) -> tuple[list[int], NDArray[np.float64]]:
        """Ranks, and by time step and rank, the weight of those up to it that came from then on."""
        ranks = [0]
        while ranks[-1] < self.size:
            ranks.append(min(int(ranks[-1] * _RANK_STEP) + 1, self.size))
        column = np.repeat(np.arange(1, len(ranks)), np.diff(ranks))
        row = (self._history.time * _TIME_STEPS).astype(np.intp)
        cells = np.bincount(row * len(ranks) + column, self._weight, (_TIME_STEPS + 2) * len(ranks))
        return ranks, cells.reshape(-1, len(ranks))[::-1].cumsum(0)[::-1].cumsum(1)
