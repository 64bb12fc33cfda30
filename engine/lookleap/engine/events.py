"""What can happen to a session. A session is a list of these, which `Secretary.apply` runs."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from lookleap.engine.constraint import Constraint
from lookleap.engine.element import Decision, Element
from lookleap.engine.errors import LookleapError
from lookleap.engine.horizon import Horizon


class Arrived(NamedTuple):
    """An arrival as it was recorded. With no `rank`, its decision has the place that it took."""

    element: Element
    rank: int | None
    decision: Decision
    key: float | None = None
    """In a shared session, the number from which its rank came."""
    history_rank: int | None = None


@dataclass(frozen=True)
class Declined:
    """One who held a seat turned the offer down."""

    id: str


class Amended(NamedTuple):
    """The constraint and the horizon are these from now on."""

    constraint: Constraint
    horizon: Horizon


@dataclass(frozen=True)
class Appointed:
    """People gave a free seat to one who had been rejected."""

    id: str


@dataclass(frozen=True)
class Closed:
    """The session ended for good."""


Change: TypeAlias = Declined | Amended | Appointed
"""What people did between two arrivals."""
Event: TypeAlias = Arrived | Change | Closed


class Disagreement(LookleapError):
    """A rerun does not give what was recorded."""

    def __init__(self, recorded: str, rerun: str) -> None:
        super().__init__(f"the record says {recorded}, but a rerun says {rerun}.")
        self.recorded, self.rerun = recorded, rerun
