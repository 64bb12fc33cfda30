"""Who was accepted and who declined, as a session shows them."""

from bisect import bisect_right
from itertools import islice

from lookleap.server.sessions.memory import MemoryEstimate
from lookleap.server.sessions.paging import PAGE_BYTES, fitting
from lookleap.v1 import secretary_pb2 as pb

_ENDING_BYTES = 2**22
"""A larger accepted set is not stored a second time, but gathered from the records."""


class AcceptedSet:
    """It keeps copies, since a part of a message keeps all of it in memory."""

    def __init__(self, memory: MemoryEstimate) -> None:
        self.accepted: list[pb.Decision] = []
        self.declined: dict[str, pb.Decline] = {}
        self._memory = memory

    def accept(self, decision: pb.Decision) -> None:
        self.accepted.append(pb.Decision.FromString(stored := decision.SerializeToString()))
        self._memory.accept(len(stored))

    def decline(self, decline: pb.Decline) -> None:
        self.declined[decline.id] = pb.Decline.FromString(stored := decline.SerializeToString())
        self._memory.accept(len(stored))

    def store(self, ending: pb.Session) -> None:
        ending.accepted.extend(fitting(self.accepted, _ENDING_BYTES))
        if len(ending.accepted) < len(self.accepted):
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
        """Only a caller with a view knows to ask for more."""
        accepted, declined = self.accepted, self.declined
        if view is None:
            session.accepted.extend(accepted)
        else:
            start = bisect_right(accepted, view.accepted_after, key=lambda each: each.position)
            room = (PAGE_BYTES - session.ByteSize()) // (2 if declined else 1)
            session.accepted.extend(fitting(islice(accepted, start, None), room))
            session.more_accepted = start + len(session.accepted) < len(accepted)
        if declined:
            shown = (declined[each.id] for each in session.accepted if each.id in declined)
            session.declined.extend(sorted(shown, key=lambda decline: decline.number))
            session.declines = len(declined)
