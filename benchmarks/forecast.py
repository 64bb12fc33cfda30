"""What `forecast` costs in time, memory and questions."""

import time
from collections.abc import Iterator
from functools import partial
from random import Random

from benchmarks.engine import Stream, kilobytes, microseconds, stream
from benchmarks.measure import Row, exam, in_turn
from benchmarks.service import started
from lookleap.client import Client
from lookleap.engine import (
    Count,
    Element,
    Graphic,
    Linear,
    Quotas,
    Secretary,
    Transversal,
    Uniform,
    resolve,
)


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


def forecast_hard_kinds() -> Iterator[Row]:
    """Whole sessions under the constraints whose futures cost the most."""
    for kind, count, rank, most in [
        ("overlapping quotas", 20_000, 50, 6),
        ("a graph with hubs", 20_000, 50, None),
        ("slots", 20_000, 50, None),
        ("vectors", 2_000, 6, None),
    ]:
        sessions = (hard_stream(kind, count, seats) for seats in (10 * rank, rank))
        large, small = in_turn(*(partial(microseconds, "forecast", s) for s in sessions), rounds=1)
        name = f"An arrival at rank {10 * rank} against {rank}: {kind}, `forecast`"
        yield Row(name, large, small, "µs", most=most)


def hard_stream(kind: str, count: int, rank: int) -> Stream:
    random, names, ids = Random(1), [f"n{n}" for n in range(rank)], map(str, range(count))
    ranks = [random.randint(1, position) for position in range(1, count + 1)]
    if kind == "overlapping quotas":
        caps = {"team": 2, "city": 3}
        people = [Element(id, attributes={a: random.choice(names) for a in caps}) for id in ids]
        return Quotas(rank, at_most=caps), people, ranks
    if kind == "slots":
        people = [Element(id, slots=(*random.sample(names, random.randint(1, 3)),)) for id in ids]
        return Transversal(max_rank=rank), people, ranks
    if kind == "vectors":
        rows = [Element(id, vector=(*(int(random.random() < 0.3) for _ in names),)) for id in ids]
        return Linear(2, max_rank=rank), rows, ranks
    ends = iter(random.choices(names, [(n + 1) ** -0.5 for n in range(rank)], k=2 * count))
    edges = [Element(id, edge=(next(ends), next(ends))) for id in ids]
    return Graphic(max_rank=rank - 1), edges, ranks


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
