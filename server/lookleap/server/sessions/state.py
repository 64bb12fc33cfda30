"""One session in memory: its engine, run up to the end of its journal."""

import logging
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import NamedTuple

from lookleap.engine import Count, Quotas, Unanswered, Window
from lookleap.engine.element import ACCEPTING
from lookleap.engine.errors import FailedPrecondition, InvalidArgument, LookleapError, quoted
from lookleap.engine.events import Arrived, Closed, Declined, Event
from lookleap.engine.policies import Needs
from lookleap.server.config import Limits
from lookleap.server.journal import Header, Record
from lookleap.server.journal.records import FENCE, Kind, kind_of, run_of
from lookleap.server.runtime.logs import log
from lookleap.server.sessions.accepted import AcceptedSet
from lookleap.server.sessions.memory import MemoryEstimate
from lookleap.server.sessions.ranking import Ranker, ranker_for
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import DataLoss

_SMALL_BYTES = 2**17
_UNKNOWN_EVENT = "it holds a kind of event from a newer release. Upgrade this server."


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

    def stop(self, arrival: pb.Arrival, cause: Unanswered | LookleapError) -> None:
        if isinstance(cause, Unanswered):
            self.question = pb.Question(position=arrival.position, id=arrival.id, other=cause.other)
        else:
            self.refusal = cause


