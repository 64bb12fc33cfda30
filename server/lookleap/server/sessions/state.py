"""One session in memory: its engine, run up to the end of its journal."""

import logging
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from lookleap.engine import Count, Secretary, Transversal, Unanswered, Window
from lookleap.engine.element import ACCEPTING
from lookleap.engine.errors import FailedPrecondition, LookleapError, quoted
from lookleap.engine.events import Appointed, Arrived, Closed, Declined, Event
from lookleap.engine.history import History
from lookleap.engine.policies import Needs
from lookleap.server.config import Limits
from lookleap.server.journal import Header, Record
from lookleap.server.journal.records import FENCE, Kind, kind_of, run_of
from lookleap.server.runtime.logs import log
from lookleap.server.sessions.accepted import AcceptedSet
from lookleap.server.sessions.memory import MemoryEstimate
from lookleap.server.sessions.outcome import Decided, Outcome, Retry
from lookleap.server.sessions.ranking import Ranker, ranker_for
from lookleap.server.sessions.results import Results
from lookleap.server.sessions.validation import notes_within
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.history import history_from
from lookleap.v1.status import DataLoss

_SMALL_BYTES = 2**17
_START_SECONDS = 0.001
_UNKNOWN_EVENT = "it holds a kind of event from a newer release. Upgrade this server."


