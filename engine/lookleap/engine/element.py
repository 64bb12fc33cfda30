"""What goes into a session, and what comes out."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from typing import Any, NamedTuple

from lookleap.engine.errors import InvalidArgument, as_id, quoted


class Element(NamedTuple):
    """One candidate: an id, and the one field that the session's constraint reads.

    Args:
        id: Text that no other element of the session has.
        group: Its group, under `Partition` or `Laminar`.
        edge: Its two vertices, under `Graphic`.
        slots: The slots that it can take, under `Transversal`.
        vector: Its whole numbers or fractions, under `Linear`.
        data: Anything at all, for an `Oracle` to test. It is never sent to a server.
        attributes: Its values and its cost, under `Quotas`.

    >>> Element("Ada", attributes={"team": "Web"}).attributes["team"]
    'Web'
    """

    id: str
    group: str | None = None
    edge: tuple[str, str] | None = None
    slots: tuple[str, ...] | None = None
    vector: tuple[int | Fraction, ...] | None = None
    data: object = None
    attributes: Mapping[str, Any] | None = None


def as_element(given: object) -> Element:
    """An element, or only its id. A whole number stands for its digits."""
    if not isinstance(given, Element):
        return Element(as_id(given))
    return given if type(given.id) is str else given._replace(id=as_id(given.id))


class Offer(NamedTuple):
    """One arrival, for `stream` or for an earlier round.

    Args:
        element: The candidate.
        score: How good it is. The greater is the better.
        rank: In place of a score, its rank among the arrivals so far. 1 is the best.
        timestamp: When it came, in a session with a window.

    >>> Offer(Element("Ada"), score=71).score
    71
    """

    element: Element
    score: Any = None
    rank: int | None = None
    timestamp: datetime | None = None


def as_offer(given: Any) -> Offer:
    """An offer, a tuple of its first fields, or a stored entry that knows its score."""
    if type(given) is Offer and type(given.element) is Element and type(given.element.id) is str:
        return given
    if hasattr(given, "as_offer"):
        return as_offer(given.as_offer())
    if isinstance(given, Element) or not isinstance(given, tuple | list) or not 1 < len(given) < 5:
        raise InvalidArgument(f"{quoted(given)} is no offer. Give Offer(element, score).")
    return Offer(as_element(given[0]), *given[1:])


class Reason(IntEnum):
    """Why an arrival was accepted or rejected. The numbers are the protocol's.

    `AMONG_BEST`, `FILLING` and `APPOINTED` accept, and the others reject.

    >>> Reason.NO_ROOM.text
    'no room'
    """

    LOOKING = 1
    OUTRANKED = 2
    NO_ROOM = 3
    HELD_BACK = 4
    AMONG_BEST = 5
    FILLING = 6
    APPOINTED = 7

    @property
    def text(self) -> str:
        """The reason in a few words."""
        return _TEXT[self]


ACCEPTING = frozenset({Reason.AMONG_BEST, Reason.FILLING, Reason.APPOINTED})

_TEXT = {
    Reason.LOOKING: "still looking",
    Reason.OUTRANKED: "not among the best so far",
    Reason.NO_ROOM: "no room",
    Reason.HELD_BACK: "held back by the policy",
    Reason.AMONG_BEST: "among the best so far",
    Reason.FILLING: "filling a seat",
    Reason.APPOINTED: "appointed",
}


class Standing(NamedTuple):
    """How an arrival compared, under a policy that goes by rank.

    Args:
        rank: The arrival's rank so far. 1 is the best.
        of: How many it was ranked among.
        bar: The worst rank that would have been accepted, if that is known. 0 means no rank.
        or_worse: Whether the arrival was found to be no better than `rank`, and compared no more.

    >>> print(Standing(7, of=31, bar=3).text)
    ranked 7th of 31; the best 3 would have been accepted
    """

    rank: int
    of: int
    bar: int | None = None
    or_worse: bool = False

    @property
    def _ranked(self) -> str:
        ending = {1: "st", 2: "nd", 3: "rd"}.get(self.rank % 10 * (self.rank // 10 % 10 != 1), "th")
        return f"ranked {self.rank:,}{ending}{' or worse' * self.or_worse} of {self.of:,}"

    @property
    def text(self) -> str:
        """The standing in words."""
        ranked = self._ranked
        if self.bar is None:
            return ranked
        if self.bar == 0:
            return f"{ranked}; too many are still to come to accept even the best"
        who = {1: "only the best", self.of: "any rank"}.get(self.bar, f"the best {self.bar:,}")
        return f"{ranked}; {who} would have been accepted"


class Outlook(Standing):
    """A standing under `pacing`, which also says what is still expected.

    >>> print(Outlook(7, of=31).expecting(11.8, free=15).text)
    ranked 7th of 31; about 12 better candidates are still expected, for 15 free seats
    """

    expected: float = 0.0
    """How many better candidates are still expected."""
    free: int | None = None
    budget_left: str | None = None

    def expecting(
        self, expected: float, free: int | None = None, budget_left: str | None = None
    ) -> "Outlook":
        self.expected, self.free, self.budget_left = expected, free, budget_left
        return self

    @property
    def text(self) -> str:
        who = {0: "hardly any better candidate is", 1: "about 1 better candidate is"}.get(
            count := round(self.expected), f"about {count:,} better candidates are"
        )
        room = [] if self.free is None else [f"{self.free:,} free seat{'s' * (self.free != 1)}"]
        if self.budget_left is not None:
            room.append(f"a budget of {Decimal(self.budget_left):,f}")
        left = f", for {' and '.join(room)}" if room else ""
        return f"{self._ranked}; {who} still expected{left}"


class Decision(NamedTuple):
    """The irrevocable decision on one arrival. It is true exactly if the arrival was accepted.

    Args:
        position: The arrival's place in the stream, from 1.
        id: The element's id.
        reason: Why it was accepted or rejected.
        time: When it arrived on the policy's clock, which runs from 0 to 1.
        slot: The slot that it holds for good, under a policy that names one.
        place: Where answers to questions put it: see `Place`. It is 0 in a session by ranks.
        timestamp: When it arrived, in a session with a window.
        standing: How it compared, under a policy that goes by rank.

    >>> decision = Decision(1, "Ada", Reason.LOOKING, time=0.1)
    >>> bool(decision), decision.outcome, decision.explanation
    (False, 'reject', 'still looking')
    """

    position: int
    id: str
    reason: Reason
    time: float
    slot: str | None = None
    place: int = 0
    timestamp: datetime | None = None
    standing: Standing | None = None

    @property
    def accepted(self) -> bool:
        """Whether the arrival was accepted."""
        return self.reason in ACCEPTING

    def __bool__(self) -> bool:
        """Or `if session.offer(…): hire(…)` would hire everyone."""
        return self.accepted

    @property
    def outcome(self) -> str:
        """`accept` or `reject`."""
        return "accept" if self.accepted else "reject"

    @property
    def explanation(self) -> str:
        """Why, in a person's terms."""
        return self.standing.text if self.standing else self.reason.text

    def agrees(self, other: "Decision") -> bool:
        """Whether two decisions differ only in the last digits of `time`, which vary by platform.

        Args:
            other: The other decision. It may lack a standing, as when an older client exported it.
        """
        alike = other._replace(time=self.time, standing=other.standing or self.standing)
        return self == alike and abs(self.time - other.time) < 1e-6

    def describe(self) -> str:
        """The outcome, its explanation, the position and the time, in one line."""
        slot = "" if self.slot is None else f" in slot {quoted(self.slot)}"
        where = f"at position {self.position}, time {self.time:.6f}"
        return f"{self.outcome}{slot} ({self.explanation}) {where}"
