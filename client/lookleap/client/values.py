"""The plain values that the SDK takes and returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple

from lookleap.engine import Decision, Element, Guarantee
from lookleap.engine.costs import PerCost
from lookleap.engine.element import Offer as Offer
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.events import Amended, Appointed, Change, Declined
from lookleap.engine.settings import Settings
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb


class Question(NamedTuple):
    """Is the arrival `id`, at this position, better than the earlier element `other`?

    Args:
        position: The arrival's position.
        id: The arrival's id.
        other: The id of the element to compare it with.

    >>> Question(position=2, id="Ben", other="Ada").other
    'Ada'
    """

    position: int
    id: str
    other: str

    @classmethod
    def of(cls, message: pb.Question) -> "Question":
        """The question that a message holds.

        Args:
            message: As the server sent it.
        """
        return cls(message.position, message.id, message.other)


class _Entry(NamedTuple):
    element: Element
    rank: int | None
    decision: Decision


class Entry(_Entry):
    """A stored arrival and its decision, from `decisions()`. It unpacks as these three.

    Args:
        element: The arrival.
        rank: Its rank when it came. None in a session by questions.
        decision: Its decision.

    >>> from lookleap.engine import Reason
    >>> element, rank, decision = Entry(Element("Ada"), 1, Decision(1, "Ada", Reason.LOOKING, 0.1))
    >>> decision.accepted
    False
    """

    key: float | None = None
    """In a shared session, the score that was sent."""
    history_rank: int | None = None
    """In a session with history, its rank in that."""

    @classmethod
    def of(cls, arrival: pb.Arrival, decision: Decision, per_cost: bool = False) -> "Entry":
        """The entry for a stored arrival.

        Args:
            arrival: As the server sent it.
            decision: Its decision.
            per_cost: Whether its key is already a score per cost.
        """
        entry = cls(convert.element_from(arrival), arrival.rank or None, decision)
        if arrival.HasField("key"):
            entry.key = PerCost(arrival.key) if per_cost else arrival.key
        entry.history_rank = arrival.history_rank or None
        return entry

    def as_offer(self) -> Offer:
        """The arrival with its key for a score, as an earlier round takes it.

        Raises:
            InvalidArgument: If its session was not shared, and so stored no scores.
        """
        if self.key is None:
            raise InvalidArgument(
                f"the entry of {quoted(self.element.id)} has no score, since its session was not "
                "shared, and its rank is not one. Give Offer(element, score)."
            )
        return Offer(self.element, self.key, None, self.decision.timestamp)


class Event(NamedTuple):
    """One thing that happened to a session, from `watch()`.

    Args:
        number: 1 for the session's first event, and then consecutive.
        kind: "arrival", "decline", "amendment", "appointment" or "close".
        id: The element that arrived, declined or was appointed.
        accepted: For an arrival, whether it was accepted.

    >>> Event(3, "decline", "Ada").kind
    'decline'
    """

    number: int
    kind: str
    id: str | None = None
    accepted: bool | None = None

    @classmethod
    def of(cls, message: pb.Event) -> "Event":
        """The event that a message holds.

        Args:
            message: As the server sent it.
        """
        known = message.kind in pb.EventKind.values()
        kind = pb.EventKind.Name(message.kind) if known else "unspecified"
        accepted = message.accepted if message.HasField("accepted") else None
        return cls(
            message.number, kind.removeprefix("EVENT_KIND_").lower(), message.id or None, accepted
        )


def change_from(message: pb.Event) -> tuple[int, Change]:
    """A change, with the number of arrivals before it."""
    if message.kind == pb.EVENT_KIND_AMENDMENT:
        return message.after, convert.terms_from(message.amendment.settings)
    if message.kind == pb.EVENT_KIND_APPOINTMENT:
        return message.after, Appointed(message.id)
    if message.kind == pb.EVENT_KIND_DECLINE:
        return message.after, Declined(message.id)
    raise InvalidArgument("the session has a kind of event from a newer release. Upgrade the SDK.")


def change_to(after: int, change: Change) -> pb.Event:
    if isinstance(change, Amended):
        amendment = pb.Amendment(settings=convert.terms_to(*change))
        return pb.Event(kind=pb.EVENT_KIND_AMENDMENT, after=after, amendment=amendment)
    kind = pb.EVENT_KIND_DECLINE if isinstance(change, Declined) else pb.EVENT_KIND_APPOINTMENT
    return pb.Event(kind=kind, after=after, id=change.id)


class PolicyInfo(NamedTuple):
    """A policy that a server offers, from `list_policies()`.

    Args:
        name: What `policy=` calls it.
        summary: What it does, in a sentence.
        fit: The constraints that it serves, in words.
        guarantee: What it proves, in words.
        parameters: The names of its parameters.

    >>> PolicyInfo("first-come", "Accept whatever fits.", "any constraint", "none", ()).name
    'first-come'
    """

    name: str
    summary: str
    fit: str
    guarantee: str
    parameters: tuple[str, ...]

    @classmethod
    def of(cls, message: pb.Policy) -> "PolicyInfo":
        """The entry that a message holds.

        Args:
            message: As the server sent it.
        """
        parameters = tuple(message.parameters)
        return cls(message.name, message.summary, message.fit, message.guarantee, parameters)


@dataclass(frozen=True)
class SessionInfo:
    """A session at one moment.

    `settings` include any amendments. `settings.seed` is None until the session closes, or with
    `keep_open`, until its arrivals have ended.

    Args:
        name: Unique within its tenant.
        settings: The constraint, the horizon and the rest of what it was created with.
        policy: The policy in use, which is never `auto` or `best`.
        parameters: The policy's parameters, with their defaults filled in.
        guarantee: What is proven for this session.
        revision: Of the engine and the policy. The session keeps it through upgrades.
        tie_key: The bytes from which ties between equal scores are broken.
        created: When it was created, in UTC.
        closed: Whether it takes no more events.
        arrivals: How many have been decided.
        accepted: The policy's acceptances, declined or not.
        warnings: What a person should know about it.
        declined_after: For each id that declined, in turn, how many had arrived by then.
        unmet: By attribute and value, the empty seats of each minimum that is not met.
        ended: Whether it takes no more arrivals: it is closed, or past its count or its window.
        appointments: The seats that people gave, in turn, declined or not.
        spent: Under a budget, the total cost of those who hold a seat.
        assignment: Under `Transversal`, each holder's slot by id. Without `assign`, it can still
            change.
        amendments: How many amendments there have been.
        changes: With `keep_open`, each decline, amendment and appointment, after so many arrivals.
        initial: If it was amended, the constraint and the horizon that it began with.
        events: How many events it has had. `watch(after=info.events)` yields those that follow.
        history_sizes: How many arrivals each round of its history had, oldest first.
        server_revision: The server's revision of the protocol.

    >>> from lookleap.client import Client, Uniform
    >>> from lookleap.server import embedded
    >>> with embedded() as address, Client(address) as client:
    ...     info = client.create_session(Uniform(10), count=200).info
    >>> info.policy, round(info.guarantee.share, 2), info.arrivals
    ('threshold', 0.73, 0)
    """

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
    warnings: Sequence[str]
    declined_after: Mapping[str, int] = field(default_factory=dict)
    unmet: Mapping[tuple[str, str], int] = field(default_factory=dict)
    ended: bool = False
    appointments: Sequence[Decision] = ()
    spent: Decimal | None = None
    assignment: Mapping[str, str] = field(default_factory=dict)
    amendments: int = 0
    changes: Sequence[tuple[int, Change]] = ()
    initial: Amended | None = None
    events: int = 0
    history_sizes: Sequence[int] = ()
    server_revision: int = field(default=0, repr=False)

    @property
    def appointed(self) -> list[str]:
        """The ids that were appointed, in turn, declined or not."""
        return [each.id for each in self.appointments]

    @property
    def declined(self) -> list[str]:
        """The ids that turned their offer down, in turn."""
        return list(self.declined_after)

    @property
    def held(self) -> list[Decision]:
        """The acceptances, and then the appointments, that were not declined."""
        return [
            each
            for each in (*self.accepted, *self.appointments)
            if each.id not in self.declined_after
        ]

    @classmethod
    def of(cls, message: pb.Session) -> "SessionInfo":
        """The session that a message holds.

        Args:
            message: As the server sent it.
        """
        declines = sorted(message.declined, key=lambda decline: decline.number)
        return cls(
            name=message.name,
            settings=convert.settings_from(message.settings),
            policy=message.plan.policy,
            parameters=dict(sorted(message.plan.parameters.items(), reverse=True)),
            guarantee=convert.guarantee_from(message.plan.guarantee),
            revision=message.plan.revision,
            tie_key=message.tie_key,
            created=message.create_time.ToDatetime(UTC),
            closed=message.closed,
            arrivals=message.arrivals,
            accepted=list(map(convert.decision_from, message.accepted)),
            warnings=list(message.warnings),
            declined_after={each.id: each.after for each in declines},
            unmet={(each.attribute, each.name): each.seats for each in message.unmet},
            ended=message.ended or message.closed,
            appointments=list(map(convert.decision_from, message.appointed)),
            spent=Decimal(message.spent) if message.HasField("spent") else None,
            assignment=dict(sorted(message.assignment.items())),
            amendments=message.amendments,
            changes=list(map(change_from, message.changes)),
            initial=convert.terms_from(message.initial) if message.HasField("initial") else None,
            events=message.events,
            history_sizes=list(message.history_sizes),
            server_revision=message.server_revision,
        )
