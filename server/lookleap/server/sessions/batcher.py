"""Offers to a shared session. Those that come during one commit all go into the next."""

import asyncio
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from lookleap.server.journal.records import RUN_ARRIVALS, RUN_BYTES
from lookleap.server.sessions.cache import Cache
from lookleap.server.sessions.offers import Offers
from lookleap.server.sessions.outcome import Outcome
from lookleap.server.sessions.target import Address, Target
from lookleap.v1 import secretary_pb2 as pb


class _Call(NamedTuple):
    arrivals: Sequence[pb.Arrival]
    answer: asyncio.Future[Outcome]


class Batcher:
    """One task serves all who wait at a session, so a caller that gives up disturbs no other."""

    def __init__(self, offers: Offers, cache: Cache) -> None:
        self._offers, self._cache = offers, cache
        self._queues: dict[Address, tuple[deque[_Call], asyncio.Task[None]]] = {}

    def offer(self, address: Address, arrivals: Sequence[pb.Arrival]) -> asyncio.Future[Outcome]:
        if address not in self._queues:
            waiting = deque[_Call]()
            self._queues[address] = waiting, asyncio.create_task(self._serve(address, waiting))
        call = _Call(arrivals, asyncio.get_running_loop().create_future())
        self._queues[address][0].append(call)
        return call.answer

    async def _serve(self, address: Address, waiting: deque[_Call]) -> None:
        try:
            while waiting:
                with (entry := self._cache[address]).pinned():
                    if (pause := entry.claims.pause()) > 0:
                        await asyncio.sleep(pause)
                    if calls := _take(waiting):
                        waiting.extendleft(reversed(await self._answer(Target(address), calls)))
        finally:
            del self._queues[address]

    async def _answer(self, target: Target, calls: list[_Call]) -> list[_Call]:
        """Return those that there was no time for."""
        try:
            outcomes = await self._offers.offer(target, [call.arrivals for call in calls])
        except Exception as error:
            for call in calls:
                if not call.answer.done():
                    call.answer.set_exception(error)
            return []
        for call, outcome in zip(calls, outcomes, strict=False):
            if not call.answer.done():
                call.answer.set_result(outcome)
        return calls[len(outcomes) :]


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
