"""A trace's constraint and stream, in words."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal

from lookleap.engine import (
    Between,
    Constraint,
    Count,
    Graphic,
    Laminar,
    Linear,
    Matroid,
    Partition,
    Quotas,
    Transversal,
    Uniform,
    Window,
)
from lookleap.engine.errors import quoted
from lookleap.engine.trace import Trace
from lookleap.lab.results.rounds import RecordedRound


def setting(trace: Trace, fill: bool) -> list[str]:
    """What the policies were up against."""
    count, ends = len(trace.elements), trace.horizon
    stream = f"{count:,} arrival{'s' * (count > 1)}"
    if isinstance(ends, Between):
        stream += f", where {ends.low:,} to {ends.high:,} were expected"
    elif isinstance(ends, Count) and ends.count != count:
        stream += f", where {ends.count:,} were expected"
    elif isinstance(ends, Window):
        stream += f" in a window from {ends.start:%Y-%m-%d %H:%M} to {ends.end:%Y-%m-%d %H:%M %Z}"
        if ends.expected:
            stream += f", where {ends.expected.low:,} to {ends.expected.high:,} were expected"
    if trace.history:
        count = len(trace.history.sizes)
        stream += f", with {count:,} earlier round{'s' * (count > 1)} as history"
    if trace.earlier:
        stream += f", ranked with {len(trace.earlier):,} of an earlier round"
    stream = f"Stream: {stream}.{' Seats are filled near the end.' * fill}"
    return [f"Constraint: {constraint(trace.matroid)}.", stream, *_optimum([trace])]


def rounds(recorded: Sequence[RecordedRound], history_rounds: int, fill: bool) -> list[str]:
    """What the policies of a backtest were up against."""
    traces = [each.trace for each in recorded]
    if len(traces) == 1:
        return setting(traces[0], fill)
    least, most = (pick(len(trace.elements) for trace in traces) for pick in (min, max))
    sizes = f"{least:,} to {most:,}" if least < most else f"{most:,}"
    history = f"The first is history only, and a policy sees up to {history_rounds:,} earlier ones."
    history = history if history_rounds else "The first is left out, and there is no history."
    return [
        f"Constraint: {constraint(traces[-1].matroid)}.",
        f"Rounds: {len(traces):,}, from {recorded[0].label} to {recorded[-1].label}, with {sizes} "
        f"arrival{'s' * (most > 1)} each. {history}{' Seats are filled near the end.' * fill}",
        *_optimum(traces),
    ]


def _optimum(traces: Sequence[Trace]) -> list[str]:
    lines = []
    if declines := sum(len(trace.declines) for trace in traces):
        lines.append(
            f"{declines:,} would decline an offer. The optimum and all that is measured count only "
            "the others."
        )
    if not isinstance(traces[-1].matroid.simplest(), Matroid):
        lines.append(
            "The optimum is the merit list: from the best down, each that fits. Under this "
            "constraint, another set can be larger or worth more."
        )
    return lines


def constraint(given: Constraint) -> str:
    """What it allows.

    >>> constraint(Quotas(3, at_most={"team": 2, "city": {"Oslo": 1}}, at_least={"sex": {"F": 1}}))
    'at most 3 in all, 2 for each team and 1 with city Oslo; at least 1 with sex F'
    """
    match given:
        case Uniform():
            return f"at most {given.k:,} in all"
        case Quotas():
            named = {a: n for a, n in given.at_most.items() if isinstance(n, Mapping)}
            caps = [f"{n:,} for each {a}" for a, n in given.at_most.items() if a not in named]
            most = _caps(given.total, [*caps, *_by_value(named)])
            least = _by_value(given.at_least)
            parts = [most] * bool(given.total or caps or named)
            parts += [f"at least {_few(least)}"] if least else []
            if given.budget is not None:
                ranked = ", ranked by score per cost" * given.per_cost
                parts.append(f"a budget of {amount(given.budget)}{ranked}")
            return "; ".join(parts)
        case Partition():
            return _caps(None, _by_group(given.capacities, given.default))
        case Laminar():
            capacities = {name: group.capacity for name, group in given.groups.items()}
            return _caps(given.total, _by_group(capacities, given.default))
        case Graphic():
            return "links that form no cycle"
        case Transversal():
            fixed = ", and keeps the one that it is given" * given.assign
            return f"each needs a place in one of the slots that it lists{fixed}"
        case Linear():
            return f"linearly independent vectors{f', modulo {given.field}' * bool(given.field)}"
    return f"what the {given.kind} allows"


def amount(money: Decimal | float | str) -> str:
    """With every digit that it has.

    >>> amount("1E+5"), amount(Decimal("1234.50"))
    ('100,000', '1,234.50')
    """
    return f"{Decimal(str(money)):,f}"


def _caps(total: int | None, caps: list[str]) -> str:
    listed = [f"{total:,} in all", *caps] if total else caps
    return f"at most {_few(listed)}" if listed else "none"


def _by_value(counts: Mapping[str, Mapping[str, int]]) -> list[str]:
    return [f"{n:,} with {a} {value}" for a, named in counts.items() for value, n in named.items()]


def _by_group(capacities: Mapping[str, int | None], default: int | None) -> list[str]:
    groups = defaultdict[int, list[str]](list)
    for name, capacity in capacities.items():
        if capacity is not None:
            groups[capacity].append(name)
    caps = [
        f"{capacity:,} for {quoted(names[0])}"
        if len(names) == 1
        else f"{capacity:,} for each of {len(names):,} groups such as {quoted(names[0])}"
        for capacity, names in sorted(groups.items(), reverse=True)
    ]
    rest = f"{default or 0:,} for each {'other ' * bool(capacities)}group"
    return caps if default is None else [*caps, rest]


def _few(items: Sequence[str]) -> str:
    *first, last = items if len(items) <= 8 else [*items[:7], f"{len(items) - 7:,} more"]
    return f"{', '.join(first)} and {last}" if first else last
