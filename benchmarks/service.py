"""A real server process on loopback, against the echo server, both through the SDK."""

import asyncio
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from random import Random
from statistics import median, quantiles
from typing import NamedTuple

import psutil

from benchmarks.measure import Row, flights, in_turn
from lookleap.client import AsyncClient, Client, Element, Trace, Uniform
from lookleap.lab import loadtest
from lookleap.lab.load.driver import Load

SOURCE_FOLDERS = ["proto", "engine", "server", "client"]
_SECONDS = 4


class Server(NamedTuple):
    address: str
    pid: int
    http: str = ""


@contextmanager
def started(
    kind: str, *flags: str, source: Path | None = None, journal: Path | None = None
) -> Iterator[Server]:
    """`source` is another tree of the project, to run in place of this one."""
    folders = [str(source / part) for part in SOURCE_FOLDERS] if source else []
    env = os.environ | {"PYTHONPATH": os.pathsep.join(folders)} if source else None
    # A journal on the checkout's disk, since a temporary folder may be in memory and never sync.
    with tempfile.TemporaryDirectory(dir=Path(__file__).parent) as folder:
        serve = ["serve", "--listen", "127.0.0.1:0", "--metrics", "off", *flags]
        command = {
            "lookleap": [
                "lookleap.cli",
                *serve,
                "--db",
                f"sqlite:///{journal or Path(folder, 'journal.db')}",
            ],
            "echo": ["benchmarks.echo"],
            "echo with insert": ["benchmarks.echo", f"{folder}/echo.db"],
            "ASGI echo": ["benchmarks.http_echo", f"{folder}/echo.db"],
        }[kind]
        command = [sys.executable, "-m", *command]
        with subprocess.Popen(command, stderr=subprocess.PIPE, env=env) as process:
            assert process.stderr is not None
            try:
                addresses = json.loads(process.stderr.readline())
                threading.Thread(target=process.stderr.read, daemon=True).start()
                yield Server(addresses.get("listen", ""), process.pid, addresses.get("http", ""))
            finally:
                process.terminate()


def pick(count: int) -> Trace:
    random = Random(1)
    elements = [Element(str(n)) for n in range(count)]
    return Trace(Uniform(10), elements, [random.random() for _ in elements])


def unary_rate(server: Server, calls: int = 2_000) -> float:
    with Client(server.address) as client:
        session, random = client.create_session(Uniform(10), count=calls), Random(1)
        began = time.perf_counter()
        for position in range(1, calls + 1):
            session.offer(str(position), rank=random.randint(1, position))
        return calls / (time.perf_counter() - began)


def one_client() -> Iterator[Row]:
    with started("lookleap") as ours, started("echo with insert") as echo:
        rate, baseline = in_turn(partial(unary_rate, ours), partial(unary_rate, echo), rounds=5)
    yield Row("One client, unary, durable", rate, baseline, "/s", least=0.8)


def load_32(server: Server, seconds: float = _SECONDS) -> tuple[float, float]:
    """The rate of 32 sessions at once, and their p99 in milliseconds."""
    shape = Load(server.address, {}, "auto", pick(2_000), sessions=32, seconds=seconds)
    result = loadtest.run(shape, "auto", processes=1)
    assert not result.errors, result.errors
    return result.decisions_per_second, result.latency_ms[99] or 0.0


def many_clients() -> Iterator[Row]:
    with started("lookleap") as ours, started("echo") as echo:
        rounds = [(*load_32(ours), *load_32(echo)) for _ in range(5)]
    rate, p99, echo_rate, echo_p99 = map(median, zip(*rounds, strict=True))
    yield Row("32 sessions, unary, durable", rate, echo_rate, "/s", least=0.6)
    yield Row("32 sessions: p99", p99, echo_p99, "ms", most=3)


def replay_rate(server: Server, trace: Trace) -> float:
    with Client(server.address) as client:
        began = time.perf_counter()
        name = client.replay(trace).session.name
        seconds = time.perf_counter() - began
        client.delete_session(name)
    return len(trace.elements) / seconds


def streamed() -> Iterator[Row]:
    with started("lookleap") as ours, started("echo") as echo:
        replay = partial(replay_rate, ours, pick(1_000_000))
        rate, baseline = in_turn(replay, partial(unary_rate, echo, 10_000))
    yield Row("Streamed replay of 1,000,000, durable", rate, baseline, "/s", least=30)


def small_sessions_p99(server: Server, seconds: float, token: str | None = None) -> float:
    """Four small sessions' offers in turn, one at a time."""
    latencies, random, end = [], Random(1), time.perf_counter() + seconds
    with Client(server.address, token=token) as client:
        while time.perf_counter() < end:
            sessions = [client.create_session(Uniform(3), count=50) for _ in range(4)]
            for position in range(1, 51):
                for session in sessions:
                    began = time.perf_counter()
                    session.offer(str(position), rank=random.randint(1, position))
                    latencies.append(time.perf_counter() - began)
    return 1000 * quantiles(latencies, n=100)[-1]


def beside_survival() -> Iterator[Row]:
    name, trace = flights()
    p99 = partial(small_sessions_p99, seconds=2 * _SECONDS)

    def p99_beside(server: Server) -> float:
        with Client(server.address) as client, ThreadPoolExecutor(1) as pool:
            measuring = pool.submit(p99, server)
            while not measuring.done():
                client.replay(trace, policy="survival", shuffle=True)
            return measuring.result()

    with started("lookleap") as ours:
        beside, alone = in_turn(partial(p99_beside, ours), partial(p99, ours))
    yield Row(f"p99 of small sessions beside `survival` on {name}", beside, alone, "ms", most=5)


def idle_sessions() -> Iterator[Row]:
    async def megabytes_after(server: Server, more: int) -> float:
        async def start_some(client: AsyncClient) -> None:
            for _ in range(more // 50):
                session = await client.create_session(Uniform(3), count=100, policy="threshold")
                await session.offer("first", rank=1)

        async with AsyncClient(server.address) as client:
            await asyncio.gather(*(start_some(client) for _ in range(50)))
        return float(psutil.Process(server.pid).memory_info().rss) / 1e6

    with started("lookleap") as ours:
        few, many = (asyncio.run(megabytes_after(ours, more)) for more in (10_000, 90_000))
    yield Row("Server memory at 10 × the idle sessions", many, few, "MB", most=1.5)
