"""Calls that wait for a session's next events. One read-only poll serves them all."""

import asyncio
import time
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from lookleap.engine.errors import OutOfRange
from lookleap.server.journal import Head, Journal
from lookleap.server.journal.records import Runs
from lookleap.server.runtime.scheduler import Scheduler
from lookleap.server.sessions.coordinator import Coordinator
from lookleap.server.sessions.paging import fitting
from lookleap.server.sessions.state import SessionState
from lookleap.server.sessions.target import Target
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import Unavailable

POLL_SECONDS = 0.25
"""Even a busy session's watchers wait for the next poll, so that they share one read."""
_MOST_EVENTS = 10_000


class _Snapshot(NamedTuple):
    """What is needed of a session, to be used once its lock is let go."""

    key: int
    last_record: int
    arrivals: int
    changes: Sequence[pb.Event]
    events: int
    closed: bool
    deadline: float | None

    @classmethod
    def of(cls, state: SessionState) -> "_Snapshot":
        return cls(
            key=state.key,
            last_record=state.last_record,
            arrivals=state.arrivals,
            changes=list(state.acceptances.changes),
            events=state.events,
            closed=state.closed,
            deadline=state.header.deadline,
        )


class _Waiter(NamedTuple):
    key: int
    known: Head | None
    until: float
    woken: asyncio.Future[Head | None]


class Watchers:
    def __init__(
        self, coordinator: Coordinator, journal: Journal, runs: Runs, scheduler: Scheduler
    ) -> None:
        self._coordinator = coordinator
        self._journal = journal
        self._runs = runs
        self._scheduler = scheduler
        self._waiters: list[_Waiter] = []
        self._polling: asyncio.Task[None] | None = None
        self._reads: dict[tuple[int, int], asyncio.Task[list[pb.Event]]] = {}
        """Since the last poll, by session key and the event that they follow."""
        self._stopped = False

    async def wait(
        self, target: Target, after: int, version: int | None, seconds: float
    ) -> pb.WaitForEventsResponse:
        session = await asyncio.shield(self._snapshot(target, after=after))
        if after > session.events:
            raise OutOfRange(
                f"after is {after}, but there are only {session.events} events so far."
            )
        idle = version is not None and after == session.events and not session.closed
        known = Head(session.last_record, version or 0) if idle else None
        until = min(time.time() + seconds, session.deadline or float("inf"))
        if (head := await self._next_head(session.key, known, until)) is None:
            raise target.not_found()
        later = await asyncio.shield(self._snapshot(target, position=head.position))
        if later.key != session.key:
            raise target.not_found()
        events = await self._events(target, later, after) if later.events > after else []
        closed = later.closed and after + len(events) >= later.events
        return pb.WaitForEventsResponse(
            events=events, notes_version=head.notes_version, closed=closed
        )

    def stop(self) -> None:
        """Send the callers elsewhere, so that they do not hold up a server that is stopping."""
        self._stopped = True

    async def _snapshot(self, target: Target, after: int = 0, position: int = 0) -> _Snapshot:
        """From memory, if that has got so far."""
        async with self._coordinator.cache[target.address] as entry:
            state = entry.state
            behind = not state or state.events < after or state.last_record < position
            if not state or behind or state.overdue or not target.matches(state.created):
                state = await self._coordinator.refresh(entry, target)
            return _Snapshot.of(state)

    async def _next_head(self, key: int, known: Head | None, until: float) -> Head | None:
        """At the first poll that finds another head, or is past `until`. None if it is deleted."""
        self._waiters.append(
            waiter := _Waiter(key, known, until, asyncio.get_running_loop().create_future())
        )
        self._polling = self._polling or asyncio.create_task(self._poll())
        return await waiter.woken

    async def _poll(self) -> None:
        while waiters := [each for each in self._waiters if not each.woken.done()]:
            self._waiters = list(waiters)
            self._reads.clear()
            try:
                if self._stopped:
                    raise Unavailable("the server is stopping. Send the same request again.")
                heads = await asyncio.to_thread(self._journal.heads, list({w.key for w in waiters}))
            except Exception as error:
                for waiter in waiters:
                    if not waiter.woken.done():
                        waiter.woken.set_exception(error)
            else:
                now = time.time()
                for key, known, until, woken in waiters:
                    head = heads.get(key)
                    if not woken.done() and (head is None or head != known or now >= until):
                        woken.set_result(head)
            await asyncio.sleep(POLL_SECONDS)
        self._polling, self._waiters = None, []
        self._reads.clear()

    async def _events(self, target: Target, session: _Snapshot, after: int) -> list[pb.Event]:
        def read() -> list[pb.Event]:
            return list(fitting(islice(_events_after(self._runs, session, after), _MOST_EVENTS)))

        if (span := (session.key, after)) not in self._reads:
            self._reads[span] = asyncio.create_task(self._scheduler[target.tenant].compute(read))
        return await asyncio.shield(self._reads[span])


def _events_after(runs: Runs, session: _Snapshot, after: int) -> Iterator[pb.Event]:
    changes = session.changes
    passed = bisect_right(changes, after, key=lambda change: change.number)
    position = min(after - passed, session.arrivals)
    for _, decision in islice(runs.read(session.key, position + 1), session.arrivals - position):
        while passed < len(changes) and changes[passed].after < decision.position:
            yield changes[passed]
            passed += 1
        position = decision.position
        yield pb.Event(
            number=position + passed,
            kind=pb.EVENT_KIND_ARRIVAL,
            id=decision.id,
            after=position,
            accepted=decision.accepted,
        )
    if position == session.arrivals:  # Unless another replica has just deleted the session.
        yield from changes[passed:]
        if session.closed:
            yield pb.Event(number=session.events, kind=pb.EVENT_KIND_CLOSE, after=position)
