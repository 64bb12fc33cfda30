"""The order of a session's arrivals, put together again from what was recorded of each."""

from collections.abc import Iterable, Sequence
from graphlib import TopologicalSorter

from sortedcontainers import SortedList

from lookleap.engine.errors import FailedPrecondition


def final_standings(ranks: Sequence[int | None], earlier: int = 0) -> tuple[list[int], list[int]]:
    """From the rank with which each arrived, its place among all, from 0. Then the earlier ones'.

    >>> final_standings([1, 1, 3, 2])
    ([2, 0, 3, 1], [])
    """
    free: SortedList[int] = SortedList(range(earlier + len(ranks)))
    standings = []
    # The last arrival's rank is final. Each before it ranks among the places that are left.
    for position, rank in reversed(list(enumerate(ranks, 1))):
        if not rank or rank > earlier + position:
            raise FailedPrecondition(f"position {position} has no valid rank. Export it again.")
        standings.append(free.pop(rank - 1))
    return standings[::-1], list(free)


class KnownOrder:
    """All that follows from some answers, each of which says which of two ids is the better.

    >>> known = KnownOrder([("a", "b"), ("b", "c"), ("a", "d")])
    >>> known.beaten_by("c"), known.beats("a", "c"), known.beats("d", "c")
    (2, True, False)
    """

    def __init__(self, better_and_worse: Iterable[tuple[str, str]]) -> None:
        direct: dict[str, list[str]] = {}
        for better, worse in better_and_worse:
            direct.setdefault(worse, []).append(better)
        self._bit: dict[str, int] = {}
        self._above: dict[str, int] = {}
        """For each id, the bits of all that are known to be better."""
        for id in TopologicalSorter(direct).static_order():
            self._bit[id], self._above[id] = len(self._bit), 0
            for better in direct.get(id, ()):
                self._above[id] |= self._above[better] | 1 << self._bit[better]

    def __contains__(self, id: str) -> bool:
        return id in self._bit

    def beaten_by(self, id: str) -> int:
        return self._above[id].bit_count()

    def beats(self, id: str, other: str) -> bool:
        return bool(self._above[other] >> self._bit[id] & 1)
