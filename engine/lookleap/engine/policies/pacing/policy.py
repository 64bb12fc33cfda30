"""The rule itself: accept an arrival if the better ones that are still expected leave it room."""

from collections.abc import Mapping
from decimal import Decimal
from itertools import islice

from lookleap.engine import costs
from lookleap.engine.element import Reason
from lookleap.engine.matroids import Matroid
from lookleap.engine.matroids.laminar import Nested
from lookleap.engine.policies.base import Adaptive, Arrival, Context
from lookleap.engine.policies.pacing.cutoffs import Cutoffs
from lookleap.engine.policies.pacing.level import Level
from lookleap.engine.policies.pacing.past import Past
from lookleap.engine.policies.pacing.rivals import OWN, Amounts, Position, Rivals
from lookleap.engine.policies.pacing.room import EPSILON, Demand, Limits, Room
from lookleap.engine.policies.pacing.seat_cutoff import SeatCutoff
from lookleap.engine.quotas import Quotas, Reserved

_TRUST = 20
"""With half of a round's good elements, the number of them that the history counts for."""
_SCARCE = 3
"""A minimum takes anyone once at most this many times its shortfall are still expected."""


class Pacing(Adaptive):
    """Learn from earlier rounds, and accept one if the better ones to come would leave it room.

    Args:
        context: The session, as the engine shows it to a policy.

    >>> from lookleap.engine import Count, Element, Offer, Round, Secretary, Uniform
    >>> yesterday = Round([Offer(Element(str(n)), n) for n in (1, 2, 3, 4, 8, 9)])
    >>> secretary = Secretary(Uniform(1), Pacing, Count(6), history=[yesterday])
    >>> secretary.offer("Ada", score=7).explanation
    'ranked 1st of 1; about 2 better candidates are still expected, for 1 free seat'
    >>> secretary.offer("Ben", score=10).accepted
    True
    """

    name = "pacing"
    fit = "seats, quotas, minimums and budgets"
    promise = "none, but the best results with history or a budget"
    uses_history = True
    quick = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._limits = limits = Limits(context.constraint)
        self._past = self._level = None
        if context.history and not (pace := context.history.pace(context.constraint)).thin:
            self._past, self._level = Past(context.history, pace, limits), Level(context)
        self._rivals = Rivals(context, limits, self._past)
        self._cutoffs = Cutoffs(context, limits, self._past, self._rivals)
        self._seats_only = not (limits.grouped or limits.budgeted)
        self.seat_freed()

    def seat_freed(self) -> None:
        self._room, self._held = Room(self._limits), 0
        self._budget_left: str | None = None
        self._seat_cutoff: SeatCutoff | None = None
        self._cutoffs.clear()
        self._count_held()

    def decide(self, arrival: Arrival) -> Reason:
        context, past, rank = self.context, self._past, arrival.rank
        if len(context.held) != self._held:
            self._count_held()
        arrival.free = free = self._free
        if free and self._seat_cutoff and (expected := self._seat_cutoff.outnumbering(rank)):
            arrival.expected = expected
            return Reason.OUTRANKED
        if not self._seats_only:
            self._cutoffs.insert(rank)
        if not arrival.fits:
            return Reason.NO_ROOM
        amounts = self._amounts()
        position = Position(context.history_ranks[-1] - 1 if past else 0, rank - 1)
        arrival.budget_left = self._budget_left
        arrival.expected = (rank - 1 + OWN) * amounts.arrival
        if past:
            later = past.later_at_least(position.history, amounts.time)
            arrival.expected += amounts.history * later

        judge = self._has_seat if self._seats_only else self._has_room
        if judge(arrival, position, amounts):
            weak = 2 * position.arrivals >= len(context.seen.elements)
            weak = weak and (not past or 2 * position.history >= past.size)
            return Reason.FILLING if weak else Reason.AMONG_BEST
        if self._limits.quotas and self._meets_scarce_minimum(arrival, amounts):
            arrival.expected = None  # The better ones did not decide it.
            return Reason.FILLING
        if rank > 1:
            return Reason.OUTRANKED
        return Reason.HELD_BACK if past or context.held else Reason.LOOKING

    def warnings(self) -> Mapping[str, str]:
        return self._level.warnings() if self._level else {}

    @classmethod
    def fits(cls, matroid: Matroid) -> bool:
        return isinstance(matroid, Nested | Quotas | Reserved)

    def _amounts(self) -> Amounts:
        context, past, level, budget = self.context, self._past, self._level, self._room.budget
        if past is None or level is None:
            each = context.clock.expected() / (len(context.seen.elements) + 0.4)
            return Amounts(0.0, 0.0, self.willing * each, budget)
        time, scale = context.clock.progress(), level.scale()
        trust = (_TRUST + past.good_weight / 2) / level.doubt(time, scale)
        later = past.good.after(time)
        part = self.willing / (past.good_weight - later + trust)
        return Amounts(time, part * trust * scale, part * later, budget)

    def _has_seat(self, arrival: Arrival, position: Position, amounts: Amounts) -> bool:
        """With nothing but a total, the better ones need only be counted."""
        assert arrival.expected is not None
        assert arrival.free is not None
        if (past := self._past) and arrival.expected < arrival.free:
            later = past.later(position.history, amounts.time)
            arrival.expected = amounts.history * later + (position.arrivals + OWN) * amounts.arrival
        elif past and self._level:
            needed, scale = arrival.free / self.willing, self._level.scale()
            self._seat_cutoff = SeatCutoff(self.context, past, amounts, needed, scale)
        return arrival.free - arrival.expected > EPSILON

    def _has_room(self, arrival: Arrival, position: Position, amounts: Amounts) -> bool:
        """Let the better ones take their room first. This also sets the explanation's figures."""
        assert arrival.expected is not None
        rivals, room = self._rivals, self._room
        rivals.catch_up()
        category, cost = rivals.categories[-1], rivals.costs[-1]
        outnumbered = arrival.expected >= (arrival.free or 0)
        if outnumbered and self._cutoffs.rejects(category, cost, position, amounts, room):
            return False
        demands = None
        if self._limits.ordered:
            left = room.after_in_order(rivals.in_order(position, amounts), category, cost)
        else:
            left = room.after(demands := rivals.merged(position, amounts))
        left = left.after([(category, OWN * amounts.arrival, cost)])
        if left.admits(category, cost):
            arrival.expected = left.placed
            return True
        if not outnumbered:
            demands = demands or rivals.merged(position, amounts)
            self._explain_by_quota(arrival, demands, OWN * amounts.arrival)
        return False

    def _explain_by_quota(self, arrival: Arrival, demands: list[Demand], own: float) -> None:
        """The total seems to have room, so give the figures of the first limit that has none."""
        of, category = self._limits.of, self._rivals.categories[-1]
        for limit in of[category]:
            under = (n for c, n, _ in demands if any(limit.name == other.name for other in of[c]))
            expected, free = sum(under) + own, self._room.free(limit)
            if free - expected <= EPSILON:
                arrival.expected, arrival.free = expected, round(free)
                return

    def _meets_scarce_minimum(self, arrival: Arrival, amounts: Amounts) -> bool:
        return any(
            self._rivals.serving(limit.minimum, amounts) <= _SCARCE * short + EPSILON
            for limit in self._limits.of[self._rivals.categories[-1]]
            if limit.minimum and (short := self._room.shortfall(limit))
        )

    def _count_held(self) -> None:
        held, limits = self.context.held, self._limits
        new = list(islice(held.values(), self._held, None))
        self._held = len(held)
        seats = self.context.constraint.rank
        self._free = None if seats is None else seats - self._held
        for element in new:
            self._room.take(limits.category(element), 1)
        if quotas := limits.budgeted:
            before = Decimal(self._budget_left or quotas.budget or 0)
            left = costs.total([before, quotas.spent(new).copy_negate()])
            self._budget_left, self._room.budget = costs.text_of(left), float(left)
