"""The queue in which sessions wait to be brought back from the journal."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple


class Ticket(NamedTuple):
    """A session's place in the queue: the cheapest goes first, and then the earliest."""

    tenant: str
    cost: float
    number: int


class RebuildQueue:
    """Each tenant rebuilds one session at a time, since threads that take turns all finish last.

    A turn is one slice of work, so a small session waits for no more than that.
    """

    def __init__(self) -> None:
        self._numbers = count()
        self._busy: set[str] = set()
        self._waiting: dict[str, list[tuple[Ticket, asyncio.Future[None]]]] = defaultdict(list)

    def __len__(self) -> int:
        return sum(map(len, list(self._waiting.values())))

    def ticket(self, tenant: str, cost: float) -> Ticket:
        return Ticket(tenant, cost, next(self._numbers))

    @asynccontextmanager
    async def turn(self, ticket: Ticket) -> AsyncIterator[None]:
        tenant, loop = ticket.tenant, asyncio.get_running_loop()
        heappush(self._waiting[tenant], (ticket, granted := loop.create_future()))
        if tenant not in self._busy:
            self._grant(tenant)
        try:
            await granted
            yield
        finally:
            if not granted.cancelled():
                # Not at once, so that this session can queue for its next slice, and keep its lead.
                loop.call_soon(self._grant, tenant)

    def _grant(self, tenant: str) -> None:
        self._busy.discard(tenant)
        while waiting := self._waiting[tenant]:
            if not (granted := heappop(waiting)[1]).cancelled():
                self._busy.add(tenant)
                granted.set_result(None)
                return
