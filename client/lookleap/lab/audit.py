"""Reruns an export offline, to confirm its decisions or to try its stream under another policy."""

from dataclasses import dataclass

from sortedcontainers import SortedList

from lookleap.engine import Decision, Needs, Place, Secretary, Window, resolve
from lookleap.engine.comparison import tie_key
from lookleap.engine.errors import FailedPrecondition, LookleapError, quoted
from lookleap.engine.trace import Timing, Trace
from lookleap.lab.export import Export
from lookleap.v1 import convert


@dataclass(frozen=True)
class Difference:
    position: int | None
    """None if it is in the settings."""
    text: str


def audit(export: Export) -> Difference | None:
    """The first thing in a closed session's export that a rerun does not confirm."""
    session = export.session
    if not session.settings.HasField("seed"):
        raise FailedPrecondition(
            f"session {quoted(session.name)} was still open, so its export has no seed. Close it, "
            "and export it again."
        )
    if tie_key(session.settings.seed) != session.tie_key:
        return Difference(None, "the seed is not the one that the session's tie_key comes from")
    secretary = _secretary(export)
    for position, ((element, rank, stored), accepted) in enumerate(
        zip(export.entries, export.claimed, strict=True), 1
    ):
        where = f"position {position}, {quoted(element.id)}"
        try:
            rerun = secretary.offer(element, rank or Place(stored.place), stored.timestamp)
        except LookleapError as error:
            return Difference(position, f"{where}: the rerun refuses it: {error}")
        if accepted != rerun.accepted or not rerun.agrees(stored):
            said, found = _describe(stored, accepted), _describe(rerun, rerun.accepted)
            return Difference(position, f"{where}: the export says {said}; the rerun says {found}")
    return _shortfall(export)


def _shortfall(export: Export) -> Difference | None:
    held, arrivals = len(export.entries), export.session.arrivals
    text = f"the export holds {held} of the session's {arrivals} arrivals"
    return None if held == arrivals else Difference(min(held, arrivals) + 1, text)


def as_trace(export: Export, whole_order: bool) -> Trace:
    """The recorded stream, with scores that agree with every recorded comparison.

    Unless `whole_order` asks for more, they need only decide who improves in the recorded order.
    """
    if shortfall := _shortfall(export):
        raise FailedPrecondition(f"{shortfall.text}. Export it again.")
    settings = export.settings
    ranks = _ranks_from_places(export, whole_order) if settings.questions else None
    standing: SortedList[int] = SortedList(range(len(export.entries)))
    scores = []
    # The last arrival's rank is final. Each earlier one ranks among the standings that are left.
    for position, entry in reversed(list(enumerate(export.entries, 1))):
        rank = ranks[position - 1] if ranks else entry.rank
        if rank is None or rank > position:
            raise FailedPrecondition(f"position {position} has no valid rank. Export it again.")
        scores.append(-standing.pop(rank - 1))
    timing = None
    if isinstance(settings.horizon, Window):
        times = [entry.decision.timestamp or settings.horizon.start for entry in export.entries]
        timing = Timing(settings.horizon, times)
    elements = [entry.element for entry in export.entries]
    return Trace(settings.matroid, elements, scores[::-1], timing=timing, ordinal=True)


def needs_whole_order(export: Export, policy: str) -> bool:
    settings = export.settings
    return resolve(policy, settings.matroid, settings.horizon).rule.needs is Needs.WHOLE_ORDER


def _ranks_from_places(export: Export, whole_order: bool) -> list[int]:
    """A session by questions asked only what its own policy needed."""
    too_few = "the recorded comparisons are too few"
    if not export.session.settings.HasField("seed"):
        raise FailedPrecondition(
            "a session by questions can be replayed only once it is closed. Close it, and export "
            "it again."
        )
    secretary, ranks = _secretary(export), list[int]()
    needs = secretary.policy.needs
    for element, _, stored in export.entries:
        placement = secretary.place(element, Place(stored.place), stored.timestamp)
        is_loop = placement.circuit is not None and not placement.circuit
        if (placement.foregone or needs is Needs.NOTHING) and not is_loop and ranks:
            raise FailedPrecondition(
                f"{too_few}: nothing was asked about {quoted(element.id)} at position "
                f"{stored.position}, since no answer could change a decision then. Only a session "
                "by ranks records every comparison. `lookleap audit` can still confirm this one."
            )
        ranks.append(secretary.optimum.rank_at(placement.behind, len(ranks) + 1))
        secretary.decide(placement)
    if whole_order and needs is not Needs.WHOLE_ORDER:
        raise FailedPrecondition(
            f"{too_few}: {secretary.policy.name} did not ask for the whole order, which survival, "
            "--shuffle and compare need. Replay it in its own order with --policy greedy-improving."
        )
    return ranks


def _secretary(export: Export) -> Secretary:
    settings = export.settings
    plan = convert.plan_from(export.session.plan)
    return Secretary(settings.matroid, plan, settings.horizon, settings.seed, fill=settings.fill)


def _describe(decision: Decision, accepted: bool) -> str:
    slot = "" if decision.slot is None else f" in slot {quoted(decision.slot)}"
    outcome = "accept" if accepted else "reject"
    return (
        f"{outcome}{slot} ({decision.reason.text}) at position {decision.position}, "
        f"time {decision.time:.6f}"
    )
