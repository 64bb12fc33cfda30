import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from lookleap.engine.element import Reason
from lookleap.engine.matroids import Matroid, Member, Transversal
from lookleap.engine.matroids.transversal import slots_of
from lookleap.engine.policies.assignment import Assignment
from lookleap.engine.policies.base import Arrival, Context, Guarantee, ImprovingOnly
from lookleap.engine.theory import bounds

Seat: TypeAlias = tuple[str, int]
"""A slot of capacity c is c seats."""

_DEPTH_FIRST_SIZE = 64
_AUTO_SLOTS = 2_000


class Matching(ImprovingOnly):
    """Match the optimum to slots, and accept an improving element if its slot is still free.

    >>> from lookleap.engine import Count, Element, Secretary
    >>> secretary = Secretary(Transversal(), Matching, Count(1), seed=0)
    >>> secretary.offer(Element("Ada", slots=("Tue", "Mon")), 1).slot
    'Mon'
    """

    name = "matching"
    revision = 2
    fit = "transversal matroids"
    promise = "each ≥ 1/e = 0.3679, with a slot that never changes"
    kinds = (Transversal,)
    defaults = {"p": 1 / math.e}
    names_slots = True
    quick = False
    ceiling = 1 / math.e

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        assert isinstance(context.matroid, Transversal)
        self._matroid = context.matroid
        self._taken: set[Seat] = set()
        self._assignment: Assignment | None = None

    def choose(self, arrival: Arrival) -> Reason:
        assert arrival.member is not None
        optimum = self.context.optimum.ranked
        if len(optimum) > _DEPTH_FIRST_SIZE:
            seat = self._seat_among_many(arrival.member, arrival.displaced)
        else:
            seat = match(self._matroid, optimum)[arrival.member]
        if seat in self._taken:
            return Reason.HELD_BACK if arrival.fits else Reason.NO_ROOM
        self._taken.add(seat)
        arrival.slot = seat[0]
        return Reason.AMONG_BEST

    def _seat_among_many(self, member: Member, displaced: Member | None) -> Seat:
        if self._assignment:
            self._assignment.add(member, displaced)
        else:
            self._assignment = Assignment(self._matroid)
            for each in self.context.optimum.ranked:
                self._assignment.add(each)
        return self._assignment.seat_of(member)

    @classmethod
    def guarantee(cls, matroid: Matroid, parameters: Mapping[str, float]) -> Guarantee:
        return Guarantee.of_each(bounds.forbidden(1, parameters["p"]))

    @classmethod
    def too_slow(cls, matroid: Matroid, count: int | None) -> str | None:
        assert isinstance(matroid, Transversal)
        rank, listed = matroid.rank or count or 0, matroid.capacities
        slots = min(rank, len(listed) + max(rank - sum(listed.values()), 0))
        judged = "" if matroid.rank else " (with no max_rank, each arrival may name a new one)"
        return f"past {_AUTO_SLOTS:,} slots{judged}" if slots > _AUTO_SLOTS else None


class Matching1(Matching):
    """For the sessions that began under it: a large optimum is seated anew at every arrival."""

    revision = 1

    def _seat_among_many(self, member: Member, displaced: Member | None) -> Seat:
        occupants: dict[str, list[Member]] = {}
        slot_of: dict[Member, str] = {}

        def search(newcomer: Member) -> tuple[str, dict[str, Member]]:
            entrants, movers = dict[str, Member](), [newcomer]
            for mover in movers:
                for slot in slots_of(mover.element):
                    if slot not in entrants:
                        entrants[slot] = mover
                        if len(occupants.setdefault(slot, [])) < self._matroid.capacity(slot):
                            return slot, entrants
                        movers += occupants[slot]
            raise AssertionError("an optimum can be seated")

        for each in self.context.optimum.ranked:
            slot: str | None
            slot, entrants = search(each)
            while slot is not None:
                occupants[slot].append(mover := entrants[slot])
                vacated, slot_of[mover] = slot_of.get(mover), slot
                if (slot := vacated) is not None:
                    occupants[slot].remove(mover)
        return slot_of[member], occupants[slot_of[member]].index(member)


def match(matroid: Transversal, best_first: Sequence[Member]) -> dict[Member, Seat]:
    """Seat an independent set. The proof needs only that the result depend on the set alone.

    It goes depth first, moving an occupant before trying the next seat. That takes cubic time, so
    a large set has an `Assignment` instead.
    """
    occupant: dict[Seat, Member] = {}

    def place(member: Member, tried: set[Seat]) -> bool:
        for slot in slots_of(member.element):
            for seat in ((slot, number) for number in range(matroid.capacity(slot))):
                if seat not in tried:
                    tried.add(seat)
                    if seat not in occupant or place(occupant[seat], tried):
                        occupant[seat] = member
                        return True
        return False

    for member in best_first:
        place(member, set())
    return {member: seat for seat, member in occupant.items()}
