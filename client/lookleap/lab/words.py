"""Results in words and cells, the same in the terminal and in reports."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lookleap.client import Replay
from lookleap.engine import Between, Count, Guarantee, Horizon
from lookleap.lab.compare import Comparison, Mean, Result
from lookleap.lab.loadtest import LoadResult


class Grid(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def number(value: float) -> str:
    return f"{value:,.10g}"


def at_least(bound: float | None) -> str:
    """A guarantee is rounded down, so that it stays true."""
    return "none" if bound is None else f"{math.floor(bound * 1000 + 1e-9) / 10:.1f}%"


def policy(name: str, parameters: Mapping[str, float]) -> str:
    listed = ",".join(f"{key}={value:.4g}" for key, value in parameters.items())
    return f"{name}:{listed}" if listed else name


def horizon(horizon: Horizon) -> str:
    if isinstance(horizon, Count):
        return f"{horizon.count:,} arrivals"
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
    if replay.accepted_value is not None and replay.optimum_value is not None:
        lines.append(
            f"Value: {number(replay.accepted_value)}, against the optimum's "
            f"{number(replay.optimum_value)}."
        )
    lines.append(f"Policy: {policy(info.policy, info.parameters)}, with seed {info.settings.seed}.")
    return [*lines, f"Guarantee: {promise(info.guarantee)}."]


def replay_grid(replay: Replay) -> Grid:
    """Who was accepted, beside the optimum, best first."""
    trace, optimum = replay.trace, set(replay.optimum_indices)
    decisions = dict(zip(replay.order, replay.decisions, strict=True))
    shown = list(dict.fromkeys([*replay.optimum_indices, *replay.accepted_indices]))
    shown.sort(key=trace.scores.__getitem__, reverse=not trace.lowest)
    rows = []
    for index in shown:
        element, decision = trace.elements[index], decisions[index]
        data = element.edge or element.slots or element.vector or [element.group or ""]
        rows.append(
            [
                element.id,
                ", ".join(map(str, data)),
                str(1 - trace.scores[index]) if trace.ordinal else number(trace.scores[index]),
                str(decision.position),
                "yes" if index in optimum else "",
                decision.slot or ("yes" if decision.accepted else ""),
                decision.reason.text,
            ]
        )
    score = "rank" if trace.ordinal else "score"
    header = ["id", trace.matroid.reads or "", score, "came", "optimum", "accepted", "reason"]
    kept = [column for column, name in enumerate(header) if name]
    return Grid([header[c] for c in kept], [[row[c] for c in kept] for row in rows])


def label(result: Result) -> str:
    """As it was asked for, and for `auto`, what that meant."""
    return f"auto ({result.plan.rule.name})" if result.requested == "auto" else result.requested


def comparison_grid(results: Sequence[Result]) -> Grid:
    def mean(mean: Mean | None) -> str:
        return "" if mean is None else f"{mean.value:.1%} ±{196 * mean.standard_error:.1f}"

    def least(result: Result) -> str:
        low, high = result.least_interval
        return f"{result.least:.0%} ({100 * low:.0f}–{100 * high:.0f})"

    header = ["policy", "share", "proven", "least", "proven", "value", "filled"]
    rows = [
        [
            label(result),
            mean(result.share),
            at_least(result.plan.guarantee.share),
            least(result),
            at_least(result.plan.guarantee.each),
            mean(result.value_share),
            mean(result.filled),
        ]
        for result in results
    ]
    return Grid(header, rows)


def comparison_key(comparison: Comparison) -> list[str]:
    return [
        f"{comparison.trials:,} random orders, with seed {comparison.seed}. Intervals are 95%.",
        f"Share is the part of the optimum's {len(comparison.optimum):,} elements that was "
        "accepted. Value is the part of its total score, and filled the part of its seats.",
        "Least is how often the unluckiest of them was accepted. The least of many noisy "
        "frequencies reads low, so hold its interval, not the figure, against what is proven.",
    ]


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
