"""Seats and quotas: uniform, partition and laminar matroids."""

from abc import abstractmethod
from bisect import bisect_left, insort
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from lookleap.engine.element import Element
from lookleap.engine.errors import InvalidArgument, quoted, require_whole
from lookleap.engine.matroids.base import IndependentSet, Matroid, Member, Span, by_key

Chain: TypeAlias = tuple[tuple[str | None, int], ...]
"""The name and capacity of each quota over a group, innermost first. The total's name is None."""


class Group(NamedTuple):
    """A group in a tree of quotas. With no capacity it is unlimited."""

    capacity: int | None
    parent: str | None = None


@dataclass(frozen=True)
class Quotas(Matroid):
    """Any matroid whose allowed sets are those within a family of nested capacities."""

    quick = True

    @abstractmethod
    def chain(self, group: str | None) -> Chain:
        """The quotas that an element of this group counts against."""

    def independent_set(self) -> IndependentSet:
        return _Seated(self.chain)

    def span(self) -> Span:
        return _Counted(self.chain)

    def _least(self, *bounds: int | None) -> int | None:
        return min((b for b in (*bounds, self.max_rank) if b is not None), default=None)


@dataclass(frozen=True)
class Uniform(Quotas):
    """At most `k` elements.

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


@dataclass(frozen=True)
class Partition(Quotas):
    """At most so many from each group. A capacity of None is unlimited.

    Groups that are not listed have the capacity `default`. Without one, they are refused.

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


@dataclass(frozen=True)
class Laminar(Quotas):
    """Quotas within quotas. An element names its innermost group.

    Groups that are not listed sit directly under the total, with the capacity `default`.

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
        total: Chain = () if self.total is None else ((None, self.total),)
        if group not in self.groups:
            return _undeclared(group, self.groups, self.default) + total
        quotas = []
        name: str | None = group
        while name is not None:
            capacity, parent = self.groups[name]
            if capacity is not None:
                quotas.append((name, capacity))
            name = parent
        chain = self._chains[group] = (*quotas, *total)
        return chain

    @cached_property
    def _chains(self) -> dict[str | None, Chain]:
        return {}


def finite_capacities(matroid: Uniform | Partition) -> list[int]:
    """The distinct sizes of the uniform matroids of which this one is made."""
    if isinstance(matroid, Uniform):
        return [matroid.k]
    return sorted({k for k in (*matroid.capacities.values(), matroid.default) if k})


def capacity_of(matroid: Matroid, element: Element) -> int | None:
    """The capacity of an element's innermost quota, or None if it is under none."""
    assert isinstance(matroid, Quotas)
    chain = matroid.chain(element.group)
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

    def __init__(self, chain: Callable[[str | None], Chain]) -> None:
        self._chain = chain
        self._members: dict[str | None, list[Member]] = {}

    def circuit(self, element: Element) -> Sequence[Member] | None:
        for name, capacity in self._chain(element.group):
            members = self._members.get(name, ())
            if len(members) >= capacity:
                return members
        return None

    def add(self, member: Member) -> None:
        for name, _ in self._chain(member.element.group):
            insort(self._members.setdefault(name, []), member, key=by_key)

    def remove(self, member: Member) -> None:
        for name, _ in self._chain(member.element.group):
            members = self._members[name]
            del members[members.index(member, bisect_left(members, member.key, key=by_key))]
            if not members:
                del self._members[name]


class _Counted(Span):
    def __init__(self, chain: Callable[[str | None], Chain]) -> None:
        self._chain = chain
        self._taken: dict[str | None, int] = {}

    def fits(self, element: Element) -> bool:
        for name, capacity in self._chain(element.group):
            if self._taken.get(name, 0) >= capacity:
                return False
        return True

    def add(self, element: Element) -> None:
        for name, _ in self._chain(element.group):
            self._taken[name] = self._taken.get(name, 0) + 1

    def exhausted(self, element: Element) -> bool:
        chain = self._chain(element.group)
        return bool(chain) and self._taken.get(chain[-1][0], 0) >= chain[-1][1]
