"""Keeps the sessions in memory in step with a journal that other replicas share."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping
from functools import partial
from typing import TypeVar

from lookleap.engine.errors import quoted
from lookleap.server.config import Limits
from lookleap.server.journal import Journal, Record, Writer
from lookleap.server.runtime.logs import log
from lookleap.server.runtime.metrics import Metrics
from lookleap.server.runtime.scheduler import Scheduler
from lookleap.server.sessions.cache import Cache, CacheEntry
from lookleap.server.sessions.claims import CLAIM_SECONDS, POLL_SECONDS
from lookleap.server.sessions.rebuilds import RebuildQueue
from lookleap.server.sessions.state import SessionState
from lookleap.server.sessions.target import Address, Target
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import DeadlineExceeded, Unavailable

T = TypeVar("T")

_RERUN_SLACK = 1.1
"""A session that grew until it was refused must still be read and closed."""
_UNQUEUED_SECONDS = 0.002
"""So much catching up is done at once. The rest waits its turn, and goes in slices."""
_SLICE_SECONDS = 0.02
_RERUN_COST = 50
"""How much more an arrival costs to rerun under a slow policy than to skim, for the queue."""


class Coordinator:
    """Enter a session's entry before you pass it to a method here, unless that says otherwise."""

    def __init__(
        self,
        journal: Journal,
        writer: Writer,
        scheduler: Scheduler,
        metrics: Metrics,
        limits: Limits,
    ) -> None:
        self.cache = Cache(limits)
        self._rebuilds = RebuildQueue()
        self._journal = journal
        self._writer = writer
        self._scheduler = scheduler
        self._metrics = metrics
        self._limits = limits
        metrics.cached.set_function(lambda: len(self.cache))
        metrics.rebuilds_waiting.set_function(lambda: len(self._rebuilds))

    async def refresh(self, entry: CacheEntry, target: Target, close: bool = False) -> SessionState:
        """Catch up with the journal, and close the session if that is asked for or overdue."""
        while True:
            state = await (self.take_turn(entry, target) if close else self._catch_up(entry))
            target.check(state.created)
            if state.closed or not (close or state.overdue):
                return state
            record = await self.prepare(entry, state, partial(state.record, pb.Run(), closes=True))
            if await self.append(entry, state, record):
                log("session closed", tenant=entry.address[0], session=entry.address[1])
                self.count_ending(state)
                return state

    async def take_turn(self, entry: CacheEntry, target: Target) -> SessionState:
        """Refresh in order to write: wait for another replica that has claimed the next record."""
        while True:
            state = await self.refresh(entry, target)
            if state.claimed_at is None or time.monotonic() > state.claimed_at + CLAIM_SECONDS:
                return state
            await asyncio.sleep(POLL_SECONDS)

    async def commit(
        self, entry: CacheEntry, record: Record, notes: Mapping[str, bytes] | None = None
    ) -> bool:
        """False if another replica wrote first."""
        if not (committed := await self._writer.append(record, notes or {})):
            self._metrics.races_lost.inc()
            entry.claims.meet_rival()
        return committed

    async def append(self, entry: CacheEntry, state: SessionState, record: Record) -> bool:
        """Commit a record with no arrivals, and only then take it in, so a lost race is cheap."""
        if not await self.commit(entry, record):
            return False
        entry.state = None
        await self.prepare(entry, state, lambda: list(state.catch_up([record])))
        entry.state = state
        return True

    async def prepare(self, entry: CacheEntry, state: SessionState, work: Callable[[], T]) -> T:
        """Do work that grows with a session's settings and accepted set."""
        if state.small and state.settings.matroid.quick and not state.settings.keep_open:
            return work()
        return await self._scheduler[entry.address[0]].compute(work)

    def rebuild(self, entry: CacheEntry, skimmed: SessionState) -> asyncio.Future[None]:
        """Replace a skimmed state with one that can decide. Leave the entry before you wait.

        It is done once however many wait, and goes on if they give up.
        """
        if entry.rebuild is None:
            entry.rebuild = asyncio.create_task(self._rebuild(entry, skimmed))
        return asyncio.shield(entry.rebuild)

    async def unless_rebuilding(self, address: Address, seconds: float, answer: Awaitable[T]) -> T:
        """Await the answer, but give up after so long if the session is then being rebuilt."""

        def check() -> None:
            if (entry := self.cache.get(address)) and entry.rebuild:
                timeout.reschedule(0)

        timer = asyncio.get_running_loop().call_later(seconds, check)
        try:
            async with asyncio.timeout(None) as timeout:
                return await answer
        except TimeoutError:
            self._metrics.deadlines_expired.inc()
            raise DeadlineExceeded(
                f"session {quoted(address[1])} is still being rebuilt from the journal, and the "
                "rebuild goes on. Send the same request again, or allow it more time."
            ) from None
        finally:
            timer.cancel()

    def count_ending(self, state: SessionState) -> None:
        filled, seats = len(state.acceptances.held()), state.settings.matroid.rank
        left = None if seats is None else seats - filled
        kinds = state.results().warning_kinds | ({"settings"} if state.created.warnings else set())
        self._metrics.count_ending(state.labels, filled, left, kinds)

    async def _rebuild(self, entry: CacheEntry, skimmed: SessionState) -> None:
        header, arrivals = skimmed.header, skimmed.arrivals

        def steps() -> Iterator[None]:
            rebuilt.append(state := SessionState(header, self._limits, stored=arrivals))
            yield from state.catch_up(self._journal.since(state.key, 1))

        rebuilt: list[SessionState] = []
        ticket, rest = self._rebuilds.ticket(entry.address[0], arrivals * _RERUN_COST), steps()
        compute = self._scheduler[entry.address[0]].compute
        try:
            with entry.pinned():
                seconds, done = 0.0, False
                while not (done or skimmed.closed):
                    async with self._rebuilds.turn(ticket):
                        done, took = await compute(partial(_take_steps, rest, _SLICE_SECONDS))
                    seconds += took
                async with entry:
                    present = entry.state or skimmed
                    if done and present.key == header.key and not present.closed:
                        entry.state, rebuilt[0].busy_seconds = rebuilt[0], seconds
                        self._metrics.rebuilt.inc()
        finally:
            entry.rebuild = None

    async def _catch_up(self, entry: CacheEntry) -> SessionState:
        compute, known = self._scheduler[entry.address[0]].compute, entry.state
        had = known and known.next_record
        entry.state = entry.unconfirmed = None
        try:
            state, rest, cost = await compute(partial(self._begin, Target(entry.address), known))
            ticket = self._rebuilds.ticket(entry.address[0], cost)
            while rest:
                self.cache.reserve(entry, state, _RERUN_SLACK)
                async with self._rebuilds.turn(ticket):
                    done, took = await compute(partial(_take_steps, rest, _SLICE_SECONDS))
                state.busy_seconds += took
                rest = None if done else rest
        except Unavailable:
            if known and known.between_records:
                entry.state = known
            raise
        if state is known and state.next_record != had:
            entry.claims.meet_rival()
        entry.state = state
        return state

    def _begin(
        self, target: Target, known: SessionState | None
    ) -> tuple[SessionState, Iterator[None] | None, int]:
        """The state, the steps that remain if there are many, and about how many."""

        def steps(state: SessionState) -> Iterator[None]:
            rebuilding = state is not known and state.has_engine and not state.skimmed
            yield from state.catch_up(self._journal.since(state.key, state.next_record))
            if rebuilding and state.arrivals:
                self._metrics.rebuilt.inc()
            if not state.closed:
                target.check_still_there(self._journal, state.key)

        state, header = known, target.find(self._journal)
        if state is None or state.key != header.key:
            closing = self._journal.closing(header.key)
            state = SessionState(header, self._limits, closing, stored=None)
        if state.closed:
            return state, None, 0
        done, took = _take_steps(rest := steps(state), _UNQUEUED_SECONDS)
        if state is not known:
            state.busy_seconds += took
        if done:
            return state, None, 0
        head = self._journal.heads([state.key]).get(state.key)
        return state, rest, head.position - state.next_record if head else 0


def _take_steps(steps: Iterator[None], seconds: float) -> tuple[bool, float]:
    """Take steps for so long. Say whether they are done, and how long they took."""
    began = time.monotonic()
    done = not any(time.monotonic() > began + seconds for _ in steps)
    return done, time.monotonic() - began
