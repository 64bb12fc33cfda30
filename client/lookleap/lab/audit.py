"""Reruns an export offline, to confirm its decisions or to try its stream under another policy."""

from dataclasses import dataclass

from sortedcontainers import SortedList

from lookleap.engine import (
    Between,
    Constraint,
    Matroid,
    Needs,
    Place,
    Plan,
    Secretary,
    Window,
    resolve,
)
from lookleap.engine.errors import FailedPrecondition, LookleapError, quoted
from lookleap.engine.events import Arrived, Disagreement
from lookleap.engine.order.comparison import tie_key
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
    return _shortfall(export, _rerun(export))


def _rerun(export: Export) -> Difference | None:
    secretary, position, where = _secretary(export), 0, "before the first arrival"
    for event in export.events():
        try:
            if isinstance(event, Arrived):
                position += 1
                where = f"position {position}, {quoted(event.element.id)}"
            secretary.apply(event)
            if isinstance(event, Arrived):
                _check_record(event, export.claimed[position - 1], export.settings.shared)
        except Disagreement as found:
            text = f"{where}: the export says {found.recorded}; the rerun says {found.rerun}"
            return Difference(position, text)
        except LookleapError as error:
            what = "it" if isinstance(event, Arrived) else "a decline after it"
            return Difference(position, f"{where}: the rerun refuses {what}: {error}")
    if (made := len(secretary.seats.declined)) != export.session.declines:
        return Difference(None, f"it holds {made} of the {export.session.declines} declines")
    return None


def _check_record(event: Arrived, accepted: bool, shared: bool) -> None:
    """An altered file may also lack a key, or have an outcome that does not go with its reason."""
    if shared and event.key is None:
        raise Disagreement("no key", "that a shared session has one for each arrival")
    if accepted != event.decision.accepted:
        raise Disagreement("accept" if accepted else "reject", event.decision.describe())


def _shortfall(export: Export, found: Difference | None = None) -> Difference | None:
    """Missing records come before a fault that has no position, since they may explain it."""
    held, arrivals = len(export.entries), export.session.arrivals
    if held == arrivals or (found and found.position):
        return found
    text = f"the export holds {held} of the session's {arrivals} arrivals"
    return Difference(min(held, arrivals) + 1, text)


def as_trace(export: Export, whole_order: bool) -> Trace:
    """The recorded stream, with scores that agree with every recorded comparison.

    Unless `whole_order` asks for more, they need only decide who improves in the recorded order.
    """
    if shortfall := _shortfall(export):
        raise FailedPrecondition(f"{shortfall.text}. Export it again.")
    settings, earlier = export.settings, len(export.settings.earlier)
    ranks = _ranks_from_places(export, whole_order) if settings.questions else None
    standing: SortedList[int] = SortedList(range(earlier + len(export.entries)))
    scores = []
    # The last arrival's rank is final. Each before it ranks among the standings that are left.
    for position, entry in reversed(list(enumerate(export.entries, 1))):
        rank = ranks[position - 1] if ranks else entry.rank
        if rank is None or rank > earlier + position:
            raise FailedPrecondition(f"position {position} has no valid rank. Export it again.")
        scores.append(-standing.pop(rank - 1))
    timing = None
    if isinstance(settings.horizon, Window):
        times = [entry.decision.timestamp or settings.horizon.start for entry in export.entries]
        timing = Timing(settings.horizon, times)
    elements = [entry.element for entry in export.entries]
    return Trace(
        settings.matroid,
        elements,
        scores[::-1],
        timing=timing,
        ordinal=True,
        count=settings.horizon if isinstance(settings.horizon, Between) else None,
        earlier=settings.earlier,
        earlier_scores=[-left for left in standing],
        declines={n for n, element in enumerate(elements) if element.id in export.declined_after},
    )


def needs_whole_order(export: Export, policy: str) -> bool:
    """Whether this policy reads comparisons that the session's own may not have asked for."""
    settings = export.settings
    plan = resolve(policy, settings.matroid, settings.horizon, earlier=bool(settings.earlier))
    if plan.rule.needs is Needs.NOTHING or not settings.questions:
        return plan.rule.needs is Needs.WHOLE_ORDER
    own = convert.plan_from(export.session.plan)
    return _reads(plan, settings.matroid) != _reads(own, settings.matroid)


def _reads(plan: Plan, constraint: Constraint) -> tuple[Needs, float]:
    """What it knows of the order: all, the best so many, or an optimum, perhaps a looser one."""
    needs, depth = plan.rule.needs, plan.parameters.get("depth", 0)
    if needs is Needs.OPTIMUM and isinstance(matroid := constraint.simplest(), Matroid):
        return needs, plan.rule.remembers(matroid) is not matroid
    return Needs.WHOLE_ORDER if needs is Needs.STANDING and not depth else needs, depth


def _ranks_from_places(export: Export, whole_order: bool) -> list[int]:
    """A session by questions asked only what its own policy needed."""
    too_few = "the recorded comparisons are too few"
    if not export.session.settings.HasField("seed"):
        raise FailedPrecondition(
            "a session by questions can be replayed only once it is closed. Close it, and export "
            "it again."
        )
    secretary, ranks = _secretary(export), list[int]()
    needs, _ = _reads(secretary.plan, secretary.matroid)
    for event in export.events():
        if isinstance(event, Arrived):
            element, stored = event.element, event.decision
            placement = secretary.place(element, Place(stored.place), stored.timestamp)
            is_loop = placement.circuit is not None and not placement.circuit
            if (placement.foregone or needs is Needs.NOTHING) and not is_loop and ranks:
                raise FailedPrecondition(
                    f"{too_few}: nothing was asked about {quoted(element.id)} at position "
                    f"{stored.position}, since no answer could change a decision then. Only a "
                    "session by ranks records every comparison. `lookleap audit` can still confirm "
                    "this one."
                )
            ranks.append(secretary.placing.rank_at(placement.behind))
        secretary.apply(event)
    if whole_order and needs is not Needs.WHOLE_ORDER:
        raise FailedPrecondition(
            f"{too_few}: {secretary.policy.name} did not ask for the whole order, which this "
            "policy, --shuffle or compare needs. Replay it in its own order, under its own policy."
        )
    return ranks


def _secretary(export: Export) -> Secretary:
    return export.settings.secretary(convert.plan_from(export.session.plan), export.settings.seed)
