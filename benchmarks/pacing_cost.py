"""What `pacing` costs in time."""

import gc
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import product
from random import Random

from benchmarks.measure import Row, in_turn
from benchmarks.service import started
from lookleap.client import Client
from lookleap.engine import Constraint, Element, Quotas, Secretary, Uniform, Window
from lookleap.engine.trace import Timing, Trace

_ROUND, _SEATS = 4_800, 200
_DAY = Window(datetime(2026, 1, 1, tzinfo=UTC), datetime(2026, 1, 2, tzinfo=UTC))
_CONSTRAINTS: dict[str, Constraint] = {
    "seats": Uniform(_SEATS),
    "a quota": Quotas(_SEATS, at_most={"team": _SEATS * 2 // 5}),
    "a budget": Quotas(budget=5 * _SEATS),
    "a budget and a quota": Quotas(budget=5 * _SEATS, at_most={"team": _SEATS * 2 // 5}),
}


def durable_pacing() -> Iterator[Row]:
    def seconds(client: Client, trace: Trace, policy: str) -> float:
        began = time.perf_counter()
        client.replay(trace, policy=policy)
        return time.perf_counter() - began

    with started("lookleap") as server, Client(server.address) as client:
        for (kind, most), timed in product([("seats", 1.5), ("a quota", 2.5)], [False, True]):
            trace = with_history(kind, 8, timed)
            ours, greedy = in_turn(
                partial(seconds, client, trace, "pacing"),
                partial(seconds, client, replace(trace, history=None), "greedy-improving"),
                rounds=15,
            )
            case = f"{kind}, {'a window' if timed else 'a count'}"
            name = f"Durable replay, {case}: `pacing` with 8 rounds of history, against greedy"
            yield Row(name, ours, greedy, "s", most=most)


def pacing_scaling() -> Iterator[Row]:
    for kind in _CONSTRAINTS:
        short, long = with_history(kind, 4), with_history(kind, 40)
        cost, at_length = in_turn(
            partial(microseconds, short), partial(microseconds, long), rounds=7
        )
        name = f"An arrival at 10 × the history: {kind}, `pacing`"
        yield Row(name, at_length, cost, "µs", most=1.3)


def with_history(kind: str, rounds: int, timed: bool = False) -> Trace:
    """A generated round with so many like it before it. Three teams are of unequal size."""
    constraint, random = _CONSTRAINTS[kind], Random(1)

    def element(id: str) -> Element:
        attributes = {"team": random.choice("aaabbc"), "cost": str(random.randint(1, 9))}
        return Element(id, attributes=attributes if constraint.reads else None)

    def a_round() -> Trace:
        elements = [element(str(n)) for n in range(_ROUND)]
        scores = [random.random() for _ in elements]
        if not timed:
            return Trace(constraint, elements, scores)
        times = sorted(_DAY.start + timedelta(days=random.random()) for _ in elements)
        return Trace(constraint, elements, scores, timing=Timing(_DAY, times))

    return replace(a_round(), history=[a_round() for _ in range(rounds)])


def microseconds(trace: Trace, policy: str = "pacing") -> float:
    """Processor time for one arrival, on average over a session that has been created."""
    secretary = Secretary(trace.matroid, policy, trace.horizon, 1, history=trace.history)
    comparisons = trace.comparisons(secretary.tie_key, list(range(len(trace.elements))))
    gc.collect()
    began = time.process_time()
    for index, element in enumerate(trace.elements):
        secretary.offer(element, comparisons[index])
    return (time.process_time() - began) / len(trace.elements) * 1e6
