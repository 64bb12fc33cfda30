"""Sums over blocks of the history's ranks, so that a long history is quick to read."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookleap.engine.policies.pacing.room import Demand, Demands, Stretch

BLOCK = 512
"""How many ranks a block has."""

Each: TypeAlias = Callable[[int, int], Demands]
"""Gives the demands from one rank of the history up to another, in order."""


class Blocks:
    """For each block and category, the weight and the mean cost of those who came after a time.

    A *cell* is one block's elements of one category. NumPy orders complex numbers by their real
    part first, so a key of cell + time·i sorts by cell and then by time.

    >>> first = Demands(np.arange(BLOCK) % 2, np.ones(BLOCK), np.full(BLOCK, 3.0))
    >>> Blocks(first, np.arange(BLOCK) / BLOCK).after(1, time=0.749).merged()
    [(0, 64.0, 3.0), (1, 64.0, 3.0)]
    """

    def __init__(self, elements: Demands, time: NDArray[np.float64]) -> None:
        """`elements` are the best of the history, each with its weight as its amount."""
        category, weight, cost = elements
        self.dearest = 0.0 if cost is None else float(cost.max())
        categories = int(category.max()) + 1
        cell = np.arange(len(category)) // BLOCK * categories + category
        order = np.lexsort((time, cell))
        self._keys = (cell + 1j * time)[order]
        self._cells, sizes = np.unique(cell, return_counts=True)
        self._ends = sizes.cumsum()
        self.block, self._category = np.divmod(self._cells, categories)
        self._cells_in: list[int] = [0, *np.bincount(self.block).cumsum().tolist()]
        """By a number of the best blocks."""
        self._weight = np.append(0.0, weight[order].cumsum())
        self._spent = None if cost is None else np.append(0.0, (weight * cost)[order].cumsum())

    def after(self, blocks: int, time: float) -> Demands:
        """One entry for each cell of the best so many blocks."""
        cells = slice(self._cells_in[blocks])
        starts = self._keys.searchsorted(self._cells[cells] + 1j * time, "right")
        ends = self._ends[cells]
        weight = self._weight[ends] - self._weight[starts]
        if self._spent is None:
            return Demands(self._category[cells], weight, None)
        spent = self._spent[ends] - self._spent[starts]
        return Demands(self._category[cells], weight, spent / np.where(weight, weight, 1))


class ByBlock(NamedTuple):
    """A stretch of the order that is read by its sums, until the order within one block matters."""

    rows: Demands
    """Block after block, and in any order within one."""
    starts: list[int]
    """Each block's first row."""
    each: Each
    first: int
    stop: int

    @classmethod
    def of(cls, rows: Demands, block: NDArray[np.intp], each: Each) -> "ByBlock":
        """From rows in any order, and the block of each."""
        order, blocks = np.argsort(block, kind="stable"), int(block.max()) + 1
        starts = block[order].searchsorted(np.arange(blocks + 1)).tolist()
        return cls(rows.part(order), starts, each, 0, blocks)

    def merged(self) -> list[Demand]:
        return self.rows.part(slice(self.starts[self.first], self.starts[self.stop])).merged()

    def halves(self) -> tuple[Stretch, Stretch]:
        if self.stop - self.first == 1:
            return self.each(self.first * BLOCK, self.stop * BLOCK).halves()
        middle = (self.first + self.stop) // 2
        return self._replace(stop=middle), self._replace(first=middle)
