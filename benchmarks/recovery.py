"""Coming back after a kill, creating sessions, and what watchers cost."""

import asyncio
import multiprocessing
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing.synchronize import Event
from pathlib import Path
from random import Random
from statistics import quantiles

from benchmarks.forecast import hard_stream
from benchmarks.measure import Row, in_turn
from benchmarks.service import Server, started, unary_rate
from lookleap.client import AsyncClient, AsyncSession, Client, Element, Offer, Quotas, Uniform
from lookleap.engine import Count, Secretary

_OLD_FORECAST = "forecast@2.1"
"""It has no restart points, so each of its sessions is rerun in full."""


def _offers(count: int, values: int, seed: int) -> list[Offer]:
    random = Random(seed)
    return [
        Offer(
            Element(
                str(n), attributes={a: str(random.randrange(values)) for a in ("team", "city")}
            ),
            rank=random.randint(1, n),
        )
        for n in range(1, count + 1)
    ]


def _store(journal: Path, sessions: int) -> None:
    """Leave so many sessions unfinished."""
    seats, arrivals = 48, 1_500
    crossing = Quotas(seats, at_most={"team": 2, "city": 3})
    with started("lookleap", journal=journal) as server, Client(server.address) as client:
        for number in range(sessions):
            session = client.create_session(
                crossing,
                count=arrivals + arrivals // 10,
                policy=_OLD_FORECAST,
                name=str(number),
                seed=number,
            )
            for _ in session.stream(_offers(arrivals, seats, number), batch=100):
                pass


def _next_offer(client: Client, number: int) -> None:
    client.get_session(str(number)).offer("next", rank=1, attributes={"team": "0", "city": "0"})


def _latencies(server: Server, go_on: Callable[[], bool]) -> list[float]:
    """Of one small session after another, at about 100 offers a second."""
    found = []
    with Client(server.address) as client:
        while go_on():
            session = client.create_session(Uniform(3), count=50)
            for position in range(1, 51):
                began = time.perf_counter()
                session.offer(str(position), rank=1)
                found.append(1000 * (time.perf_counter() - began))
                time.sleep(0.01)
    return found


def restart_under_load(sessions: int = 110) -> Iterator[Row]:
    with tempfile.TemporaryDirectory(dir=Path(__file__).parent) as folder:
        first, second = Path(folder, "first", "journal.db"), Path(folder, "second", "journal.db")
        _store(first, sessions)
        shutil.copytree(first.parent, second.parent)
        with started("lookleap", journal=first) as server, Client(server.address) as client:
            began = time.perf_counter()
            for number in range(sessions):
                _next_offer(client, number)
            in_turn_seconds, until = time.perf_counter() - began, time.monotonic() + 10
            idle = _latencies(server, lambda: time.monotonic() < until)
        with (
            started("lookleap", journal=second) as server,
            Client(server.address) as client,
            ThreadPoolExecutor(sessions) as pool,
        ):
            began = time.perf_counter()
            calls = [pool.submit(_next_offer, client, number) for number in range(sessions)]
            beside = _latencies(server, lambda: not all(call.done() for call in calls))
            for call in calls:
                call.result()  # A failed call ends the benchmark.
            seconds = time.perf_counter() - began
    yield Row(
        f"{sessions} sessions rerun at once, to one at a time",
        seconds,
        in_turn_seconds,
        "s",
        most=1.3,
    )
    p99, idle_p99 = (quantiles(each, n=100)[-1] for each in (beside, idle))
    yield Row("p99 of a small session beside them", p99, idle_p99, "ms", most=10)


def quick_restart() -> Iterator[Row]:
    """The last arrival comes just before a restart point, which is the worst place.

    The target is for a session that takes about a minute to decide, as the one with slots does.
    """
    restarting = Secretary(Uniform(1), "forecast", Count(1))
    for kind, count, most in [("overlapping quotas", 20_000, None), ("slots", 40_000, 0.1)]:
        stored = restarting.last_restart(count) - 1
        constraint, elements, ranks = hard_stream(kind, count, 500)
        offers = [Offer(element, rank=rank) for element, rank in zip(elements, ranks, strict=True)]
        with tempfile.TemporaryDirectory(dir=Path(__file__).parent) as folder:
            start = partial(started, "lookleap", journal=Path(folder, "journal.db"))
            with start() as server, Client(server.address) as client:
                began = time.perf_counter()
                session = client.create_session(constraint, count=count, policy="forecast", seed=1)
                list(session.stream(offers[:stored], batch=100))
                deciding = time.perf_counter() - began
            with start() as server, Client(server.address) as client:
                began = time.perf_counter()
                list(client.get_session(session.name).stream(offers[stored : stored + 1]))
                seconds = time.perf_counter() - began
        name = f"`forecast` comes back with {stored:,} arrivals for 500 seats: {kind}"
        yield Row(name, seconds, deciding, "s", most=most)


def creation() -> Iterator[Row]:
    def milliseconds_to_create(server: Server, count: int = 500) -> float:
        with Client(server.address) as client:
            began = time.perf_counter()
            for _ in range(count):
                client.create_session(Uniform(10), count=2_000)
            return 1000 * (time.perf_counter() - began) / count

    with started("lookleap") as server:
        create, offer = in_turn(
            partial(milliseconds_to_create, server), lambda: 1000 / unary_rate(server), rounds=5
        )
    yield Row("Creating a session, to a durable offer", create, offer, "ms", most=2.5)


def watchers() -> Iterator[Row]:
    def milliseconds(server: Server, watched: bool, calls: int = 6_000) -> float:
        with Client(server.address) as client:
            session, random = client.create_session(Uniform(10), count=calls), Random(1)
            with _watching(server.address, [session.name] * 5 + idle if watched else []):
                began = time.perf_counter()
                for position in range(1, calls + 1):
                    session.offer(str(position), rank=random.randint(1, position))
                return 1000 * (time.perf_counter() - began) / calls

    with started("lookleap") as server:
        with Client(server.address) as client:
            idle = [client.create_session(Uniform(1), count=9).name for _ in range(200)]
        watched, alone = in_turn(
            partial(milliseconds, server, True), partial(milliseconds, server, False), rounds=5
        )
    yield Row("An offer with 5 watchers, and 200 on idle sessions", watched, alone, "ms", most=1.15)


@contextmanager
def _watching(address: str, names: list[str]) -> Iterator[None]:
    """From another process, as watchers would be."""
    spawn = multiprocessing.get_context("spawn")
    process = spawn.Process(target=_watch, args=[address, names, ready := spawn.Event()])
    process.start()
    try:
        assert ready.wait(60)
        yield
    finally:
        process.terminate()
        process.join()


def _watch(address: str, names: list[str], ready: Event) -> None:
    async def follow(session: AsyncSession) -> None:
        async for _ in session.watch():
            pass

    async def follow_all() -> None:
        async with AsyncClient(address) as client:
            sessions = [await client.get_session(name) for name in names]
            following = asyncio.gather(*map(follow, sessions))
            await asyncio.sleep(1)
            ready.set()
            await following

    asyncio.run(follow_all())
