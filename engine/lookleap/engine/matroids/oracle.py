"""Any matroid at all, from its independence test."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lookleap.engine.element import Element
from lookleap.engine.matroids.base import IndependentSet, Matroid, Member, by_key


@dataclass(frozen=True)
class Oracle(Matroid):
    """The sets that a function allows. It runs in process only, and must describe a matroid.

    >>> distinct = Oracle(lambda elements: len({e.data for e in elements}) == len(elements))
    >>> distinct.allows([Element("a", data=1), Element("b", data=1)])
    False
    """

    kind = "oracle"

    independent: Callable[[list[Element]], bool]

    def independent_set(self) -> IndependentSet:
        return _TestedSet(self.independent)


class _TestedSet(IndependentSet):
    def __init__(self, independent: Callable[[list[Element]], bool]) -> None:
        self._independent = independent
        self._members: list[Member] = []

    def circuit(self, element: Element) -> Sequence[Member] | None:
        def fits_without(absent: Member | None) -> bool:
            others = [member.element for member in self._members if member is not absent]
            return self._independent([*others, element])

        if fits_without(None):
            return None
        return sorted(filter(fits_without, self._members), key=by_key)

    def add(self, member: Member) -> None:
        self._members.append(member)

    def remove(self, member: Member) -> None:
        self._members.remove(member)
