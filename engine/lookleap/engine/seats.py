"""Who holds a seat. Whatever a policy says, the held set stays allowed."""

from collections import Counter

from lookleap.engine.element import ACCEPTING, Element, Reason
from lookleap.engine.filling import Filling
from lookleap.engine.horizon import Clock, CountClock
from lookleap.engine.matroids import Matroid, Transversal
from lookleap.engine.matroids.transversal import slots_of
from lookleap.engine.policies import Policy


class Seats:
    def __init__(
        self, matroid: Matroid, rule: type[Policy], clock: Clock, filling: Filling | None
    ) -> None:
        self.number = min((r for r in (matroid.rank, rule.max_rank) if r is not None), default=None)
        self.accepted: list[Element] = []
        self._taken = matroid.span()
        self.chosen = matroid.span() if filling else self._taken
        """What the policy has accepted. It never sees a fill."""
        self._matroid = matroid
        self._names_slots = rule.names_slots
        self._slots: Counter[str] = Counter()
        self._clock = clock
        self._filling = filling

    def closed_to(self, element: Element) -> bool:
        """Whether neither this element nor any rival of it can be accepted on merit."""
        return len(self.accepted) == self.number or self._taken.exhausted(element)

    def must_take_next(self) -> bool:
        """Whether the next arrival will be accepted, however it compares."""
        return self._filling is not None and self._filling.takes_all and self._fill_due(0)

    def rule_on(
        self, element: Element, reason: Reason, slot: str | None
    ) -> tuple[Reason, str | None]:
        """The policy's word, held to the constraint, and then filling's."""
        if reason in ACCEPTING:
            if self.chosen is not self._taken and self.chosen.fits(element):
                self.chosen.add(element)
            if self._has_room(element, slot):
                self._seat(element, slot)
                return reason, slot
            reason = Reason.NO_ROOM
        if self._filling and self._fill_due(1):
            for slot in slots_of(element) if self._names_slots else [None]:
                if self._has_room(element, slot):
                    self._seat(element, slot)
                    return Reason.FILLING, slot
        return reason, None

    def _has_room(self, element: Element, slot: str | None) -> bool:
        if slot is not None:
            assert isinstance(self._matroid, Transversal)
            if slot not in slots_of(element) or self._slots[slot] >= self._matroid.capacity(slot):
                return False
        return self._taken.fits(element)

    def _seat(self, element: Element, slot: str | None) -> None:
        self._taken.add(element)
        self.accepted.append(element)
        if slot is not None:
            self._slots[slot] += 1

    def _fill_due(self, present: int) -> bool:
        assert self._filling is not None
        assert isinstance(self._clock, CountClock)
        return self._filling.due(self._clock.remaining + present, len(self.accepted))