class SessionState:
    """Not thread-safe. After `decide`, drop it unless the record is committed.

    `closing`, `declining` and `claiming` change nothing. Catch up with their record once it is.
    """

    def __init__(self, header: Header, limits: Limits, closing: Record | None = None) -> None:
        self.key = header.key
        self.created = pb.Session.FromString(header.session)
        self.settings = settings = convert.settings_from(self.created.settings)
        self.labels = (self.created.plan.policy, settings.matroid.kind)
        self.arrivals = 0
        self.next_record = 1
        self.closed = False
        self.claimed_at: float | None = None
        """When the last record was read, if that is a claim."""
        self.positions: dict[str, int] = {}
        """In a shared session, by id."""
        self._header = header
        self._memory = MemoryEstimate(header.session, settings, self.created.plan.policy)
        self.acceptances = AcceptedSet(self._memory)
        self._ranker: Ranker | None = None
        self._fault: tuple[type[LookleapError], str] | None = None
        self._ending = pb.Session()
        self.quick, self._keeps_all = True, False
        if closing and (last := run_of(closing)).HasField("ending"):
            if not (last.ending.more_accepted or settings.shared):
                self.acceptances.restore(last.ending)
                self.arrivals, self.closed = closing.position + closing.size - 1, True
                self._end(last.ending)
            return
        try:
            plan = convert.plan_from(self.created.plan)
        except FailedPrecondition as error:
            self._fault = (FailedPrecondition, str(error))
        else:
            self._ranker = ranker_for(settings.secretary(plan, int(header.seed)), settings, limits)
            self.quick = settings.matroid.quick and plan.rule.quick
            in_order = plan.rule.needs in (Needs.WHOLE_ORDER, Needs.STANDING)
            self._keeps_all = in_order or not plan.rule.quick

    @property
    def overdue(self) -> bool:
        """Whether its window has ended, with no record of that yet."""
        deadline = self._header.deadline
        return deadline is not None and not self.closed and time.time() >= deadline

    @property
    def has_engine(self) -> bool:
        return self._ranker is not None

    @property
    def small(self) -> bool:
        """Whether describing it takes less time than handing that to a thread."""
        return self._memory.shown < _SMALL_BYTES

    def weight(self) -> tuple[int, int]:
        """The arrivals that it remembers, and its size in bytes."""
        if self._ranker is None:
            ids = len(self.positions)
            return ids, self._memory.size(0) if ids else self._memory.shown
        secretary = self._ranker.secretary
        kept = secretary.arrivals if self._keeps_all else len(secretary.optimum.members)
        return secretary.arrivals, self._memory.size(kept + len(self.acceptances.accepted))

    def catch_up(self, records: Iterable[Record]) -> Iterator[None]:
        """Rerun stored arrivals, one a step. Whatever the engine says now, the decisions stand."""
        for record in records:
            run = run_of(record)
            after = self.arrivals + len(run.decisions)
            if record.position != self.next_record or record.position + record.size != after + 1:
                self._lose(self.arrivals + 1)
            match kind_of(record, run):
                case Kind.ARRIVALS:
                    for arrival, decision in zip(run.arrivals, run.decisions, strict=False):
                        if decision.accepted:
                            self.acceptances.accept(decision)
                        if self._ranker:
                            self._apply_arrival(arrival, decision)
                        yield
                case Kind.DECLINE:
                    self.acceptances.decline(run.decline)
                    self._apply(Declined(run.decline.id), self.arrivals + 1)
                case Kind.CLOSE:
                    self._apply(Closed(), self.arrivals + 1)
                case Kind.UNKNOWN:
                    self._ranker, self._fault = None, (FailedPrecondition, _UNKNOWN_EVENT)
            self._move_past(record, run, len(run.decisions))
            yield

    def decide(
        self, calls: Sequence[Sequence[pb.Arrival]], seconds: float = math.inf
    ) -> tuple[list[Outcome], Record | None]:
        """Decide each call's new arrivals in turn, up to a question or a refusal.

        When its time is up, it leaves the rest of that call, and the later calls have no outcome.
        """
        if self._ranker is None or self.closed:
            return [Outcome(refusal=self._why_read_only()) for _ in calls], None
        run, outcomes, until = pb.Run(), [], time.monotonic() + seconds
        for arrivals in calls:
            outcomes.append(self._decide_in_turn(self._ranker, arrivals, run, until))
            if time.monotonic() > until:
                break
        if not (count := len(run.decisions)):
            return outcomes, None
        run.DiscardUnknownFields()
        record = self._record(run, count, closes=self._is_count(self.arrivals + count))
        self._move_past(record, run, count)
        return outcomes, record

    def consider(self, arrival: pb.Arrival) -> Outcome:
        """The question or the refusal that `decide` would stop at. This changes nothing."""
        if self._ranker is None or self.closed:
            return Outcome(refusal=self._why_read_only())
        outcome = Outcome()
        try:
            self._ranker.place(arrival)
        except (Unanswered, LookleapError) as cause:
            outcome.stop(arrival, cause)
        return outcome

    def note_retry(self, arrivals: Sequence[pb.Arrival], outcome: Outcome) -> None:
        """An arrival that was decided before is refused as a new one, but is only a retry."""
        if not outcome.refusal:
            return
        rest = arrivals[len(outcome.decisions) :]
        if rest[0].position:
            retried = rest[: max(self.arrivals + 1 - rest[0].position, 0)]
        else:
            retried = self._with_positions(rest)
        if retried:
            outcome.refusal = None
            if not outcome.decisions:  # Else the caller offers the rest again.
                outcome.retry = Retry(self.key, self.created.tie_key, retried)

    def _with_positions(self, arrivals: Sequence[pb.Arrival]) -> list[pb.Arrival]:
        """In a shared session, copies of as many as were decided one after another."""
        found = list[pb.Arrival]()
        for arrival in arrivals:
            position = self.positions.get(arrival.id)
            if position is None or (found and position != found[-1].position + 1):
                break
            found.append(copy := pb.Arrival())
            copy.CopyFrom(arrival)
            copy.position = position
        return found

    def closing(self) -> Record:
        return self._record(pb.Run(), closes=True)

    def claiming(self) -> Record:
        return self._record(pb.Run())

    def declining(self, id: str) -> Record:
        if not id:
            raise InvalidArgument("id is missing. Say who turned the offer down.")
        if self._ranker is None or self.closed:
            raise self._why_read_only()
        self._ranker.secretary.seats.check_held(id)
        decline = pb.Decline(id=id, after=self.arrivals, number=len(self.acceptances.declined) + 1)
        return self._record(pb.Run(decline=decline))

    def describe(self, view: pb.View | None) -> pb.Session:
        session = pb.Session(closed=self.closed, arrivals=self.arrivals)
        session.MergeFrom(self.created)
        session.settings.ClearField("seed")
        if self.closed:
            session.settings.seed = int(self._header.seed)
        session.MergeFrom(self._remarks(self.closed))
        if self._fault:
            session.warnings.append(f"This session is read-only: {self._fault[1]}")
        if view is not None and view.without_matroid:
            session.settings.ClearField("matroid")
            session.settings.ClearField("earlier")
            session.ClearField("unmet")
        self.acceptances.show(session, view)
        return session

    def _decide_in_turn(
        self, ranker: Ranker, arrivals: Sequence[pb.Arrival], run: pb.Run, until: float
    ) -> Outcome:
        outcome, new_arrival, new_decision = Outcome(), run.arrivals.add, run.decisions.add
        for arrival in arrivals:
            try:
                placement = ranker.place(arrival)
            except (Unanswered, LookleapError) as cause:
                outcome.stop(arrival, cause)
                break
            (stored := new_arrival()).CopyFrom(arrival)
            decision = ranker.decide(placement, stored)
            convert.write_decision(written := new_decision(), decision)
            outcome.decisions.append(written)
            if decision.reason in ACCEPTING:
                self.acceptances.accept(written)
            if time.monotonic() > until:
                break
        return outcome

    def _record(self, run: pb.Run, count: int = 0, closes: bool = False) -> Record:
        """Of `count` arrivals. One that closes lets the session be read with no rerun."""
        if closes and self._ranker:
            run.ending.SetInParent()
            run.ending.MergeFrom(self._remarks(closed=True))
            self.acceptances.store(run.ending)
        position, stored = self.next_record, run.SerializeToString()
        if position > self.arrivals + 1 or not (count or closes):
            stored = FENCE + stored
        size = self.arrivals + count + 1 - position
        return Record(self.key, position, size, time.time() if closes else None, stored)

    def _move_past(self, record: Record, run: pb.Run, count: int) -> None:
        self.arrivals = record.position + record.size - 1
        self.next_record = record.position + (count or 1)
        self.closed = record.closed_at is not None
        self.claimed_at = time.monotonic() if record.run == FENCE and not self.closed else None
        self._memory.add(run, count, len(record.run))
        if self.settings.shared:
            self.positions.update((each.id, each.position) for each in run.decisions)
        if self.closed and run.HasField("ending"):
            self._end(run.ending)

    def _apply_arrival(self, arrival: pb.Arrival, stored: pb.Decision) -> None:
        key, decision = arrival.key if self.settings.shared else None, convert.decision_from(stored)
        if decision.accepted != stored.accepted:
            self._lose(stored.position)
        event = Arrived(convert.element_from(arrival), arrival.rank or None, decision, key)
        self._apply(event, stored.position)

    def _apply(self, event: Event, position: int) -> None:
        try:
            if self._ranker:
                self._ranker.secretary.apply(event)
        except LookleapError:
            self._lose(position)

    def _remarks(self, closed: bool) -> pb.Session:
        """Its warnings and unmet minimums."""
        if self._ranker is None:
            return self._ending
        secretary, horizon = self._ranker.secretary, self.settings.horizon
        ended = closed and isinstance(horizon, Window) and horizon.end <= datetime.now(UTC)
        remarks = pb.Session(warnings=secretary.warnings(ended, closed))
        if isinstance(quotas := secretary.matroid, Quotas) and quotas.at_least:
            for (attribute, name), seats in quotas.shortfalls(
                secretary.seats.held.values()
            ).items():
                remarks.unmet.add(attribute=attribute, name=name, seats=seats)
        return remarks

    def _end(self, ending: pb.Session) -> None:
        self._ranker, self._ending = None, pb.Session(warnings=ending.warnings, unmet=ending.unmet)

    def _is_count(self, arrivals: int) -> bool:
        horizon = self.settings.horizon
        return isinstance(horizon, Count) and arrivals == horizon.count

    def _lose(self, position: int) -> None:
        if self._ranker:
            log("data loss", logging.ERROR, session=self.created.name, position=position)
            self._ranker = None
            self._fault = (
                DataLoss,
                f"a rerun disagrees with the stored decision at position {position}. Every stored "
                "decision stands, but no new one is safe. Restore the journal or the release that "
                "wrote it, or start a new session.",
            )

    def _why_read_only(self) -> LookleapError:
        if self._fault and not self.closed:
            return self._fault[0](self._fault[1])
        if self._is_count(self.arrivals):
            why = f"it has had all {self.arrivals} arrivals of its count"
        elif self._header.deadline and self._header.deadline <= time.time():
            why = "its window has ended"
        else:
            why = "it was ended early"
        return FailedPrecondition(
            f"session {quoted(self.created.name)} is closed: {why}. Start a new session."
        )
