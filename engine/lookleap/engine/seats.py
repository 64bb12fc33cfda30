"""Who holds a seat. Whatever a policy says, the held set stays allowed."""

from collections import Counter

from lookleap.engine.constraint import Constraint, Span
from lookleap.engine.element import ACCEPTING, Element, Reason
from lookleap.engine.errors import FailedPrecondition, InvalidArgument, quoted
from lookleap.engine.filling import Filling
from lookleap.engine.horizon import Clock
from lookleap.engine.matroids import Partition, Transversal
from lookleap.engine.matroids.transversal import slots_of
from lookleap.engine.policies import Policy


class Seats:
    """A proven policy's guarantee is about offers, so it is shown neither fills nor declines.

    It takes three views to arrange that. They are one set until a fill or a decline parts them.
    """

    def __init__(
        self, constraint: Constraint, rule: type[Policy], clock: Clock, filling: Filling | None
    ) -> None:
        bounds = (constraint.rank, rule.max_rank)
        self.number = min((bound for bound in bounds if bound is not None), default=None)
        self.accepted: list[Element] = []
        self.declined: dict[str, None] = {}
        """The ids, in order."""
        self.held: dict[str, Element] = {}
        self._held = constraint.span()
        self._offered, self._offers = self._held, 0
        """The seats as they would be if nobody had declined, and how many that is."""
        self.chosen = constraint.span() if filling and not rule.adapts else self._held
        """What the policy takes to be accepted."""
        self._slot_of: dict[str, str] = {}
        self._slots: Counter[str] = Counter()
        self._constraint = constraint
        self._rule = rule
        self._clock = clock
        self._filling = filling

    @property
    def full(self) -> bool:
        return self._offers == self.number

    def closed_to(self, element: Element) -> bool:
        """Whether neither this element nor any rival of it can be accepted on merit."""
        return self._offers == self.number or self._offered.exhausted(element)

    def must_take_next(self) -> bool:
        """Whether the next arrival will be accepted, however it compares."""
        return self._filling is not None and self._filling.takes_all and self._fill_due(0)

    def rule_on(
        self, element: Element, reason: Reason, slot: str | None
    ) -> tuple[Reason, str | None]:
        """The policy's word, held to the constraint, and then filling's."""
        if reason in ACCEPTING:
            if self.chosen is not self._offered and self.chosen.fits(element):
                self.chosen.add(element)
            on_merit = self._offered is self._held or self._offered.fits(element)
            if on_merit and self._seat(element, slot):
                return reason, slot
            reason = Reason.NO_ROOM
        if self._filling and self._fill_due(1):
            for slot in slots_of(element) if self._rule.names_slots else [None]:
                if self._seat(element, slot):
                    return Reason.FILLING, slot
        return reason, None

    def check_held(self, id: str) -> None:
        if id not in self.held:
            raise FailedPrecondition(
                f"{quoted(id)} was not accepted, and so has no offer to decline. Check the id."
            )

    def free(self, id: str) -> None:
        """Take back the seat of one who declines."""
        self.check_held(id)
        del self.held[id]
        self.declined[id] = None
        if id in self._slot_of:
            self._slots[self._slot_of.pop(id)] -= 1
        self._held = self._span_of_held()
        if self._rule.adapts:
            self.chosen = self._offered = self._held
            self._offers = len(self.held)

    def past_rank(self, element: Element) -> InvalidArgument:
        """The refusal of an element that would make an allowed set larger than was promised."""
        limit, mend = "the session's max_rank", "start a session with a larger max_rank."
        if self.number != self._constraint.rank:
            limit = f"the most that {self._rule.name} can serve"
            mend = "start a session with another policy."
        elif isinstance(self._constraint, Partition):
            mend += (
                f" max_rank is a promise, not a quota: for {self.number} in all, use "
                f"Laminar(default={self._constraint.default}, total={self.number}) or Quotas."
            )
        return InvalidArgument(
            f"{quoted(element.id)} would take the rank past {self.number}, {limit}. Leave it out, "
            f"or {mend}"
        )

    def _seat(self, element: Element, slot: str | None) -> bool:
        """Give it a seat, if there is room."""
        if slot is not None:
            assert isinstance(self._constraint, Transversal)
            taken = self._slots[slot] >= self._constraint.capacity(slot)
            if taken or slot not in slots_of(element):
                return False
        if not self._held.fits(element):
            return False
        if self._offered is self._held:
            self._offers += 1
        elif self._offered.fits(element):
            self._offered.add(element)
            self._offers += 1
        self._held.add(element)
        self.held[element.id] = element
        self.accepted.append(element)
        if slot is not None:
            self._slot_of[element.id] = slot
            self._slots[slot] += 1
        return True

    def _span_of_held(self) -> Span:
        span = self._constraint.span()
        for element in self.held.values():
            span.add(element)
        return span

    def _fill_due(self, present: int) -> bool:
        assert self._filling is not None
        return self._filling.due(self._clock.expected() + present, len(self.held))
