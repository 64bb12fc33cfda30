"""Streams a trace's arrivals to a session, with the declines and changes among them."""

import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import aclosing
from datetime import datetime
from typing import Any

from lookleap.client.arrivals import key_of, with_cost_as_text, write_arrival
from lookleap.client.connection import Connection
from lookleap.client.growing import changed
from lookleap.client.session import MESSAGE_BYTES, AsyncSession
from lookleap.client.values import Entry
from lookleap.engine import Between, Count, Decision, Window
from lookleap.engine.errors import AlreadyExists, quoted
from lookleap.engine.events import Amended, Appointed, Declined
from lookleap.engine.quotas import has_budget
from lookleap.engine.trace import Recording, Trace
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

_FIRST_BATCH = 64
_LARGEST_BATCH = 4_096
_REPLY_SECONDS = 1.0
"""Batches grow or shrink to take about this long, which is well within the deadline."""
_SUDDENLY_SLOW = ("survival", "matching")
"""Their first arrivals cost little, so the pace says nothing of the next batch."""


class Sender:
    def __init__(
        self,
        connection: Connection,
        session: AsyncSession,
        trace: Trace,
        best_first: list[int],
        schedule: tuple[list[int], Sequence[Any] | None],
        progress: Callable[[int], object] | None,
    ) -> None:
        tie_key = session.info.tie_key
        self.order, self._timestamps = schedule
        self.decisions: list[Decision] = []
        self._shared = session.info.settings.shared
        if not self._shared:
            if session.info.settings.history != trace.history:
                raise AlreadyExists(
                    f"session {quoted(session.name)} has another history. Give the same one, or "
                    "choose another name."
                )
            self._ranks = trace.ranks(tie_key, self.order, best_first)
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

    def take_over(self, entries: Sequence[Entry]) -> None:
        """Take the stored decisions, if the scores still compare as they did."""
        write = self._writer()
        for n, entry in enumerate(entries):
            write(now := pb.Arrival(), n, self.order[n], None)
            ranks = (entry.rank, entry.history_rank or 0)
            if now.key != entry.key if self._shared else (now.rank, now.history_rank) != ranks:
                raise changed(self._session.info, n + 1, now.id, "now ranks differently")
            self.decisions.append(entry.decision)

    async def decline_those_due(self) -> None:
        """The file may say only now that someone declined. People may record declines too."""
        for seated in self._session.info.held:
            if self.order[seated.position - 1] in self._trace.declines:
                await self._session.decline(seated.id)

    async def repeat(self, recording: Recording) -> None:
        """Make the recorded changes where they were made, but for those that are stored."""
        session = self._session
        for after, change in recording.changes[len(session.info.changes) :]:
            await self.send(after, declining=False)
            match change:
                case Declined(id):
                    await session.decline(id)
                case Appointed(id):
                    await session.appoint(id)
                case Amended(constraint, Window() as window):
                    await session.amend(constraint, window=window)
                case Amended(constraint, Count(count) | (Between() as count)):
                    await session.amend(constraint, count=count)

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
        closes = self._trace.horizon == Count(decision.position)
        return would and (self._session.info.settings.keep_open or not closes)

    def _writer(self) -> Callable[[pb.Arrival, int, int, datetime | None], None]:
        """What writes the arrival that is n-th from 0, and has this index in the trace."""
        trace, elements = self._trace, self._trace.elements
        history, tie_key = trace.history, self._session.info.tie_key
        if has_budget(trace.matroid):
            elements = [with_cost_as_text(element, trace.matroid) for element in elements]

        def by_key(message: pb.Arrival, n: int, index: int, timestamp: datetime | None) -> None:
            write_arrival(message, n + 1, elements[index], 0, timestamp)
            message.key = key_of(message.id, trace.merits[index]) * (-1 if trace.lowest else 1)

        def by_ranks(message: pb.Arrival, n: int, index: int, timestamp: datetime | None) -> None:
            write_arrival(message, n + 1, elements[index], self._ranks[n], timestamp)
            if history is not None:
                message.history_rank = history.rank(tie_key, message.id, trace.merits[index])

        return by_key if self._shared else by_ranks

    async def _requests(self, end: int, declining: bool) -> AsyncIterator[pb.StreamOffersRequest]:
        timestamps, write = self._timestamps, self._writer()
        cuts = self._trace.declines if declining else ()
        start, most = len(self.decisions), _LARGEST_BATCH
        while start < end:
            request = pb.StreamOffersRequest(session=self._session.name)
            new, stop = request.arrivals.add, min(start + min(self._batch, most), end)
            for n, index in enumerate(self.order[start:stop], start):
                timestamp = timestamps[n] if timestamps else None
                write(new(), n, index, timestamp)
                if index in cuts:
                    break
            if (size := len(request.arrivals)) > 1 and request.ByteSize() > MESSAGE_BYTES:
                most = size // 2
            else:
                yield request
                start += size
