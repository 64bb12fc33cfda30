"""The one way of an offer. Unary, streamed and shared ones differ only in their batching."""

import time
from collections.abc import Sequence
from enum import Enum, auto
from typing import TypeAlias

from lookleap.engine.errors import ResourceExhausted
from lookleap.server.journal import Journal
from lookleap.server.runtime.metrics import Metrics
from lookleap.server.runtime.scheduler import SLICE_SECONDS, Scheduler
from lookleap.server.sessions.cache import CacheEntry, Unconfirmed
from lookleap.server.sessions.coordinator import Coordinator
from lookleap.server.sessions.outcome import Decided, Outcome
from lookleap.server.sessions.state import SessionState
from lookleap.server.sessions.target import Target
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import Unavailable

Calls: TypeAlias = Sequence[Sequence[pb.Arrival]]
"""The arrivals of each of several calls."""

_INLINE_ARRIVALS = 32
_INLINE_BYTES = 2**12
"""Up to this many quick decisions, of this size in all, cost less than handing them to a thread."""
_WORTH_A_READ_SECONDS = 0.1
"""A session that takes longer to rebuild is worth a read before each decision."""
_RETRY_SECONDS = 60


class Commit(Enum):
    STORED = auto()
    NOTHING = auto()
    """No arrival was decided, so there was nothing to write."""
    LOST = auto()
    """Another replica wrote first."""


class Offers:
    def __init__(
        self, coordinator: Coordinator, journal: Journal, scheduler: Scheduler, metrics: Metrics
    ) -> None:
        self._coordinator = coordinator
        self._cache = coordinator.cache
        self._journal = journal
        self._scheduler = scheduler
        self._metrics = metrics

    async def offer(self, target: Target, calls: Calls) -> list[Outcome]:
        """Decide and commit. Calls that there was no time for have no outcome."""
        while True:
            async with self._cache[target.address] as entry:
                if entry.unconfirmed:
                    await self._confirm(entry, entry.unconfirmed, calls)
                state, outcomes = await self._answer(entry, target, calls)
                # Only a skimmed state leaves a call unanswered: it cannot decide.
                if not (state.skimmed and any(outcome.empty for outcome in outcomes)):
                    for arrivals, outcome in zip(calls, outcomes, strict=False):
                        state.note_retry(arrivals, outcome)
                    return outcomes
                rebuilt = self._coordinator.rebuild(entry, state)
            with entry.pinned():
                await rebuilt

    async def _answer(
        self, entry: CacheEntry, target: Target, calls: Calls
    ) -> tuple[SessionState, list[Outcome]]:
        """A commit proves that memory was current. Any other answer needs a look at the journal."""
        state = entry.state
        refreshed = not (
            state and target.matches(state.created) and await self._current(entry, state)
        )
        while True:
            if refreshed or not state:
                state = await self._coordinator.take_turn(entry, target)
            contested = state.settings.shared and entry.claims.contested and not state.skimmed
            if not contested or await self._claim(entry, state, calls):
                outcomes, commit = await self._decide(entry, state, calls)
                if commit is Commit.STORED or (commit is Commit.NOTHING and refreshed):
                    return state, outcomes
            refreshed = True

    async def _current(self, entry: CacheEntry, state: SessionState) -> bool:
        """Whether to decide without catching up. To decide when behind costs a rebuild."""
        if state.overdue or state.claimed_at or state.skimmed:
            return False
        behind = self._journal.is_written_at_once(state.key, state.next_record)
        if behind is None and (
            entry.claims.met_rival or state.rebuild_seconds > _WORTH_A_READ_SECONDS
        ):
            compute = self._scheduler[entry.address[0]].compute
            head = (await compute(lambda: self._journal.heads([state.key]))).get(state.key)
            behind = head is None or head.position >= state.next_record
        return not behind

    async def _claim(self, entry: CacheEntry, state: SessionState, calls: Calls) -> bool:
        """False if a rival wrote first. Calls that decide nothing need no claim."""

        def any_is_new() -> bool:
            return any(state.consider(arrivals[0]).empty for arrivals in calls)

        if not await self._coordinator.prepare(entry, state, any_is_new):
            return True
        return await self._coordinator.append(entry, state, state.record(pb.Run()))

    async def _decide(
        self, entry: CacheEntry, state: SessionState, calls: Calls
    ) -> tuple[list[Outcome], Commit]:
        try:
            if not state.closed:
                self._cache.reserve(entry, state)
        except ResourceExhausted as refusal:
            return [Outcome(refusal=refusal) for _ in calls], Commit.NOTHING
        allowance, began = self._scheduler[entry.address[0]], time.monotonic()
        entry.state = None
        if not is_quick(state, calls):
            decided = await allowance.compute(lambda: state.decide(calls, SLICE_SECONDS))
        elif allowance.part:
            decided = allowance.stall(state.decide, calls)
        else:
            decided = state.decide(calls)
        if not decided.record:
            entry.state = state
            return decided.outcomes, Commit.NOTHING
        try:
            if not await self._coordinator.commit(entry, decided.record, decided.notes):
                return decided.outcomes, Commit.LOST
        except Unavailable:
            first = [arrivals[0] for arrivals in calls]
            entry.unconfirmed = Unconfirmed(state, decided, first, time.monotonic())
            raise
        self._adopt(entry, state, decided)
        if state.settings.shared:
            callers = sum(bool(outcome.decisions) for outcome in decided.outcomes)
            entry.claims.end(callers, time.monotonic() - began)
        return decided.outcomes, Commit.STORED

    async def _confirm(self, entry: CacheEntry, failed: Unconfirmed, calls: Calls) -> None:
        """Commit again what a failed commit held. Its callers were told that it may be stored."""
        state, decided, record = failed.state, failed.decided, failed.decided.record
        assert record is not None
        wanted = state.settings.shared or calls[0][0] in failed.first
        if wanted and time.monotonic() < failed.failed_at + _RETRY_SECONDS:
            compute = self._scheduler[entry.address[0]].compute
            if await self._coordinator.commit(entry, record, decided.notes) or await compute(
                lambda: next(self._journal.since(state.key, record.position), None) == record
            ):
                self._adopt(entry, state, decided)
        entry.unconfirmed = None

    def _adopt(self, entry: CacheEntry, state: SessionState, decided: Decided) -> None:
        entry.state = state
        self._metrics.count_decisions(state.labels, decided.accepted, decided.rejected)
        if state.closed:
            self._coordinator.count_ending(state)


def is_quick(state: SessionState, calls: Calls) -> bool:
    count = size = 0
    for arrivals in calls:
        for arrival in arrivals:
            count, size = count + 1, size + arrival.ByteSize()
            if count > _INLINE_ARRIVALS or size > _INLINE_BYTES:
                return False
    return state.quick
