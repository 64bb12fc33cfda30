"""Keeps the sessions in memory in step with a journal that other replicas share."""

import asyncio
import time
from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from functools import partial
from typing import TypeVar

from lookleap.engine.errors import ResourceExhausted, quoted
from lookleap.server.config import Limits
from lookleap.server.journal import Header, Journal, Record, Writer
from lookleap.server.runtime.logs import log
from lookleap.server.runtime.metrics import Metrics
from lookleap.server.runtime.scheduler import SLICE_SECONDS, Scheduler
from lookleap.server.sessions.cache import Address, Cache, CacheEntry
from lookleap.server.sessions.claims import CLAIM_SECONDS, POLL_SECONDS
from lookleap.server.sessions.state import Outcome, SessionState
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import NotFound

T = TypeVar("T")

_INLINE_ARRIVALS = 32
_INLINE_BYTES = 2**12
"""Up to this many quick decisions, of this size in all, cost less than handing them to a thread."""
_RERUN_SLACK = 1.1
"""A session that grew until it was refused must still be read and closed."""


class Commit(Enum):
    STORED = auto()
    NOTHING = auto()
    """No arrival was decided, so there was nothing to write."""
    LOST = auto()
    """Another replica wrote first."""


class Coordinator:
    """Enter a session's entry before you pass it to a method here."""

    def __init__(
        self,
        journal: Journal,
        writer: Writer,
        scheduler: Scheduler,
        metrics: Metrics,
        limits: Limits,
    ) -> None:
        self.cache = Cache(limits)
        self._journal = journal
        self._writer = writer
        self._scheduler = scheduler
        self._metrics = metrics
        self._limits = limits
        metrics.cached.set_function(lambda: len(self.cache))

    async def refresh(self, entry: CacheEntry, close: bool = False) -> SessionState:
        """Catch up with the journal, and close the session if that is asked for or overdue."""
        while True:
            state = await (self.take_turn(entry) if close else self._catch_up(entry))
            if state.closed or not (close or state.overdue):
                return state
            if await self.append(entry, state, await self.prepare(entry, state, state.closing)):
                log("session closed", tenant=entry.address[0], session=entry.address[1])
                return state

    async def take_turn(self, entry: CacheEntry) -> SessionState:
        """Refresh in order to write: wait for another replica that has claimed the next record."""
        while True:
            state = await self.refresh(entry)
            if state.claimed_at is None or time.monotonic() > state.claimed_at + CLAIM_SECONDS:
                return state
            await asyncio.sleep(POLL_SECONDS)

    async def offer(
        self, entry: CacheEntry, calls: Sequence[Sequence[pb.Arrival]]
    ) -> list[Outcome]:
        """Decide and commit. Every offer comes here, whether unary, streamed or shared.

        A commit proves that memory was current. Any other answer needs a look at the journal.
        """
        state, refreshed = entry.state, False
        while True:
            if not state or state.overdue or state.claimed_at:
                state, refreshed = await self.take_turn(entry), True
            contested = state.settings.shared and entry.claims.contested
            if not contested or await self._claim(entry, state, calls):
                outcomes, commit = await self._decide(entry, state, calls)
                if commit is Commit.STORED or (commit is Commit.NOTHING and refreshed):
                    for arrivals, outcome in zip(calls, outcomes, strict=False):
                        state.note_retry(arrivals, outcome)
                    return outcomes
            state = None

    async def _claim(
        self, entry: CacheEntry, state: SessionState, calls: Sequence[Sequence[pb.Arrival]]
    ) -> bool:
        """False if a rival wrote first. Calls that decide nothing need no claim."""

        def any_is_new() -> bool:
            return any(not state.consider(arrivals[0]).refusal for arrivals in calls)

        if not await self.prepare(entry, state, any_is_new):
            return True
        return await self.append(entry, state, state.claiming())

    async def _decide(
        self, entry: CacheEntry, state: SessionState, calls: Sequence[Sequence[pb.Arrival]]
    ) -> tuple[list[Outcome], Commit]:
        try:
            if not state.closed:
                self.cache.reserve(entry, state)
        except ResourceExhausted as refusal:
            return [Outcome(refusal=refusal) for _ in calls], Commit.NOTHING
        allowance, began = self._scheduler[entry.address[0]], time.monotonic()
        arrivals, accepted = state.arrivals, len(state.acceptances.accepted)
        entry.state = None
        if not is_quick(state, calls):
            outcomes, record = await allowance.compute(lambda: state.decide(calls, SLICE_SECONDS))
        elif allowance.part:
            outcomes, record = allowance.stall(state.decide, calls)
        else:
            outcomes, record = state.decide(calls)
        if record:
            if not await self._commit(entry, record):
                return outcomes, Commit.LOST
            arrivals, accepted = (
                state.arrivals - arrivals,
                len(state.acceptances.accepted) - accepted,
            )
            self._metrics.count_decisions(state.labels, accepted, arrivals - accepted)
            if state.settings.shared:
                callers = sum(bool(outcome.decisions) for outcome in outcomes)
                entry.claims.end(callers, time.monotonic() - began)
        entry.state = state
        return outcomes, Commit.STORED if record else Commit.NOTHING

    async def append(self, entry: CacheEntry, state: SessionState, record: Record) -> bool:
        """Commit a record with no arrivals, and only then take it in, so a lost race is cheap."""
        if not await self._commit(entry, record):
            return False
        entry.state = None
        await self.prepare(entry, state, lambda: list(state.catch_up([record])))
        entry.state = state
        return True

    async def prepare(self, entry: CacheEntry, state: SessionState, work: Callable[[], T]) -> T:
        """Do work that grows with a session's settings and accepted set."""
        if state.small and state.settings.matroid.quick:
            return work()
        return await self._scheduler[entry.address[0]].compute(work)

    def header(self, address: Address) -> Header:
        if header := self._journal.find(*address):
            return header
        raise not_found(address)

    def check_still_there(self, address: Address, key: int) -> None:
        """A read stops short if another replica deletes the session meanwhile."""
        if self.header(address).key != key:
            raise not_found(address)

    async def _commit(self, entry: CacheEntry, record: Record) -> bool:
        if not (committed := await self._writer.append(record)):
            self._metrics.races_lost.inc()
            entry.claims.meet_rival()
        return committed

    async def _catch_up(self, entry: CacheEntry) -> SessionState:
        compute, known = self._scheduler[entry.address[0]].compute, entry.state
        entry.state, had = None, known and known.next_record
        state, rest = await compute(lambda: self._begin_catching_up(entry.address, known))
        while rest:
            self.cache.reserve(entry, state, _RERUN_SLACK)
            rest = await compute(partial(_after_a_slice, rest))
        if state is known and state.next_record != had:
            entry.claims.meet_rival()
        entry.state = state
        return state

    def _begin_catching_up(
        self, address: Address, known: SessionState | None
    ) -> tuple[SessionState, Iterator[None] | None]:
        def steps(state: SessionState) -> Iterator[None]:
            rebuilding = state is not known and state.has_engine
            yield from state.catch_up(self._journal.since(state.key, state.next_record))
            if rebuilding and state.arrivals:
                self._metrics.rebuilt.inc()
            if not state.closed:
                self.check_still_there(address, state.key)

        state, header = known, self.header(address)
        if state is None or state.key != header.key:
            state = SessionState(header, self._limits, self._journal.closing(header.key))
        return state, None if state.closed else _after_a_slice(steps(state))


def is_quick(state: SessionState, calls: Sequence[Sequence[pb.Arrival]]) -> bool:
    count = size = 0
    for arrivals in calls:
        for arrival in arrivals:
            count, size = count + 1, size + arrival.ByteSize()
            if count > _INLINE_ARRIVALS or size > _INLINE_BYTES:
                return False
    return state.quick


def not_found(address: Address) -> NotFound:
    return NotFound(f"session {quoted(address[1])} does not exist. Check the name, or create it.")


def _after_a_slice(steps: Iterator[None]) -> Iterator[None] | None:
    """Take steps for a slice of time, and return the rest if there may be any."""
    until = time.monotonic() + SLICE_SECONDS
    return steps if any(time.monotonic() > until for _ in steps) else None
