"""Reruns an export offline, to confirm its decisions or to try its stream under another policy."""

from dataclasses import dataclass, replace
from functools import partial

from lookleap.engine import (
    Between,
    Constraint,
    Matroid,
    Needs,
    Place,
    Plan,
    Secretary,
    Window,
)
from lookleap.engine.errors import FailedPrecondition, LookleapError, quoted
from lookleap.engine.events import Amended, Appointed, Arrived, Declined, Disagreement
from lookleap.engine.order.comparison import tie_key
from lookleap.engine.order.recorded import final_standings
from lookleap.engine.trace import Recording, Timing, Trace
from lookleap.lab.export import Export
from lookleap.v1 import convert

_CHANGES: dict[type, str] = {
    Declined: "a decline",
    Amended: "an amendment",
    Appointed: "an appointment",
}


@dataclass(frozen=True)
class Difference:
    """Where an export and its rerun part, and how.

    Args:
        position: Of the arrival, or None if the difference is in the settings.
        text: What differs, in words.
    """

    position: int | None
    text: str


def audit(export: Export) -> Difference | None:
    """Rerun a session from its export, with no server.

    Args:
        export: That of a closed session, or of one that is kept open and has had its last arrival.

    Returns:
        The first thing that the rerun does not confirm, or None if it confirms all.

    Raises:
        FailedPrecondition: If the export has no seed yet, or its policy is not installed.

    >>> from lookleap.client import Client, Uniform
    >>> from lookleap.lab.export import Source, as_json_lines, read_export
    >>> from lookleap.server import embedded
    >>> with embedded() as address, Client(address) as client:
    ...     session = client.create_session(Uniform(1), count=2)
    ...     decision = session.offer("Ada", score=1)
    ...     text = as_json_lines(session.close(), session.decisions())
    >>> audit(read_export(Source("s.jsonl", text.encode()))) is None
    True
    """
    session = export.session
    if not session.settings.HasField("seed"):
        raise FailedPrecondition(
            f"session {quoted(session.name)} was still open, so its export has no seed. Close it, "
            "or with keep_open end its arrivals, and export it again."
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
            what = "it" if isinstance(event, Arrived) else f"{_CHANGES[type(event)]} after it"
            return Difference(position, f"{where}: the rerun refuses {what}: {error}")
    if (made := len(secretary.seats.declined)) != export.session.declines:
        return Difference(None, f"it holds {made} of the {export.session.declines} declines")
    if secretary.seats.declined.keys() != export.declined_after.keys():
        return Difference(None, "its records and its list of changes name different declines")
    if (secretary.matroid, secretary.horizon) != convert.terms_from(export.session.settings):
        return Difference(None, "its amendments do not lead to the settings that it shows")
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


def as_trace(export: Export, whole_order: bool, as_recorded: bool = False) -> Trace:
    """The recorded stream, with scores that agree with every recorded comparison.

    Args:
        export: The session.
        whole_order: Whether the scores must order all the elements. If not, they need only decide
            who improves in the recorded order.
        as_recorded: Whether a replay is to make the session's declines, amendments and
            appointments where they were made. If not, it runs under the last settings, and whoever
            declined does so at once.

    Returns:
        A trace whose scores state only an order.

    Raises:
        FailedPrecondition: If the session did not record enough comparisons.
    """
    if shortfall := _shortfall(export):
        raise FailedPrecondition(f"{shortfall.text}. Export it again.")
    settings, entries = export.settings, export.entries
    ranks = (
        _ranks_from_places(export, whole_order) if settings.questions else [e.rank for e in entries]
    )
    standings, of_earlier = final_standings(ranks, len(settings.earlier))
    scores, history = [-standing for standing in standings], settings.history
    if history:  # Each gap in the history has room for all the arrivals.
        gap = len(entries) + 1
        behind = [(entry.history_rank or 1) - 1 for entry in entries]
        scores = [score - 1 - gap * better for score, better in zip(scores, behind, strict=True)]
        history = replace(history, scores=[-gap * (n + 1) for n in range(len(history))])
    elements, times = [e.element for e in entries], [e.decision.timestamp for e in entries]
    trace = partial(
        Trace,
        elements=elements,
        scores=scores,
        ordinal=True,
        earlier=settings.earlier,
        earlier_scores=[-standing for standing in of_earlier],
        history=history,
    )
    if as_recorded and export.changes:
        return trace(settings.matroid, recording=Recording(settings.horizon, times, export.changes))
    constraint, horizon = convert.terms_from(export.session.settings)
    timing = None
    if isinstance(horizon, Window):
        timing = Timing(horizon, [time or horizon.start for time in times])
    return trace(
        constraint,
        timing=timing,
        count=horizon if isinstance(horizon, Between) else None,
        declines={n for n, element in enumerate(elements) if element.id in export.declined_after},
    )


def needs_whole_order(export: Export, policy: str) -> bool:
    """Whether this policy reads comparisons that the session's own may not have asked for.

    Args:
        export: The recorded session.
        policy: The policy to replay it under.
    """
    settings = export.settings
    plan = replace(settings, policy=policy, questions=False, fill=False).plan()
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
