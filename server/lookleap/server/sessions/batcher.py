"""Offers to a shared session. Those that come during one commit all go into the next."""

import asyncio
import time
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from lookleap.engine.errors import InvalidArgument
from lookleap.server.journal.records import RUN_ARRIVALS, RUN_BYTES
from lookleap.server.sessions.cache import Address, CacheEntry
from lookleap.server.sessions.coordinator import Coordinator
from lookleap.server.sessions.state import Outcome, SessionState
from lookleap.v1 import secretary_pb2 as pb

Answer: TypeAlias = Outcome | list[pb.Arrival]
"""For a retry, its arrivals with the positions at which the journal has them."""


class _Call(NamedTuple):
    arrivals: Sequence[pb.Arrival]
    answer: asyncio.Future[Answer]


class Batcher:
    """One task serves all who wait at a session, so a caller that gives up disturbs no other."""

    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator = coordinator
        self._queues: dict[Address, tuple[deque[_Call], asyncio.Task[None]]] = {}

    def offer(self, address: Address, arrivals: Sequence[pb.Arrival]) -> asyncio.Future[Answer]:
        if address not in self._queues:
            waiting = deque[_Call]()
            self._queues[address] = waiting, asyncio.create_task(self._serve(address, waiting))
        call = _Call(arrivals, asyncio.get_running_loop().create_future())
        self._queues[address][0].append(call)
        return call.answer

    async def _serve(self, address: Address, waiting: deque[_Call]) -> None:
        try:
            while waiting:
                async with self._coordinator.cache[address] as entry:
                    if (rest := entry.turns.rest()) > 0:
                        await asyncio.sleep(rest)
                    if calls := _take(waiting):
                        waiting.extendleft(reversed(await self._answer(entry, calls)))
        finally:
            del self._queues[address]

    async def _answer(self, entry: CacheEntry, calls: list[_Call]) -> list[_Call]:
        """Return those that there was no time for."""
        try:
            answers = await self._decide(entry, [call.arrivals for call in calls])
        except Exception as error:
            for call in calls:
                if not call.answer.done():
                    call.answer.set_exception(error)
            return []
        for call, answer in zip(calls, answers, strict=False):
            if not call.answer.done():
                call.answer.set_result(answer)
        return calls[len(answers) :]

    async def _decide(self, entry: CacheEntry, calls: list[Sequence[pb.Arrival]]) -> list[Answer]:
        """A commit proves that memory was current. With none, the journal must be asked."""
        coordinator, live, asked = self._coordinator, entry.live, False
        while True:
            if not live or not live.settings.shared or live.overdue or live.claimed_at:
                live, asked = await coordinator.take_turn(entry), True
            if not live.settings.shared:
                raise InvalidArgument(
                    "key is set, but this session is not shared. Give a position and a rank or "
                    "answers, or create a session with COMPARISON_KEYS."
                )
            if not entry.turns.contested or await self._claim(entry, live, calls):
                began = time.monotonic()
                outcomes = await coordinator.decide(entry, live, calls)
                decided = sum(bool(outcome.decisions) for outcome in outcomes or ())
                if decided:
                    entry.turns.end(decided, time.monotonic() - began)
                if outcomes is not None and (decided or asked):
                    return [_answer(live, *each) for each in zip(calls, outcomes, strict=False)]
            live = None

    async def _claim(
        self, entry: CacheEntry, live: SessionState, calls: list[Sequence[pb.Arrival]]
    ) -> bool:
        """False if a rival wrote first. Calls that decide nothing need no claim."""

        def any_is_new() -> bool:
            return any(not live.consider(arrivals[0]).refusal for arrivals in calls)

        if not await self._coordinator.prepare(entry, live, any_is_new):
            return True
        return await self._coordinator.append(entry, live, live.claiming())


def positioned(live: SessionState, arrivals: Sequence[pb.Arrival]) -> list[pb.Arrival]:
    """Copies of as many as were decided one after another, with their positions."""
    found = list[pb.Arrival]()
    for arrival in arrivals:
        position = live.positions.get(arrival.id)
        if position is None or (found and position != found[-1].position + 1):
            break
        found.append(copy := pb.Arrival())
        copy.CopyFrom(arrival)
        copy.position = position
    return found


def _answer(live: SessionState, arrivals: Sequence[pb.Arrival], outcome: Outcome) -> Answer:
    """An id that has arrived is refused as new, and so is a retry."""
    if outcome.refusal and arrivals[len(outcome.decisions)].id in live.positions:
        return Outcome(outcome.decisions) if outcome.decisions else positioned(live, arrivals)
    return outcome


def _take(waiting: deque[_Call]) -> list[_Call]:
    """The first call, and as many more as one record should hold with it."""
    calls, count, size = list[_Call](), 0, 0
    while waiting:
        if waiting[0].answer.cancelled():
            waiting.popleft()
            continue
        count += len(waiting[0].arrivals)
        size += sum(map(pb.Arrival.ByteSize, waiting[0].arrivals))
        if calls and (count > RUN_ARRIVALS or size > RUN_BYTES):
            break
        calls.append(waiting.popleft())
    return calls
