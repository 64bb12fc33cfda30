"""One session in memory: its engine, run up to the end of its journal."""

import logging
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

from lookleap.engine import Count, Place, Secretary, Unanswered, Window, from_answers
from lookleap.engine.comparison import Comparison
from lookleap.engine.errors import (
    FailedPrecondition,
    InvalidArgument,
    LookleapError,
    OutOfRange,
    quoted,
)
from lookleap.engine.horizon import WindowClock
from lookleap.engine.policies import Needs
from lookleap.engine.secretary import Placement
from lookleap.server import limits as limit
from lookleap.server import paging
from lookleap.server.config import Limits
from lookleap.server.footprint import Footprint
from lookleap.server.journal import Header, Record
from lookleap.server.logs import log
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import DataLoss

_SMALL_BYTES = 2**17
_ENDING_BYTES = 2**22
"""A larger accepted set is not stored a second time, but gathered from the records."""


@dataclass(slots=True)
class Outcome:
    """What came of some arrivals: decisions, and then perhaps a question or a refusal."""

    run: pb.Run = field(default_factory=pb.Run)
    question: pb.Question | None = None
    refusal: LookleapError | None = None


class LiveSession:
    """Not thread-safe. After `decide` or `closing`, drop it unless the record is committed."""

    def __init__(self, header: Header, limits: Limits, closing: Record | None = None) -> None:
        self.key = header.key
        self.created = pb.Session.FromString(header.session)
        self.settings = settings = convert.settings_from(self.created.settings)
        self.labels = (self.created.plan.policy, settings.matroid.kind)
        self.arrivals = 0
        self.closed = False
        self.accepted: list[pb.Decision] = []
        self._header = header
        self._limits = limits
        self._secretary: Secretary | None = None
        self._fault: tuple[type[LookleapError], str] | None = None
        self._footprint = Footprint(header.session, settings.matroid.reads)
        self._last_warnings: list[str] = []
        self.quick, self._keeps_all = True, False
        if closing and (last := pb.Run.FromString(closing.run)).HasField("ending"):
            if not last.ending.more_accepted:
                for decision in last.ending.accepted:
                    self._note_acceptance(decision)
                self.arrivals, self.closed = closing.position + closing.size - 1, True
                self._end(last.ending)
            return
        try:
            plan = convert.plan_from(self.created.plan)
        except FailedPrecondition as error:
            self._fault = (FailedPrecondition, str(error))
        else:
            self._secretary = Secretary(
                settings.matroid, plan, settings.horizon, int(header.seed), fill=settings.fill
            )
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
        return self._secretary is not None

    @property
    def small(self) -> bool:
        """Whether describing it takes less time than handing that to a thread."""
        return self._footprint.shown < _SMALL_BYTES

    def weight(self) -> tuple[int, int]:
        """The arrivals that it remembers, and its size in bytes."""
        if (secretary := self._secretary) is None:
            return 0, self._footprint.shown
        kept = secretary.arrivals if self._keeps_all else len(secretary.optimum.members)
        return secretary.arrivals, self._footprint.size(kept + len(self.accepted))

    def catch_up(self, records: Iterable[Record]) -> Iterator[None]:
        """Rerun stored arrivals, one a step. Whatever the engine says now, the decisions stand."""
        for record in records:
            run = pb.Run.FromString(record.run)
            if record.position != self.arrivals + 1 or len(run.decisions) != record.size:
                self._lose(self.arrivals + 1)
            self._footprint.add(run, len(record.run))
            for arrival, decision in zip(run.arrivals, run.decisions, strict=False):
                if self._secretary and not _confirms(self._secretary, arrival, decision):
                    self._lose(decision.position)
                if decision.accepted:
                    self._note_acceptance(decision)
                yield
            self.arrivals = record.position + record.size - 1
            self.closed = record.closed_at is not None
            if run.HasField("ending"):
                self._end(run.ending)

    def decide(
        self, arrivals: Sequence[pb.Arrival], seconds: float = math.inf
    ) -> tuple[Outcome, Record | None]:
        """Decide new arrivals in turn, up to a question, a refusal or the end of its time."""
        outcome, first = Outcome(), self.arrivals + 1
        run, secretary = outcome.run, self._secretary
        if secretary is None or self.closed:
            outcome.refusal = self._why_read_only()
            return outcome, None
        add_decision, until = run.decisions.add, time.monotonic() + seconds
        for arrival in arrivals:
            try:
                placement = self._place(secretary, arrival)
            except Unanswered as stop:
                outcome.question = pb.Question(
                    position=arrival.position, id=arrival.id, other=stop.other
                )
                break
            except LookleapError as error:
                outcome.refusal = error
                break
            convert.write_decision(decision := add_decision(), secretary.decide(placement))
            if decision.accepted:
                self._note_acceptance(decision)
            if time.monotonic() > until:
                break

        self.arrivals = secretary.arrivals
        size = self.arrivals + 1 - first
        if not size:
            return outcome, None
        run.arrivals.extend(arrivals[:size])
        run.DiscardUnknownFields()
        if self.settings.questions:
            for stored in run.arrivals:
                stored.ClearField("answers")
        horizon = self.settings.horizon
        if isinstance(horizon, Count) and self.arrivals == horizon.count:
            return outcome, self.closing(run)
        self._footprint.add(run, len(stored_run := run.SerializeToString()))
        return outcome, Record(self.key, first, size, None, stored_run)

    def closing(self, run: pb.Run) -> Record:
        """Close with this run, or with an empty one, which races with arrivals for its position.

        The record holds all that is needed to read the session with no rerun.
        """
        self.closed, size = True, len(run.decisions)
        if self._secretary:
            run.ending.SetInParent()
            run.ending.warnings.extend(self._warnings())
            run.ending.accepted.extend(paging.fitting(self.accepted, _ENDING_BYTES))
            if len(run.ending.accepted) < len(self.accepted):
                run.ending.more_accepted = True
                run.ending.ClearField("accepted")
            self._end(run.ending)
        first = self.arrivals + 1 - size
        return Record(self.key, first, size, time.time(), run.SerializeToString())

    def describe(self, view: pb.View | None) -> pb.Session:
        session = pb.Session(closed=self.closed, arrivals=self.arrivals)
        session.MergeFrom(self.created)
        session.settings.ClearField("seed")
        if self.closed:
            session.settings.seed = int(self._header.seed)
        session.warnings.extend(self._warnings())
        if self._fault:
            session.warnings.append(f"This session is read-only: {self._fault[1]}")
        return paging.shown(session, self.accepted, view)

    def _warnings(self) -> Sequence[str]:
        if self._secretary is None:
            return self._last_warnings
        horizon = self.settings.horizon
        ended = self.closed and isinstance(horizon, Window) and horizon.end <= datetime.now(UTC)
        return self._secretary.warnings(ended)

    def _end(self, ending: pb.Session) -> None:
        self._secretary, self._last_warnings = None, list(ending.warnings)

    def _place(self, secretary: Secretary, arrival: pb.Arrival) -> Placement:
        limits, position = self._limits, arrival.position
        if position != secretary.arrivals + 1:
            raise OutOfRange(
                f"position is {position}, but the next is {secretary.arrivals + 1}. Offer that one "
                "first: positions are consecutive."
            )
        element = limit.element_within(limits, arrival, self.settings.matroid.reads)
        # A count was held to the limit of the day when its session was created.
        if position > limits.count and not isinstance(self.settings.horizon, Count):
            raise limit.exceeded(limits, "count", f"position is {position:,}")
        timestamp = convert.timestamp_of(arrival)
        if timestamp is None and type(secretary.clock) is WindowClock:
            timestamp = secretary.clock.stamp(datetime.now(UTC))
        placement = secretary.place(element, self._comparison(secretary, arrival), timestamp)
        if placement.widens and secretary.placing.rank >= limits.rank:
            raise limit.exceeded(limits, "rank", f"{quoted(element.id)} would raise the rank")
        return placement

    def _comparison(self, secretary: Secretary, arrival: pb.Arrival) -> Comparison:
        if not self.settings.questions:
            if arrival.answers:
                raise InvalidArgument("answers is set, but this session takes ranks. Give a rank.")
            return arrival.rank
        if arrival.rank:
            raise InvalidArgument("rank is set, but this session asks questions. Leave it out.")
        answers = convert.answers_from(arrival)
        if unknown := answers.keys() - secretary.ground_set.ids:
            raise InvalidArgument(
                f"answers names {quoted(min(unknown))}, which has not arrived. Use the id that the "
                "question gave."
            )
        return from_answers(answers)

    def _note_acceptance(self, decision: pb.Decision) -> None:
        # A copy, since a part of a message keeps all of it in memory.
        self.accepted.append(pb.Decision.FromString(stored := decision.SerializeToString()))
        self._footprint.accept(len(stored))

    def _lose(self, position: int) -> None:
        if self._secretary:
            log("data loss", logging.ERROR, session=self.created.name, position=position)
            self._secretary = None
            self._fault = (
                DataLoss,
                f"a rerun disagrees with the stored decision at position {position}. Every stored "
                "decision stands, but no new one is safe. Restore the journal or the release that "
                "wrote it, or start a new session.",
            )

    def _why_read_only(self) -> LookleapError:
        if self._fault and not self.closed:
            return self._fault[0](self._fault[1])
        horizon = self.settings.horizon
        if isinstance(horizon, Count) and self.arrivals == horizon.count:
            why = f"it has had all {horizon.count} arrivals of its count"
        elif self._header.deadline and self._header.deadline <= time.time():
            why = "its window has ended"
        else:
            why = "it was ended early"
        return FailedPrecondition(
            f"session {quoted(self.created.name)} is closed: {why}. Start a new session."
        )


def _confirms(secretary: Secretary, arrival: pb.Arrival, stored: pb.Decision) -> bool:
    decision = convert.decision_from(stored)
    try:
        comparison = arrival.rank or Place(decision.place)
        rerun = secretary.offer(convert.element_from(arrival), comparison, decision.timestamp)
    except LookleapError:
        return False
    return rerun.agrees(decision) and rerun.accepted == stored.accepted
