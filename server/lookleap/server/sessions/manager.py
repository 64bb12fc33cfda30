"""What can be done to a session."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from typing import ParamSpec, TypeVar

from lookleap.engine import Bar, Plan
from lookleap.engine.errors import InvalidArgument
from lookleap.server.config import Limits
from lookleap.server.journal import Journal, TooManySessions, Writer
from lookleap.server.journal.records import Runs
from lookleap.server.runtime.logs import log
from lookleap.server.runtime.metrics import Metrics
from lookleap.server.runtime.scheduler import Scheduler
from lookleap.server.sessions import changes, creation, notes, queries, validation
from lookleap.server.sessions.batcher import Batcher
from lookleap.server.sessions.cache import CacheEntry
from lookleap.server.sessions.coordinator import Coordinator
from lookleap.server.sessions.description import describe
from lookleap.server.sessions.offers import Offers, is_quick
from lookleap.server.sessions.outcome import Outcome, Retry
from lookleap.server.sessions.runners_up import runners_up
from lookleap.server.sessions.state import SessionState
from lookleap.server.sessions.target import Address, Target
from lookleap.server.sessions.watch import Watchers
from lookleap.v1 import secretary_pb2 as pb

P = ParamSpec("P")
T = TypeVar("T")

_NEARLY = 0.95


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
        self._offers = Offers(self._coordinator, journal, scheduler, metrics)
        self._batcher = Batcher(self._offers, self._cache)
        self.watchers = Watchers(self._coordinator, journal, self._runs, scheduler)

    @_uninterrupted
    async def create(
        self, target: Target, requested: pb.Settings, view: pb.View | None
    ) -> pb.CreateSessionResponse:
        async with self._cache[target.address] as entry:
            arguments = self._journal, self._limits, target.address, requested, bool(entry.state)
            state = await self._compute(target, partial(creation.new_state, *arguments))
            response = pb.CreateSessionResponse()
            if state and await self._store(target, state):
                entry.state, entry.unconfirmed, response.created = state, None, True
            else:
                state = await self._coordinator.refresh(entry, target)
                check = partial(creation.check_same, self._limits, state.created, requested)
                await self._compute(target, check)
            response.session.CopyFrom(await self._describe(entry, state, view))
            return response

    @_uninterrupted
    async def plan(self, tenant: str, requested: pb.Settings) -> Plan:
        work = partial(creation.plan, self._journal, self._limits, tenant, requested)
        return (await self._scheduler[tenant].compute(work))[1]

    @_uninterrupted
    async def get(self, target: Target, view: pb.View | None, close: bool = False) -> pb.Session:
        async with self._cache[target.address] as entry:
            state = await self._coordinator.refresh(entry, target, close)
            return await self._describe(entry, state, view)

    @_uninterrupted
    async def delete(self, target: Target) -> None:
        async with self._cache[target.address] as entry:
            key = (await self._compute(target, partial(target.find, self._journal))).key
            entry.state = entry.unconfirmed = None
            if not await self._writer.run_long(partial(self._journal.delete, *target.address, key)):
                raise target.not_found()
        log("session deleted", tenant=target.tenant, session=target.address[1])

    async def offer(self, target: Target, arrivals: Sequence[pb.Arrival]) -> Outcome:
        """It may stop early with some decisions, as after a slice of time: offer the rest again."""
        while True:
            if _is_keyed(arrivals) and target.create_time is None:
                outcome = await self._batcher.offer(target.address, arrivals)
            else:
                entry, alone = self._cache[target.address], self._offers.offer(target, [arrivals])
                # A task of its own would slow a quick offer by a tenth. If such an offer is
                # cancelled, its session is dropped from memory, which is safe.
                quick = not entry.users and entry.state and is_quick(entry.state, [arrivals])
                [outcome] = await (alone if quick else asyncio.shield(alone))
            if outcome.retry:
                outcome = await self._repeat(target, outcome.retry)
            if not outcome.empty:
                return outcome

    def explain_delay(self, address: Address, seconds: float, answer: Awaitable[T]) -> Awaitable[T]:
        """If a rebuild still holds up the answer when `seconds` have nearly passed, say so."""
        entry = self._cache.get(address)
        if entry and entry.state and not entry.state.skimmed:
            return answer
        return self._coordinator.unless_rebuilding(address, _NEARLY * seconds, answer)

    async def consider(self, target: Target, arrival: pb.Arrival) -> Outcome:
        """As `offer`, but it decides nothing."""

        def consider(state: SessionState) -> Outcome:
            _is_keyed([arrival])
            state.note_retry([arrival], outcome := state.consider(arrival))
            return outcome

        outcome = await self._read(target, consider)
        return await self._repeat(target, outcome.retry) if outcome.retry else outcome

    async def decline(self, target: Target, id: str) -> pb.Decline:
        return (await self._change(target, partial(changes.decline, id=id))).decline

    async def amend(self, target: Target, request: pb.AmendSessionRequest) -> pb.Amendment:
        amend = partial(changes.amend, limits=self._limits, request=request)
        return (await self._change(target, amend)).amendment

    async def appoint(self, target: Target, id: str) -> pb.Decision:
        return (
            await self._change(target, partial(changes.appoint, runs=self._runs, id=id))
        ).appointment

    async def runners_up(self, target: Target, limit: int) -> pb.ListRunnersUpResponse:
        return await self._read(target, partial(runners_up, runs=self._runs, limit=limit))

    async def next_bar(self, target: Target, arrival: pb.Arrival) -> Bar | None:
        def find(state: SessionState) -> Bar | None:
            state.check_takes_arrivals()
            return state.ranker.next_bar(arrival)

        return await self._read(target, find)

    @_uninterrupted
    async def notes(self, target: Target, request: pb.GetNotesRequest) -> pb.GetNotesResponse:
        journal = self._journal
        return await self._compute(
            target, lambda: notes.page(journal, target.find(journal).key, request)
        )

    @_uninterrupted
    async def set_notes(self, target: Target, id: str, given: Mapping[str, str]) -> None:
        def key_of(state: SessionState) -> int:
            if id:
                notes.check_arrived(state, self._runs, id)
            return state.key

        data, key = (
            validation.notes_within(self._limits, id, given),
            await self._read(target, key_of),
        )
        if not await self._writer.run_long(partial(self._journal.set_notes, key, id, data)):
            raise target.not_found()

    @_uninterrupted
    async def decisions(self, target: Target, token: str, size: int) -> pb.ListDecisionsResponse:
        def read() -> pb.ListDecisionsResponse:
            key = target.find(self._journal).key
            page = queries.page(self._runs, key, token, size)
            if not page.next_page_token:
                target.check_still_there(self._journal, key)
            return page

        return await self._compute(target, read)

    @_uninterrupted
    async def summaries(
        self, tenant: str, request: pb.ListSessionsRequest, size: int
    ) -> pb.ListSessionsResponse:
        work = partial(queries.listing, self._journal, tenant, request, size)
        return await self._scheduler[tenant].compute(work)

    async def _store(self, target: Target, state: SessionState) -> bool:
        """False if the name is taken."""
        _, session, seed, deadline = state.header
        series, most = state.settings.series or "", self._limits.sessions
        try:
            header = await self._writer.create(
                *target.address, session, seed, deadline, series, most
            )
        except TooManySessions:
            fact = "this would be one more stored session"
            raise validation.exceeded(self._limits, "sessions", fact) from None
        if header:
            state.header, policy = header, state.created.plan.policy
            log("session created", tenant=target.tenant, session=target.address[1], policy=policy)
        return header is not None

    @_uninterrupted
    async def _change(
        self, target: Target, make: Callable[[SessionState], changes.Change]
    ) -> pb.Run:
        """Commit a change. After a lost race it is checked again, and may prove to be stored."""
        async with self._cache[target.address] as entry:
            while True:
                state = await self._coordinator.take_turn(entry, target)
                run, stored = await self._coordinator.prepare(entry, state, partial(make, state))
                if stored:
                    return run
                if await self._coordinator.append(entry, state, state.record(run)):
                    if run.HasField("decline"):
                        self._metrics.declines.labels(*state.labels).inc()
                    return run

    @_uninterrupted
    async def _read(self, target: Target, work: Callable[[SessionState], T]) -> T:
        async with self._cache[target.address] as entry:
            state = await self._coordinator.refresh(entry, target)
            return await self._compute(target, partial(work, state))

    @_uninterrupted
    async def _repeat(self, target: Target, retry: Retry) -> Outcome:
        return await self._compute(target, partial(queries.repeat, self._runs, retry))

    async def _describe(
        self, entry: CacheEntry, state: SessionState, view: pb.View | None
    ) -> pb.Session:
        return await self._coordinator.prepare(entry, state, partial(describe, state, view))

    async def _compute(self, target: Target, work: Callable[[], T]) -> T:
        return await self._scheduler[target.tenant].compute(work)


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
