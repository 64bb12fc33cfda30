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
from lookleap.server.sessions.batcher import Batcher
from lookleap.server.sessions.cache import Address, CacheEntry
from lookleap.server.sessions.coordinator import Coordinator, is_quick, not_found
from lookleap.server.sessions.state import Outcome, Retry, SessionState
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
        self._batcher = Batcher(self._coordinator)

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
            state = await self._coordinator.refresh(entry)
            check = partial(creation.check_same, state.created, settings)
            await self._coordinator.prepare(entry, state, check)
            return await self._describe(entry, state, view)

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
            entry.state = None
            if not await self._writer.run_long(partial(self._journal.delete, *address)):
                raise not_found(address)
        log("session deleted", tenant=address[0], session=address[1])

    async def offer(self, address: Address, arrivals: Sequence[pb.Arrival]) -> Outcome:
        """It may stop early with some decisions, as after a slice of time: offer the rest again."""
        while True:
            if _is_keyed(arrivals):
                outcome = await self._batcher.offer(address, arrivals)
            else:
                entry = self._cache[address]
                alone = self._offer_alone(address, arrivals)
                # A task of its own would slow a quick offer by a tenth. If such an offer is
                # cancelled, its session is dropped from memory, as after a commit that failed.
                quick = not entry.users and entry.state and is_quick(entry.state, [arrivals])
                outcome = await (alone if quick else asyncio.shield(alone))
            if outcome.retry:
                outcome = await self._repeat(address, outcome.retry)
            if outcome.decisions or outcome.question or outcome.refusal:
                return outcome

    @_uninterrupted
    async def consider(self, address: Address, arrival: pb.Arrival) -> Outcome:
        """As `offer`, but it decides nothing."""
        _is_keyed([arrival])
        async with self._cache[address] as entry:
            state = await self._coordinator.refresh(entry)
            outcome = await self._scheduler[address[0]].compute(lambda: state.consider(arrival))
            state.note_retry([arrival], outcome)
        return await self._repeat(address, outcome.retry) if outcome.retry else outcome

    @_uninterrupted
    async def decline(self, address: Address, id: str) -> pb.Decline:
        async with self._cache[address] as entry:
            while (
                id not in (state := await self._coordinator.take_turn(entry)).acceptances.declined
            ):
                if await self._coordinator.append(entry, state, state.declining(id)):
                    self._metrics.declines.labels(*state.labels).inc()
                    break
            return state.acceptances.declined[id]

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

    async def _offer_alone(self, address: Address, arrivals: Sequence[pb.Arrival]) -> Outcome:
        async with self._cache[address] as entry:
            return (await self._coordinator.offer(entry, [arrivals]))[0]

    @_uninterrupted
    async def _repeat(self, address: Address, retry: Retry) -> Outcome:
        return await self._scheduler[address[0]].compute(lambda: queries.repeat(self._runs, retry))

    async def _describe(
        self, entry: CacheEntry, state: SessionState, view: pb.View | None
    ) -> pb.Session:
        return await self._coordinator.prepare(entry, state, lambda: state.describe(view))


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
