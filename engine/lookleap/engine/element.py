"""What goes into a session, and what comes out."""

from collections.abc import Mapping
from datetime import datetime
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from lookleap.engine.errors import as_id, quoted


class Element(NamedTuple):
    """One candidate: an id, and the one field that the session's constraint reads."""

    id: str
    group: str | None = None
    edge: tuple[str, str] | None = None
    slots: tuple[str, ...] | None = None
    vector: tuple[int | Fraction, ...] | None = None
    data: object = None
    """Anything at all, for an `Oracle` to test. It never crosses the wire."""
    attributes: Mapping[str, str] | None = None


def as_element(given: object) -> Element:
    """An element, or only its id. A whole number stands for its digits."""
    if not isinstance(given, Element):
        return Element(as_id(given))
    return given if type(given.id) is str else given._replace(id=as_id(given.id))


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


class Standing(NamedTuple):
    """How an arrival compared, under a policy that goes by rank.

    >>> print(Standing(7, of=31, bar=3).text)
    ranked 7th of 31; the best 3 would have been accepted
    """

    rank: int
    of: int
    bar: int | None = None
    """The worst rank at which it would have been accepted, if that was worked out. 0 is none."""
    or_worse: bool = False
    """Whether it was found to be no better than `rank`, and compared no further."""

    @property
    def text(self) -> str:
        ending = {1: "st", 2: "nd", 3: "rd"}.get(self.rank % 10 * (self.rank // 10 % 10 != 1), "th")
        ranked = f"ranked {self.rank:,}{ending}{' or worse' * self.or_worse} of {self.of:,}"
        if self.bar is None:
            return ranked
        if self.bar == 0:
            return f"{ranked}; too many are still to come to accept even the best"
        who = {1: "only the best", self.of: "any rank"}.get(self.bar, f"the best {self.bar:,}")
        return f"{ranked}; {who} would have been accepted"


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
    standing: Standing | None = None

    @property
    def accepted(self) -> bool:
        return self.reason in ACCEPTING

    def __bool__(self) -> bool:
        """Or `if session.offer(…): hire(…)` would hire everyone."""
        return self.accepted

    @property
    def outcome(self) -> str:
        return "accept" if self.accepted else "reject"

    @property
    def explanation(self) -> str:
        """Why, in a person's terms."""
        return self.standing.text if self.standing else self.reason.text

    def agrees(self, other: "Decision") -> bool:
        """Whether they are the same but for the last digits of `time`, which vary by platform.

        `other` may lack a standing, as when an older client exported it.
        """
        alike = other._replace(time=self.time, standing=other.standing or self.standing)
        return self == alike and abs(self.time - other.time) < 1e-6

    def describe(self) -> str:
        slot = "" if self.slot is None else f" in slot {quoted(self.slot)}"
        where = f"at position {self.position}, time {self.time:.6f}"
        return f"{self.outcome}{slot} ({self.explanation}) {where}"
