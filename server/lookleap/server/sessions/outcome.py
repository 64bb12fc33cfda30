"""What comes of an offer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lookleap.engine import Unanswered
from lookleap.engine.errors import LookleapError
from lookleap.server.journal import Record
from lookleap.v1 import secretary_pb2 as pb


class Retry(NamedTuple):
    """Arrivals that were decided before, with the positions at which the journal has them."""

    session_key: int
    tie_key: bytes
    arrivals: Sequence[pb.Arrival]


@dataclass(slots=True)
class Outcome:
    """What came of one call's arrivals: decisions, and then perhaps a question or a refusal."""

    decisions: list[pb.Decision] = field(default_factory=list)
    question: pb.Question | None = None
    refusal: LookleapError | None = None
    retry: Retry | None = None
    """Set in place of all else, if the answer is to be read from the journal."""

    @property
    def empty(self) -> bool:
        return not (self.decisions or self.question or self.refusal)

    def stop(self, arrival: pb.Arrival, cause: Unanswered | LookleapError) -> None:
        if isinstance(cause, Unanswered):
            self.question = pb.Question(position=arrival.position, id=arrival.id, other=cause.other)
        else:
            self.refusal = cause


@dataclass(slots=True)
class Decided:
    """What came of some calls, and what must be committed before any of them is answered."""

    outcomes: list[Outcome]
    record: Record | None = None
    notes: Mapping[str, bytes] = field(default_factory=dict)
    accepted: int = 0
    rejected: int = 0
