"""One process of a load test: some sessions, each offering arrivals in turn."""

import asyncio
import math
import secrets
import time
from array import array
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import aclosing, suppress
from dataclasses import dataclass, field
from multiprocessing.synchronize import Barrier
from random import Random

from lookleap.client import AsyncClient, AsyncSession, Element, LookleapError, NotFound, Offer
from lookleap.client.connection import Options
from lookleap.engine.ranking import running_ranks
from lookleap.engine.trace import Trace
from lookleap.lab.workers import interrupts

_barrier: Barrier
"""In a worker process: lets all the workers start together."""


@dataclass(frozen=True)
class Load:
    address: str
    options: Options
    policy: str
    trace: Trace
    sessions: int
    seconds: float
    rate: float | None = None
    """Arrivals a second in all. Without it, a session sends as soon as it has its reply."""
    batch: int | None = None
    """Arrivals in each message of a stream. Without it, offers are unary."""


@dataclass
class Tally:
    decisions: int = 0
    seconds: float = 0.0
    latencies: "array[float]" = field(default_factory=lambda: array("d"))
    errors: Counter[str] = field(default_factory=Counter)
    disallowed: int = 0
    unsent: int = 0


def adopt_barrier(barrier: Barrier) -> None:
    global _barrier
    _barrier = barrier


def drive(load: Load, numbers: range) -> Tally:
    async def run_all() -> None:
        # No retries, so that every failure is counted.
        async with AsyncClient(load.address, **(load.options | {"retry_for": 0.0})) as client:
            users = [_User(load, client, tally, number) for number in numbers]
            try:
                await asyncio.gather(*(user.open() for user in users))
                await asyncio.to_thread(_barrier.wait)
                began = time.perf_counter()
                await asyncio.gather(*(user.run(began) for user in users))
                tally.seconds = time.perf_counter() - began
            except BaseException:
                _barrier.abort()
                raise
            finally:
                await asyncio.gather(*(user.finish() for user in users))

    tally = Tally()
    with interrupts(held=False):
        asyncio.run(run_all())
    return tally


class _User:
    """Runs one session after another, each on a random order of the trace."""

    def __init__(self, load: Load, client: AsyncClient, tally: Tally, number: int) -> None:
        self._load, self._client, self._tally = load, client, tally
        self._number = number
        self._random = Random(number)
        self._best_first = [load.trace.elements[index] for index in load.trace.best_first(b"")]
        self._session: AsyncSession | None = None
        self._names: list[str] = []
        self._offers: list[Offer] = []
        self._accepted: list[Element] = []
        self._interval = (load.batch or 1) * load.sessions / load.rate if load.rate else 0.0
        self._planned = self._sent = self._deadline = 0.0

    async def open(self) -> None:
        order = self._random.sample(range(len(self._best_first)), len(self._best_first))
        ranks = zip(order, running_ranks(order), strict=True)
        self._offers = [Offer(self._best_first[index], rank=rank) for index, rank in ranks]
        self._names.append(name := f"loadtest-{secrets.token_hex(8)}")
        try:
            self._session = await self._client.create_session(
                self._load.trace.matroid, count=len(order), policy=self._load.policy, name=name
            )
        except LookleapError as error:
            self._tally.errors[type(error).__name__] += 1

    async def run(self, began: float) -> None:
        self._planned = began + self._interval * self._number / self._load.sessions
        self._deadline = began + self._load.seconds
        while True:
            try:
                if self._session is None:
                    await asyncio.sleep(0.05)
                elif self._load.batch:
                    await self._stream(self._session, self._load.batch)
                else:
                    await self._offer(self._session)
            except LookleapError as error:
                self._tally.errors[type(error).__name__] += 1
            if self._is_over():
                break
            await self.finish()
            await self.open()
        if self._interval and self._planned < self._deadline:
            late = math.ceil((self._deadline - self._planned) / self._interval)
            self._tally.unsent += late * (self._load.batch or 1)

    async def finish(self) -> None:
        """Check the session, and delete it and any whose deletion failed before."""
        self._tally.disallowed += not self._load.trace.matroid.allows(self._accepted)
        self._session, self._accepted = None, []
        try:
            while self._names:
                with suppress(NotFound):
                    await self._client.delete_session(self._names[-1])
                self._names.pop()
        except LookleapError as error:
            self._tally.errors[type(error).__name__] += 1

    async def _offer(self, session: AsyncSession) -> None:
        for element, _, rank, _ in self._offers:
            if not await self._take_turn():
                return
            id, group, edge, slots, vector, *_ = element
            decision = await session.offer(
                id, rank=rank, group=group, edge=edge, slots=slots, vector=vector
            )
            self._note(element, decision.accepted, timed=True)

    async def _stream(self, session: AsyncSession, batch: int) -> None:
        async def paced() -> AsyncIterator[Offer]:
            for index, offer in enumerate(self._offers):
                if index % batch == 0 and not await self._take_turn():
                    return
                yield offer

        async with aclosing(session.stream(paced(), batch)) as decisions:
            async for decision in decisions:
                index = decision.position - 1
                self._note(self._offers[index].element, decision.accepted, index % batch == 0)

    def _is_over(self) -> bool:
        return max(time.perf_counter(), self._planned) >= self._deadline

    async def _take_turn(self) -> bool:
        """In an open loop, latency counts from when a call was planned, however late it goes."""
        if self._is_over():
            return False
        self._sent = time.perf_counter()
        if self._interval:
            await asyncio.sleep(self._planned - self._sent)
            self._sent, self._planned = self._planned, self._planned + self._interval
        return True

    def _note(self, element: Element, accepted: bool, timed: bool) -> None:
        self._tally.decisions += 1
        if accepted:
            self._accepted.append(element)
        if timed:
            self._tally.latencies.append(time.perf_counter() - self._sent)
