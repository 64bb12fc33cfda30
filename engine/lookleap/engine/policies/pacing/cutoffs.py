"""Rejects hopeless arrivals from a cache. It rejects only those whom the full rule would."""

from bisect import bisect_left

from lookleap.engine.policies.base import Context
from lookleap.engine.policies.pacing.past import Past
from lookleap.engine.policies.pacing.rivals import Amounts, Position, Rivals
from lookleap.engine.policies.pacing.room import Demand, Limits, Room

_KEPT = 0.8
"""Cut-offs are worked out for this part of the demand, and hold until it has fallen so far."""
_SPACING = 1.4
"""Each cut-off ranks this many times lower than the one before."""


class Cutoffs:
    """At some ranks of this round, the room that too low an estimate of the demand would leave.

    If that is no room for an arrival below the rank, then the true demand leaves none either. Where
    the order matters, more demand of one category can make room for another, so only the demand of
    the arrival's own category is counted.
    """

    def __init__(self, context: Context, limits: Limits, past: Past | None, rivals: Rivals) -> None:
        self._context, self._limits, self._past, self._rivals = context, limits, past, rivals
        self._least = Amounts(0.0, 0.0, 0.0, 0.0)
        self._last_arrival = 0
        """The cut-offs are renewed once more than this many have come."""
        self._ranks: list[int] = []
        """The present rank of each arrival that serves as a cut-off."""
        self._demands: dict[int, tuple[int, list[Demand]]] = {}
        """By cut-off: how many of the history are above it, and the demand of all who are."""
        self._rooms: dict[tuple[int, int | None], tuple[int, Room]] = {}
        """By cut-off and category: how many of the history were counted, and the room left."""
        self._first: dict[int | None, int] = {}
        """By category, the cut-off that last rejected one. The search starts there."""

    def clear(self) -> None:
        """To be called when room is given back."""
        self._last_arrival = 0

    def insert(self, rank: int) -> None:
        """To be called for every arrival."""
        ranks = self._ranks
        for index in range(bisect_left(ranks, rank), len(ranks)):
            ranks[index] += 1

    def rejects(
        self, category: int, cost: float, position: Position, amounts: Amounts, room: Room
    ) -> bool:
        least = self._least
        if (
            len(self._context.seen.elements) > self._last_arrival
            or amounts.time > least.time
            or amounts.history < least.history
            or amounts.arrival < least.arrival
            or amounts.budget < least.budget
        ):
            self._renew(amounts)
        above = bisect_left(self._ranks, position.arrivals + 1)
        only = category if self._limits.ordered else None
        for index in range(max(min(self._first.get(only, 0), above - 1), 0), above):
            counted, left = self._rooms.get((index, only)) or self._work_out(index, only, room)
            if counted <= position.history and not left.admits(category, cost):
                self._first[only] = index
                return True
        return False

    def _renew(self, amounts: Amounts) -> None:
        time, seen = 1 - _KEPT * (1 - amounts.time), len(self._context.seen.elements)
        if past := self._past:
            time = min(time, past.good.time_when(_KEPT * past.good.after(amounts.time)))
        self._least = Amounts(time, *(_KEPT * amount for amount in amounts[1:]))
        self._last_arrival = int(seen / _KEPT) + 4
        self._ranks = [1]
        while (rank := int(self._ranks[-1] * _SPACING) + 1) <= seen:
            self._ranks.append(rank)
        self._demands.clear()
        self._rooms.clear()
        self._first = {only: index - 1 for only, index in self._first.items() if index > 1}

    def _work_out(self, index: int, only: int | None, room: Room) -> tuple[int, Room]:
        if index not in self._demands:
            rank, context = self._ranks[index], self._context
            serial = context.seen.serials(rank)[rank - 1]
            position = Position(context.history_ranks[serial] - 1 if self._past else 0, rank)
            self._demands[index] = position.history, self._rivals.merged(position, self._least)
        above, demands = self._demands[index]
        left = room.after(demand for demand in demands if only in (None, demand[0]))
        self._rooms[index, only] = above, left
        return above, left
