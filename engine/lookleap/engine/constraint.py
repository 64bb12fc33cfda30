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
        """Whether the set stays allowed with `element`.

        Args:
            element: One that is not in the set.
        """

    @abstractmethod
    def add(self, element: Element) -> None:
        """Add an element.

        Args:
            element: One that fits.
        """

    def exhausted(self, element: Element) -> bool:
        """Whether it is certain that neither `element` nor any rival of it can ever fit.

        Args:
            element: One that is not in the set.
        """
        return False


class GroundSet:
    """The elements so far, as far as they must be remembered to refuse a wrong one.

    Args:
        constraint: Says which data an element must have.
    """

    def __init__(self, constraint: "Constraint") -> None:
        self.ids: set[str] = set()
        self._constraint = constraint
        unread = [name for name in _DATA_FIELDS if name != constraint.reads]
        self._unread, self._all_unset = attrgetter(*unread), (None,) * len(unread)

    def check(self, element: Element) -> None:
        """Raise unless `element` may come next.

        Args:
            element: The next arrival.
        """
        id, reads = element.id, self._constraint.reads
        if not id or not isinstance(id, str):
            raise InvalidArgument(f"id is {id!r}. Give every element some text as its id.")
        if id in self.ids:
            raise AlreadyExists(f"id {quoted(id)} has arrived before. Give each element its own.")
        if self._unread(element) != self._all_unset or (reads and getattr(element, reads) is None):
            self._check_fields(element)

    def add(self, element: Element) -> None:
        """Remember an element.

        Args:
            element: One that has passed `check`.
        """
        self.ids.add(element.id)

    def follow(self, earlier: Sequence[Element]) -> None:
        """Hold the arrivals to what they must have in common with an earlier round.

        Args:
            earlier: The elements of that round.
        """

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
    """The sets that may be accepted together. Any part of an allowed set is allowed.

    Args:
        max_rank: A promise that no allowed set is larger. An element that breaks it is refused.

    >>> from lookleap.engine import Uniform
    >>> [element.id for element in Uniform(2).greedy(map(Element, "abc"))]
    ['a', 'b']
    """

    kind: ClassVar[str]
    reads: ClassVar[str | None] = None
    """The field that each element must have."""
    quick: ClassVar[bool] = False
    """Whether its tests take microseconds."""

    max_rank: int | None = field(default=None, kw_only=True)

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
        """A key that is equal only for elements that fit beside the same sets.

        Args:
            element: The element whose key is wanted.
        """
        found: Hashable = getattr(element, self.reads or "id")
        return tuple(found) if isinstance(found, list) else found

    def essentials(self, element: Element) -> Element:
        """What the history keeps of an element: no id, and only the data that is read here.

        Args:
            element: An arrival of an earlier round.
        """
        data: dict[str, Any] = {self.reads: self.likeness(element)} if self.reads else {}
        return Element("", data=element.data, **data)

    def merit(self, element: Element, score: Any) -> Any:
        """What an element is ranked by: its score, or under `per_cost`, its score per cost.

        Args:
            element: The element.
            score: Its score.
        """
        return score

    def ground_set(self) -> GroundSet:
        """A new, empty record of arrivals, which refuses an element with a wrong id or data."""
        return GroundSet(self)

    def check_earlier(
        self, elements: Sequence[Element], where: str = "among the earlier elements"
    ) -> None:
        """Check that elements could have been the arrivals of an earlier round.

        Args:
            elements: The round's elements.
            where: The words that begin the error's message.

        Raises:
            InvalidArgument: If an id repeats, or an element lacks the data that is read here.
        """
        ground_set, empty = self.ground_set(), self.span()
        for element in elements:
            try:
                ground_set.check(element)
                empty.fits(element)
            except (AlreadyExists, InvalidArgument) as error:
                raise InvalidArgument(f"{where}, {error}") from None
            ground_set.add(element)

    def greedy(self, elements: Iterable[Element]) -> list[Element]:
        """Take each element that still fits, in turn.

        Args:
            elements: The candidates. If they are best first, a matroid gives their optimum.

        Returns:
            The elements that were taken, in the same order.
        """
        span, taken = self.span(), []
        for element in elements:
            if span.fits(element):
                span.add(element)
                taken.append(element)
        return taken

    def allows(self, elements: Sequence[Element]) -> bool:
        """Whether elements may be accepted together.

        Args:
            elements: The set to test.
        """
        return len(self.greedy(elements)) == len(elements)
