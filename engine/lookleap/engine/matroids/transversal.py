"""People to shifts."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from lookleap.engine.element import Element
from lookleap.engine.errors import InvalidArgument, quoted, require_whole
from lookleap.engine.matroids.base import GroundSet, IndependentSet, Matroid, Member, by_key


@dataclass(frozen=True)
class Transversal(Matroid):
    """Elements that can each be given one of their `slots`.

    Args:
        capacities: How many each slot holds. A slot that is not listed holds one.
        assign: Whether every acceptance names a slot that never changes.
        strict: Whether to refuse a slot that `capacities` does not list.
        max_rank: A promise that no allowed set is larger.

    Raises:
        InvalidArgument: If a capacity is no whole number, or `strict` has no slots to allow.

    >>> Transversal().allows([Element("Ada", slots=("Mon", "Tue")), Element("Ben", slots=("Mon",))])
    True
    """

    kind = "transversal"
    reads = "slots"

    capacities: Mapping[str, int] = field(default_factory=dict)
    assign: bool = False
    strict: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for slot, capacity in self.capacities.items():
            require_whole(f"the capacity of slot {quoted(slot)}", capacity, 0)
        if self.strict and not self.capacities:
            raise InvalidArgument("strict allows only declared slots, but none is. Declare them.")

    @property
    def rank(self) -> int | None:
        """`max_rank`, or under `strict` the seats of the declared slots, if they are fewer."""
        if not self.strict:
            return self.max_rank
        seats = sum(self.capacities.values())
        return seats if self.max_rank is None else min(seats, self.max_rank)

    def capacity(self, slot: str) -> int:
        """How many elements a slot holds.

        Args:
            slot: The slot's name.
        """
        return self.capacities.get(slot, 1)

    def independent_set(self) -> "Seating":
        return Seating(self)

    def ground_set(self) -> GroundSet:
        return _DeclaredSlots(self) if self.strict else GroundSet(self)

    def assignment(self, elements: Iterable[Element]) -> dict[str, str]:
        """A slot for each element, by its id.

        Args:
            elements: An allowed set.
        """
        seating, members = Seating(self), [Member(element) for element in elements]
        for member in members:
            seating.add(member)
        return {member.element.id: seating.slot_of(member) for member in members}


class _DeclaredSlots(GroundSet):
    def __init__(self, matroid: Transversal) -> None:
        super().__init__(matroid)
        self._declared = matroid.capacities

    def check(self, element: Element) -> None:
        super().check(element)
        for slot in element.slots or ():
            if slot not in self._declared:
                known = ", ".join(map(quoted, sorted(self._declared)[:8]))
                raise InvalidArgument(
                    f"slot {quoted(slot)} of {quoted(element.id)} was not declared. Use one of "
                    f"{known}{', …' * (len(self._declared) > 8)}."
                )


def slots_of(element: Element) -> list[str]:
    """An element's slots in sorted order, so that how they were listed decides nothing."""
    assert element.slots is not None
    return sorted(element.slots)


class Seating(IndependentSet):
    """A matching of members to slots, changed along shortest augmenting paths.

    A search goes from slot to slot and not from member to member, so capacities cost nothing.
    """

    def __init__(self, matroid: Transversal) -> None:
        self._capacity = matroid.capacity
        self._occupants: dict[str, list[Member]] = {}
        """Best first."""
        self._slot: dict[Member, str] = {}
        self._movers: dict[str, dict[str, dict[Member, None]]] = {}
        """For a slot, and another: the occupants of the first who could sit in the second."""

    def circuit(self, element: Element) -> Sequence[Member] | None:
        free, reached = self._search(element)
        if free is not None:
            return None
        return _Occupants(list(filter(None, map(self._occupants.get, reached))))

    def add(self, member: Member) -> None:
        slot, reached = self._search(member.element)
        assert slot is not None
        while (vacated := reached[slot]) is not None:
            self.remove(mover := next(reversed(self._movers[vacated][slot])))
            self._seat(mover, slot)
            slot = vacated
        self._seat(member, slot)

    def remove(self, member: Member) -> None:
        slot = self._slot.pop(member)
        occupants, movers = self._occupants[slot], self._movers[slot]
        del occupants[occupants.index(member, bisect_left(occupants, member.key, key=by_key))]
        for other in {*(member.element.slots or ())} - {slot}:
            del movers[other][member]
            if not movers[other]:
                del movers[other]
        if not occupants:
            del self._occupants[slot], self._movers[slot]

    def slot_of(self, member: Member) -> str:
        return self._slot[member]

    def _seat(self, member: Member, slot: str) -> None:
        self._slot[member] = slot
        occupants, movers = self._occupants.setdefault(slot, []), self._movers.setdefault(slot, {})
        occupants.insert(bisect_left(occupants, member.key, key=by_key), member)
        for other in member.element.slots or ():
            if other != slot:
                movers.setdefault(other, {})[member] = None

    def _search(self, element: Element) -> tuple[str | None, dict[str, str | None]]:
        """The nearest slot with room, and for each slot reached, the one that led to it."""
        reached: dict[str, str | None] = {}
        full: list[str | None] = [None]
        for source in full:
            for slot in slots_of(element) if source is None else self._movers.get(source, ()):
                if slot not in reached:
                    reached[slot] = source
                    if len(self._occupants.get(slot, ())) < self._capacity(slot):
                        return slot, reached
                    full.append(slot)
        return None, reached


class _Occupants(Sequence[Member]):
    """Those of several slots, best first. Most callers want only an end, which needs no sort."""

    def __init__(self, slots: list[list[Member]]) -> None:
        self._slots = slots

    def __bool__(self) -> bool:
        return bool(self._slots)

    def __len__(self) -> int:
        return sum(map(len, self._slots))

    def __iter__(self) -> Iterator[Member]:
        return iter(sorted((member for slot in self._slots for member in slot), key=by_key))

    def __getitem__(self, index: Any) -> Any:
        if self._slots and index in (0, -1):
            return (max if index else min)([slot[index] for slot in self._slots], key=by_key)
        return list(self)[index]
