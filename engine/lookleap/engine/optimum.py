"""The best allowed set so far, kept up to date from comparisons alone."""

from array import array
from bisect import bisect_left
from collections.abc import Callable, Sequence

import numpy as np

from lookleap.engine.element import Element
from lookleap.engine.matroids.base import Matroid, Member, by_key


class Optimum:
    """The optimum's members, and the order of the elements that are worth remembering.

    Those are the members alone, unless `whole_order` asks for every arrival. Each is kept with its
    rank among all arrivals, so that a new rank can be placed in memory that grows with the
    matroid's rank and not with the stream.
    """

    def __init__(self, matroid: Matroid, whole_order: bool = False) -> None:
        self.members: set[Member] = set()
        self.ranked: list[Member] = []
        """The remembered elements, best first."""
        self.whole_order = whole_order
        self._ranks = array("q")
        self._independent = matroid.independent_set()
        self.circuit = self._independent.circuit

    def elements(self) -> list[Element]:
        """The optimum, best first."""
        return [member.element for member in sorted(self.members, key=by_key)]

    def locate(self, rank: int) -> int:
        """How many remembered elements are better than an arrival of this rank."""
        return bisect_left(self._ranks, rank)

    def search(self, circuit: Sequence[Member] | None, beats: Callable[[Member], bool]) -> int:
        """As `locate`, by comparisons. An arrival that will be forgotten is put last."""
        end = len(self.ranked)
        if circuit and not self.whole_order:
            if not beats(circuit[-1]):
                return end
            end = self._index(circuit[-1])
        return bisect_left(self.ranked, True, hi=end, key=beats)

    def rank_at(self, index: int, arrivals: int) -> int:
        """A rank that `locate` puts at `index`, for the last of so many arrivals."""
        return self._ranks[index] if index < len(self._ranks) else arrivals

    def improves(self, index: int, circuit: Sequence[Member] | None) -> bool:
        """Whether an arrival placed at `index`, which is no loop, belongs to the optimum."""
        if circuit is None:
            return True
        return index < len(self.ranked) and self.ranked[index].key <= circuit[-1].key

    def pass_by(self, index: int) -> None:
        """Note an arrival that is not remembered: all behind it move down one rank."""
        if index < len(self._ranks):
            np.frombuffer(self._ranks, np.int64)[index:] += 1

    def remember(self, element: Element, index: int, rank: int) -> Member:
        self.pass_by(index)
        member = Member(element, self._key_at(index))
        self.ranked.insert(index, member)
        self._ranks.insert(index, rank)
        return member

    def exchange(self, member: Member, displaced: Member | None) -> None:
        """Bring a remembered element into the optimum, for the weakest of its circuit."""
        if displaced is not None:
            self._independent.remove(displaced)
            self.members.remove(displaced)
            if not self.whole_order:
                index = self._index(displaced)
                del self.ranked[index], self._ranks[index]
        self._independent.add(member)
        self.members.add(member)

    def _index(self, member: Member) -> int:
        return bisect_left(self.ranked, member.key, key=by_key)

    def _key_at(self, index: int) -> float:
        """A key between its neighbours'. When floats run out there, all are spread anew."""
        ranked = self.ranked
        if index == len(ranked):
            return ranked[-1].key + 1 if ranked else 0.0
        if index == 0:
            return ranked[0].key - 1
        low, high = ranked[index - 1].key, ranked[index].key
        if low < (middle := (low + high) / 2) < high:
            return middle
        for number, member in enumerate(ranked):
            member.key = number
        return index - 0.5
