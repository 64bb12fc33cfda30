"""Results in words and cells, the same in the terminal and in reports."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lookleap.client import Replay
from lookleap.engine import Between, Count, Guarantee, Horizon, Quotas
from lookleap.engine.errors import printable
from lookleap.engine.quotas import has_budget
from lookleap.lab.render.describe import amount, setting
from lookleap.lab.render.describe import constraint as constraint
from lookleap.lab.results.backtest import BacktestFindings
from lookleap.lab.results.comparison import Findings
from lookleap.lab.results.load import LoadResult
from lookleap.lab.results.measures import Mean, Result, at_least
from lookleap.lab.results.rounds import MEASURES, Lead, PolicyResult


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


def summary(setting: Sequence[str], grid: Grid, warnings: Sequence[str], advice: str) -> str:
    """A result as `print` shows it."""
    lines = [*setting, "", *grid.lines(), "", *(f"Warning: {each}" for each in warnings), advice]
    return "\n".join(map(printable, lines))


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
    until, expected = f"until {horizon.end.astimezone():%Y-%m-%d %H:%M %Z}", horizon.expected
    if expected is None:
        return until
    high = f" to {expected.high:,}" * (expected.low < expected.high)
    return f"{expected.low:,}{high} expected, {until}"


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
    if info.appointed:
        lines.append(f"People appointed {len(info.appointed):,} more.")
    if replay.declined:
        declined, held = len(replay.declined), len(replay.held_indices)
        lines.append(f"Of the accepted, {declined:,} declined and {held:,} took a seat.")
    if replay.accepted_value is not None and replay.optimum_value is not None:
        lines.append(
            f"Value: {number(replay.accepted_value)}, against the optimum's "
            f"{number(replay.optimum_value)}."
        )
    if isinstance(quotas := replay.trace.matroid, Quotas) and quotas.budget is not None:
        optimum = (replay.trace.elements[index] for index in replay.optimum_indices)
        spent, due = amount(replay.spent or 0), amount(quotas.spent(optimum))
        lines.append(f"Spent: {spent} of {amount(quotas.budget)}, against the optimum's {due}.")
    seed = "a hidden seed" if info.settings.seed is None else f"seed {info.settings.seed}"
    lines.append(f"Policy: {policy(info.policy, info.parameters)}, with {seed}.")
    offers = ", if nobody declines" * bool(replay.trace.declines and info.guarantee.share)
    lines.append(f"Guarantee: {promise(info.guarantee)}{offers}.")
    history = info.history_sizes if info.settings.series else None
    if history is not None:
        rounds = f"{len(history):,} earlier round{'s' * (len(history) != 1)}"
        lines.append(f"Series: {info.settings.series}, with {rounds} as history.")
    return [*lines, *setting(replay.trace, info.settings.fill)]


def replay_grid(replay: Replay) -> Grid:
    """Who was accepted, beside the optimum, best first."""
    trace, optimum = replay.trace, set(replay.optimum_indices)
    decisions = replay.outcomes
    shown = list(
        dict.fromkeys([*replay.optimum_indices, *replay.accepted_indices, *replay.held_indices])
    )
    shown.sort(key=trace.merits.__getitem__, reverse=not trace.lowest)
    attributes = trace.matroid.attributes if isinstance(trace.matroid, Quotas) else []
    if isinstance(trace.matroid, Quotas) and trace.matroid.budget is not None:
        attributes = [*attributes, trace.matroid.cost]
    rows = []
    for index in shown:
        element, decision = trace.elements[index], decisions[index]
        data = element.edge or element.slots or element.vector or [element.group or ""]
        outcome = "declined" if index in trace.declines else decision.slot or "yes"
        rows.append(
            [
                element.id,
                ", ".join(map(str, data)),
                *(_cell((element.attributes or {}).get(name)) for name in attributes),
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

    def row(result: Result) -> list[str]:
        (low, high), proven = result.least_interval, result.plan.guarantee
        least = f"{result.least:.0%} ({100 * low:.0f}–{100 * high:.0f})"
        return [
            label(result),
            _mean(result.share),
            at_least(proven.share),
            _mean(result.value_share),
            _mean(result.filled),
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
        f"{'spending' if comparison.results[0].budgeted else 'seats'}.",
    ]
    if any(result.trials < comparison.trials for result in comparison.ranked):
        lines[0] += " A slow policy had fewer trials: pass --trials to narrow its interval."
    if each:
        lines.append(
            "Least is how often the unluckiest of them was accepted. The least of many noisy "
            "frequencies reads low, so hold its interval, not the figure, against what is proven."
        )
    return lines


def backtest_label(found: BacktestFindings, result: PolicyResult) -> str:
    """As it was asked for, with what `auto` or `best` stood for and a mark on the baseline."""
    stood_for = result.requested in ("auto", "best") and result.policy != result.requested
    name = f"{result.policy} ({result.requested})" if stood_for else result.requested
    return name + " (baseline)" * (result is found.baseline)


def backtest_grid(found: BacktestFindings) -> Grid:
    def row(result: PolicyResult) -> list[str]:
        figures, label = result.figures(found.measure), backtest_label(found, result)
        if len(figures) == 1:
            return [
                label,
                *(_percent(m.value if m else None) for m in map(result.mean, MEASURES)),
                "",
                "",
            ]
        ahead = ""
        if found.baseline and result is not found.baseline:
            lead = Lead.of(result, found.baseline, found.measure)
            ahead = f"{lead.ahead:,} of {lead.rounds:,}"
        means = (_mean(result.mean(measure)) for measure in MEASURES)
        return [label, *means, _percent(min(figures.values())), ahead]

    header = ["policy", "share", "value", "filled", "worst", "ahead"]
    return Grid(header, list(map(row, found.ranked))).without_blanks()


def backtest_key(found: BacktestFindings) -> list[str]:
    valued = found.measure == "value_share"
    filled = "spending" if has_budget(found.rounds[0].trace.matroid) else "seats"
    lines = [
        "The optimum is a round's best choice in hindsight. Share is the part of its elements that "
        f"was accepted, {'value the part of its total score, ' * valued}and filled the part of its "
        f"{filled}. The seed is {found.seed}."
    ]
    if len(found.results[0].rounds) > 1:
        measure = "value" if valued else "share"
        lines.append(
            f"Each is a mean over the rounds, with a 95% interval. Worst is the lowest {measure} "
            "of any round, and ahead counts the rounds in which that beat the baseline's."
        )
    return lines


def rounds_grid(found: BacktestFindings) -> Grid:
    """Each round's size, and each policy's figure in it."""
    sizes = {label: len(trace.elements) for label, trace, _ in found.rounds}
    columns = [result.figures(found.measure) for result in found.ranked]
    rows = [
        [label, f"{sizes[label]:,}", *(_percent(column.get(label)) for column in columns)]
        for label, *_ in found.results[0].rounds
    ]
    return Grid(["round", "arrivals", *(result.requested for result in found.ranked)], rows)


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


def _mean(mean: Mean | None) -> str:
    return "" if mean is None else f"{mean.value:.1%} ±{100 * mean.margin:.1f}"


def _percent(figure: float | None) -> str:
    return "" if figure is None else f"{figure:.1%}"


def _cell(value: object) -> str:
    return "" if value is None else str(value)
