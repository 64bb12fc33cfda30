"""From an arrival as it was sent to its place in the engine, by each kind of comparison."""

from collections.abc import Sequence
from datetime import UTC, datetime

from lookleap.engine import Bar, Count, Decision, Secretary, from_answers
from lookleap.engine.errors import InvalidArgument, OutOfRange, quoted
from lookleap.engine.horizon import WindowClock
from lookleap.engine.order.comparison import Comparison, Ranks
from lookleap.engine.secretary import Placement
from lookleap.engine.settings import Settings
from lookleap.server.config import Limits
from lookleap.server.sessions import validation
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb


class Ranker:
    """By ranks."""

    def __init__(self, secretary: Secretary, settings: Settings, limits: Limits) -> None:
        self.secretary = secretary
        self._settings = settings
        self._limits = limits

    def place(self, arrival: pb.Arrival) -> Placement:
        """Check and compare a new arrival. This changes nothing."""
        limits, secretary, settings = self._limits, self.secretary, self._settings
        position = secretary.arrivals + 1
        if arrival.position != position and (arrival.position or not settings.shared):
            if not arrival.position:
                raise InvalidArgument(
                    "key is set, but this session is not shared. Give a position and a rank or "
                    "answers, or create a session with COMPARISON_KEYS."
                )
            raise OutOfRange(
                f"position is {arrival.position}, but the next is {position}. Offer that one "
                "first: positions are consecutive."
            )
        element = validation.element_within(limits, arrival, secretary.matroid.reads)
        # A count was held to the limit of the day when its session was created.
        if position > limits.count and not isinstance(secretary.horizon, Count):
            raise validation.exceeded(limits, "count", f"position is {position:,}")
        placement = secretary.place(element, self._comparison(arrival), self._timestamp(arrival))
        if placement.widens and secretary.placing.rank >= limits.rank:
            raise validation.exceeded(limits, "rank", f"{quoted(element.id)} would raise the rank")
        return placement

    def decide(self, placement: Placement, stored: pb.Arrival) -> Decision:
        """Decide the arrival that was placed last, and complete the journal's copy of it."""
        return self.secretary.decide(placement)

    def next_bar(self, arrival: pb.Arrival) -> Bar | None:
        element = validation.element_within(self._limits, arrival, self.secretary.matroid.reads)
        return self.secretary.next_bar(element, self._timestamp(arrival))

    def _timestamp(self, arrival: pb.Arrival) -> datetime | None:
        timestamp, clock = convert.timestamp_of(arrival), self.secretary.clock
        if timestamp is None and type(clock) is WindowClock:
            return clock.stamp(datetime.now(UTC))
        return timestamp

    def _comparison(self, arrival: pb.Arrival) -> Comparison:
        if arrival.answers or arrival.HasField("key"):
            raise _needless(arrival, ("answers", "key"), "takes ranks. Give a rank")
        history_rank = arrival.history_rank
        return Ranks(arrival.rank, history_rank) if history_rank else arrival.rank


class _ByQuestions(Ranker):
    def __init__(self, secretary: Secretary, settings: Settings, limits: Limits) -> None:
        super().__init__(secretary, settings, limits)
        self._earlier = {element.id for element in settings.earlier}
        self._asked: set[str] = set()

    def decide(self, placement: Placement, stored: pb.Arrival) -> Decision:
        """Only the answers that placed it are stored, to tell a retry from a change of mind."""
        for other in set(stored.answers) - self._asked:
            del stored.answers[other]
        return super().decide(placement, stored)

    def _comparison(self, arrival: pb.Arrival) -> Comparison:
        if arrival.rank or arrival.history_rank or arrival.HasField("key"):
            raise _needless(
                arrival, ("rank", "history_rank", "key"), "asks questions. Leave it out"
            )
        answers, arrived = convert.answers_from(arrival), self.secretary.ground_set.ids
        if unknown := [id for id in answers if id not in arrived and id not in self._earlier]:
            raise InvalidArgument(
                f"answers names {quoted(min(unknown))}, which has not arrived. Use the id that the "
                "question gave."
            )
        answer, self._asked = from_answers(answers), set()

        def compare(id: str, other: str) -> float:
            self._asked.add(other)
            return answer(id, other)

        return compare


class _ByKeys(Ranker):
    """A key is turned into a rank here, and no policy ever sees it."""

    def decide(self, placement: Placement, stored: pb.Arrival) -> Decision:
        decision = super().decide(placement, stored)
        stored.position, stored.history_rank = decision.position, placement.history_rank or 0
        stored.rank = self.secretary.scores.add(stored.id, stored.key)
        return decision

    def _comparison(self, arrival: pb.Arrival) -> Comparison:
        if arrival.rank or arrival.history_rank or arrival.answers:
            raise _needless(
                arrival, ("rank", "history_rank", "answers"), "is shared. Give only a key"
            )
        return self.secretary.ranks_of(arrival.id, convert.key_of(arrival))


def ranker_for(secretary: Secretary, settings: Settings, limits: Limits) -> Ranker:
    kind = _ByKeys if settings.shared else _ByQuestions if settings.questions else Ranker
    return kind(secretary, settings, limits)


def _needless(arrival: pb.Arrival, fields: Sequence[str], why: str) -> InvalidArgument:
    name = next(field.name for field, _ in arrival.ListFields() if field.name in fields)
    return InvalidArgument(f"{name} is set, but this session {why}.")