class SessionState:
    """Not thread-safe. After `decide`, drop it unless the record is committed.

    A state is *skimmed* if it took the stored decisions on trust, which is quick under any policy.
    It can then do all but decide.
    """

    def __init__(
        self,
        header: Header,
        limits: Limits,
        closing: Record | None = None,
        stored: int | None = 0,
        history: History | None = None,
    ) -> None:
        """`stored` is how many arrivals there are to catch up with. None asks to skim them.

        `history` is the header's, if it has been read already.
        """
        self.header = header
        self.created = pb.Session.FromString(header.session)
        self.history = pb.Settings(history=self.created.settings.history).history
        self.created.settings.ClearField("history")
        settings = convert.settings_from(self.created.settings)
        if self.history:
            history = history or history_from(self.history, keys=settings.shared)
            settings = replace(settings, history=history)
        self.settings = settings
        """With any amendments."""
        self.labels = (self.created.plan.policy, settings.matroid.kind)
        self.arrivals = 0
        self.next_record = 1
        self.last_record = 0
        self.between_records = True
        """False while it has applied only a part of a record."""
        self.closed = False
        self.claimed_at: float | None = None
        """When the last record was read, if that is a claim."""
        self.positions: dict[str, int] = {}
        """In a shared session, by id."""
        self.busy_seconds = 0.0
        """Spent on deciding and catching up."""
        self.fault: tuple[type[LookleapError], str] | None = None
        self.quick = True
        self._limits = limits
        self._memory = MemoryEstimate(header.session, settings, self.created.plan.policy)
        self.acceptances = AcceptedSet(self._memory)
        self._ranker: Ranker | None = None
        self._results = Results(pb.Session())
        self._keeps_all = self._restarts = False
        self._trusted: float = 0
        """How many arrivals to take on trust."""
        if not (closing and self._take_ending(closing)):
            self._start_engine(stored)

    @property
    def key(self) -> int:
        return self.header.key

    @property
    def skimmed(self) -> bool:
        return self._trusted == math.inf and self._ranker is not None

    @property
    def has_engine(self) -> bool:
        return self._ranker is not None

    @property
    def secretary(self) -> Secretary:
        """Raises if the session takes no more events."""
        return self.ranker.secretary

    @property
    def ranker(self) -> Ranker:
        if self._ranker is None or self.closed:
            raise self._why_read_only()
        return self._ranker

    @property
    def overdue(self) -> bool:
        """Whether its window has closed it, with no record of that yet."""
        deadline = self.header.deadline
        return deadline is not None and not self.closed and time.time() >= deadline

    @property
    def ended(self) -> bool:
        """Whether it takes no more arrivals."""
        return self.closed or self._is_count(self.arrivals) or self._window_has_ended()

    @property
    def events(self) -> int:
        return self.arrivals + len(self.acceptances.changes) + self.closed

    @property
    def small(self) -> bool:
        """Whether describing it takes less time than handing that to a thread."""
        return self._memory.shown < _SMALL_BYTES

    @property
    def rebuild_seconds(self) -> float:
        """About how long it would take to bring back."""
        return _START_SECONDS + self.busy_seconds / (10 if self._restarts else 1)

    def weight(self) -> tuple[int, int]:
        """The arrivals that it remembers, and its size in bytes."""
        if self._ranker is None:
            ids = len(self.positions)
            return ids, self._memory.size(0) if ids else self._memory.shown
        secretary = self._ranker.secretary
        kept = secretary.arrivals if self._keeps_all else len(secretary.optimum.members)
        return secretary.arrivals, self._memory.size(kept + len(self.acceptances.accepted))

    def results(self, closed: bool = False) -> Results:
        if self._ranker is None:
            return self._results
        return Results.of(self._ranker.secretary, closed or self.closed, self._in_real_time())

    def catch_up(self, records: Iterable[Record]) -> Iterator[None]:
        """Apply stored events, one a step. Whatever the engine says now, the decisions stand."""
        for record in records:
            run, self.between_records = run_of(record), False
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
                    self._apply(Declined(run.decline.id), self.arrivals)
                case Kind.AMENDMENT:
                    self.acceptances.amend(run.amendment, self.arrivals)
                    terms = convert.terms_from(run.amendment.settings)
                    self.settings = replace(
                        self.settings, matroid=terms.constraint, horizon=terms.horizon
                    )
                    self._apply(terms, self.arrivals)
                case Kind.APPOINTMENT:
                    self.acceptances.appoint(run.appointment, self.arrivals)
                    self._apply(Appointed(run.appointment.id), self.arrivals)
                case Kind.CLOSE:
                    self._apply(Closed(), self.arrivals)
                case Kind.UNKNOWN:
                    self._ranker, self.fault = None, (FailedPrecondition, _UNKNOWN_EVENT)
            self._move_past(record, run, len(run.decisions))
            self.between_records = True
            yield

    def decide(self, calls: Sequence[Sequence[pb.Arrival]], seconds: float = math.inf) -> Decided:
        """Decide each call's new arrivals in turn, up to a question or a refusal.

        When its time is up, it leaves the rest of that call, and the later calls have no outcome.
        """
        if self._ranker is None or self.skimmed or self._takes_no_arrivals():
            return Decided([self.consider(arrivals[0]) for arrivals in calls])
        run, outcomes, notes, began = pb.Run(), [], dict[str, bytes](), time.monotonic()
        before = len(self.acceptances.accepted)
        for arrivals in calls:
            outcomes.append(
                self._decide_in_turn(self._ranker, arrivals, run, notes, began + seconds)
            )
            if (now := time.monotonic()) > began + seconds:
                break
        if not (count := len(run.decisions)):
            return Decided(outcomes)
        self.busy_seconds += now - began
        run.DiscardUnknownFields()
        closes = self._is_count(self.arrivals + count) and not self.settings.keep_open
        self._move_past(record := self.record(run, count, closes), run, count)
        accepted = len(self.acceptances.accepted) - before
        return Decided(outcomes, record, notes, accepted, count - accepted)

    def consider(self, arrival: pb.Arrival) -> Outcome:
        """The question or the refusal that `decide` would stop at. This changes nothing."""
        outcome = Outcome()
        try:
            self.check_takes_arrivals()
            self.ranker.place(arrival)
            notes_within(self._limits, arrival.id, arrival.notes)
        except (Unanswered, LookleapError) as cause:
            outcome.stop(arrival, cause)
        return outcome

    def check_takes_arrivals(self) -> None:
        if self._ranker is None or self._takes_no_arrivals():
            raise self._why_read_only()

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

    def record(self, run: pb.Run, count: int = 0, closes: bool = False) -> Record:
        """The next record, of `count` arrivals. One that closes can be read with no rerun.

        This changes no answer. Catch up with a record of no arrivals once it is committed.
        """
        if closes and self._ranker:
            self._results = self.results(closed=True)
            run.ending.SetInParent()
            run.ending.MergeFrom(self._results.shown)
            self.acceptances.store(run.ending)
        position, stored = self.next_record, run.SerializeToString()
        if position > self.arrivals + 1 or not (count or closes):
            stored = FENCE + stored
        size = self.arrivals + count + 1 - position
        return Record(self.key, position, size, time.time() if closes else None, stored)

    def _take_ending(self, closing: Record) -> bool:
        """Whether the closing record has all that would need the engine."""
        if not (last := run_of(closing)).HasField("ending"):
            return False
        # Engine revision 2 stored no assignment.
        held = last.ending.more_accepted or len(last.ending.accepted) > len(last.ending.declined)
        if isinstance(self.settings.matroid, Transversal) and held and not last.ending.assignment:
            return False
        if not (last.ending.more_accepted or self.settings.shared):
            self.acceptances.restore(last.ending)
            self.arrivals, self.closed = closing.position + closing.size - 1, True
            self._results, self.last_record = Results.stored_in(last.ending), closing.position
        return True

    def _start_engine(self, stored: int | None) -> None:
        settings = self.settings
        try:
            plan = convert.plan_from(self.created.plan)
        except FailedPrecondition as error:
            self.fault = (FailedPrecondition, str(error))
            return
        secretary = settings.secretary(plan, int(self.header.seed))
        self._ranker = ranker_for(secretary, settings, self._limits)
        self.quick = settings.matroid.quick and plan.rule.quick
        in_order = plan.rule.needs in (Needs.WHOLE_ORDER, Needs.STANDING) or settings.history
        self._keeps_all = bool(in_order or settings.keep_open or not plan.rule.quick)
        self._restarts = plan.rule.restarts
        if stored is not None:
            self._trusted = secretary.last_restart(stored)
        elif not self.quick:
            self._trusted = math.inf

    def _decide_in_turn(
        self,
        ranker: Ranker,
        arrivals: Sequence[pb.Arrival],
        run: pb.Run,
        notes: dict[str, bytes],
        until: float,
    ) -> Outcome:
        outcome, new_arrival, new_decision = Outcome(), run.arrivals.add, run.decisions.add
        for arrival in arrivals:
            try:
                placement = ranker.place(arrival)
                if given := arrival.notes:
                    notes[arrival.id] = notes_within(self._limits, arrival.id, given)
            except (Unanswered, LookleapError) as cause:
                outcome.stop(arrival, cause)
                break
            (stored := new_arrival()).CopyFrom(arrival)
            if given:
                stored.ClearField("notes")
            decision = ranker.decide(placement, stored)
            convert.write_decision(written := new_decision(), decision)
            outcome.decisions.append(written)
            if decision.reason in ACCEPTING:
                self.acceptances.accept(written)
            if time.monotonic() > until:
                break
        return outcome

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

    def _move_past(self, record: Record, run: pb.Run, count: int) -> None:
        self.arrivals = record.position + record.size - 1
        self.last_record, self.next_record = record.position, record.position + (count or 1)
        self.closed = record.closed_at is not None
        self.claimed_at = time.monotonic() if record.run == FENCE and not self.closed else None
        self._memory.add(run, count, len(record.run))
        if self.settings.shared:
            self.positions.update((each.id, each.position) for each in run.decisions)
        if self.closed and run.HasField("ending"):
            results = Results.stored_in(run.ending)._replace(
                warning_kinds=self._results.warning_kinds
            )
            if isinstance(self.settings.matroid, Transversal) and not run.ending.assignment:
                results.shown.assignment.update(self.results().shown.assignment)
            self._ranker, self._results = None, results

    def _apply_arrival(self, arrival: pb.Arrival, stored: pb.Decision) -> None:
        decision = convert.decision_from(stored)
        if decision.accepted != stored.accepted:
            self._lose(stored.position)
        key = arrival.key if self.settings.shared else None
        element, rank, history_rank = (
            convert.element_from(arrival),
            arrival.rank,
            arrival.history_rank,
        )
        self._apply(
            Arrived(element, rank or None, decision, key, history_rank or None), stored.position
        )

    def _apply(self, event: Event, position: int) -> None:
        try:
            if self._ranker:
                self._ranker.secretary.apply(event, trust=position <= self._trusted)
        except LookleapError:
            self._lose(position)

    def _is_count(self, arrivals: int) -> bool:
        horizon = self.settings.horizon
        return isinstance(horizon, Count) and arrivals == horizon.count

    def _in_real_time(self) -> bool:
        """A window that was over when its session was created is a recording."""
        horizon = self.settings.horizon
        return isinstance(horizon, Window) and horizon.end > self.created.create_time.ToDatetime(
            UTC
        )

    def _window_has_ended(self) -> bool:
        horizon = self.settings.horizon
        return (
            isinstance(horizon, Window)
            and horizon.end <= datetime.now(UTC)
            and self._in_real_time()
        )

    def _takes_no_arrivals(self) -> bool:
        return self.ended if self.settings.keep_open else self.closed

    def _lose(self, position: int) -> None:
        if self._ranker:
            log("data loss", logging.ERROR, session=self.created.name, position=position)
            self._ranker = None
            self.fault = (
                DataLoss,
                f"a rerun disagrees with the stored decision at position {position}. Every stored "
                "decision stands, but no new one is safe. Restore the journal or the release that "
                "wrote it, or start a new session.",
            )

    def _why_read_only(self) -> LookleapError:
        if self.fault and not self.closed:
            return self.fault[0](self.fault[1])
        why, name = "it was ended early", quoted(self.created.name)
        if self._is_count(self.arrivals):
            why = f"it has had all {self.arrivals} arrivals of its count"
        elif self._window_has_ended():
            why = "its window has ended"
        if not self.closed:
            return FailedPrecondition(f"session {name} takes no more arrivals: {why}. Amend it.")
        mend = "" if self.settings.keep_open else " With keep_open, one stays open for changes."
        return FailedPrecondition(f"session {name} is closed: {why}. Start a new session.{mend}")
