"""Seats and quotas: uniform, partition and laminar matroids."""

import math
from abc import abstractmethod
from bisect import bisect_left, insort
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from lookleap.engine.element import Element
from lookleap.engine.errors import InvalidArgument, quoted, require_whole
from lookleap.engine.matroids.base import IndependentSet, Matroid, Member, Span, by_key

Chain: TypeAlias = tuple[tuple[str | None, int], ...]
"""The name and capacity of each quota over a group, innermost first. The total's name is None."""


class Group(NamedTuple):
    """A group in the tree of quotas of a `Laminar` matroid.

    Args:
        capacity: The most that may be accepted from it and the groups in it. None is no limit.
        parent: The name of the group that contains it, if any.

    >>> Group(1, parent="Tech").parent
    'Tech'
    """

    capacity: int | None
    parent: str | None = None


@dataclass(frozen=True)
class Nested(Matroid):
    """Any matroid whose allowed sets are those within a family of nested capacities.

    Args:
        max_rank: A promise that no allowed set is larger.
    """

    quick = True

    @abstractmethod
    def chain(self, group: str | None) -> Chain:
        """The name and capacity of each quota over a group, innermost first.

        Args:
            group: The group's name.
        """

    def chain_of(self, element: Element) -> Chain:
        """The name and capacity of each quota over an element, innermost first.

        Args:
            element: The element.
        """
        return self.chain(element.group)

    def binding(self, chain: Chain) -> Chain:
        """A chain without the quotas that can never be the cause of a refusal.

        Args:
            chain: What `chain` returns.
        """
        return chain

    @abstractmethod
    def chains(self) -> Iterable[Chain]:
        """The chain of each declared group, and one for all the others if they are allowed."""

    @property
    def open_ended(self) -> bool:
        """Whether a group that was not declared may come, and has room of its own."""
        return False

    def likeness(self, element: Element) -> Hashable:
        return element.group

    def independent_set(self) -> IndependentSet:
        return _Seated(self.chain_of)

    def span(self) -> Span:
        return _Counted(self.chain_of)

    def _least(self, *bounds: int | None) -> int | None:
        return min((b for b in (*bounds, self.max_rank) if b is not None), default=None)


@dataclass(frozen=True)
class Uniform(Nested):
    """At most `k` elements.

    Args:
        k: The number of seats, 1 or more.
        max_rank: A promise that no allowed set is larger.

    >>> Uniform(1).allows([Element("Ada"), Element("Ben")])
    False
    """

    kind = "uniform"

    k: int

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("k", self.k, 1)

    @property
    def rank(self) -> int | None:
        return self._least(self.k)

    def chain(self, group: str | None) -> Chain:
        return ((None, self.k),)

    def chain_of(self, element: Element) -> Chain:
        return ((None, self.k),)

    def chains(self) -> Iterable[Chain]:
        return [self.chain(None)]


@dataclass(frozen=True)
class Partition(Nested):
    """At most so many from each group. Each element has a `group`.

    Args:
        capacities: The capacity of each group, by name. None is no limit.
        default: The capacity of a group that is not listed. Without it, such a group is refused.
        max_rank: A promise that no allowed set is larger.

    Raises:
        InvalidArgument: If no group is allowed, or a capacity is no whole number.

    >>> Partition({"Design": 1}, default=2).allows([Element("Ada", "Ops"), Element("Ben", "Ops")])
    True
    """

    kind = "partition"
    reads = "group"

    capacities: Mapping[str, int | None] = field(default_factory=dict)
    default: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_capacities(self.capacities, self.default)

    @cached_property
    def rank(self) -> int | None:
        return self._least(_sum(self.capacities.values(), self.default))

    def chain(self, group: str | None) -> Chain:
        if group is None or group not in self.capacities:
            return _undeclared(group, self.capacities, self.default)
        capacity = self.capacities[group]
        return () if capacity is None else ((group, capacity),)

    def chains(self) -> Iterable[Chain]:
        yield from map(self.chain, self.capacities)
        if self.default is not None:
            yield (("", self.default),)

    @property
    def open_ended(self) -> bool:
        return bool(self.default)


