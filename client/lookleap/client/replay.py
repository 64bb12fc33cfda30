"""Sends a whole trace through a session."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from lookleap.client.arrivals import with_cost_as_text
from lookleap.client.connection import Connection
from lookleap.client.growing import NEEDS_AN_END, continued
from lookleap.client.sender import Sender
from lookleap.client.session import AsyncSession
from lookleap.client.values import SessionInfo
from lookleap.engine import Decision, Quotas, Round
from lookleap.engine.errors import AlreadyExists, FailedPrecondition, InvalidArgument, quoted
from lookleap.engine.events import Amended
from lookleap.engine.quotas import has_budget
from lookleap.engine.settings import Settings
from lookleap.engine.trace import Recording, Trace
from lookleap.v1.status import NotFound

if TYPE_CHECKING:
    from lookleap.client.aio import AsyncClient
    from lookleap.traces import Loaded, ScoredTable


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
    sender = Sender(connection, session, trace, best_first, schedule, progress)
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
    sender = Sender(connection, session, trace, best_first, schedule, progress)
    sender.take_over(entries)
    await sender.decline_those_due()
    await sender.send(len(trace.elements), declining=bool(trace.declines))
    info = await session.refresh()
    recording = Recording(info.settings.horizon, schedule.timestamps or (), ())
    trace = replace(trace, recording=recording)
    return _result(loaded._replace(trace=trace), info, sender, best_first)


def _result(
    loaded: "Loaded | _Loaded", info: SessionInfo, sender: Sender, best_first: list[int]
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
