"""The callers of a load test who all offer to one shared session, and then to the next."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from multiprocessing.sharedctypes import Synchronized
from random import Random

from lookleap.client import AsyncClient, AsyncSession, LookleapError, NotFound, Quotas
from lookleap.lab.load.allowed import is_allowed
from lookleap.lab.load.driver import Caller, Load, Tally, offer


@dataclass(frozen=True)
class SharedCounter:
    """What the processes have in common: a name, and how many arrivals they have sent in all."""

    name: str
    count: "Synchronized[int]"

    def next(self) -> int:
        with self.count.get_lock():
            self.count.value = (number := self.count.value) + 1
        return number


class SharedSessions:
    """One process's handles on the shared sessions. Each runs the trace in an order of its own."""

    def __init__(
        self, load: Load, client: AsyncClient, tally: Tally, counter: SharedCounter
    ) -> None:
        self._load, self._client, self._tally, self._counter = load, client, tally, counter
        order = load.trace.best_first(b"")
        self._best_first = [load.trace.elements[index] for index in order]
        self._scores: Sequence[float] = range(0, -len(order), -1)
        if isinstance(load.trace.matroid, Quotas) and load.trace.matroid.per_cost:
            self._scores = [load.trace.scores[index] for index in order]  # The SDK divides these.
        self._latest: tuple[int, list[int], asyncio.Task[AsyncSession]] | None = None
        self._by_id = {element.id: element for element in self._best_first}
        self._unfinished: set[int] = set()
        self._settling: set[asyncio.Task[None]] = set()

    async def open(self, number: int) -> tuple[list[int], AsyncSession]:
        if not self._latest or self._latest[0] != number:
            count = len(self._best_first)
            creation = self._client.create_session(
                self._load.trace.matroid,
                count=count,
                policy=self._load.policy,
                name=self._name(number),
                shared=True,
            )
            order = Random(number).sample(range(count), count)
            self._latest = number, order, asyncio.create_task(creation)
        _, order, session = self._latest
        try:
            return order, await session
        except LookleapError:
            self._latest = None
            self._unfinished.add(number)
            raise

    async def offer_next(self) -> None:
        number, index = divmod(self._counter.next(), len(self._best_first))
        order, session = await self.open(number)
        element = self._best_first[order[index]]
        try:
            decision = await offer(session, element, score=self._scores[order[index]])
        except BaseException:
            self._unfinished.add(number)
            raise
        if decision.position == len(order):
            self._settling.add(task := asyncio.create_task(self._settle(number)))
            task.add_done_callback(self._settling.discard)

    async def finish(self) -> None:
        """Once no process offers any more: settle the sessions that never came to their end."""
        await asyncio.gather(*self._settling)
        for number in self._unfinished | ({self._latest[0]} if self._latest else set()):
            await self._settle(number)

    async def _settle(self, number: int) -> None:
        """Check a session and delete it. If several processes try, the one that deletes counts."""
        try:
            info = (await self._client.get_session(self._name(number))).info
            await self._client.delete_session(info.name)
        except NotFound:
            return
        except LookleapError as error:
            self._tally.errors[type(error).__name__] += 1
            self._unfinished.add(number)
            return
        matroid = self._load.trace.matroid
        self._tally.disallowed += not is_allowed(matroid, info.accepted, self._by_id)

    def _name(self, number: int) -> str:
        return f"{self._counter.name}-{number}"


class SharedCaller(Caller):
    def __init__(self, load: Load, tally: Tally, number: int, sessions: SharedSessions) -> None:
        super().__init__(load, tally, number)
        self._sessions = sessions

    async def open(self) -> None:
        with self._counting_errors():
            await self._sessions.open(0)

    async def _work(self) -> None:
        try:
            while await self._take_turn():
                await self._sessions.offer_next()
                self._note(timed=True)
        except LookleapError:
            await asyncio.sleep(0.05)
            raise
