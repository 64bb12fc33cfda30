"""Drives many concurrent sessions at a server, from several processes."""

import multiprocessing
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from lookleap.client import Client, InvalidArgument, Uniform
from lookleap.engine.trace import Trace
from lookleap.lab.driver import Load, Tally, adopt_barrier, drive
from lookleap.lab.generate import generate
from lookleap.lab.workers import interrupts

PERCENTILES = (50, 75, 90, 95, 99, 99.9, 100)


@dataclass(frozen=True)
class LoadResult:
    requested: str
    policy: str
    matroid: str
    decisions: int
    decisions_per_second: float
    latency_ms: dict[float, float | None]
    """By percentile, for a call or for one message of a stream."""
    errors: Counter[str]
    disallowed: int
    """Sessions whose accepted set the matroid does not allow."""
    unsent: int
    """Arrivals that an open loop had planned but not yet sent when time ran out."""


def default_traces(size: int) -> list[Trace]:
    """Between them, these fit every built-in policy."""
    applicants = generate("applicants", size).trace()
    plain = [element._replace(group=None) for element in applicants.elements]
    pick = replace(applicants, matroid=Uniform(10), elements=plain)
    graph = generate("random-graph", size, rank=max(50, 2 * int(size**0.5))).trace()
    others = [generate(kind, size).trace() for kind in ("shifts", "vectors")]
    return [pick, graph, replace(pick, matroid=Uniform(2)), applicants, *others]


def choose_trace(load: Load, traces: Sequence[Trace]) -> tuple[Load, str]:
    """The load with the first trace that the server takes for its policy, and the policy's name."""
    refusals = []
    with Client(load.address, **load.options) as client:
        for trace in traces:
            try:
                session = client.create_session(
                    trace.matroid, count=len(trace.elements), policy=load.policy
                )
            except InvalidArgument as error:
                refusals.append(error)
            else:
                session.delete()
                return replace(load, trace=trace), session.info.policy
    raise refusals[0]


def run(load: Load, policy: str, processes: int) -> LoadResult:
    """It stops by itself after `load.seconds`, and deletes its sessions."""
    processes = min(processes, load.sessions)
    context = multiprocessing.get_context("spawn")
    barrier = context.Barrier(processes)
    shares = [range(first, load.sessions, processes) for first in range(processes)]
    with ProcessPoolExecutor(processes, context, adopt_barrier, (barrier,)) as pool:
        try:
            with interrupts(held=True):
                results = pool.map(drive, [load] * processes, shares)
            tallies: list[Tally] = list(results)
        finally:
            barrier.abort()  # Or a worker might wait for one that was interrupted.

    latencies = 1000 * np.concatenate([tally.latencies for tally in tallies])
    decisions = sum(tally.decisions for tally in tallies)
    return LoadResult(
        load.policy,
        policy,
        load.trace.matroid.kind,
        decisions,
        decisions / max(load.seconds, *(tally.seconds for tally in tallies)),
        {q: float(np.percentile(latencies, q)) if len(latencies) else None for q in PERCENTILES},
        sum((tally.errors for tally in tallies), Counter()),
        sum(tally.disallowed for tally in tallies),
        sum(tally.unsent for tally in tallies),
    )
