"""What the engine asks of a matroid. A new kind needs only an independent set: see `Oracle`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import ClassVar

from lookleap.engine.element import Element
from lookleap.engine.errors import AlreadyExists, InvalidArgument, quoted, require_whole


@dataclass(slots=True, eq=False)
class Member:
    """An element in an independent set. A lesser key is better.

    Keys may be renumbered while a set holds its members, but their order never changes.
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
        """

    @abstractmethod
    def add(self, member: Member) -> None:
        """Add a member that fits."""

    @abstractmethod
    def remove(self, member: Member) -> None:
        """Remove a member."""


class Span(ABC):
    """An independent set that only grows, which many kinds can keep faster."""

    @abstractmethod
    def fits(self, element: Element) -> bool:
        """Whether the set stays independent with `element`."""

    @abstractmethod
    def add(self, element: Element) -> None:
        """Add an element that fits."""

    def exhausted(self, element: Element) -> bool:
        """Whether it is certain that neither `element` nor any rival of it can ever fit."""
        return False


class GroundSet:
    """The elements so far, as far as they must be remembered to refuse a wrong one."""

    def __init__(self, matroid: "Matroid") -> None:
        self.ids: set[str] = set()
        self._matroid = matroid
        self._unset = len(Element._fields) - (1 if matroid.reads is None else 2)

    def check(self, element: Element) -> None:
        """Raise unless `element` may come next."""
        id, reads = element.id, self._matroid.reads
        if not id or not isinstance(id, str):
            raise InvalidArgument(f"id is {id!r}. Give every element some text as its id.")
        if id in self.ids:
            raise AlreadyExists(f"id {quoted(id)} has arrived before. Give each element its own.")
        if element.count(None) != self._unset or (reads and getattr(element, reads) is None):
            self._check_fields(element)

    def add(self, element: Element) -> None:
        self.ids.add(element.id)

    def _check_fields(self, element: Element) -> None:
        kind, reads = self._matroid.kind, self._matroid.reads
        for name, value in zip(Element._fields[1:], element[1:], strict=True):
            if name == "data":
                continue
            if value is None and name == reads:
                raise InvalidArgument(
                    f"{name} is missing from {quoted(element.id)}. A {kind} matroid needs it."
                )
            if value is not None and name != reads:
                raise InvalidArgument(
                    f"{name} is set on {quoted(element.id)}, but a {kind} matroid has no use for "
                    "it. Leave it out."
                )


@dataclass(frozen=True)
class Matroid(ABC):
    """A constraint, as a session states it. Elements are revealed later, one at a time."""

    kind: ClassVar[str]
    reads: ClassVar[str | None] = None
    """The field that each element must have."""
    quick: ClassVar[bool] = False
    """Whether finding a circuit takes microseconds."""

    max_rank: int | None = field(default=None, kw_only=True)
    """A promise that no allowed set is larger. An element that breaks it is refused."""

    def __post_init__(self) -> None:
        if self.max_rank is not None:
            require_whole("max_rank", self.max_rank, 1)

    @property
    def rank(self) -> int | None:
        """A bound on the size of an allowed set, if the settings show one."""
        return self.max_rank

    @abstractmethod
    def independent_set(self) -> IndependentSet:
        """A new, empty independent set."""

    def span(self) -> Span:
        return _GrowingSet(self.independent_set())

    def ground_set(self) -> GroundSet:
        return GroundSet(self)

    def greedy(self, elements: Iterable[Element]) -> list[Element]:
        """Each element that still fits, in turn. Given best first, this is their optimum."""
        span, taken = self.span(), []
        for element in elements:
            if span.fits(element):
                span.add(element)
                taken.append(element)
        return taken

    def allows(self, elements: Sequence[Element]) -> bool:
        """Whether these elements may be accepted together."""
        return len(self.greedy(elements)) == len(elements)


class _GrowingSet(Span):
    def __init__(self, members: IndependentSet) -> None:
        self._members = members

    def fits(self, element: Element) -> bool:
        return self._members.circuit(element) is None

    def add(self, element: Element) -> None:
        self._members.add(Member(element))
