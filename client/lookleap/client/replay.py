"""Sends a whole trace through a session."""

import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import aclosing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from lookleap.client.arrivals import key_of, with_cost_as_text, write_arrival
from lookleap.client.connection import Connection
from lookleap.client.growing import NEEDS_AN_END, changed, continued
from lookleap.client.session import MESSAGE_BYTES, AsyncSession
from lookleap.client.values import Entry, SessionInfo
from lookleap.engine import Between, Count, Decision, Quotas, Round, Window
from lookleap.engine.errors import AlreadyExists, FailedPrecondition, InvalidArgument, quoted
from lookleap.engine.events import Amended, Appointed, Declined
from lookleap.engine.quotas import has_budget
from lookleap.engine.settings import Settings
from lookleap.engine.trace import Recording, Trace
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import NotFound

if TYPE_CHECKING:
    from lookleap.client.aio import AsyncClient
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

    Args:
        trace: What was replayed.
        session: The session as it was at the end.
        order: The elements in order of arrival.
        decisions: In order of arrival too.
        optimum_indices: The best allowed set in hindsight, best first.
        scored: The table that the trace came from, if any.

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
    decisions: Sequence[Decision]
    optimum_indices: Sequence[int]
    scored: "ScoredTable | None" = field(default=None, compare=False, repr=False)

    @property
    def accepted_indices(self) -> list[int]:
        """Those that the policy accepted, declined or not, in order of arrival."""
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
        """The optimum's total score, if the scores can be added up."""
        return self.trace.value(self.optimum_indices)

    @property
    def spent(self) -> Decimal | None:
        """Under a budget, the total cost of those who hold a seat."""
        quotas = self.trace.matroid
        if self.session.settings.keep_open or not isinstance(quotas, Quotas):
            return self.session.spent
        held = (self.trace.elements[index] for index in self.held_indices)
        return quotas.spent(held) if has_budget(quotas) else None

    @property
    def assignment(self) -> dict[str, str]:
        """Under slots, the slot of each who holds a seat, by id."""
        slots, held = self.session.assignment, self.held_indices
        return {id: slots[id] for id in (self.trace.elements[n].id for n in held) if id in slots}

    @property
    def outcomes(self) -> dict[int, Decision]:
        """By index, each decision or the appointment that followed it. Only holders have a slot."""
        outcomes, slots = dict(zip(self.order, self.decisions, strict=True)), self.assignment
        for each in (*self.session.accepted, *self.session.appointments):
            outcomes[self.order[each.position - 1]] = each._replace(slot=slots.get(each.id))
        return outcomes

    @property
    def warnings(self) -> list[str]:
        """What was assumed in reading the table, and then the session's own."""
        notes = self.scored.table.notes if self.scored else []
        return [*dict.fromkeys(notes), *self.session.warnings]

    def to_frame(self) -> Any:
        """The rows in their own order, with an `accepted` column and each decision's reason.

        Returns:
            A data frame, in the library of the one that was replayed. For any other input, it is
            from pandas, or else from polars.

        Raises:
            FailedPrecondition: If only lookleap-client is installed.
        """
        with _needs_the_file_reader("to_frame"):
            from lookleap.traces import ScoredTable

        scored = self.scored or ScoredTable.of(self.trace)
        return scored.to_frame(self.outcomes)


@dataclass(frozen=True)
class Request:
    """How to run a trace. The fields are the arguments of `AsyncClient.replay`."""

    policy: str = "auto"
    shuffle: bool = False
    fill: bool = False
    name: str | None = None
    seed: int | None = None
    progress: Callable[[int], object] | None = None
    series: str | None = None
    keep_open: bool = False

    def __post_init__(self) -> None:
        if self.keep_open and self.shuffle:
            raise InvalidArgument("--keep-open goes on in the file's order. Leave out --shuffle.")
        if self.series == "":
            raise InvalidArgument("--series is empty. Give it a name, or leave it out.")


class _Loaded(NamedTuple):
    trace: Trace
    scored: "ScoredTable | None" = None


async def load_and_replay(
    client: "AsyncClient", request: Request, source: Any, flags: dict[str, Any]
) -> Replay:
    """Everything is read and checked first, so that a refused file stores nothing."""
    history, began = flags.get("history", []), None
    rounds = isinstance(history, list | tuple) and all(
        isinstance(r, Round | Trace) for r in history
    )
    if isinstance(source, Trace) and rounds and flags.keys() <= {"history"}:
        loaded = _Loaded(replace(source, history=history) if flags else source)
    else:
        with _needs_the_file_reader("replaying anything but a plain Trace"):
            from lookleap.client.tables import load
        stored = await _stored(client, request.name) if request.keep_open else None
        found, began = load(source, flags, bool(request.series), request.keep_open, stored)
        loaded = _Loaded(*found)
    trace = loaded.trace
    if request.keep_open and not (began or trace.count or trace.timing or trace.recording):
        raise InvalidArgument(NEEDS_AN_END)
    settings = _settings(trace, began or Amended(trace.matroid, trace.horizon), request)
    session = await client._create(settings, request.name)
    if request.keep_open and not trace.recording:
        return await _go_on(client._connection, session, loaded, request.progress)
    return await replay(
        client._connection, session, loaded, request.shuffle, request.progress, request.keep_open
    )


