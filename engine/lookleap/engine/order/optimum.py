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

    def offer(self, element: Element, rank: int) -> bool:
        """Take in the next arrival, and say whether it is improving."""
        return self.admit(element, self.circuit(element), self.locate(rank), rank)[0]

    def admit(
        self, element: Element, circuit: Sequence[Member] | None, index: int, rank: int
    ) -> tuple[bool, Member | None, Member | None]:
        """Take in a placed arrival: whether it improves, its member if kept, and whom it ousts."""
        ranked = self.ranked
        if circuit is not None and index == len(ranked) and not self.whole_order:
            return False, None, None  # As for nearly all of a long stream.
        self.pass_by(index)
        weakest = circuit[-1] if circuit else None
        improving = circuit is None or (
            weakest is not None and index < len(ranked) and ranked[index].key <= weakest.key
        )
        if not (improving or self.whole_order):
            return False, None, None
        member = Member(element, self._key_at(index))
        ranked.insert(index, member)
        self._ranks.insert(index, rank)
        if not improving:
            return False, member, None
        if weakest is not None:
            self._remove(weakest)
        self._independent.add(member)
        self.members.add(member)
        return True, member, weakest

    def pass_by(self, index: int) -> None:
        """Note an arrival: all that are remembered behind it move down one rank."""
        if index < len(self._ranks):
            np.frombuffer(self._ranks, np.int64)[index:] += 1

    def _remove(self, member: Member) -> None:
        self._independent.remove(member)
        self.members.remove(member)
        if not self.whole_order:
            index = self._index(member)
            del self.ranked[index], self._ranks[index]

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
