"""Sends a whole trace through a session."""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import aclosing
from datetime import datetime

import numpy as np

from lookleap.client.arrivals import write_arrival
from lookleap.client.connection import Connection
from lookleap.client.session import MESSAGE_BYTES, AsyncSession
from lookleap.client.values import Replay
from lookleap.engine import Decision, Element
from lookleap.engine.errors import AlreadyExists, quoted
from lookleap.engine.ranking import running_ranks
from lookleap.engine.trace import Trace
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

_QUICK_BATCH = 4_096
_SLOW_BATCH = 64
"""So that a reply under a slow policy or matroid still comes well within the deadline."""
_SLOW_POLICIES = ("survival", "matching")


async def replay(
    connection: Connection,
    session: AsyncSession,
    trace: Trace,
    shuffle: bool,
    progress: Callable[[int], object] | None,
) -> Replay:
    """Always from position 1: what was decided before is checked, and its decisions returned."""
    tie_key = session.info.tie_key
    best_first = trace.best_first(tie_key)
    order, timestamps = trace.schedule(tie_key, shuffle)
    ranks = running_ranks(np.argsort(best_first)[order])
    elements = [trace.elements[index] for index in order]
    quick = trace.matroid.quick and session.info.policy not in _SLOW_POLICIES
    requests = _requests(
        session.name, elements, ranks, timestamps, _QUICK_BATCH if quick else _SLOW_BATCH
    )
    decisions: list[Decision] = []
    try:
        async with aclosing(connection.stream(requests, ahead=4)) as replies:
            async for reply in replies:
                decisions += map(convert.decision_from, reply)
                if progress:
                    progress(len(decisions))
    except AlreadyExists:
        raise AlreadyExists(
            f"session {quoted(session.name)} holds another stream from position "
            f"{len(decisions) + 1} on. Replay the same trace with the same options, or choose "
            "another name."
        ) from None
    return Replay(trace, await session.close(), order, decisions, trace.optimum(best_first))


async def _requests(
    name: str,
    elements: Sequence[Element],
    ranks: Sequence[int],
    timestamps: Sequence[datetime] | None,
    batch: int,
) -> AsyncIterator[pb.StreamOffersRequest]:
    start = 0
    while start < len(elements):
        request = pb.StreamOffersRequest(session=name)
        add, stop = request.arrivals.add, min(start + batch, len(elements))
        for index in range(start, stop):
            timestamp = timestamps[index] if timestamps else None
            write_arrival(add(), index + 1, elements[index], ranks[index], timestamp)
        if batch > 1 and request.ByteSize() > MESSAGE_BYTES:
            batch //= 2
        else:
            yield request
            start = stop
