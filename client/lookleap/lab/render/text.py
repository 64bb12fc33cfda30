"""Results in words and cells, the same in the terminal and in reports."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lookleap.client import Replay
from lookleap.engine import Between, Count, Guarantee, Horizon, Quotas
from lookleap.lab.render.describe import constraint as constraint
from lookleap.lab.render.describe import setting
from lookleap.lab.results.comparison import Findings
from lookleap.lab.results.load import LoadResult
from lookleap.lab.results.measures import Mean, Result, at_least


class Grid(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def without_blanks(self) -> "Grid":
        """Less the columns that have nothing in them."""
        kept = [n for n in range(len(self.header)) if any(row[n] for row in self.rows)]
        return Grid([self.header[n] for n in kept], [[row[n] for n in kept] for row in self.rows])

    def lines(self) -> list[str]:
        rows = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def number(value: float) -> str:
    return f"{value:,.10g}"


def policy(name: str, parameters: Mapping[str, float]) -> str:
    listed = ",".join(f"{key}={value:.4g}" for key, value in parameters.items())
    return f"{name}:{listed}" if listed else name


def horizon(horizon: Horizon) -> str:
    if isinstance(horizon, Count):
        return f"{horizon.count:,} arrival{'s' * (horizon.count > 1)}"
    if isinstance(horizon, Between):
        return f"{horizon.low:,} to {horizon.high:,} arrivals"
    return f"until {horizon.end.astimezone():%Y-%m-%d %H:%M %Z}"


def promise(guarantee: Guarantee) -> str:
    if guarantee.each is not None:
        return (
            "in a random order, each element of the optimum is accepted with a chance of at least "
            f"{at_least(guarantee.each)}"
        )
    if guarantee.share is not None:
        return f"in a random order, at least {at_least(guarantee.share)} of the optimum on average"
    return "none"


def replay_summary(replay: Replay) -> list[str]:
    info, found = replay.session, len(set(replay.accepted) & set(replay.optimum))
    lines = [
        f"Accepted {len(replay.accepted):,} of {info.arrivals:,} arrivals, among them {found:,} of "
        f"the {len(replay.optimum):,} that were best in hindsight (the optimum)."
    ]
    if replay.declined:
        declined, held = len(replay.declined), len(replay.held_indices)
        lines.append(f"Of the accepted, {declined:,} declined and {held:,} took a seat.")
    if replay.accepted_value is not None and replay.optimum_value is not None:
        lines.append(
            f"Value: {number(replay.accepted_value)}, against the optimum's "
            f"{number(replay.optimum_value)}."
        )
    lines.append(f"Policy: {policy(info.policy, info.parameters)}, with seed {info.settings.seed}.")
    offers = ", if nobody declines" * bool(replay.trace.declines and info.guarantee.share)
    lines.append(f"Guarantee: {promise(info.guarantee)}{offers}.")
    return [*lines, *setting(replay.trace, info.settings.fill)]


def replay_grid(replay: Replay) -> Grid:
    """Who was accepted, beside the optimum, best first."""
    trace, optimum = replay.trace, set(replay.optimum_indices)
    decisions = dict(zip(replay.order, replay.decisions, strict=True))
    shown = list(dict.fromkeys([*replay.optimum_indices, *replay.accepted_indices]))
    shown.sort(key=trace.scores.__getitem__, reverse=not trace.lowest)
    attributes = trace.matroid.attributes if isinstance(trace.matroid, Quotas) else []
    rows = []
    for index in shown:
        element, decision = trace.elements[index], decisions[index]
        data = element.edge or element.slots or element.vector or [element.group or ""]
        outcome = "declined" if index in trace.declines else decision.slot or "yes"
        rows.append(
            [
                element.id,
                ", ".join(map(str, data)),
                *((element.attributes or {}).get(name) or "" for name in attributes),
                str(1 - trace.scores[index]) if trace.ordinal else number(trace.scores[index]),
                str(decision.position),
                "yes" if index in optimum else "",
                outcome if decision.accepted else "",
                decision.explanation,
            ]
        )
    score = "rank" if trace.ordinal else "score"
    reads = "" if isinstance(trace.matroid, Quotas) else trace.matroid.reads or ""
    header = ["id", reads, *attributes, score, "came", "optimum", "accepted", "reason"]
    kept = [column for column, name in enumerate(header) if name]
    return Grid([header[c] for c in kept], [[row[c] for c in kept] for row in rows])


def label(result: Result) -> str:
    """As it was asked for, with a mark on what `auto` picks and on the baseline."""
    name = result.plan.rule.name if result.requested == "auto" else result.requested
    return name + " (auto)" * result.auto + " (baseline)" * result.baseline


def comparison_grid(results: Sequence[Result], each: bool = True) -> Grid:
    """`each` adds how the unluckiest element fared, for which a narrow screen has no room."""

    def mean(mean: Mean | None) -> str:
        return "" if mean is None else f"{mean.value:.1%} ±{100 * mean.margin:.1f}"

    def row(result: Result) -> list[str]:
        (low, high), proven = result.least_interval, result.plan.guarantee
        least = f"{result.least:.0%} ({100 * low:.0f}–{100 * high:.0f})"
        return [
            label(result),
            mean(result.share),
            at_least(proven.share),
            mean(result.value_share),
            mean(result.filled),
            *([least, at_least(proven.each)] if each else ["", ""]),
            f"{result.trials:,}",
        ]

    header = ["policy", "share", "proven", "value", "filled", "least", "proven", "trials"]
    return Grid(header, list(map(row, results))).without_blanks()


def comparison_key(comparison: Findings, each: bool = True) -> list[str]:
    valued = comparison.results[0].value_share is not None
    lines = [
        f"A trial is one random order, with seed {comparison.seed}. Intervals are 95%.",
        f"Share is the part of the optimum's {len(comparison.optimum):,} elements that was "
        f"accepted, {'value the part of its total score, ' * valued}and filled the part of its "
        "seats.",
    ]
    if any(result.trials < comparison.trials for result in comparison.ranked):
        lines[0] += " A slow policy had fewer trials: pass --trials to narrow its interval."
    if each:
        lines.append(
            "Least is how often the unluckiest of them was accepted. The least of many noisy "
            "frequencies reads low, so hold its interval, not the figure, against what is proven."
        )
    return lines


def load_grid(results: Sequence[LoadResult]) -> Grid:
    def ms(value: float | None) -> str:
        return "" if value is None else f"{value:,.2f}"

    header = ["policy", "matroid", "decisions", "a second", "p50 ms", "p99 ms", "max ms", "errors"]
    rows = [
        [
            result.policy if result.requested == "auto" else result.requested,
            result.matroid,
            f"{result.decisions:,}",
            f"{result.decisions_per_second:,.0f}",
            *(ms(result.latency_ms[q]) for q in (50, 99, 100)),
            f"{result.errors.total():,}",
        ]
        for result in results
    ]
    return Grid(header, rows)
