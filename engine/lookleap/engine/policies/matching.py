import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from lookleap.engine.element import Reason
from lookleap.engine.matroids import Matroid, Member, Transversal
from lookleap.engine.matroids.transversal import slots_of
from lookleap.engine.policies.base import Arrival, Context, Guarantee, ImprovingOnly
from lookleap.engine.theory import bounds

Seat: TypeAlias = tuple[str, int]
"""A slot of capacity c is c seats."""

_DEPTH_FIRST_SIZE = 64
_AUTO_RANK = 2_000


class Matching(ImprovingOnly):
    """Match the optimum to slots, and accept an improving element if its slot is still free.

    >>> from lookleap.engine import Count, Element, Secretary
    >>> secretary = Secretary(Transversal(), Matching, Count(1), seed=0)
    >>> secretary.offer(Element("Ada", slots=("Tue", "Mon")), 1).slot
    'Mon'
    """

    name = "matching"
    fit = "transversal matroids"
    promise = "each ≥ 1/e = 0.3679, with a slot that never changes"
    kinds = (Transversal,)
    defaults = {"p": 1 / math.e}
    names_slots = True
    quick = False
    ceiling = 1 / math.e

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._taken: set[Seat] = set()

    def choose(self, arrival: Arrival) -> Reason:
        assert isinstance(self.context.matroid, Transversal)
        assert arrival.member is not None
        seat = match(self.context.matroid, self.context.optimum.ranked)[arrival.member]
        if seat in self._taken:
            return Reason.HELD_BACK if arrival.fits else Reason.NO_ROOM
        self._taken.add(seat)
        arrival.slot = seat[0]
        return Reason.AMONG_BEST

    @classmethod
    def guarantee(cls, matroid: Matroid, parameters: Mapping[str, float]) -> Guarantee:
        return Guarantee.of_each(bounds.forbidden(1, parameters["p"]))

    @classmethod
    def too_slow(cls, matroid: Matroid, count: int | None) -> str | None:
        return f"past rank {_AUTO_RANK:,}" if (matroid.rank or count or 0) > _AUTO_RANK else None


def match(matroid: Transversal, best_first: Sequence[Member]) -> dict[Member, Seat]:
    """Seat an independent set. The proof needs only that the result depend on the set alone.

    A small set is seated depth first, moving an occupant before trying the next seat. That takes
    cubic time, so a large one is seated along shortest paths.
    """
    if len(best_first) > _DEPTH_FIRST_SIZE:
        seating = matroid.independent_set()
        for member in best_first:
            seating.add(member)
        return {member: seating.seat_of(member) for member in best_first}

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
