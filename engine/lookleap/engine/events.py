"""What can happen to a session. A session is a list of these, which `Secretary.apply` runs."""

from typing import NamedTuple, TypeAlias

from lookleap.engine.element import Decision, Element
from lookleap.engine.errors import LookleapError


class Arrived(NamedTuple):
    """An arrival as it was recorded. With no `rank`, its decision has the place that it took."""

    element: Element
    rank: int | None
    decision: Decision
    key: float | None = None
    """In a shared session, the number from which its rank came."""


class Declined(NamedTuple):
    """One who held a seat turned the offer down."""

    id: str


class Closed(NamedTuple):
    """The session ended for good."""


Event: TypeAlias = Arrived | Declined | Closed


class Disagreement(LookleapError):
    """A rerun does not give what was recorded."""

    def __init__(self, recorded: str, rerun: str) -> None:
        super().__init__(f"the record says {recorded}, but a rerun says {rerun}.")
        self.recorded, self.rerun = recorded, rerun
