"""Quotas by attribute: a total, caps that may cross, minimums and a budget."""

from bisect import insort
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeAlias

from lookleap.engine import costs
from lookleap.engine.constraint import Constraint, GroundSet, Span
from lookleap.engine.element import Element
from lookleap.engine.errors import InvalidArgument, quoted, require_whole
from lookleap.engine.matroids import Group, IndependentSet, Laminar, Matroid, Member
from lookleap.engine.matroids.base import by_key
from lookleap.engine.matroids.laminar import Chain

_Values: TypeAlias = tuple[str | None, ...]
"""An element's value for each attribute that has a quota."""


@dataclass(frozen=True)
class Quotas(Constraint):
    """At most `total` elements, within a cap and above a minimum for values of their attributes.

    >>> quotas = Quotas(2, at_most={"team": 1}, at_least={"gender": {"F": 1}})
    >>> ben = Element("Ben", attributes={"team": "Web", "gender": "M"})
    >>> quotas.allows([ben]), quotas.allows([ben, Element("Cy", attributes={"gender": "M"})])
    (True, False)
    >>> Quotas(2).allows([Element(name) for name in "abc"])
    False

    A number caps every value of an attribute, and a mapping the values that it names. An element
    with no value for an attribute is under none of its quotas. A minimum holds seats back: the
    total must keep room for all the minimums of each attribute.

    >>> asks = [Element("a", attributes={"cost": 0.1}), Element("b", attributes={"cost": 0.2})]
    >>> Quotas(budget=0.3).allows(asks)
    True

    Args:
        total: The number of seats. It may be left out beside caps or a budget.
        at_most: The caps, by attribute.
        at_least: The minimums, by attribute and value.
        budget: The most that the costs of those who hold a seat may add up to. No guarantee is
            proven under a budget.
        cost: The attribute that holds each element's cost.
        per_cost: Whether to rank by score per cost, which collects the most score for the money.
        max_rank: A promise that no allowed set is larger.

    Raises:
        InvalidArgument: If nothing is limited, or the minimums cannot be met.
    """

    kind = "quotas"
    reads = "attributes"
    quick = True

    total: int | None = None
    at_most: Mapping[str, int | Mapping[str, int]] = field(default_factory=dict)
    at_least: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    budget: Decimal | float | str | None = None
    cost: str = "cost"
    per_cost: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.budget is not None:
            object.__setattr__(self, "budget", costs.amount_of(self.budget, "budget"))
        elif self.per_cost or self.cost != "cost":
            raise InvalidArgument("cost and per_cost need a budget. Give one, or leave them out.")
        if not self.cost or not isinstance(self.cost, str):
            raise InvalidArgument(f"cost is {self.cost!r}. Name the attribute that holds the cost.")
        if self.total is not None:
            require_whole("total", self.total, 1)
        elif self.at_least or not (self.at_most or self.budget is not None):
            raise InvalidArgument("the total is missing. Say how many seats there are in all.")
        _check_counts("at_most", self.at_most, numbers=True)
        _check_counts("at_least", self.at_least, numbers=False)
        for attribute, minimums in self.at_least.items():
            for value, least in minimums.items():
                if (cap := self.cap(attribute, value)) is not None and least > cap:
                    raise InvalidArgument(
                        f"the minimum of {least} for {attribute} {quoted(value)} is past its cap "
                        f"of {cap}. Lower the one, or raise the other."
                    )
            if (needed := sum(minimums.values())) > (self.total or 0):
                raise InvalidArgument(
                    f"the minimums for {quoted(attribute)} need {needed} seats, but the total is "
                    f"{self.total}. Lower them, or raise the total."
                )

    @cached_property
    def attributes(self) -> list[str]:
        """The attributes that have a cap or a minimum, in sorted order."""
        return sorted({*self.at_most, *self.at_least})

    @property
    def rank(self) -> int | None:
        return min(filter(None, (self.total, self.max_rank)), default=None)

    def cap(self, attribute: str, value: str | None) -> int | None:
        """The most seats that a value may take, or None if it has no cap.

        Args:
            attribute: The attribute's name.
            value: One of its values.
        """
        caps = self.at_most.get(attribute)
        return None if value is None else caps.get(value) if isinstance(caps, Mapping) else caps

    def minimum(self, attribute: str, value: str | None) -> int:
        """The number of seats that are kept for a value.

        Args:
            attribute: The attribute's name.
            value: One of its values.
        """
        return 0 if value is None else self.at_least.get(attribute, {}).get(value, 0)

    def values(self, element: Element) -> _Values:
        """An element's value for each of `attributes`, with None where it has none.

        Args:
            element: The element.
        """
        given = element.attributes or {}
        return tuple([given.get(attribute) or None for attribute in self.attributes])

    def likeness(self, element: Element) -> Hashable:
        return self.values(element)

    def cost_of(self, element: Element) -> Decimal:
        """An element's cost. It is 0 for one that came before the session had a budget.

        Args:
            element: The element.

        Raises:
            InvalidArgument: If the cost is no number of 0 or more.
        """
        given = (element.attributes or {}).get(self.cost)
        return costs.amount_of(0 if given is None else given, self.cost, element.id)

    def spent(self, elements: Iterable[Element]) -> Decimal:
        """The exact total of some elements' costs.

        Args:
            elements: The elements.
        """
        return costs.total(map(self.cost_of, elements))

    def essentials(self, element: Element) -> Element:
        given = element.attributes or {}
        kept = {name: given[name] for name in self.attributes if given.get(name)}
        if self.budget is not None and given.get(self.cost) is not None:
            kept[self.cost] = costs.text_of(self.cost_of(element))
        return Element("", attributes=kept or None)

    def merit(self, element: Element, score: Any) -> Any:
        return costs.per_cost(element.id, score, self.cost_of(element)) if self.per_cost else score

    def span(self) -> Span:
        return _Tally(self) if self.budget is None else _Budgeted(self)

    def ground_set(self) -> GroundSet:
        return _Attributed(self)

    def simplest(self) -> Constraint:
        """The quotas of one attribute are a matroid, and its caps alone a laminar one."""
        if len(self.attributes) > 1 or self.budget is not None:
            return self
        if self.at_least:
            return Reserved(self, max_rank=self.max_rank)
        caps = next(iter(self.at_most.values()), {})
        named, default = (caps, None) if isinstance(caps, Mapping) else ({}, caps)
        groups = {"": Group(None)} | {value: Group(cap) for value, cap in named.items()}
        return _Capped(groups, self.total, default, max_rank=self.max_rank, quotas=self)

    def shortfalls(self, held: Iterable[Element]) -> dict[tuple[str, str], int]:
        """How many seats each unmet minimum lacks, by attribute and value.

        Args:
            held: The elements that hold a seat.
        """
        counts = Counter(pair for element in held for pair in (element.attributes or {}).items())
        return {
            (attribute, value): short
            for attribute, minimums in sorted(self.at_least.items())
            for value, least in sorted(minimums.items())
            if (short := least - counts[attribute, value]) > 0
        }

    def unmet(self, held: Iterable[Element]) -> list[str]:
        """A sentence on each minimum that is not met.

        Args:
            held: The elements that hold a seat.
        """
        return [
            f"The minimum of {self.minimum(attribute, value)} for {attribute} {quoted(value)} was "
            f"not met: {short} {'seat' if short == 1 else 'seats'} kept for it stayed empty."
            for (attribute, value), short in self.shortfalls(held).items()
        ]


