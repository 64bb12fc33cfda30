"""What the engine asks of any constraint: does this element fit beside those?"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, ClassVar

from lookleap.engine.element import Element
from lookleap.engine.errors import AlreadyExists, InvalidArgument, quoted, require_whole

_DATA_FIELDS = ("group", "edge", "slots", "vector", "attributes")


class Span(ABC):
    """An allowed set that only grows."""

    @abstractmethod
    def fits(self, element: Element) -> bool:
        """Whether the set stays allowed with `element`."""

    @abstractmethod
    def add(self, element: Element) -> None:
        """Add an element that fits."""

    def exhausted(self, element: Element) -> bool:
        """Whether it is certain that neither `element` nor any rival of it can ever fit."""
        return False


class GroundSet:
    """The elements so far, as far as they must be remembered to refuse a wrong one."""

    def __init__(self, constraint: "Constraint") -> None:
        self.ids: set[str] = set()
        self._constraint = constraint
        unread = [name for name in _DATA_FIELDS if name != constraint.reads]
        self._unread, self._all_unset = attrgetter(*unread), (None,) * len(unread)

    def check(self, element: Element) -> None:
        """Raise unless `element` may come next."""
        id, reads = element.id, self._constraint.reads
        if not id or not isinstance(id, str):
            raise InvalidArgument(f"id is {id!r}. Give every element some text as its id.")
        if id in self.ids:
            raise AlreadyExists(f"id {quoted(id)} has arrived before. Give each element its own.")
        if self._unread(element) != self._all_unset or (reads and getattr(element, reads) is None):
            self._check_fields(element)

    def add(self, element: Element) -> None:
        self.ids.add(element.id)

    def follow(self, earlier: Sequence[Element]) -> None:
        """Hold the arrivals to what they must have in common with an earlier round."""

    def _check_fields(self, element: Element) -> None:
        kind, reads = self._constraint.kind, self._constraint.reads
        for name in _DATA_FIELDS:
            value = getattr(element, name)
            if value is None and name == reads and name != "attributes":
                raise InvalidArgument(
                    f"{name} is missing from {quoted(element.id)}. A {kind} matroid needs it."
                )
            if value is not None and name != reads:
                raise InvalidArgument(
                    f"{name} is set on {quoted(element.id)}, but a {kind} constraint has no use "
                    "for it. Leave it out."
                )


@dataclass(frozen=True)
class Constraint(ABC):
    """The sets that may be accepted together. Any part of an allowed set is allowed."""

    kind: ClassVar[str]
    reads: ClassVar[str | None] = None
    """The field that each element must have."""
    quick: ClassVar[bool] = False
    """Whether its tests take microseconds."""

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
    def span(self) -> Span:
        """A new, empty set."""

    def simplest(self) -> "Constraint":
        """The same allowed sets, as a `Matroid` exactly if they form one."""
        return self

    def likeness(self, element: Element) -> Hashable:
        """Elements that have this in common fit beside the same sets."""
        found: Hashable = getattr(element, self.reads or "id")
        return tuple(found) if isinstance(found, list) else found

    def essentials(self, element: Element) -> Element:
        """What the history keeps of an element: no id, and only the data that is read here."""
        data: dict[str, Any] = {self.reads: self.likeness(element)} if self.reads else {}
        return Element("", data=element.data, **data)

    def merit(self, element: Element, score: Any) -> Any:
        """What an element with this score is ranked by."""
        return score

    def ground_set(self) -> GroundSet:
        return GroundSet(self)

    def check_earlier(
        self, elements: Sequence[Element], where: str = "among the earlier elements"
    ) -> None:
        """Raise unless these could have been the arrivals of an earlier round."""
        ground_set, empty = self.ground_set(), self.span()
        for element in elements:
            try:
                ground_set.check(element)
                empty.fits(element)
            except (AlreadyExists, InvalidArgument) as error:
                raise InvalidArgument(f"{where}, {error}") from None
            ground_set.add(element)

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
