"""The callers of a load test: their pace, their tally, and sessions of their own."""

import asyncio
import math
import secrets
import time
from abc import ABC, abstractmethod
from array import array
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Iterator
from contextlib import aclosing, contextmanager, suppress
from dataclasses import dataclass, field
from random import Random
from typing import Any, Unpack

from lookleap.client import (
    AsyncClient,
    AsyncSession,
    Decision,
    Element,
    LookleapError,
    NotFound,
    Offer,
)
from lookleap.client.connection import Options
from lookleap.engine.order.ranking import running_ranks
from lookleap.engine.trace import Trace
from lookleap.lab.load.allowed import is_allowed
from lookleap.lab.load.http_client import HttpClient


@dataclass(frozen=True)
class Load:
    address: str
    options: Options
    policy: str
    trace: Trace
    sessions: int
    """How many callers there are. Unless `shared`, each has a session of its own."""
    seconds: float
    rate: float | None = None
    """Arrivals a second in all. Without it, a session sends as soon as it has its reply."""
    batch: int | None = None
    """Arrivals in each message of a stream. Without it, offers are unary."""
    http: bool = False
    shared: bool = False

    def client(self, **changes: Unpack[Options]) -> AsyncClient:
        return (HttpClient if self.http else AsyncClient)(self.address, **(self.options | changes))


@dataclass
class Tally:
    decisions: int = 0
    seconds: float = 0.0
    latencies: "array[float]" = field(default_factory=lambda: array("d"))
    errors: Counter[str] = field(default_factory=Counter)
    disallowed: int = 0
    unsent: int = 0


class Caller(ABC):
    """Makes one call at a time, as fast as it can or at its part of the rate."""

    def __init__(self, load: Load, tally: Tally, number: int) -> None:
        self._load, self._tally, self._number = load, tally, number
        self._interval = (load.batch or 1) * load.sessions / load.rate if load.rate else 0.0
        self._planned = self._sent = self._deadline = 0.0

    @abstractmethod
    async def open(self) -> None:
        """Get ready, before the clock starts."""

    @abstractmethod
    async def _work(self) -> None:
        """Offer for a while. It is called again until the time is up."""

    async def run(self, began: float) -> None:
        self._planned = began + self._interval * self._number / self._load.sessions
        self._deadline = began + self._load.seconds
        while not self._is_over():
            with self._counting_errors():
                await self._work()
        if self._interval and self._planned < self._deadline:
            late = math.ceil((self._deadline - self._planned) / self._interval)
            self._tally.unsent += late * (self._load.batch or 1)

    @contextmanager
    def _counting_errors(self) -> Iterator[None]:
        try:
            yield
        except LookleapError as error:
            self._tally.errors[type(error).__name__] += 1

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

    def _note(self, timed: bool) -> None:
        self._tally.decisions += 1
        if timed:
            self._tally.latencies.append(time.perf_counter() - self._sent)


class SoloCaller(Caller):
    """Runs one session after another, each on a random order of the trace."""

    def __init__(self, load: Load, tally: Tally, number: int, client: AsyncClient) -> None:
        super().__init__(load, tally, number)
        self._client = client
        self._random = Random(number)
        self._best_first = [load.trace.elements[index] for index in load.trace.best_first(b"")]
        self._session: AsyncSession | None = None
        self._names: list[str] = []
        self._offers: list[Offer] = []
        self._accepted: list[Decision] = []
        self._by_id = {element.id: element for element in load.trace.elements}

    async def open(self) -> None:
        order = self._random.sample(range(len(self._best_first)), len(self._best_first))
        ranks = zip(order, running_ranks(order), strict=True)
        self._offers = [Offer(self._best_first[index], rank=rank) for index, rank in ranks]
        self._names.append(name := f"loadtest-{secrets.token_hex(8)}")
        with self._counting_errors():
            self._session = await self._client.create_session(
                self._load.trace.matroid, count=len(order), policy=self._load.policy, name=name
            )

    async def finish(self) -> None:
        """Check the session, and delete it and any whose deletion failed before."""
        self._tally.disallowed += not is_allowed(
            self._load.trace.matroid, self._accepted, self._by_id
        )
        self._session, self._accepted = None, []
        with self._counting_errors():
            while self._names:
                with suppress(NotFound):
                    await self._client.delete_session(self._names[-1])
                self._names.pop()

    async def _work(self) -> None:
        with self._counting_errors():
            if self._session is None:
                await asyncio.sleep(0.05)
            elif self._load.batch:
                await self._stream(self._session, self._load.batch)
            else:
                await self._offer(self._session)
        if not self._is_over():
            await self.finish()
            await self.open()

    async def _offer(self, session: AsyncSession) -> None:
        for each in self._offers:
            if not await self._take_turn():
                return
            if decision := await offer(session, each.element, rank=each.rank):
                self._accepted.append(decision)
            self._note(timed=True)

    async def _stream(self, session: AsyncSession, batch: int) -> None:
        async def paced() -> AsyncIterator[Offer]:
            for index, each in enumerate(self._offers):
                if index % batch == 0 and not await self._take_turn():
                    return
                yield each

        async with aclosing(session.stream(paced(), batch)) as decisions:
            async for decision in decisions:
                index = decision.position - 1
                if decision.accepted:
                    self._accepted.append(decision)
                self._note(timed=index % batch == 0)


def offer(session: AsyncSession, element: Element, **order: Any) -> Awaitable[Decision]:
    id, group, edge, slots, vector, _, attributes = element
    return session.offer(
        id, group=group, edge=edge, slots=slots, vector=vector, attributes=attributes, **order
    )
