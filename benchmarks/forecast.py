"""What `forecast` costs in time, memory and questions."""

import time
from collections.abc import Iterator
from functools import partial
from random import Random

from benchmarks.engine import kilobytes, microseconds, stream
from benchmarks.measure import Row, exam, in_turn
from benchmarks.service import started
from lookleap.client import Client
from lookleap.engine import Count, Secretary, Uniform, resolve


def durable_forecast() -> Iterator[Row]:
    name, trace = exam()

    def seconds(client: Client, policy: str) -> float:
        began = time.perf_counter()
        client.replay(trace, policy=policy, shuffle=True)
        return time.perf_counter() - began

    with started("lookleap") as server, Client(server.address) as client:
        replays = (partial(seconds, client, policy) for policy in ("forecast", "greedy-improving"))
        ours, greedy = in_turn(*replays, rounds=5)
    yield Row(f"Durable replay of {name}: `forecast`, against greedy", ours, greedy, "s", most=3)


def forecast_scaling() -> Iterator[Row]:
    for kind in ("uniform", "laminar", "graph"):
        base, longer = stream(kind, 50_000, 100), stream(kind, 500_000, 100)
        streams = base, longer, stream(kind, 50_000, 1_000)
        cost, at_length, at_rank = in_turn(*(partial(microseconds, "forecast", s) for s in streams))
        case = f"{kind}, `forecast`"
        yield Row(f"An arrival at 10 × the length: {case}", at_length, cost, "µs", most=1.5)
        yield Row(f"An arrival at 10 × the rank: {case}", at_rank, cost, "µs", most=4)
    short, long = (kilobytes("forecast", stream("laminar", n, 100)) for n in (20_000, 200_000))
    yield Row("Engine memory at 10 × the length: laminar, `forecast`", long, short, "kB", most=10)


def questions() -> Iterator[Row]:
    for seats, count, most in [(5, 1_000, 1.5), (3, 40, 3.5)]:
        asked = sum(_asked(seats, count, seed) for seed in range(200)) / 200
        name = f"Questions against arrivals: `forecast`, pick {seats} of {count:,}"
        yield Row(name, asked, count, "", most=most)


def _asked(seats: int, count: int, seed: int) -> int:
    answers = []

    def compare(id: str, other: str) -> int:
        answers.append(int(id) - int(other))
        return answers[-1]

    plan = resolve("forecast", Uniform(seats), questions=True)
    secretary = Secretary(Uniform(seats), plan, Count(count), seed)
    for merit in Random(seed).sample(range(count), count):
        secretary.offer(str(merit), compare)
    return len(answers)