def has_budget(constraint: Constraint) -> bool:
    return isinstance(constraint, Quotas) and constraint.budget is not None


def _check_counts(name: str, counts: object, numbers: bool) -> None:
    example = '{"team": 2, "city": {"Oslo": 1}}' if numbers else '{"gender": {"F": 1}}'
    wrong = InvalidArgument(f"{name} must name attributes and values by text, as in {example}.")
    if not isinstance(counts, Mapping):
        raise wrong
    for attribute, given in counts.items():
        if not (isinstance(given, Mapping) or numbers):
            raise wrong
        for value, count in given.items() if isinstance(given, Mapping) else [("any", given)]:
            if not all(isinstance(text, str) and text for text in (attribute, value)):
                raise wrong
            require_whole(f"{name} for {quoted(attribute)}", count, 0)


class _Tally(Span):
    """For each attribute, the seats that are taken or kept, which must stay within the total."""

    def __init__(self, quotas: Quotas) -> None:
        self._quotas, self._size = quotas, 0
        self._counts: dict[tuple[str, str | None], int] = {}
        self._spoken_for = {a: sum(quotas.at_least.get(a, {}).values()) for a in quotas.attributes}

    def fits(self, element: Element) -> bool:
        quotas = self._quotas
        for key in zip(quotas.attributes, quotas.values(element), strict=True):
            if (count := self._counts.get(key, 0)) == quotas.cap(*key):
                return False
            if self._spoken_for[key[0]] == quotas.total and count >= quotas.minimum(*key):
                return False
        return self._size != quotas.total

    def add(self, element: Element) -> None:
        quotas = self._quotas
        self._size += 1
        for key in zip(quotas.attributes, quotas.values(element), strict=True):
            self._counts[key] = count = self._counts.get(key, 0) + 1
            self._spoken_for[key[0]] += count > quotas.minimum(*key)


