"""What the engine asks of a matroid. A new kind needs only an independent set: see `Oracle`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

from lookleap.engine.constraint import Constraint, GroundSet, Span
from lookleap.engine.element import Element

__all__ = ["GroundSet", "IndependentSet", "Matroid", "Member", "Span", "by_key"]


@dataclass(slots=True, eq=False)
class Member:
    """An element in an independent set. A lesser key is better.

    Keys may be renumbered while a set holds its members, but their order never changes.

    Args:
        element: The element itself.
        key: Its place in the order of merit.
    """

    element: Element
    key: float = 0.0


by_key = attrgetter("key")


class IndependentSet(ABC):
    """An independent set that changes one member at a time."""

    @abstractmethod
    def circuit(self, element: Element) -> Sequence[Member] | None:
        """The members with which `element` closes a circuit, best first, or None if it fits.

        A loop's circuit is empty. The result is valid until the set next changes.

        Args:
            element: One that is not in the set.
        """

    @abstractmethod
    def add(self, member: Member) -> None:
        """Add a member.

        Args:
            member: One whose element fits.
        """

    @abstractmethod
    def remove(self, member: Member) -> None:
        """Remove a member.

        Args:
            member: One that was added.
        """


@dataclass(frozen=True)
class Matroid(Constraint):
    """A constraint under which a smaller allowed set can always grow from a larger one.

    That makes the greedy choice the best, and every guarantee rests on it. A subclass defines
    `independent_set`. `Oracle` makes a matroid from a plain function.

    Args:
        max_rank: A promise that no allowed set is larger.

    >>> from lookleap.engine import Quotas
    >>> isinstance(Quotas(4, {"team": 2}).simplest(), Matroid)
    True
    >>> isinstance(Quotas(4, {"team": 2, "city": 2}).simplest(), Matroid)
    False
    """

    @abstractmethod
    def independent_set(self) -> IndependentSet:
        """A new, empty independent set."""

    def span(self) -> Span:
        return _GrowingSet(self.independent_set())


class _GrowingSet(Span):
    def __init__(self, members: IndependentSet) -> None:
        self._members = members

    def fits(self, element: Element) -> bool:
        return self._members.circuit(element) is None

    def add(self, element: Element) -> None:
        self._members.add(Member(element))
