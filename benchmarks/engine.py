"""The engine alone, in this process."""

import gc
import time
import tracemalloc
from collections.abc import Iterator, Sequence
from functools import partial
from random import Random

import networkx as nx
import numpy as np

from benchmarks.measure import Row, flights, in_turn
from lookleap.engine import Constraint, Count, Element, Graphic, Group, Laminar, Secretary, Uniform
from lookleap.engine.order.ranking import running_ranks
from lookleap.engine.trace import Trace
from lookleap.lab.compare import compare

Stream = tuple[Constraint, Sequence[Element], Sequence[int]]


def stream(kind: str, count: int, rank: int) -> Stream:
    """Generated elements in random order, with their ranks."""
    random = Random(1)
    ranks = [random.randint(1, position) for position in range(1, count + 1)]
    if kind == "uniform":
        return Uniform(rank), [Element(str(n)) for n in range(count)], ranks
    if kind == "laminar":
        departments = {f"d{n}": Group(rank // 8) for n in range(10)}
        teams = {f"t{n}": Group(rank // 25, f"d{n % 10}") for n in range(50)}
        elements = [
            Element(str(n), team) for n, team in enumerate(random.choices([*teams], k=count))
        ]
        return Laminar(departments | teams, rank), elements, ranks
    vertices = [f"v{n}" for n in range(rank + 1)]
    edges = (random.sample(vertices, 2) for _ in range(count))
    return Graphic(), [Element(str(n), edge=(u, v)) for n, (u, v) in enumerate(edges)], ranks


def shuffled(trace: Trace) -> Stream:
    order, _ = trace.schedule(b"", shuffle=True)
    ranks = running_ranks(np.argsort(trace.best_first(b""))[order])
    return trace.matroid, [trace.elements[index] for index in order], ranks


def microseconds(policy: str, arrivals: Stream) -> float:
    """For one arrival, on average over a whole session."""
    matroid, elements, ranks = arrivals
    secretary = Secretary(matroid, policy, Count(len(elements)), seed=1)
    gc.collect()
    began = time.perf_counter()
    for element, rank in zip(elements, ranks, strict=True):
        secretary.offer(element, rank)
    return (time.perf_counter() - began) / len(elements) * 1e6


def against_networkx() -> Iterator[Row]:
    name, trace = flights()
    arrivals = shuffled(trace)
    weight = dict(zip(trace.elements, trace.scores, strict=True))

    def recompute() -> float:
        forest: nx.Graph[str] = nx.Graph()
        began = time.perf_counter()
        for element in arrivals[1]:
            u, v = element.edge or ("", "")
            if not forest.has_edge(u, v) or forest[u][v]["weight"] < weight[element]:
                forest.add_edge(u, v, weight=weight[element])
            forest = nx.maximum_spanning_tree(forest)
        return (time.perf_counter() - began) / len(weight) * 1e6

    targets = {"greedy-improving": 50, "graphic-generation": 50, "survival": 1, "forecast": 1 / 3}
    baseline, *costs = in_turn(recompute, *(partial(microseconds, p, arrivals) for p in targets))
    for (policy, least), cost in zip(targets.items(), costs, strict=True):
        yield Row(
            f"`{policy}` on {name}, against networkx", 1e6 / cost, 1e6 / baseline, "/s", least
        )


def scaling() -> Iterator[Row]:
    for kind, policy in _CASES:
        base, longer = stream(kind, 100_000, 100), stream(kind, 1_000_000, 100)
        measures = (
            partial(microseconds, policy, s) for s in (base, longer, stream(kind, 100_000, 1_000))
        )
        cost, at_length, at_rank = in_turn(*measures)
        yield Row(
            f"An arrival at 10 × the length: {kind}, `{policy}`", at_length, cost, "µs", most=1.3
        )
        yield Row(f"An arrival at 10 × the rank: {kind}, `{policy}`", at_rank, cost, "µs", most=3)


def kilobytes(policy: str, arrivals: Stream) -> float:
    matroid, elements, ranks = arrivals
    Secretary(matroid, policy, Count(1))  # Imports and shared tables are not the session's.
    tracemalloc.start()
    secretary = Secretary(matroid, policy, Count(len(elements)), seed=1)
    for element, rank in zip(elements, ranks, strict=True):
        secretary.offer(element, rank)
    secretary.ground_set.ids.clear()
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return held / 1000


def memory() -> Iterator[Row]:
    for kind, policy in _CASES[1:]:
        short, long = (kilobytes(policy, stream(kind, count, 100)) for count in (20_000, 200_000))
        yield Row(
            f"Engine memory at 10 × the length: {kind}, `{policy}`", long, short, "kB", most=1.2
        )


def short_cut() -> Iterator[Row]:
    trace = Trace(Uniform(10), [Element(str(n)) for n in range(10_000)], range(10_000))

    def rate(policy: str, trials: int, short_cut: bool) -> float:
        began = time.perf_counter()
        compare(trace, [policy], trials, seed=1, short_cut=short_cut)
        return trials / (time.perf_counter() - began)

    for policy in ("greedy-improving", "threshold"):
        fast, plain = in_turn(partial(rate, policy, 500, True), partial(rate, policy, 30, False))
        yield Row(f"`compare`, pick 10 of 10,000: `{policy}`", fast, plain, "trials/s", least=10)


_CASES = [
    ("uniform", "greedy-improving"),
    ("uniform", "threshold"),
    ("laminar", "greedy-improving"),
    ("graph", "graphic-generation"),
]