@contextmanager
def _needs_the_file_reader(task: str) -> Iterator[None]:
    """Around an import that fails where only lookleap-client is installed."""
    try:
        yield
    except ModuleNotFoundError as error:
        if error.name != "lookleap.traces":
            raise
        raise FailedPrecondition(
            f"{task} needs the file reader, which lookleap-client leaves out. Install the full "
            "lookleap package."
        ) from None


async def _stored(client: "AsyncClient", name: str | None) -> SessionInfo | None:
    with suppress(NotFound):
        if name and (info := (await client.get_session(name)).info).settings.keep_open:
            return info
    return None


def _settings(trace: Trace, began: Amended, request: Request) -> Settings:
    """What was asked for, with what the trace itself brings."""
    constraint = began.constraint
    if request.fill and constraint.rank is None and (request.keep_open or has_budget(constraint)):
        mends = {"quotas": "Give --pick", "transversal": "Declare each slot, and add --strict"}
        mend = mends.get(constraint.kind, "Leave it out")
        raise InvalidArgument(f"--fill must know how many seats there are in all. {mend}.")
    earlier = [with_cost_as_text(element, trace.matroid) for element in trace.earlier]
    history = trace.history
    if request.series:
        if trace.ordinal:
            raise InvalidArgument("a series needs scores that are numbers, to compare its rounds.")
        if history and trace.lowest:
            history = replace(history, scores=[-score for score in history.scores], lowest=False)
    return Settings(
        *began,
        request.policy,
        fill=request.fill,
        seed=request.seed,
        earlier=earlier,
        shared=bool(request.series),
        history=history,
        series=request.series,
        keep_open=request.keep_open or trace.recording is not None,
    )


async def replay(
    connection: Connection,
    session: AsyncSession,
    loaded: "Loaded | _Loaded",
    shuffle: bool,
    progress: Callable[[int], object] | None,
    keep_open: bool = False,
) -> Replay:
    """Always from position 1: what was decided before is checked, and its decisions returned."""
    trace = loaded.trace
    best_first = trace.best_first(session.info.tie_key)
    schedule = trace.schedule(session.info.tie_key, shuffle)
    sender = _Sender(connection, session, trace, best_first, schedule, progress)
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
    return _result(loaded, info, sender, best_first)


async def _go_on(
    connection: Connection,
    session: AsyncSession,
    loaded: _Loaded,
    progress: Callable[[int], object] | None,
) -> Replay:
    """Offer only the new rows. Whatever people changed meanwhile stands."""
    entries, trace = [entry async for entry in session.decisions()], loaded.trace
    if entries and loaded.scored and trace.matroid.reads:
        from lookleap.traces.stated import spelt_like

        stored, match_case = (entry.element for entry in entries), loaded.scored.reading.match_case
        trace = replace(trace, elements=spelt_like(trace.elements, stored, match_case))
    schedule = continued(trace, session.info, entries)
    best_first = trace.best_first(session.info.tie_key)
    sender = _Sender(connection, session, trace, best_first, schedule, progress)
    sender.take_over(entries)
    await sender.decline_those_due()
    await sender.send(len(trace.elements), declining=bool(trace.declines))
    info = await session.refresh()
    recording = Recording(info.settings.horizon, schedule.timestamps or (), ())
    trace = replace(trace, recording=recording)
    return _result(loaded._replace(trace=trace), info, sender, best_first)


def _result(
    loaded: "Loaded | _Loaded", info: SessionInfo, sender: "_Sender", best_first: list[int]
) -> Replay:
    """In a session that is kept open, the trace takes on the amendments and the late declines."""
    trace, scored = loaded
    if trace.recording:
        declined = {n for n, each in enumerate(trace.elements) if each.id in info.declined_after}
        recording = Recording(info.settings.horizon, trace.recording.timestamps, ())
        in_force = replace(trace, recording=recording, declines={*trace.declines, *declined})
        trace = replace(in_force, matroid=info.settings.matroid)
    scored = scored and replace(scored, trace=trace)
    return Replay(trace, info, sender.order, sender.decisions, trace.optimum(best_first), scored)


class _Sender:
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
