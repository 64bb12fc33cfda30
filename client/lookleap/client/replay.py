"""Sends a whole trace through a session."""

import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import aclosing
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

from lookleap.client.arrivals import key_of, with_cost_as_text, write_arrival
from lookleap.client.connection import Connection
from lookleap.client.session import MESSAGE_BYTES, AsyncSession
from lookleap.client.values import SessionInfo
from lookleap.engine import Between, Count, Decision, Window
from lookleap.engine.errors import AlreadyExists, InvalidArgument, quoted
from lookleap.engine.events import Amended, Appointed, Declined
from lookleap.engine.quotas import has_budget
from lookleap.engine.settings import Settings
from lookleap.engine.trace import Recording, Trace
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
    """How a trace fared, as `replay` returns it. An element's index is its place in the trace.

    >>> from lookleap.client import Client
    >>> from lookleap.server import embedded
    >>> rows = [{"id": "Ada", "score": 5}, {"id": "Ben", "score": 9}]
    >>> with embedded() as address, Client(address) as client:
    ...     result = client.replay(rows, pick=1, policy="first-come")
    >>> result.accepted, result.optimum
    (['Ada'], ['Ben'])
    """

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
        """Those that were accepted or appointed, and did not decline."""
        held = (self.order[decision.position - 1] for decision in self.session.held)
        return [index for index in held if index not in self.trace.declines]

    @property
    def accepted(self) -> list[str]:
        """The accepted ids, declined or not, in order of arrival."""
        return [decision.id for decision in self.session.accepted]

    @property
    def declined(self) -> list[str]:
        """The ids that turned their offer down."""
        held, seated = set(self.held_indices), (*self.session.accepted, *self.session.appointments)
        return [each.id for each in seated if self.order[each.position - 1] not in held]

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


def settings_for(trace: Trace, asked: Settings, shuffle: bool) -> Settings:
    """What was asked for, with what the trace itself brings."""
    if asked.keep_open and shuffle:
        raise InvalidArgument("keep_open goes on in the file's order. Leave out shuffle.")
    if asked.keep_open and not (trace.count or trace.timing or trace.recording):
        raise InvalidArgument(
            "keep_open must know how the stream will end, since the file may grow. Give a count, "
            "or times and the window's end."
        )
    earlier = [with_cost_as_text(element, trace.matroid) for element in trace.earlier]
    history = trace.history
    if asked.series:
        if trace.ordinal:
            raise InvalidArgument("a series needs scores that are numbers, to compare its rounds.")
        if history and trace.lowest:
            history = replace(history, scores=[-score for score in history.scores], lowest=False)
    keep_open = asked.keep_open or trace.recording is not None
    return replace(
        asked, earlier=earlier, history=history, shared=bool(asked.series), keep_open=keep_open
    )


async def replay(
    connection: Connection,
    session: AsyncSession,
    loaded: "Loaded",
    shuffle: bool,
    progress: Callable[[int], object] | None,
    keep_open: bool = False,
) -> Replay:
    """Always from position 1: what was decided before is checked, and its decisions returned."""
    trace = loaded.trace
    best_first = trace.best_first(session.info.tie_key)
    sender = _Sender(connection, session, trace, best_first, shuffle, progress)
    try:
        await (sender.repeat(trace.recording) if trace.recording else sender.catch_up())
        await sender.send(len(trace.elements), declining=bool(trace.declines))
    except AlreadyExists:
        raise AlreadyExists(
            f"session {quoted(session.name)} holds another stream from position "
            f"{len(sender.decisions) + 1} on. Replay the same trace with the same options, or "
            "choose another name."
        ) from None
    info = await (session.refresh() if keep_open else session.close())
    return Replay(
        trace, info, sender.order, sender.decisions, trace.optimum(best_first), loaded.scored
    )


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
        self._shared = session.info.settings.shared
        if not self._shared:
            if session.info.settings.history != trace.history:
                raise AlreadyExists(
                    f"session {quoted(session.name)} has another history. Give the same one, or "
                    "choose another name."
                )
            self._ranks: Sequence[Any] = trace.comparisons(tie_key, self.order, best_first)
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
            if info.settings.keep_open:  # People may record declines too, and at any time.
                if due and decision.id not in info.declined_after:
                    await self._session.decline(decision.id)
            elif due == info.arrivals:
                await self._session.decline(decision.id)
            elif due != info.declined_after.get(decision.id):
                del self.decisions[decision.position - 1 :]
                raise AlreadyExists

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
        if has_budget(trace.matroid):
            elements = [with_cost_as_text(element, trace.matroid) for element in elements]

        def by_key(message: pb.Arrival, n: int, index: int, timestamp: datetime | None) -> None:
            write_arrival(message, n + 1, elements[index], 0, timestamp)
            message.key = key_of(message.id, trace.merits[index]) * (-1 if trace.lowest else 1)

        def by_ranks(message: pb.Arrival, n: int, index: int, timestamp: datetime | None) -> None:
            rank = self._ranks[n]
            if trace.history:
                rank, message.history_rank = rank
            write_arrival(message, n + 1, elements[index], rank, timestamp)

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
