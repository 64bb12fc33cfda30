"""Keeps the sessions in memory in step with a journal that other replicas share."""

import asyncio
import time
from collections.abc import Callable, Iterator, Sequence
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
            live = await (self.take_turn(entry) if close else self._catch_up(entry))
            if live.closed or not (close or live.overdue):
                return live
            if await self.append(entry, live, await self.prepare(entry, live, live.closing)):
                log("session closed", tenant=entry.address[0], session=entry.address[1])
                return live

    async def take_turn(self, entry: CacheEntry) -> SessionState:
        """Refresh in order to write: wait for another replica that has claimed the next record."""
        while True:
            live = await self.refresh(entry)
            if live.claimed_at is None or time.monotonic() > live.claimed_at + CLAIM_SECONDS:
                return live
            await asyncio.sleep(POLL_SECONDS)

    async def decide(
        self,
        entry: CacheEntry,
        live: SessionState,
        calls: Sequence[Sequence[pb.Arrival]],
        quick: bool = False,
    ) -> list[Outcome] | None:
        """Decide and commit. None means that another replica wrote first.

        `quick` says that `is_quick` is known to hold.
        """
        try:
            if not live.closed:
                self.cache.reserve(entry, live)
        except ResourceExhausted as refusal:
            return [Outcome(refusal=refusal) for _ in calls]
        allowance = self._scheduler[entry.address[0]]
        arrivals, accepted = live.arrivals, len(live.roster.accepted)
        entry.live = None
        if not (quick or is_quick(live, calls)):
            outcomes, record = await allowance.compute(lambda: live.decide(calls, SLICE_SECONDS))
        elif allowance.part:
            outcomes, record = allowance.stall(live.decide, calls)
        else:
            outcomes, record = live.decide(calls)
        if record:
            if not await self._commit(entry, record):
                return None
            arrivals, accepted = live.arrivals - arrivals, len(live.roster.accepted) - accepted
            self._metrics.count_decisions(live.labels, accepted, arrivals - accepted)
        entry.live = live
        return outcomes

    async def append(self, entry: CacheEntry, live: SessionState, record: Record) -> bool:
        """Commit a record with no arrivals, and only then take it in, so a lost race is cheap."""
        if not await self._commit(entry, record):
            return False
        entry.live = None
        await self.prepare(entry, live, lambda: list(live.catch_up([record])))
        entry.live = live
        return True

    async def prepare(self, entry: CacheEntry, live: SessionState, work: Callable[[], T]) -> T:
        """Do work that grows with a session's settings and accepted set."""
        if live.small and live.settings.matroid.quick:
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
            entry.turns.meet_rival()
        return committed

    async def _catch_up(self, entry: CacheEntry) -> SessionState:
        compute, known = self._scheduler[entry.address[0]].compute, entry.live
        entry.live, had = None, known and known.next_record
        live, rest = await compute(lambda: self._begin_catching_up(entry.address, known))
        while rest:
            self.cache.reserve(entry, live, _RERUN_SLACK)
            rest = await compute(partial(_after_a_slice, rest))
        if live is known and live.next_record != had:
            entry.turns.meet_rival()
        entry.live = live
        return live

    def _begin_catching_up(
        self, address: Address, known: SessionState | None
    ) -> tuple[SessionState, Iterator[None] | None]:
        def steps(live: SessionState) -> Iterator[None]:
            rebuilding = live is not known and live.has_engine
            yield from live.catch_up(self._journal.since(live.key, live.next_record))
            if rebuilding and live.arrivals:
                self._metrics.rebuilt.inc()
            if not live.closed:
                self.check_still_there(address, live.key)

        live, header = known, self.header(address)
        if live is None or live.key != header.key:
            live = SessionState(header, self._limits, self._journal.closing(header.key))
        return live, None if live.closed else _after_a_slice(steps(live))


def is_quick(live: SessionState, calls: Sequence[Sequence[pb.Arrival]]) -> bool:
    count = size = 0
    for arrivals in calls:
        for arrival in arrivals:
            count, size = count + 1, size + arrival.ByteSize()
            if count > _INLINE_ARRIVALS or size > _INLINE_BYTES:
                return False
    return live.quick


def not_found(address: Address) -> NotFound:
    return NotFound(f"session {quoted(address[1])} does not exist. Check the name, or create it.")


def _after_a_slice(steps: Iterator[None]) -> Iterator[None] | None:
    """Take steps for a slice of time, and return the rest if there may be any."""
    until = time.monotonic() + SLICE_SECONDS
    return steps if any(time.monotonic() > until for _ in steps) else None
