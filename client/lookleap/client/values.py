"""The plain values that the SDK takes and returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import NamedTuple

from lookleap.engine import Decision, Element, Guarantee
from lookleap.engine.element import Offer as Offer
from lookleap.engine.settings import Settings
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb


class Question(NamedTuple):
    """Is the arrival `id`, at this position, better than the earlier element `other`?"""

    position: int
    id: str
    other: str

    @classmethod
    def of(cls, message: pb.Question) -> "Question":
        return cls(message.position, message.id, message.other)


class _Entry(NamedTuple):
    element: Element
    rank: int | None
    decision: Decision


class Entry(_Entry):
    """A stored arrival and its decision. It unpacks as (element, rank, decision)."""

    key: float | None = None
    """In a shared session."""

    @classmethod
    def of(cls, arrival: pb.Arrival, decision: Decision) -> "Entry":
        entry = cls(convert.element_from(arrival), arrival.rank or None, decision)
        if arrival.HasField("key"):
            entry.key = arrival.key
        return entry


class PolicyInfo(NamedTuple):
    name: str
    summary: str
    fit: str
    guarantee: str
    parameters: tuple[str, ...]

    @classmethod
    def of(cls, message: pb.Policy) -> "PolicyInfo":
        parameters = tuple(message.parameters)
        return cls(message.name, message.summary, message.fit, message.guarantee, parameters)


@dataclass(frozen=True)
class SessionInfo:
    """A session at one moment. Its `settings.seed` is None until it closes."""

    name: str
    settings: Settings
    policy: str
    parameters: Mapping[str, float]
    guarantee: Guarantee
    revision: str
    tie_key: bytes
    created: datetime
    closed: bool
    arrivals: int
    accepted: Sequence[Decision]
    """Declined or not."""
    warnings: Sequence[str]
    declined_after: Mapping[str, int] = field(default_factory=dict)
    """For each id that declined, in turn, how many had arrived by then."""
    unmet: Mapping[tuple[str, str], int] = field(default_factory=dict)
    """By attribute and value, the empty seats of each minimum that is not met."""

    @property
    def declined(self) -> list[str]:
        return list(self.declined_after)

    @property
    def held(self) -> list[Decision]:
        """The acceptances that were not declined."""
        return [each for each in self.accepted if each.id not in self.declined_after]

    @classmethod
    def of(cls, message: pb.Session) -> "SessionInfo":
        return cls(
            message.name,
            convert.settings_from(message.settings),
            message.plan.policy,
            dict(sorted(message.plan.parameters.items(), reverse=True)),
            convert.guarantee_from(message.plan.guarantee),
            message.plan.revision,
            message.tie_key,
            message.create_time.ToDatetime(UTC),
            message.closed,
            message.arrivals,
            [convert.decision_from(decision) for decision in message.accepted],
            list(message.warnings),
            {each.id: each.after for each in sorted(message.declined, key=lambda d: d.number)},
            {(each.attribute, each.name): each.seats for each in message.unmet},
        )
