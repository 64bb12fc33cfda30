"""Any constraint at all, from its test."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lookleap.engine.constraint import Constraint, Span
from lookleap.engine.element import Element
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.matroids.base import IndependentSet, Matroid, Member, by_key


@dataclass(frozen=True)
class Oracle(Matroid):
    """The sets that a function allows. It runs in process only.

    Args:
        independent: Takes a list of elements, and says whether they may be accepted together. It
            must ignore their order, and allow every part of a set that it allows.
        matroid: Whether any allowed set can also grow by some element of any larger one, as every
            guarantee needs. Caps on teams meet that test, but caps on teams and cities do not.
        max_rank: A promise that no allowed set is larger.

    >>> distinct = Oracle(lambda elements: len({e.data for e in elements}) == len(elements))
    >>> distinct.allows([Element("a", data=1), Element("b", data=1)])
    False
    """

    kind = "oracle"

    independent: Callable[[list[Element]], bool]
    matroid: bool = True

    def simplest(self) -> Constraint:
        return self if self.matroid else _Test(self.independent, max_rank=self.max_rank)

    def independent_set(self) -> IndependentSet:
        return _TestedSet(self.independent)

    def span(self) -> Span:
        return _TestedSpan(self.independent)


@dataclass(frozen=True)
class _Test(Constraint):
    kind = "oracle"

    allowed: Callable[[list[Element]], bool]

    def span(self) -> Span:
        return _TestedSpan(self.allowed)


class _TestedSpan(Span):
    def __init__(self, allowed: Callable[[list[Element]], bool]) -> None:
        self._allowed = allowed
        self._elements: list[Element] = []

    def fits(self, element: Element) -> bool:
        return bool(self._allowed([*self._elements, element]))

    def add(self, element: Element) -> None:
        self._elements.append(element)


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
        circuit = sorted(filter(fits_without, self._members), key=by_key)
        # In a matroid, the members that could each make way are enough to keep it out.
        if self._independent([*(member.element for member in circuit), element]):
            raise InvalidArgument(
                f"the Oracle describes no matroid, so no guarantee holds: {quoted(element.id)} is "
                "kept out of one allowed set in two separate ways. Pass matroid=False, or use the "
                "policy forecast, which needs none."
            )
        return circuit

    def add(self, member: Member) -> None:
        self._members.append(member)

    def remove(self, member: Member) -> None:
        self._members.remove(member)
