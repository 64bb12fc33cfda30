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
        self.accepted: list[Element] = []
        self.declined: dict[str, None] = {}
        """The ids, in order."""
        self.held: dict[str, Element] = {}
        self.slot_of: dict[str, str] = {}
        self._slots: Counter[str] = Counter()
        self._rule = rule
        self.constrain(constraint, clock, filling)

    def constrain(self, constraint: Constraint, clock: Clock, filling: Filling | None) -> None:
        """Begin, or go on after an amendment, under a constraint that allows those who are held."""
        self._constraint, self._clock, self._filling = constraint, clock, filling
        bounds = (constraint.rank, self._rule.max_rank)
        self.number = min((bound for bound in bounds if bound is not None), default=None)
        self._assigns = isinstance(constraint, Transversal) and constraint.assign
        self.names_slots = self._rule.names_slots or self._assigns
        self._held = self._span_of_held()
        self._offered, self._offers = self._held, len(self.held)
        """The seats as they would be if nobody had declined, and how many that is."""
        self.chosen: Span = self._held
        """What the policy takes to be accepted."""
        if filling and not self._rule.adapts:
            self.chosen = constraint.span()
        elif self._assigns and self._rule.adapts:
            self.chosen = _FixedSlots(self)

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
            if self._assigns and slot is None:
                slot = self.free_slot(element)
            if self.chosen is not self._offered and self.chosen.fits(element):
                self.chosen.add(element)
            on_merit = self._offered is self._held or self._offered.fits(element)
            if on_merit and (slot is not None or not self._assigns) and self.take(element, slot):
                return reason, slot
            reason = Reason.NO_ROOM
        if self._filling and self._fill_due(1):
            preferred = [slot] if slot is not None and self._assigns else []
            for slot in [*preferred, *slots_of(element)] if self.names_slots else [None]:
                if self.take(element, slot):
                    return Reason.FILLING, slot
        return reason, None

    def fits(self, element: Element) -> bool:
        """Whether there is room for it beside those who hold a seat now."""
        if self.names_slots:
            return self.free_slot(element) is not None
        return self._held.fits(element)

    def free_slot(self, element: Element) -> str | None:
        """Where slots are fixed, the first of its own that has room."""
        slots = slots_of(element) if self.names_slots else ()
        return next(filter(self._has_room, slots), None)

    def check_held(self, id: str) -> None:
        if id not in self.held:
            raise FailedPrecondition(
                f"{quoted(id)} was not accepted, and so has no offer to decline. Check the id."
            )

    def check_appointment(self, id: str, element: Element | None) -> None:
        if element is None:
            raise FailedPrecondition(f"{quoted(id)} has not arrived. Check the id.")
        if id in self.held or id in self.declined:
            what = "holds a seat already" if id in self.held else "has declined for good"
            raise FailedPrecondition(f"{quoted(id)} {what}. Appoint one who was rejected.")
        if not self.fits(element):
            raise FailedPrecondition(
                f"there is no room for {quoted(id)}. Record a decline, or amend the constraint."
            )

    def free(self, id: str) -> None:
        """Take back the seat of one who declines."""
        del self.held[id]
        self.declined[id] = None
        if id in self.slot_of:
            self._slots[self.slot_of.pop(id)] -= 1
        if self._rule.adapts:
            self.constrain(self._constraint, self._clock, self._filling)
        else:
            self._held = self._span_of_held()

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

    def take(self, element: Element, slot: str | None) -> bool:
        """Give it a seat, if there is room."""
        if slot is not None and not (slot in slots_of(element) and self._has_room(slot)):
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
            self.slot_of[element.id] = slot
            self._slots[slot] += 1
        return True

    def _has_room(self, slot: str) -> bool:
        assert isinstance(self._constraint, Transversal)
        return self._slots[slot] < self._constraint.capacity(slot)

    def _span_of_held(self) -> Span:
        span = self._constraint.span()
        for element in self.held.values():
            span.add(element)
        return span

    def _fill_due(self, present: int) -> bool:
        assert self._filling is not None
        return self._filling.due(self._clock.expected() + present, len(self.held))


class _FixedSlots(Span):
    """Holders cannot move to make room, so an element fits only where a slot is free."""

    def __init__(self, seats: Seats) -> None:
        self._seats = seats

    def fits(self, element: Element) -> bool:
        return self._seats.fits(element)

    def add(self, element: Element) -> None:
        """The seats count it themselves."""
