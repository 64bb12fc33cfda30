"""Sends a whole trace through a session."""

import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import aclosing
from dataclasses import dataclass, field
from operator import add
from typing import TYPE_CHECKING, Any

import numpy as np

from lookleap.client.arrivals import write_arrival
from lookleap.client.connection import Connection
from lookleap.client.session import MESSAGE_BYTES, AsyncSession
from lookleap.client.values import SessionInfo
from lookleap.engine import Count, Decision
from lookleap.engine.errors import AlreadyExists, quoted
from lookleap.engine.order.ranking import running_ranks
from lookleap.engine.trace import Trace
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

if TYPE_CHECKING:
    from lookleap.traces import Loaded, ScoredTable

_FIRST_BATCH = 64
_LARGEST_BATCH = 4_096
_REPLY_SECONDS = 1.0
"""Batches grow or shrink to take about this long, which is well within the deadline."""
_SUDDENLY_SLOW = ("survival", "matching")
"""Their first arrivals cost little, so the pace says nothing of the next batch."""


@dataclass(frozen=True)
class Replay:
    """How a trace fared. Elements are named by their index in the trace."""

    trace: Trace
    session: SessionInfo
    order: Sequence[int]
    """The elements in order of arrival."""
    decisions: Sequence[Decision]
    """In order of arrival too."""
    optimum_indices: Sequence[int]
    scored: "ScoredTable | None" = field(default=None, compare=False, repr=False)
    """The table that the trace came from, if any."""

    @property
    def accepted_indices(self) -> list[int]:
        return [self.order[decision.position - 1] for decision in self.session.accepted]

    @property
    def held_indices(self) -> list[int]:
        """Those that were accepted, and did not decline."""
        return [index for index in self.accepted_indices if index not in self.trace.declines]

    @property
    def accepted(self) -> list[str]:
        """The accepted ids, declined or not, in order of arrival."""
        return [decision.id for decision in self.session.accepted]

    @property
    def declined(self) -> list[str]:
        """The ids that turned their offer down."""
        elements, declines = self.trace.elements, self.trace.declines
        return [elements[index].id for index in self.accepted_indices if index in declines]

    @property
    def optimum(self) -> list[str]:
        """The ids of the best allowed set in hindsight, best first."""
        return [self.trace.elements[index].id for index in self.optimum_indices]

    @property
    def accepted_value(self) -> float | None:
        """Of those that did not decline."""
        return self.trace.value(self.held_indices)

    @property
    def optimum_value(self) -> float | None:
        return self.trace.value(self.optimum_indices)

    @property
    def warnings(self) -> list[str]:
        """What was assumed in reading the table, and then the session's own."""
        notes = self.scored.table.notes if self.scored else []
        return [*dict.fromkeys(notes), *self.session.warnings]

    def to_frame(self) -> Any:
        """The rows in their own order, with an `accepted` column and each decision's reason.

        A data frame comes back in its own library. Anything else gives pandas, or else polars.
        """
        from lookleap.traces import ScoredTable

        scored = self.scored or ScoredTable.of(self.trace)
        return scored.to_frame(dict(zip(self.order, self.decisions, strict=True)))


async def replay(
    connection: Connection,
    session: AsyncSession,
    loaded: "Loaded",
    shuffle: bool,
    progress: Callable[[int], object] | None,
) -> Replay:
    """Always from position 1: what was decided before is checked, and its decisions returned."""
    trace = loaded.trace
    best_first = trace.best_first(session.info.tie_key)
    sender = _Sender(connection, session, trace, best_first, shuffle, progress)
    try:
        await sender.catch_up()
        await sender.send(len(trace.elements), declining=bool(trace.declines))
    except AlreadyExists:
        raise AlreadyExists(
            f"session {quoted(session.name)} holds another stream from position "
            f"{len(sender.decisions) + 1} on. Replay the same trace with the same options, or "
            "choose another name."
        ) from None
    info, optimum = await session.close(), trace.optimum(best_first)
    return Replay(trace, info, sender.order, sender.decisions, optimum, loaded.scored)


class _Sender:
    def __init__(
        self,
        connection: Connection,
        session: AsyncSession,
        trace: Trace,
        best_first: list[int],
        shuffle: bool,
        progress: Callable[[int], object] | None,
    ) -> None:
        tie_key = session.info.tie_key
        self.order, self._timestamps = trace.schedule(tie_key, shuffle)
        self.decisions: list[Decision] = []
        standings = np.empty(len(best_first), np.int32)
        standings[best_first] = np.arange(len(best_first))
        self._ranks = running_ranks(standings[self.order])
        if trace.earlier:
            ahead = map(trace.earlier_ahead(tie_key).__getitem__, self.order)
            self._ranks = list(map(add, self._ranks, ahead))
        steady = trace.matroid.quick and session.info.policy not in _SUDDENLY_SLOW
        self._largest = _LARGEST_BATCH if steady else _FIRST_BATCH
        self._batch = _FIRST_BATCH
        self._connection = connection
        self._session = session
        self._trace = trace
        self._progress = progress

    async def catch_up(self) -> None:
        """Check what the session holds already. It may have been cut off before a decline."""
        info = self._session.info
        await self.send(min(info.arrivals, len(self.order)), declining=False)
        if info.arrivals > len(self.order):
            raise AlreadyExists
        for decision in filter(None, self.decisions):
            due = decision.position if self._declines(decision) else None
            if due == info.arrivals:
                await self._session.decline(decision.id)
            elif due != info.declined_after.get(decision.id):
                del self.decisions[decision.position - 1 :]
                raise AlreadyExists

    async def send(self, end: int, declining: bool) -> None:
        """A decline must come before the next arrival, so then no message goes ahead."""
        if len(self.decisions) == end:
            return
        self._batch, since = _FIRST_BATCH, time.monotonic()
        stream = self._connection.stream(self._requests(end, declining), 1 if declining else 4)
        async with aclosing(stream) as replies:
            async for reply in replies:
                self.decisions += map(convert.decision_from, reply)
                if declining and reply and self._declines(last := self.decisions[-1]):
                    await self._session.decline(last.id)
                if self._progress:
                    self._progress(len(self.decisions))
                took, since = time.monotonic() - since, time.monotonic()
                fitting = int(len(reply) * _REPLY_SECONDS / max(took, 1e-6))
                self._batch = max(min(fitting, 2 * self._batch, self._largest), 1)

    def _declines(self, decision: Decision) -> bool:
        """The arrival that completes a count closes the session, which then takes no decline."""
        would = decision.accepted and self.order[decision.position - 1] in self._trace.declines
        return would and self._trace.horizon != Count(decision.position)

    async def _requests(self, end: int, declining: bool) -> AsyncIterator[pb.StreamOffersRequest]:
        elements, ranks, timestamps = self._trace.elements, self._ranks, self._timestamps
        cuts = self._trace.declines if declining else ()
        start, most = len(self.decisions), _LARGEST_BATCH
        while start < end:
            request = pb.StreamOffersRequest(session=self._session.name)
            new, stop = request.arrivals.add, min(start + min(self._batch, most), end)
            for n, index in enumerate(self.order[start:stop], start):
                timestamp = timestamps[n] if timestamps else None
                write_arrival(new(), n + 1, elements[index], ranks[n], timestamp)
                if index in cuts:
                    break
            if (size := len(request.arrivals)) > 1 and request.ByteSize() > MESSAGE_BYTES:
                most = size // 2
            else:
                yield request
                start += size
