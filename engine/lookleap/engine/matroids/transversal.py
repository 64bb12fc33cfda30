"""People to shifts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lookleap.engine.element import Element
from lookleap.engine.errors import quoted, require_whole
from lookleap.engine.matroids.base import IndependentSet, Matroid, Member, by_key


@dataclass(frozen=True)
class Transversal(Matroid):
    """Elements that can each be given one of their slots. A slot holds one unless listed.

    >>> Transversal().allows([Element("Ada", slots=("Mon", "Tue")), Element("Ben", slots=("Mon",))])
    True
    """

    kind = "transversal"
    reads = "slots"

    capacities: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        for slot, capacity in self.capacities.items():
            require_whole(f"the capacity of slot {quoted(slot)}", capacity, 0)

    def capacity(self, slot: str) -> int:
        return self.capacities.get(slot, 1)

    def independent_set(self) -> "Seating":
        return Seating(self)


def slots_of(element: Element) -> list[str]:
    """An element's slots in sorted order, so that how they were listed decides nothing."""
    assert element.slots is not None
    return sorted(element.slots)


class Seating(IndependentSet):
    """A matching of members to slots, changed along shortest augmenting paths."""

    def __init__(self, matroid: Transversal) -> None:
        self._capacity = matroid.capacity
        self._occupants: dict[str, list[Member]] = {}
        self._slot: dict[Member, str] = {}

    def circuit(self, element: Element) -> Sequence[Member] | None:
        free, reached = self._search(element)
        if free is not None:
            return None
        return sorted((m for slot in reached for m in self._occupants.get(slot, ())), key=by_key)

    def add(self, member: Member) -> None:
        slot, reached = self._search(member.element)
        assert slot is not None
        while (mover := reached[slot]) is not None:
            vacated = self._slot[mover]
            self.remove(mover)
            self._seat(mover, slot)
            slot = vacated
        self._seat(member, slot)

    def remove(self, member: Member) -> None:
        slot = self._slot.pop(member)
        self._occupants[slot].remove(member)
        if not self._occupants[slot]:
            del self._occupants[slot]

    def seat_of(self, member: Member) -> tuple[str, int]:
        """A member's slot, and which of that slot's seats it has."""
        slot = self._slot[member]
        return slot, self._occupants[slot].index(member)

    def _seat(self, member: Member, slot: str) -> None:
        self._slot[member] = slot
        self._occupants.setdefault(slot, []).append(member)

    def _search(self, element: Element) -> tuple[str | None, dict[str, Member | None]]:
        """The nearest slot with room, and for each slot reached, the member who could move in."""
        reached: dict[str, Member | None] = {}
        movers: list[Member | None] = [None]
        for mover in movers:
            for slot in slots_of(mover.element if mover else element):
                if slot not in reached:
                    reached[slot] = mover
                    occupants = self._occupants.get(slot, ())
                    if len(occupants) < self._capacity(slot):
                        return slot, reached
                    movers += occupants
        return None, reached
