"""What can be done to a session, with memory kept in step with a journal that others share."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import ParamSpec, TypeVar

from lookleap.engine import Window
from lookleap.engine.comparison import tie_key
from lookleap.engine.errors import AlreadyExists, InvalidArgument, quoted
from lookleap.server import history
from lookleap.server import limits as limit
from lookleap.server.cache import Address, Cache, Entry
from lookleap.server.config import Limits
from lookleap.server.journal import Header, Journal, Writer
from lookleap.server.live import LiveSession, Outcome
from lookleap.server.logs import log
from lookleap.server.metrics import Metrics
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import NotFound

P = ParamSpec("P")
T = TypeVar("T")

_INLINE_ARRIVALS = 32
"""Up to this many quick decisions cost less than handing them to a thread."""


def _uninterrupted(method: Callable[P, Awaitable[T]]) -> Callable[P, Awaitable[T]]:
    """Go on even if the caller gives up, so that its retry finds the work done."""
    return lambda *args, **kwargs: asyncio.shield(method(*args, **kwargs))


class Sessions:
    def __init__(self, journal: Journal, writer: Writer, metrics: Metrics, limits: Limits) -> None:
        self._journal = journal
        self._writer = writer
        self._metrics = metrics
        self._limits = limits
        self._cache = Cache(limits)
        metrics.cached.set_function(lambda: len(self._cache))

    @_uninterrupted
    async def create(
        self, address: Address, requested: pb.Settings, view: pb.View | None
    ) -> pb.Session:
        async with self._cache[address] as entry:
            settings, header = await asyncio.to_thread(self._prepare, address, requested)
            if header is None:
                session, seed, deadline = await asyncio.to_thread(_begin, address[1], settings)
                await self._writer.run(partial(self._store, address, session, seed, deadline))
            live = await self._refresh(entry)
            if differing := _differences(live.created.settings, settings):
                raise AlreadyExists(
                    f"session {quoted(address[1])} exists with another {' and '.join(differing)}. "
                    "Use the same settings, choose another name, or delete it."
                )
            return live.describe(view)

    @_uninterrupted
    async def get(self, address: Address, view: pb.View | None) -> pb.Session:
        async with self._cache[address] as entry:
            return (await self._refresh(entry)).describe(view)

    @_uninterrupted
    async def close(self, address: Address, view: pb.View | None) -> pb.Session:
        async with self._cache[address] as entry:
            return (await self._refresh(entry, close=True)).describe(view)

    @_uninterrupted
    async def delete(self, address: Address) -> None:
        async with self._cache[address] as entry:
            entry.live = None
            if not await self._writer.run(partial(self._journal.delete, *address)):
                raise _not_found(address)
        log("session deleted", tenant=address[0], session=address[1])

    async def offer(self, address: Address, arrivals: Sequence[pb.Arrival]) -> Outcome:
        if not arrivals or not arrivals[0].position:
            raise InvalidArgument("position is missing. Give an arrival, and number them from 1.")
        entry, attempt = self._cache[address], self._offer_from_memory(address, arrivals)
        # A task of its own would slow a quick offer. That can be cancelled only during its
        # commit, which is then as safe as one that failed.
        quick = not entry.users and entry.live and _is_quick(entry.live, arrivals)
        outcome = await (attempt if quick else asyncio.shield(attempt))
        return outcome or await self._offer_from_journal(address, arrivals)

    async def decisions(self, address: Address, token: str, size: int) -> pb.ListDecisionsResponse:
        return await asyncio.to_thread(
            lambda: history.page(self._journal, self._header(address).key, token, size)
        )

    async def summaries(
        self, tenant: str, after: str, size: int, view: pb.View
    ) -> pb.ListSessionsResponse:
        return await asyncio.to_thread(history.listing, self._journal, tenant, after, size, view)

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
        repeated = await asyncio.to_thread(history.repeat, self._journal, live.key, arrivals[:used])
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
        entry.live, accepted = None, len(live.accepted)
        if _is_quick(live, arrivals):
            outcome, record = live.decide(arrivals)
        else:
            outcome, record = await asyncio.to_thread(live.decide, arrivals)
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
            live = await asyncio.to_thread(self._catch_up, entry)
            if live.closed or not (close or live.overdue):
                return live
            entry.live = None
            if await self._writer.append(live.closing()):
                log("session closed", tenant=entry.address[0], session=entry.address[1])
                entry.live = live
                return live

    def _catch_up(self, entry: Entry) -> LiveSession:
        live, entry.live = entry.live, None
        header = self._header(entry.address)
        rebuilding = live is None or live.key != header.key
        if live is None or rebuilding:
            live = LiveSession(header, self._limits)
        if not live.closed:
            live.catch_up(self._journal.read(live.key, live.arrivals + 1))
        if rebuilding and live.arrivals:
            self._metrics.rebuilt.inc()
        entry.live = live
        return live

    def _header(self, address: Address) -> Header:
        if header := self._journal.find(*address):
            return header
        raise _not_found(address)

    def _prepare(
        self, address: Address, requested: pb.Settings
    ) -> tuple[pb.Settings, Header | None]:
        """The settings with their defaults spelt out, and the session of that name if any."""
        settings, header = convert.settings_from(requested), self._journal.find(*address)
        if header is None:
            limit.check_settings(self._limits, settings)
        return convert.settings_to(settings), header

    def _store(self, address: Address, session: pb.Session, seed: int, end: float | None) -> None:
        if self._journal.holds(address[0], self._limits.sessions):
            raise limit.exceeded(self._limits, "sessions", "this would be one more stored session")
        self._journal.create(*address, session.SerializeToString(), str(seed), end)
        log("session created", tenant=address[0], session=address[1], policy=session.plan.policy)


def _is_quick(live: LiveSession, arrivals: Sequence[pb.Arrival]) -> bool:
    return live.quick and len(arrivals) <= _INLINE_ARRIVALS


def _begin(name: str, requested: pb.Settings) -> tuple[pb.Session, int, float | None]:
    """A new session as it will be stored, its seed, and when its window will close it."""
    settings, now = convert.settings_from(requested), datetime.now(UTC)
    plan = settings.plan()
    seed = secrets.randbits(64) if settings.seed is None else settings.seed
    session = pb.Session(
        name=name,
        settings=requested,
        plan=convert.plan_to(plan),
        tie_key=tie_key(seed),
        warnings=plan.notes,
    )
    session.create_time.FromDatetime(now)
    window = settings.horizon
    running = isinstance(window, Window) and window.end > now
    return session, seed, window.end.timestamp() if isinstance(window, Window) and running else None


def _differences(stored: pb.Settings, requested: pb.Settings) -> list[str]:
    first, second = ({f.name: value for f, value in s.ListFields()} for s in (stored, requested))
    return [name for name in first | second if first.get(name) != second.get(name)]


def _not_found(address: Address) -> NotFound:
    return NotFound(f"session {quoted(address[1])} does not exist. Check the name, or create it.")
