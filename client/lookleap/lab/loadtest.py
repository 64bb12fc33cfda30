"""Drives many concurrent sessions at a server, from several processes."""

import asyncio
import multiprocessing
import secrets
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing.synchronize import Barrier

import numpy as np

from lookleap.client import InvalidArgument, Uniform
from lookleap.engine.trace import Trace
from lookleap.lab.generate import generate
from lookleap.lab.load.driver import Caller, Load, SoloCaller, Tally
from lookleap.lab.load.shared_callers import SharedCaller, SharedCounter, SharedSessions
from lookleap.lab.results.load import LoadResult
from lookleap.lab.workers import interrupts

PERCENTILES = (50, 75, 90, 95, 99, 99.9, 100)

_barrier: Barrier
_counter: SharedCounter
"""In a worker process: what it has in common with the others."""


def default_traces(size: int) -> list[Trace]:
    """Made-up traces of this size. Between them, they fit every built-in policy.

    Args:
        size: The number of elements in each.
    """
    applicants = generate("applicants", size).trace()
    plain = [element._replace(group=None) for element in applicants.elements]
    pick = replace(applicants, matroid=Uniform(10), elements=plain)
    graph = generate("random-graph", size, rank=max(50, 2 * int(size**0.5))).trace()
    others = [generate(kind, size).trace() for kind in ("shifts", "vectors")]
    return [pick, graph, replace(pick, matroid=Uniform(2)), applicants, *others]


def choose_trace(load: Load, traces: Sequence[Trace]) -> tuple[Load, str]:
    """Find the first trace that the server takes for the load's policy.

    Args:
        load: The server, the policy and the pace.
        traces: Those to try, in turn.

    Returns:
        The load with that trace, and the name of the policy that the server chose.

    Raises:
        InvalidArgument: If the policy fits none of them.
    """

    async def try_each() -> tuple[Load, str]:
        refusals = []
        async with load.client() as client:
            for trace in traces:
                try:
                    session = await client.create_session(
                        trace.matroid,
                        count=len(trace.elements),
                        policy=load.policy,
                        shared=load.shared,
                    )
                except InvalidArgument as error:
                    refusals.append(error)
                else:
                    await session.delete()
                    return replace(load, trace=trace), session.info.policy
        raise refusals[0]

    with ThreadPoolExecutor(1) as thread:  # The caller's may have a loop already, as in a notebook.
        return thread.submit(asyncio.run, try_each()).result()


def run(load: Load, policy: str, processes: int) -> LoadResult:
    """Run a load test. It stops by itself after `load.seconds`, and deletes its sessions.

    Args:
        load: The server, the policy, the trace and the pace.
        policy: The policy's name, for the result.
        processes: How many client processes share the callers.

    Returns:
        The throughput, the latencies, the errors and the number of accepted sets not allowed.
    """
    processes = min(processes, load.sessions)
    context = multiprocessing.get_context("spawn")
    barrier = context.Barrier(processes)
    counter = SharedCounter(f"loadtest-{secrets.token_hex(8)}", context.Value("q"))
    parts = [range(first, load.sessions, processes) for first in range(processes)]
    with ProcessPoolExecutor(processes, context, _adopt, (barrier, counter)) as pool:
        try:
            with interrupts(held=True):
                results = pool.map(_drive, [load] * processes, parts)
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


def _adopt(barrier: Barrier, counter: SharedCounter) -> None:
    global _barrier, _counter
    _barrier, _counter = barrier, counter


def _drive(load: Load, numbers: range) -> Tally:
    """One process's callers."""

    async def run_all() -> None:
        async with load.client(retry_for=0.0) as client:  # So that every failure is counted.
            callers: Sequence[Caller]
            holders: Sequence[SoloCaller | SharedSessions]
            if load.shared:
                holders = [sessions := SharedSessions(load, client, tally, _counter)]
                callers = [SharedCaller(load, tally, number, sessions) for number in numbers]
            else:
                callers = holders = [SoloCaller(load, tally, number, client) for number in numbers]
            try:
                await asyncio.gather(*(caller.open() for caller in callers))
                await asyncio.to_thread(_barrier.wait)
                began = time.perf_counter()
                await asyncio.gather(*(caller.run(began) for caller in callers))
                tally.seconds = time.perf_counter() - began
                await asyncio.to_thread(_barrier.wait)  # Another may still need a shared session.
            except BaseException:
                _barrier.abort()
                raise
            finally:
                await asyncio.gather(*(holder.finish() for holder in holders))

    tally = Tally()
    with interrupts(held=False):
        asyncio.run(run_all())
    return tally