@dataclass(frozen=True)
class Laminar(Nested):
    """Quotas within quotas. An element's `group` is its innermost one.

    Args:
        groups: The groups, by name.
        total: The number of seats in all.
        default: The capacity of a group that is not listed, which sits directly under the total.
        max_rank: A promise that no allowed set is larger.

    Raises:
        InvalidArgument: If the groups do not form a tree, or a capacity is no whole number.

    >>> staff = Laminar({"Tech": Group(2), "Web": Group(1, parent="Tech")}, total=5)
    >>> staff.chain("Web")
    (('Web', 1), ('Tech', 2), (None, 5))
    """

    kind = "laminar"
    reads = "group"

    groups: Mapping[str, Group] = field(default_factory=dict)
    total: int | None = None
    default: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_capacities({name: g.capacity for name, g in self.groups.items()}, self.default)
        if self.total is not None:
            require_whole("total", self.total, 1)
        _ = self.depth  # Measuring it checks that the groups form a tree.

    @cached_property
    def rank(self) -> int | None:
        outermost = (group.capacity for group in self.groups.values() if group.parent is None)
        return self._least(self.total, _sum(outermost, self.default))

    @property
    def open_ended(self) -> bool:
        return bool(self.default)

    @cached_property
    def depth(self) -> int:
        """The most groups that any element belongs to."""
        depths: dict[str | None, int] = {None: 0}
        for start in self.groups:
            path: dict[str, None] = {}
            name: str | None = start
            while name is not None and name not in depths:
                if name in path:
                    raise InvalidArgument(f"group {quoted(name)} lies within itself. Make a tree.")
                if name not in self.groups:
                    raise InvalidArgument(f"parent {quoted(name)} is not a group. Declare it.")
                path[name] = None
                name = self.groups[name].parent
            depths.update((g, depths[name] + n) for n, g in enumerate(reversed(path), 1))
        return max(depths.values())

    def chain(self, group: str | None) -> Chain:
        chain = self._chains.get(group)
        if chain is not None:
            return chain
        if group not in self.groups:
            return _undeclared(group, self.groups, self.default) + self._total
        quotas = []
        name: str | None = group
        while name is not None:
            capacity, parent = self.groups[name]
            if capacity is not None:
                quotas.append((name, capacity))
            name = parent
        chain = self._chains[group] = (*quotas, *self._total)
        return chain

    def chains(self) -> Iterable[Chain]:
        yield from map(self.chain, self.groups)
        if self.default is not None:
            yield (("", self.default), *self._total)

    def binding(self, chain: Chain) -> Chain:
        """A quota binds only if it is less than all around it, and enough can come to fill it.

        Args:
            chain: What `chain` returns.

        >>> loose = Laminar({"Web": Group(9), "Ops": Group(2)}, total=5)
        >>> loose.binding(loose.chain("Web")), loose.binding(loose.chain("Ops"))
        (((None, 5),), (('Ops', 2), (None, 5)))
        """
        kept, least = [], math.inf if self.max_rank is None else self.max_rank + 1
        for name, capacity in reversed(chain):
            if capacity < least and (name is not None or self._total_binds):
                kept.append((name, least := capacity))
        return tuple(reversed(kept))

    @cached_property
    def _total(self) -> Chain:
        return () if self.total is None else ((None, self.total),)

    @cached_property
    def _total_binds(self) -> bool:
        outermost = (group.capacity for group in self.groups.values() if group.parent is None)
        most = _sum(outermost, self.default)
        return most is None or most > (self.total or 0)

    @cached_property
    def _chains(self) -> dict[str | None, Chain]:
        return {}


Quotas = Nested
"""Its earlier name. Quotas by attribute are `lookleap.engine.Quotas`."""


def shapes(matroid: Nested) -> set[tuple[int, ...]]:
    """The distinct chains of capacities that can bind and can be met, innermost first."""
    found = {tuple(capacity for _, capacity in matroid.binding(c)) for c in matroid.chains()}
    return {shape for shape in found if shape and 0 not in shape}


def finite_capacities(matroid: Nested) -> list[int]:
    """The distinct sizes of the uniform matroids of which one with no nesting is made."""
    return sorted(k for (k,) in shapes(matroid))


def capacity_of(matroid: Matroid, element: Element) -> int | None:
    """The capacity of an element's innermost quota, or None if it is under none."""
    assert isinstance(matroid, Nested)
    chain = matroid.chain_of(element)
    return chain[0][1] if chain else None


def _check_capacities(capacities: Mapping[str, int | None], default: int | None) -> None:
    if not capacities and default is None:
        raise InvalidArgument("groups is empty. Declare some, or give a default capacity.")
    for name, capacity in capacities.items():
        if capacity is not None:
            require_whole(f"the capacity of group {quoted(name)}", capacity, 0)
    if default is not None:
        require_whole("the default capacity", default, 0)


def _sum(capacities: Iterable[int | None], default: int | None) -> int | None:
    listed = list(capacities)
    return None if default or None in listed else sum(filter(None, listed))


def _undeclared(group: str | None, declared: Iterable[str], default: int | None) -> Chain:
    if default is None:
        names = sorted(declared)
        known = ", ".join(map(quoted, names[:8])) + (", …" if len(names) > 8 else "")
        raise InvalidArgument(
            f"group {quoted(group)} is unknown. Use one of {known}, or create the session with a "
            "default capacity."
        )
    return ((group, default),)


class _Seated(IndependentSet):
    """Each quota's members, best first. A circuit is the innermost quota that is full."""

    def __init__(self, chain: Callable[[Element], Chain]) -> None:
        self._chain = chain
        self._members: dict[str | None, list[Member]] = {}

    def circuit(self, element: Element) -> Sequence[Member] | None:
        for name, capacity in self._chain(element):
            members = self._members.get(name, ())
            if len(members) >= capacity:
                return members
        return None

    def add(self, member: Member) -> None:
        for name, _ in self._chain(member.element):
            insort(self._members.setdefault(name, []), member, key=by_key)

    def remove(self, member: Member) -> None:
        for name, _ in self._chain(member.element):
            members = self._members[name]
            del members[members.index(member, bisect_left(members, member.key, key=by_key))]
            if not members:
                del self._members[name]


class _Counted(Span):
    def __init__(self, chain: Callable[[Element], Chain]) -> None:
        self._chain = chain
        self._taken: dict[str | None, int] = {}

    def fits(self, element: Element) -> bool:
        for name, capacity in self._chain(element):
            if self._taken.get(name, 0) >= capacity:
                return False
        return True

    def add(self, element: Element) -> None:
        for name, _ in self._chain(element):
            self._taken[name] = self._taken.get(name, 0) + 1

    def exhausted(self, element: Element) -> bool:
        chain = self._chain(element)
        return bool(chain) and self._taken.get(chain[-1][0], 0) >= chain[-1][1]
