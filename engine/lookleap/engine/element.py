"""What goes into a session, and what comes out."""

from datetime import datetime
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple


class Element(NamedTuple):
    """One candidate: an id, and the one field that the session's matroid reads."""

    id: str
    group: str | None = None
    edge: tuple[str, str] | None = None
    slots: tuple[str, ...] | None = None
    vector: tuple[int | Fraction, ...] | None = None
    data: object = None
    """Anything at all, for an `Oracle` to test. It never crosses the wire."""


class Reason(IntEnum):
    """Why a decision fell as it did. The numbers are the protocol's."""

    LOOKING = 1
    OUTRANKED = 2
    NO_ROOM = 3
    HELD_BACK = 4
    AMONG_BEST = 5
    FILLING = 6

    @property
    def text(self) -> str:
        return _TEXT[self]


ACCEPTING = frozenset({Reason.AMONG_BEST, Reason.FILLING})

_TEXT = {
    Reason.LOOKING: "still looking",
    Reason.OUTRANKED: "not among the best so far",
    Reason.NO_ROOM: "no room",
    Reason.HELD_BACK: "held back by the policy",
    Reason.AMONG_BEST: "among the best so far",
    Reason.FILLING: "filling a seat",
}


class Decision(NamedTuple):
    """The final word on one arrival."""

    position: int
    id: str
    reason: Reason
    time: float
    """When it arrived on the policy's clock, which runs from 0 to 1."""
    slot: str | None = None
    """The slot that it holds for good, under a policy that names one."""
    place: int = 0
    """Where answers to questions put it: see `Place`. 0 in a session by ranks."""
    timestamp: datetime | None = None

    @property
    def accepted(self) -> bool:
        return self.reason in ACCEPTING

    def __bool__(self) -> bool:
        """Or `if session.offer(…): hire(…)` would hire everyone."""
        return self.accepted

    @property
    def outcome(self) -> str:
        return "accept" if self.accepted else "reject"

    def agrees(self, other: "Decision") -> bool:
        """Whether they are the same but for the last digits of `time`, which vary by platform."""
        return (
            self[:3] == other[:3] and self[4:] == other[4:] and abs(self.time - other.time) < 1e-6
        )