class _Budgeted(_Tally):
    def __init__(self, quotas: Quotas) -> None:
        super().__init__(quotas)
        self._left = Decimal(quotas.budget or 0)

    def fits(self, element: Element) -> bool:
        return self._quotas.cost_of(element) <= self._left and super().fits(element)

    def add(self, element: Element) -> None:
        super().add(element)
        self._left = costs.EXACT.subtract(self._left, self._quotas.cost_of(element))


class _Attributed(GroundSet):
    def __init__(self, quotas: Quotas) -> None:
        super().__init__(quotas)
        self._spelt = {attribute.casefold(): attribute for attribute in quotas.attributes}
        self._names = set(quotas.attributes)
        self._cost = None if quotas.budget is None else quotas.cost

    def check(self, element: Element) -> None:
        super().check(element)
        given: object = element.attributes or {}
        if not isinstance(given, Mapping):
            raise _bad_attributes(element, 'is no mapping. Write it as {"team": "Web"}.')
        if self._cost:
            costs.amount_of(given.get(self._cost), self._cost, element.id)
        for name, value in given.items():
            if not isinstance(name, str) or not (
                isinstance(value, str | None) or name == self._cost
            ):
                raise _bad_attributes(element, f"has {name!r}: {value!r}. Give text for both.")
            if name not in self._names and (meant := self._spelt.get(name.strip().casefold())):
                fault = f"has {quoted(name)}, but the quota is on {quoted(meant)}."
                raise _bad_attributes(element, f"{fault} Spell them alike.")


def _bad_attributes(element: Element, fault: str) -> InvalidArgument:
    return InvalidArgument(f"attributes of {quoted(element.id)} {fault}")


@dataclass(frozen=True)
class _Capped(Laminar):
    """The group "" holds all that are under no cap."""

    kind = "quotas"
    reads = "attributes"

    quotas: Quotas = field(kw_only=True)

    def likeness(self, element: Element) -> str:
        given, named = element.attributes, self.quotas.attributes
        value = (given and named and given.get(named[0])) or ""
        return value if value in self.groups or self.default is not None else ""

    def chain_of(self, element: Element) -> Chain:
        return self.chain(self.likeness(element))

    def ground_set(self) -> GroundSet:
        return self.quotas.ground_set()


@dataclass(frozen=True)
class Reserved(Matroid):
    """The caps and minimums of one attribute."""

    kind = "quotas"
    reads = "attributes"
    quick = True

    quotas: Quotas

    @property
    def rank(self) -> int | None:
        return self.quotas.rank

    def likeness(self, element: Element) -> Hashable:
        return self.quotas.values(element)

    def independent_set(self) -> IndependentSet:
        return _ByValue(self.quotas)

    def span(self) -> Span:
        return self.quotas.span()

    def ground_set(self) -> GroundSet:
        return self.quotas.ground_set()


class _ByValue(IndependentSet):
    """With no seat to spare, a member of the same value frees one, as does any in surplus."""

    def __init__(self, quotas: Quotas) -> None:
        self._quotas = quotas
        [self._attribute] = quotas.attributes
        self._members: dict[str | None, list[Member]] = {}
        self._spare = (quotas.total or 0) - sum(quotas.at_least[self._attribute].values())

    def circuit(self, element: Element) -> Sequence[Member] | None:
        [value] = self._quotas.values(element)
        alike = self._members.get(value, [])
        if len(alike) == self._quotas.cap(self._attribute, value):
            return alike
        if self._spare or self._surplus(value) < 0:
            return None
        giving = (v for v in self._members if v == value or self._surplus(v) > 0)
        return sorted((member for v in giving for member in self._members[v]), key=by_key)

    def add(self, member: Member) -> None:
        [value] = self._quotas.values(member.element)
        insort(self._members.setdefault(value, []), member, key=by_key)
        self._spare -= self._surplus(value) > 0

    def remove(self, member: Member) -> None:
        [value] = self._quotas.values(member.element)
        self._spare += self._surplus(value) > 0
        self._members[value].remove(member)
        if not self._members[value]:
            del self._members[value]

    def _surplus(self, value: str | None) -> int:
        return len(self._members.get(value, ())) - self._quotas.minimum(self._attribute, value)
