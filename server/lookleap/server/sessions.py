"""What can be done to a session, with memory kept in step with a journal that others share."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from functools import partial
from typing import ParamSpec, TypeVar

from lookleap.engine import Plan
from lookleap.engine.errors import InvalidArgument, ResourceExhausted, quoted
from lookleap.server import creation, history
from lookleap.server.cache import Address, Cache, Entry
from lookleap.server.config import Limits
from lookleap.server.journal import Header, Journal, Writer
from lookleap.server.live import LiveSession, Outcome
from lookleap.server.logs import log
from lookleap.server.metrics import Metrics
from lookleap.server.runs import Runs
from lookleap.server.shares import SLICE_SECONDS, Shares
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import NotFound

P = ParamSpec("P")
T = TypeVar("T")

_INLINE_ARRIVALS = 32
_INLINE_BYTES = 2**12
"""Up to this many quick decisions, of this size in all, cost less than handing them to a thread."""
_RERUN_SLACK = 1.1
"""A session that grew until it was refused must still be read and closed."""


def _uninterrupted(method: Callable[P, Awaitable[T]]) -> Callable[P, Awaitable[T]]:
    """Go on even if the caller gives up, so that its retry finds the work done."""
    return lambda *args, **kwargs: asyncio.shield(method(*args, **kwargs))


class Sessions:
    def __init__(
        self, journal: Journal, writer: Writer, shares: Shares, metrics: Metrics, limits: Limits
    ) -> None:
        self._journal = journal
        self._runs = Runs(journal)
        self._writer = writer
        self._shares = shares
        self._metrics = metrics
        self._limits = limits
        self._cache = Cache(limits)
        metrics.cached.set_function(lambda: len(self._cache))

    @_uninterrupted
    async def create(
        self, address: Address, requested: pb.Settings, view: pb.View | None
    ) -> pb.Session:
        async with self._cache[address] as entry:
            compute, journal, limits = self._shares[address[0]].compute, self._journal, self._limits
            settings, new = await compute(
                lambda: creation.plan(journal, limits, address, requested)
            )
            if new:
                await self._writer.run(lambda: creation.store(journal, limits, address, new))
            live = await self._refresh(entry)
            await self._prepare(entry, live, lambda: creation.check_same(live.created, settings))
            return await self._describe(entry, live, view)

    @_uninterrupted
    async def plan(self, tenant: str, requested: pb.Settings) -> Plan:
        return await self._shares[tenant].compute(
            lambda: creation.checked(self._limits, requested).plan()
        )

    @_uninterrupted
    async def get(self, address: Address, view: pb.View | None) -> pb.Session:
        async with self._cache[address] as entry:
            return await self._describe(entry, await self._refresh(entry), view)

    @_uninterrupted
    async def close(self, address: Address, view: pb.View | None) -> pb.Session:
        async with self._cache[address] as entry:
            return await self._describe(entry, await self._refresh(entry, close=True), view)

    @_uninterrupted
    async def delete(self, address: Address) -> None:
        async with self._cache[address] as entry:
            entry.live = None
            if not await self._writer.run_long(partial(self._journal.delete, *address)):
                raise _not_found(address)
        log("session deleted", tenant=address[0], session=address[1])

    async def offer(self, address: Address, arrivals: Sequence[pb.Arrival]) -> Outcome:
        """Slow work stops after a slice of time, with some decisions: offer the rest again."""
        if not arrivals or not arrivals[0].position:
            raise InvalidArgument("position is missing. Give an arrival, and number them from 1.")
        entry, attempt = self._cache[address], self._offer_from_memory(address, arrivals)
        # A task of its own would slow a quick offer. That can be cancelled only during its
        # commit, which is then as safe as one that failed.
        quick = not entry.users and entry.live and _is_quick(entry.live, arrivals)
        outcome = await (attempt if quick else asyncio.shield(attempt))
        return outcome or await self._offer_from_journal(address, arrivals)

    @_uninterrupted
    async def decisions(self, address: Address, token: str, size: int) -> pb.ListDecisionsResponse:
        def read() -> pb.ListDecisionsResponse:
            key = self._header(address).key
            page = history.page(self._runs, key, token, size)
            if not page.next_page_token:
                self._check_still_there(address, key)
            return page

        return await self._shares[address[0]].compute(read)

    @_uninterrupted
    async def summaries(
        self, tenant: str, after: str, size: int, view: pb.View
    ) -> pb.ListSessionsResponse:
        return await self._shares[tenant].compute(
            lambda: history.listing(self._journal, tenant, after, size, view)
        )

    async def _offer_from_memory(
        self, address: Address, arrivals: Sequence[pb.Arrival]
    ) -> Outcome | None:
        """A commit proves that memory was current. Any other answer must ask the journal."""
        async with self._cache[address] as entry:
            live = entry.live
            if not live or arrivals[0].position != live.arrivals + 1 or live.overdue:
                return None
            outcome = await self._decide(entry, live, arrivals)
            return outcome if outcome and outcome.run.decisions else None

    @_uninterrupted
    async def _offer_from_journal(
        self, address: Address, arrivals: Sequence[pb.Arrival]
    ) -> Outcome:
        async with self._cache[address] as entry:
            while True:
                if outcome := await self._repeat_then_decide(entry, arrivals):
                    return outcome

    async def _repeat_then_decide(
        self, entry: Entry, arrivals: Sequence[pb.Arrival]
    ) -> Outcome | None:
        live = await self._refresh(entry)
        used = max(live.arrivals + 1 - arrivals[0].position, 0)
        if not used:
            return await self._decide(entry, live, arrivals)
        repeated = await self._shares[entry.address[0]].compute(
            lambda: history.repeat(self._runs, live.key, arrivals[:used])
        )
        if repeated.refusal is None and len(repeated.run.decisions) < len(arrivals[:used]):
            return None  # Another replica deleted the session in between.
        if repeated.refusal or len(arrivals) <= used:
            return repeated
        if outcome := await self._decide(entry, live, arrivals[used:]):
            repeated.run.decisions.extend(outcome.run.decisions)
            outcome.run = repeated.run
        return outcome

    async def _decide(
        self, entry: Entry, live: LiveSession, arrivals: Sequence[pb.Arrival]
    ) -> Outcome | None:
        """Decide and commit. None means that another replica wrote first."""
        try:
            if not live.closed:
                self._cache.reserve(entry, live)
        except ResourceExhausted as refusal:
            return Outcome(refusal=refusal)
        share, accepted = self._shares[entry.address[0]], len(live.accepted)
        entry.live = None
        if not _is_quick(live, arrivals):
            outcome, record = await share.compute(lambda: live.decide(arrivals, SLICE_SECONDS))
        elif share.part:
            outcome, record = share.stall(live.decide, arrivals)
        else:
            outcome, record = live.decide(arrivals)
        if record:
            if not await self._writer.append(record):
                return None
            accepted = len(live.accepted) - accepted
            self._metrics.count_decisions(live.labels, accepted, record.size - accepted)
        entry.live = live
        return outcome

    async def _refresh(self, entry: Entry, close: bool = False) -> LiveSession:
        """Catch up with the journal, and close the session if that is asked for or overdue."""
        while True:
            live = await self._catch_up(entry)
            if live.closed or not (close or live.overdue):
                return live
            entry.live = None
            record = await self._prepare(entry, live, partial(live.closing, pb.Run()))
            if await self._writer.append(record):
                log("session closed", tenant=entry.address[0], session=entry.address[1])
                entry.live = live
                return live

    async def _catch_up(self, entry: Entry) -> LiveSession:
        compute, known = self._shares[entry.address[0]].compute, entry.live
        entry.live = None
        live, rest = await compute(lambda: self._begin_catching_up(entry.address, known))
        while rest:
            self._cache.reserve(entry, live, _RERUN_SLACK)
            rest = await compute(partial(_after_a_slice, rest))
        entry.live = live
        return live

    def _begin_catching_up(
        self, address: Address, known: LiveSession | None
    ) -> tuple[LiveSession, Iterator[None] | None]:
        def steps(live: LiveSession) -> Iterator[None]:
            rebuilding = live is not known and live.has_engine
            yield from live.catch_up(self._journal.read(live.key, live.arrivals + 1))
            if rebuilding and live.arrivals:
                self._metrics.rebuilt.inc()
            if not live.closed:
                self._check_still_there(address, live.key)

        live, header = known, self._header(address)
        if live is None or live.key != header.key:
            live = LiveSession(header, self._limits, self._journal.closing(header.key))
        return live, None if live.closed else _after_a_slice(steps(live))

    async def _describe(self, entry: Entry, live: LiveSession, view: pb.View | None) -> pb.Session:
        return await self._prepare(entry, live, lambda: live.describe(view))

    async def _prepare(self, entry: Entry, live: LiveSession, work: Callable[[], T]) -> T:
        """Do work that grows with a session's settings and accepted set."""
        return work() if live.small else await self._shares[entry.address[0]].compute(work)

    def _header(self, address: Address) -> Header:
        if header := self._journal.find(*address):
            return header
        raise _not_found(address)

    def _check_still_there(self, address: Address, key: int) -> None:
        """A read stops short if another replica deletes the session meanwhile."""
        if self._header(address).key != key:
            raise _not_found(address)


def _is_quick(live: LiveSession, arrivals: Sequence[pb.Arrival]) -> bool:
    few = live.quick and len(arrivals) <= _INLINE_ARRIVALS
    return few and sum(map(pb.Arrival.ByteSize, arrivals)) <= _INLINE_BYTES


def _after_a_slice(steps: Iterator[None]) -> Iterator[None] | None:
    """Take steps for a slice of time, and return the rest if there may be any."""
    until = time.monotonic() + SLICE_SECONDS
    return steps if any(time.monotonic() > until for _ in steps) else None


def _not_found(address: Address) -> NotFound:
    return NotFound(f"session {quoted(address[1])} does not exist. Check the name, or create it.")
