"""The charts of a backtest: each policy round by round, and one round's arrivals."""

from collections.abc import Sequence
from typing import Any

from lookleap.engine.errors import InvalidArgument, printable, quoted
from lookleap.engine.order.comparison import tie_key
from lookleap.engine.quotas import has_budget
from lookleap.lab.render import charts, describe, text
from lookleap.lab.render.charts import alt
from lookleap.lab.render.html import Section
from lookleap.lab.results.backtest import BacktestFindings

_MOST_DOTS = 500
"""Of those who were rejected, in each policy's panel."""
_MOST_LABELS = 10


def sections(found: BacktestFindings, shown: Sequence[str]) -> list[Section]:
    """By default, the rounds that are drawn are the recommended policy's median and worst."""
    figures = found.recommended.figures(found.measure)
    worst_first, name = sorted(figures, key=figures.__getitem__), found.recommended.requested
    titles = dict.fromkeys(shown, "") or {worst_first[len(figures) // 2]: f", typical for {name}"}
    if not shown and len(figures) > 1:
        titles.setdefault(worst_first[0], f", the worst for {name}")
    parts = [Section("Round by round", [by_round(found)])] if len(figures) > 1 else []
    for label, why in titles.items():
        parts.append(
            Section(f"Round {label}{why}", in_round(found, label), note=_about(found, label))
        )
    if not shown and len(figures) > 2:
        parts[-1] = parts[-1]._replace(
            note=f"{parts[-1].note} To draw another round, pass --show ROUND."
        )
    return [*parts, Section("Every round", [], text.rounds_grid(found))]


def by_round(found: BacktestFindings) -> str:
    """A panel for each policy, with the baseline behind it in grey."""
    labels = [each.round for each in found.results[0].rounds]
    baseline = found.baseline.figures(found.measure) if found.baseline else {}
    ticks = list(range(0, len(labels), -(-len(labels) // _MOST_LABELS)))
    most = max(1, *(max(r.figures(found.measure).values()) for r in found.ranked))
    # A label is looked up in a parameter, so that users' text is never part of an expression.
    names = alt.param(name="labels", value=list(map(printable, labels)))
    panels = []
    for result in found.ranked:
        figures, last = result.figures(found.measure), result is found.ranked[-1]
        rows = [
            {"round": n, "y": figures[label], "baseline": baseline.get(label)}
            for n, label in enumerate(labels)
            if label in figures
        ]
        axis = alt.Axis(values=ticks, labelExpr="labels[datum.value]", labels=last, labelAngle=-30)
        x = alt.X("round:Q", title=None, axis=axis).scale(domain=[0, len(labels) - 1], nice=False)
        y = alt.Y("y:Q", title=None, axis=alt.Axis(format="%", values=[0, 0.5, 1]))
        base = charts.chart(rows).encode(x)
        behind = base.mark_line(color=charts.GREY, strokeWidth=1.2).encode(y="baseline:Q")
        dots = {"color": charts.BLUE} if len(labels) <= 60 else False
        line = base.mark_line(color=charts.BLUE, strokeWidth=1.5, point=dots)
        title = alt.Title(
            printable(text.backtest_label(found, result)),
            anchor="start",
            frame="group",
            fontSize=12,
        )
        panel = behind + line.encode(y.scale(domain=[0, most], nice=False))
        panels.append(panel.properties(title=title, width=charts.WIDTH, height=80))
    what = "value" if found.measure == "value_share" else "elements"
    grey = f" The grey line is {found.baseline.requested}." if found.baseline else ""
    title = alt.Title(f"The part of the optimum's {what}.{grey}", fontWeight="normal")
    return charts.svg(alt.vconcat(*panels, title=title, spacing=10).add_params(names))


def in_round(found: BacktestFindings, label: str) -> list[str]:
    """For each policy, the round's arrivals over time with who was taken, and any money spent."""
    index = found.index(label)
    if index == 0 and len(found.rounds) > 1:
        raise InvalidArgument(f"round {quoted(label)} was history only. Give --show a later one.")
    trace, key = found.rounds[index].trace, tie_key(found.seed_of(label))
    order, moments = trace.schedule(key, shuffle=False)
    times = [n / (len(order) + 1) for n in range(1, len(order) + 1)]
    if moments and trace.timing:
        window = trace.timing.window
        times = [(moment - window.start) / (window.end - window.start) for moment in moments]
    arrivals, optimum = dict(zip(order, times, strict=True)), trace.optimum(trace.best_first(key))
    panels: list[Any] = []
    spenders = {"optimum": optimum}
    for result in found.ranked:
        [outcome] = (each for each in result.rounds if each.round == label)
        ids, figure = set(outcome.held), getattr(outcome, found.measure)
        held = [n for n, element in enumerate(trace.elements) if element.id in ids]
        name = printable(text.backtest_label(found, result))
        title = name if figure is None else f"{name}: {figure:.0%}"
        dots = charts.dots(trace, arrivals, held, optimum, _MOST_DOTS, small=True)
        panels.append(dots.properties(title=title, width=320, height=170))
        spenders[name] = held
    drawn = [charts.svg(alt.concat(*panels, columns=2, spacing=20))]
    if has_budget(trace.matroid):
        drawn.append(charts.spending(trace, arrivals, spenders))
    return drawn


def _about(found: BacktestFindings, label: str) -> str:
    trace = found.rounds[found.index(label)].trace
    thinned = " Only some of the rejected are drawn." * (len(trace.elements) >= _MOST_DOTS)
    return describe.setting(trace, fill=False)[1] + thinned
