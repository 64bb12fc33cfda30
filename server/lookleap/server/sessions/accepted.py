"""Who was accepted, and what people changed afterwards, as a session shows them."""

from bisect import bisect_right
from itertools import islice
from typing import TypeVar

from google.protobuf.message import Message

from lookleap.server.sessions.memory import MemoryEstimate
from lookleap.server.sessions.paging import PAGE_BYTES, fitting
from lookleap.v1 import secretary_pb2 as pb

M = TypeVar("M", bound=Message)

_ENDING_BYTES = 2**22
"""A larger accepted set is not stored a second time, but gathered from the records."""


class AcceptedSet:
    def __init__(self, memory: MemoryEstimate) -> None:
        self.accepted: list[pb.Decision] = []
        self.declined: dict[str, pb.Decline] = {}
        self.appointed: dict[str, pb.Decision] = {}
        self.amendments: list[pb.Amendment] = []
        self.changes: list[pb.Event] = []
        """Every decline, amendment and appointment, in turn."""
        self._memory = memory

    def accept(self, decision: pb.Decision) -> None:
        self.accepted.append(self._copy(decision))

    def decline(self, decline: pb.Decline) -> None:
        self.declined[decline.id] = self._copy(decline)
        self._note(pb.Event(kind=pb.EVENT_KIND_DECLINE, id=decline.id, after=decline.after))

    def appoint(self, appointment: pb.Decision, after: int) -> None:
        self.appointed[appointment.id] = self._copy(appointment)
        self._note(pb.Event(kind=pb.EVENT_KIND_APPOINTMENT, id=appointment.id, after=after))

    def amend(self, amendment: pb.Amendment, after: int) -> None:
        self._note(pb.Event(kind=pb.EVENT_KIND_AMENDMENT, amendment=amendment, after=after))
        self.amendments.append(self.changes[-1].amendment)

    def held(self) -> list[pb.Decision]:
        everyone = [*self.accepted, *self.appointed.values()]
        return [decision for decision in everyone if decision.id not in self.declined]

    def store(self, ending: pb.Session) -> None:
        ending.accepted.extend(fitting(self.accepted, _ENDING_BYTES))
        if len(ending.accepted) < len(self.accepted) or len(self.changes) > len(self.declined):
            ending.more_accepted = True
            ending.ClearField("accepted")
        else:
            ending.declined.extend(self.declined.values())

    def restore(self, ending: pb.Session) -> None:
        for decision in ending.accepted:
            self.accept(decision)
        for decline in ending.declined:
            self.decline(decline)

    def show(self, session: pb.Session, view: pb.View | None) -> None:
        """Only a caller with a view knows to ask for more. The appointed are in the first part."""
        accepted, declined, slots = self.accepted, self.declined, dict(session.assignment)
        session.ClearField("assignment")
        if view is None or not view.accepted_after:
            session.appointed.extend(self.appointed.values())
        if view is None:
            session.accepted.extend(accepted)
        else:
            start = bisect_right(accepted, view.accepted_after, key=lambda each: each.position)
            longest = max(map(len, slots.values()), default=0)
            lists = 1 + bool(declined) + (1 + longest // 8 if slots else 0)
            room = (PAGE_BYTES - session.ByteSize()) // lists
            session.accepted.extend(fitting(islice(accepted, start, None), room))
            session.more_accepted = start + len(session.accepted) < len(accepted)
        if declined or slots:
            ids = [each.id for each in (*session.accepted, *session.appointed)]
            shown = (declined[id] for id in ids if id in declined)
            session.declined.extend(sorted(shown, key=lambda decline: decline.number))
            session.declines = len(declined)
            session.assignment.update({id: slots[id] for id in ids if id in slots})

    def _note(self, change: pb.Event) -> None:
        change.number = change.after + len(self.changes) + 1
        self.changes.append(self._copy(change))

    def _copy(self, message: M) -> M:
        """A part of a message would keep all of it in memory."""
        self._memory.accept(len(stored := message.SerializeToString()))
        return type(message).FromString(stored)
