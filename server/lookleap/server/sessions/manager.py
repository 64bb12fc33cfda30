"""What can be done to a session."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import ParamSpec, TypeVar

from lookleap.engine import Plan
from lookleap.engine.errors import InvalidArgument
from lookleap.server.config import Limits
from lookleap.server.journal import Journal, Writer
from lookleap.server.journal.records import Runs
from lookleap.server.runtime.logs import log
from lookleap.server.runtime.metrics import Metrics
from lookleap.server.runtime.scheduler import Scheduler
from lookleap.server.sessions import creation, queries
from lookleap.server.sessions.batcher import Batcher, positioned
from lookleap.server.sessions.cache import Address, CacheEntry
from lookleap.server.sessions.coordinator import Coordinator, is_quick, not_found
from lookleap.server.sessions.state import Outcome, SessionState
from lookleap.v1 import secretary_pb2 as pb

P = ParamSpec("P")
T = TypeVar("T")


def _uninterrupted(method: Callable[P, Awaitable[T]]) -> Callable[P, Awaitable[T]]:
    """Go on even if the caller gives up, so that its retry finds the work done."""
    return lambda *args, **kwargs: asyncio.shield(method(*args, **kwargs))


class SessionManager:
    def __init__(
        self,
        journal: Journal,
        writer: Writer,
        scheduler: Scheduler,
        metrics: Metrics,
        limits: Limits,
    ) -> None:
        self._journal = journal
        self._runs = Runs(journal)
        self._writer = writer
        self._scheduler = scheduler
        self._metrics = metrics
        self._limits = limits
        self._coordinator = Coordinator(journal, writer, scheduler, metrics, limits)
        self._cache = self._coordinator.cache
        self._crowd = Batcher(self._coordinator)

    @_uninterrupted
    async def create(
        self, address: Address, requested: pb.Settings, view: pb.View | None
    ) -> pb.Session:
        async with self._cache[address] as entry:
            compute, journal, limits = (
                self._scheduler[address[0]].compute,
                self._journal,
                self._limits,
            )
            settings, new = await compute(
                lambda: creation.plan(journal, limits, address, requested)
            )
            if new:
                await self._writer.run(lambda: creation.store(journal, limits, address, new))
            live = await self._coordinator.refresh(entry)
            check = partial(creation.check_same, live.created, settings)
            await self._coordinator.prepare(entry, live, check)
            return await self._describe(entry, live, view)

    @_uninterrupted
    async def plan(self, tenant: str, requested: pb.Settings) -> Plan:
        return await self._scheduler[tenant].compute(
            lambda: creation.checked(self._limits, requested).plan()
        )

    @_uninterrupted
    async def get(self, address: Address, view: pb.View | None) -> pb.Session:
        async with self._cache[address] as entry:
            return await self._describe(entry, await self._coordinator.refresh(entry), view)

    @_uninterrupted
    async def close(self, address: Address, view: pb.View | None) -> pb.Session:
        async with self._cache[address] as entry:
            return await self._describe(
                entry, await self._coordinator.refresh(entry, close=True), view
            )

    @_uninterrupted
    async def delete(self, address: Address) -> None:
        async with self._cache[address] as entry:
            entry.live = None
            if not await self._writer.run_long(partial(self._journal.delete, *address)):
                raise not_found(address)
        log("session deleted", tenant=address[0], session=address[1])

    async def offer(self, address: Address, arrivals: Sequence[pb.Arrival]) -> Outcome:
        """It may stop early with some decisions, as after a slice of time: offer the rest again."""
        if _is_keyed(arrivals):
            answer = await self._crowd.offer(address, arrivals)
            if isinstance(answer, Outcome):
                return answer
            return await self._offer_from_journal(address, answer)
        entry = self._cache[address]
        quick = bool(not entry.users and entry.live and is_quick(entry.live, [arrivals]))
        attempt = self._offer_from_memory(address, arrivals, quick)
        # A task of its own would slow a quick offer. That can be cancelled only during its
        # commit, which is then as safe as one that failed.
        outcome = await (attempt if quick else asyncio.shield(attempt))
        return outcome or await self._offer_from_journal(address, arrivals)

    @_uninterrupted
    async def consider(self, address: Address, arrival: pb.Arrival) -> Outcome:
        """As `offer`, but it decides nothing."""
        async with self._cache[address] as entry:
            live = await self._coordinator.refresh(entry)
            if _is_keyed([arrival]):
                [arrival] = positioned(live, [arrival]) or [arrival]
            if 0 < arrival.position <= live.arrivals:
                return await self._repeat(entry, live, [arrival])
            return await self._scheduler[address[0]].compute(lambda: live.consider(arrival))

    @_uninterrupted
    async def decline(self, address: Address, id: str) -> pb.Decline:
        async with self._cache[address] as entry:
            while id not in (live := await self._coordinator.take_turn(entry)).roster.declined:
                if await self._coordinator.append(entry, live, live.declining(id)):
                    self._metrics.declines.labels(*live.labels).inc()
                    break
            return live.roster.declined[id]

    @_uninterrupted
    async def decisions(self, address: Address, token: str, size: int) -> pb.ListDecisionsResponse:
        def read() -> pb.ListDecisionsResponse:
            key = self._coordinator.header(address).key
            page = queries.page(self._runs, key, token, size)
            if not page.next_page_token:
                self._coordinator.check_still_there(address, key)
            return page

        return await self._scheduler[address[0]].compute(read)

    @_uninterrupted
    async def summaries(
        self, tenant: str, after: str, size: int, view: pb.View
    ) -> pb.ListSessionsResponse:
        return await self._scheduler[tenant].compute(
            lambda: queries.listing(self._journal, tenant, after, size, view)
        )

    async def _offer_from_memory(
        self, address: Address, arrivals: Sequence[pb.Arrival], quick: bool
    ) -> Outcome | None:
        """A commit proves that memory was current. Any other answer must ask the journal."""
        async with self._cache[address] as entry:
            live = entry.live
            if not live or arrivals[0].position != live.arrivals + 1 or live.overdue:
                return None
            outcomes = await self._coordinator.decide(entry, live, [arrivals], quick)
            return outcomes[0] if outcomes and outcomes[0].decisions else None

    @_uninterrupted
    async def _offer_from_journal(
        self, address: Address, arrivals: Sequence[pb.Arrival]
    ) -> Outcome:
        async with self._cache[address] as entry:
            while True:
                if outcome := await self._repeat_then_decide(entry, arrivals):
                    return outcome

    async def _repeat_then_decide(
        self, entry: CacheEntry, arrivals: Sequence[pb.Arrival]
    ) -> Outcome | None:
        live = await self._coordinator.refresh(entry)
        used = max(live.arrivals + 1 - arrivals[0].position, 0)
        if not used:
            return await self._decide(entry, live, arrivals)
        repeated = await self._repeat(entry, live, arrivals[:used])
        if repeated.refusal is None and len(repeated.decisions) < len(arrivals[:used]):
            return None  # Another replica deleted the session in between.
        if repeated.refusal or len(arrivals) <= used:
            return repeated
        if outcome := await self._decide(entry, live, arrivals[used:]):
            outcome.decisions[:0] = repeated.decisions
        return outcome

    async def _repeat(
        self, entry: CacheEntry, live: SessionState, arrivals: Sequence[pb.Arrival]
    ) -> Outcome:
        return await self._scheduler[entry.address[0]].compute(
            lambda: queries.repeat(self._runs, live.key, live.created.tie_key, arrivals)
        )

    async def _decide(
        self, entry: CacheEntry, live: SessionState, arrivals: Sequence[pb.Arrival]
    ) -> Outcome | None:
        outcomes = await self._coordinator.decide(entry, live, [arrivals])
        return outcomes[0] if outcomes else None

    async def _describe(
        self, entry: CacheEntry, live: SessionState, view: pb.View | None
    ) -> pb.Session:
        return await self._coordinator.prepare(entry, live, lambda: live.describe(view))


def _is_keyed(arrivals: Sequence[pb.Arrival]) -> bool:
    """Whether they leave their positions to a shared session."""
    if arrivals and arrivals[0].position:
        return False
    if arrivals and arrivals[0].HasField("key"):
        return True
    raise InvalidArgument(
        "position is missing. Give an arrival, and number them from 1. In a shared session, give "
        "its key instead."
    )
