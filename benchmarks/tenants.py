"""One tenant's small sessions beside another tenant that does its worst within the limits."""

import asyncio
import multiprocessing
import secrets
import tempfile
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from functools import partial
from multiprocessing.synchronize import Event
from pathlib import Path
from random import Random
from typing import Any

import grpc

from benchmarks.measure import Row
from benchmarks.service import small_sessions_p99, started
from lookleap.server.runtime.auth import issue_token
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.secretary_pb2_grpc import SecretaryServiceStub

_SECONDS = 2.5


class Rival:
    """Each method is one way to keep a server busy. It never pauses."""

    def __init__(self, address: str, token: str) -> None:
        channel = grpc.aio.insecure_channel(address, [("grpc.max_receive_message_length", -1)])
        self._stub: Any = SecretaryServiceStub(channel)
        self._metadata = [("authorization", f"Bearer {token}")]
        random = Random(1)
        self._arrivals = [
            pb.Arrival(position=n, id=str(n), rank=random.randint(1, n)) for n in range(1, 20_001)
        ]
        self._huge = pb.StreamOffersRequest()
        for n in range(1, 800_001):
            self._huge.arrivals.add(position=n, id=str(n), rank=n)
        groups = {f"g{n}": pb.Group(capacity=1 + n % 300) for n in range(100_000)}
        self._groups = pb.Matroid(partition=pb.Partition(groups=groups))

    async def slow_policies(self) -> None:
        await self._stream(await self._create(20_000, 2_000, "survival:p=0.37"), self._arrivals)

    async def huge_batches(self) -> None:
        self._huge.session = await self._create(800_000)
        async for _ in self._stub.StreamOffers(iter([self._huge]), metadata=self._metadata):
            pass

    async def many_streams(self) -> None:
        await self._stream(await self._create(20_000), self._arrivals, batch=32)

    async def costly_sessions(self) -> None:
        await self._create(1_000, matroid=self._groups)

    async def floods(self) -> None:
        name = await self._create(20_000)
        for arrival in self._arrivals:
            request = pb.OfferRequest(session=name, arrival=arrival)
            await self._stub.Offer(request, metadata=self._metadata)

    async def _create(
        self, count: int, k: int = 10, policy: str = "auto", matroid: pb.Matroid | None = None
    ) -> str:
        matroid = matroid or pb.Matroid(uniform=pb.Uniform(k=k))
        settings = pb.Settings(matroid=matroid, count=count, policy=policy)
        request = pb.CreateSessionRequest(name=secrets.token_hex(8), settings=settings)
        await self._stub.CreateSession(request, metadata=self._metadata)
        return request.name

    async def _stream(self, name: str, arrivals: list[pb.Arrival], batch: int = 20_000) -> None:
        call = self._stub.StreamOffers(metadata=self._metadata)
        for start in range(0, len(arrivals), batch):
            await call.write(
                pb.StreamOffersRequest(session=name, arrivals=arrivals[start : start + batch])
            )
            await call.read()
        call.cancel()


WAYS = {
    "slow_policies": 8,
    "huge_batches": 2,
    "many_streams": 200,
    "costly_sessions": 4,
    "floods": 200,
}
"""With how many callers the rival goes each way."""


def _keep_busy(address: str, token: str, ways: list[str], ready: Event, go: Event) -> None:
    async def again(way: Callable[[], Awaitable[None]]) -> None:
        while True:
            await way()

    async def run() -> None:
        rival = Rival(address, token)
        ready.set()
        go.wait()
        await asyncio.gather(*(again(getattr(rival, w)) for w in ways for _ in range(WAYS[w])))

    asyncio.run(run())


@contextmanager
def _rival(address: str, token: str, ways: list[str]) -> Iterator[Event]:
    """A process that sets to work once the event is set."""
    context = multiprocessing.get_context("spawn")
    ready, go = context.Event(), context.Event()
    process = context.Process(target=_keep_busy, args=(address, token, ways, ready, go))
    process.start()
    try:
        assert ready.wait(60)
        yield go
        assert process.is_alive(), "the rival was refused"
    finally:
        process.kill()
        process.join()


def _beside(ways: list[str], seconds: float) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        tokens = Path(folder, "tokens")
        modest, rival = (issue_token(tokens, tenant) for tenant in ("modest", "rival"))
        with (
            started("lookleap", "--tokens", str(tokens)) as server,
            _rival(server.address, rival, ways) as go,
        ):
            p99 = partial(small_sessions_p99, server, token=modest)
            alone = p99(seconds)
            go.set()
            beside = p99(2 * seconds)
    doing = "all of those" if len(ways) > 1 else ways[0].replace("_", " ")
    return Row(f"p99 of a tenant beside another's {doing}", beside, alone, "ms", most=5)


def beside_a_rival() -> Iterator[Row]:
    for way in WAYS:
        yield _beside([way], _SECONDS)


def beside_the_worst_rival() -> Iterator[Row]:
    yield _beside(list(WAYS), 2 * _SECONDS)
