"""Every compared element in order of merit, in a form that takes a new one in microseconds."""

from array import array
from bisect import bisect_right
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lookleap.engine.element import Element

_BLOCK = 4_096


class Seen:
    """`seen[0]` is the best. An element's *serial* is its index in `elements`.

    >>> seen = Seen([Element("Ada"), Element("Cy")])
    >>> seen.insert(1, Element("Ben"))
    >>> seen[1].id, seen.serials().tolist()
    ('Ben', [0, 2, 1])

    A sorted list needs keys to compare. This one is told only each new element's position.
    """

    def __init__(self, best_first: Sequence[Element] = ()) -> None:
        self.elements: list[Element] = []
        """In the order in which they came."""
        self.memo: dict[Hashable, Any] = {}
        """For a policy's tables that follow from `elements` alone, and so may outlive it."""
        self._blocks = [array("i")]
        self._start_at([0])
        for index, element in enumerate(best_first):
            self.insert(index, element)

    def __copy__(self) -> "Seen":
        other = Seen()
        other.elements, other._blocks = [*self.elements], [block[:] for block in self._blocks]
        other._start_at(self._starts.tolist())
        return other

    def __len__(self) -> int:
        return len(self.elements)

    def __getitem__(self, index: int) -> Element:
        if not -len(self) <= index < len(self):
            raise IndexError(index)
        index %= len(self)
        number = bisect_right(self._starts, index) - 1
        return self.elements[self._blocks[number][index - self._starts[number]]]

    def insert(self, index: int, element: Element) -> None:
        starts = self._starts
        after = bisect_right(starts, index)
        block = self._blocks[after - 1]
        block.insert(index - starts[after - 1], len(self.elements))
        self.elements.append(element)
        if after < len(starts):
            self._shifted[after:] += 1
        if len(block) == 2 * _BLOCK:
            self._blocks[after - 1 : after] = block[:_BLOCK], block[_BLOCK:]
            self._start_at([*starts[:after], starts[after - 1] + _BLOCK, *starts[after:]])

    def serials(self, best: int | None = None) -> NDArray[np.intc]:
        """Those of the best so many at least, best first."""
        blocks = self._blocks[: None if best is None else bisect_right(self._starts, best)]
        return np.frombuffer(b"".join(blocks), np.intc)

    def _start_at(self, starts: list[int]) -> None:
        """Each block's first index, in two views of one memory: one to search, one to add to."""
        self._starts = array("q", starts)
        self._shifted = np.frombuffer(self._starts, np.int64)
