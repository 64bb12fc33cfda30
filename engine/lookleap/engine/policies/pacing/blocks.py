"""Sums over blocks of the history's ranks, so that a long history is quick to read."""

import numpy as np
from numpy.typing import NDArray

from lookleap.engine.policies.pacing.room import Demands

BLOCK = 512
"""How many ranks a block has."""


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
        self.size = len(category)
        self.dearest = 0.0 if cost is None else float(cost.max())
        categories = int(category.max()) + 1
        cell = np.arange(self.size) // BLOCK * categories + category
        order = np.lexsort((time, cell))
        self._keys = (cell + 1j * time)[order]
        self._cells, sizes = np.unique(cell, return_counts=True)
        self._ends = sizes.cumsum()
        blocks, self._category = np.divmod(self._cells, categories)
        self._cells_in: list[int] = [0, *np.bincount(blocks).cumsum().tolist()]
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
