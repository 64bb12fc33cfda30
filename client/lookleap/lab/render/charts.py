"""Results as pictures. Each is static SVG, so that a page needs no script and no network."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import accumulate
from typing import Any

from lookleap.client import Quotas, Reason, Replay
from lookleap.engine.errors import missing_extra, printable
from lookleap.engine.quotas import has_budget
from lookleap.engine.trace import Trace
from lookleap.lab.render import text
from lookleap.lab.results.load import LoadResult
from lookleap.lab.results.measures import Result

try:
    import altair
    import vl_convert
except ImportError:
    raise missing_extra("--html", "report") from None

alt: Any = altair  # Its overloads would take more lines to satisfy than the charts do.

_TICK = "M-0.25,-2.2h0.5v4.4h-0.5z"
WIDTH = 720
_MOST_DOTS = 3_000
BLUE, ORANGE, GREY, INK = "#0072b2", "#d55e00", "#b4bac1", "#1d2733"
_MORE_COLORS = ["#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#7f7f7f"]


def arrivals(replay: Replay) -> str:
    """Scores over time, with the sample shaded and the accepted and the optimum marked."""
    points = dots(replay.trace, _times(replay), replay.accepted_indices, replay.optimum_indices)
    x = _time_axis()
    # A policy that goes by standing has no sample, though it may find even the best too early.
    looked = [d.time for d in replay.decisions if d.reason is Reason.LOOKING and not d.standing]
    end = replay.session.parameters.get("p", max(looked, default=0.0))
    sample = chart([{"time": 0, "end": end}] if end else [])
    shade = sample.mark_rect(color="#e9eef4").encode(x, x2="end:Q")
    note = sample.mark_text(text="the sample: only looking", align="left", dy=-8, color=INK)
    return svg(
        (shade + note.encode(x, y=alt.value(0)) + points).properties(width=WIDTH, height=340)
    )


def of_replay(replay: Replay) -> list[str]:
    """The arrivals, and under a budget the money spent."""
    if not has_budget(replay.trace.matroid):
        return [arrivals(replay)]
    spenders = {"optimum": replay.optimum_indices, replay.session.policy: replay.held_indices}
    return [arrivals(replay), spending(replay.trace, _times(replay), spenders)]


def dots(
    trace: Trace,
    times: Mapping[int, float],
    accepted: Collection[int],
    optimum: Collection[int],
    most: int = _MOST_DOTS,
    small: bool = False,
) -> Any:
    """A dot for each arrival, given by its index. At `most` so many of the rejected are drawn."""
    accepted, optimum, stride = set(accepted), set(optimum), len(times) // most + 1
    rows, (title, heights) = [], _heights(trace)
    for position, (index, time) in enumerate(times.items(), 1):
        offered = "declined" if index in trace.declines else "accepted"
        marks = [offered] * (index in accepted) + ["optimum"] * (index in optimum)
        if index not in accepted and (marks or position % stride == 0):
            marks.insert(0, "rejected")
        rows += [{"time": time, "score": heights[index], "mark": mark} for mark in marks]
    rows.sort(key=lambda row: row["mark"] != "rejected")
    kinds = ["accepted", "optimum", "rejected", *["declined"] * bool({*trace.declines} & accepted)]

    def by_mark(*values: object) -> Any:
        return alt.Scale(type="ordinal", domain=kinds, range=list(values[: len(kinds)]))

    y = alt.Y("score:Q", title=title)
    size = (1.0 if len(optimum) < 50 else 0.4) * (0.5 if small else 1.0)
    points = chart(rows).mark_point(strokeWidth=1 if small else 1.5, opacity=1)
    return points.encode(
        _time_axis(ticks=5 if small else 10),
        y.scale(zero=False, reverse=trace.lowest or trace.ordinal, padding=12),
        fill=alt.Fill("mark:N", scale=by_mark(BLUE, "transparent", GREY, "white"), title=None),
        stroke=alt.Stroke(
            "mark:N", scale=by_mark("white", ORANGE, "transparent", BLUE), title=None
        ),
        size=alt.Size(
            "mark:N", scale=by_mark(100 * size, 220 * size, 28 * size, 70 * size), title=None
        ),
    )


def spending(
    trace: Trace, times: Mapping[int, float], spenders: Mapping[str, Collection[int]]
) -> str:
    """The money spent over time on each named set of elements. The first set is the optimum."""
    quotas, rows = trace.matroid, []
    assert isinstance(quotas, Quotas)
    for name, indices in spenders.items():
        taken = sorted(indices, key=times.__getitem__)
        costs = [0, *(float(quotas.cost_of(trace.elements[index])) for index in taken), 0]
        steps = zip([0, *map(times.__getitem__, taken), 1], accumulate(costs), strict=True)
        rows += [{"who": printable(name), "time": t, "spent": spent} for t, spent in steps]
    color = alt.Color("who:N", title=None, sort=None).scale(range=[ORANGE, BLUE, *_MORE_COLORS])
    lines = chart(rows).mark_line(interpolate="step-after")
    lines = lines.encode(_time_axis(), alt.Y("spent:Q", title="spent"), color=color)
    budget = chart([{"spent": float(quotas.budget or 0)}]).encode(y="spent:Q")
    rule = budget.mark_rule(color=INK, strokeDash=[4, 4])
    note = budget.mark_text(text="budget", align="left", dx=4, dy=-7, color=INK)
    layers = rule + note.encode(x=alt.value(0)) + lines
    return svg(layers.properties(width=WIDTH, height=220))


def policies(results: Sequence[Result]) -> str:
    """Each measure with its interval, and a tick where a guarantee lies."""
    panels: dict[str, list[dict[str, object]]] = defaultdict(list)
    filled = "money spent" if results[0].budgeted else "seats filled"
    for result in results:
        policy, proven = printable(text.label(result)), result.plan.guarantee
        value = result.value_share
        for title, x, (low, high), bound in [
            ("share of the optimum", result.share.value, result.share.interval, proven.share),
            *([("share of its value", value.value, value.interval, None)] if value else []),
            (filled, result.filled.value, result.filled.interval, None),
            ("least-accepted element", result.least, result.least_interval, proven.each),
        ]:
            measured = {"policy": policy, "x": x, "low": low, "high": high, "mark": "measured"}
            panels[title].append(measured)
            if bound is not None:
                panels[title].append({"policy": policy, "x": bound, "mark": "proven"})
    charts = (_intervals(*panel, labelled=n % 2 == 0) for n, panel in enumerate(panels.items()))
    return svg(alt.concat(*charts, columns=2, spacing=28))


def _intervals(title: str, rows: Sequence[dict[str, Any]], labelled: bool) -> Any:
    marks = ["measured", "proven"]
    y = alt.Y(
        "policy:N", sort=None, title=None, axis=alt.Axis(labels=labelled, grid=True, labelLimit=260)
    )
    base, most = chart(rows).encode(y), max(1, *(row.get("high", 0) for row in rows))
    x = alt.X("x:Q", title=None, axis=alt.Axis(format="%", tickCount=5)).scale(domain=[0, most])
    points = base.mark_point(filled=True, size=55, opacity=1).encode(
        x,
        color=alt.Color("mark:N", title=None).scale(domain=marks, range=[BLUE, ORANGE]),
        shape=alt.Shape("mark:N", title=None).scale(domain=marks, range=["circle", _TICK]),
    )
    bars = base.mark_rule(color=BLUE, strokeWidth=2).encode(x="low:Q", x2="high:Q")
    return (bars + points).properties(title=title, width=300, height=alt.Step(26))


def sweep(results: Sequence[Result]) -> str:
    """The share against p, with its interval shaded and each guarantee dashed.

    A line holds the results that differ in p alone.
    """

    def variant(result: Result) -> str:
        return printable(re.sub(r"(?<=:)p=[^,]*,?", "", result.requested).rstrip(":"))

    rows = [
        {"policy": variant(r), "p": r.plan.parameters["p"], "line": line, "y": y}
        | dict(zip(["low", "high"], r.share.interval, strict=True))
        for r in results
        for line, y in [("measured", r.share.value), ("proven", r.plan.guarantee.share)]
        if y is not None
    ]
    beside = {"title": None, "legend": alt.Legend(orient="right")}
    x = alt.X("p:Q", title="p: the part of the stream that is only looked at").axis(tickCount=10)
    base = chart(rows).encode(x.scale(domain=[0, 1]), color=alt.Color("policy:N", **beside))
    y = {"title": "share of the optimum", "axis": alt.Axis(format="%")}
    band = base.mark_area(opacity=0.15).encode(alt.Y("low:Q", **y), y2="high:Q")
    lines = base.mark_line().encode(alt.Y("y:Q", **y), alt.StrokeDash("line:N", **beside))
    return svg((band + lines).properties(width=WIDTH - 160, height=300), right=24)


def latencies(results: Sequence[LoadResult]) -> str:
    rows = [
        {"policy": printable(r.requested), "at": "max" if q == 100 else f"p{q:g}", "ms": ms}
        for r in results
        for q, ms in r.latency_ms.items()
        if ms
    ]
    line = chart(rows).mark_line(point=True)
    line = line.encode(
        alt.X("at:O", sort=None, title="percentile", axis=alt.Axis(labelAngle=0)),
        alt.Y("ms:Q", title="latency in milliseconds").scale(type="log"),
        color=alt.Color("policy:N", title=None),
    )
    return svg(line.properties(width=WIDTH, height=300))


def _heights(trace: Trace) -> tuple[str, list[float]]:
    """What the elements were ranked by. One that costs nothing is drawn at the top."""
    scores, quotas = list(map(float, trace.scores)), trace.matroid
    if trace.ordinal:
        return "rank", [1 - score for score in scores]
    if not (isinstance(quotas, Quotas) and quotas.per_cost):
        return "score", scores
    costs = (float(quotas.cost_of(element)) for element in trace.elements)
    ratios = [score / cost if cost else None for score, cost in zip(scores, costs, strict=True)]
    top = max(filter(None, ratios), default=1.0)
    return "score per cost", [top if ratio is None else ratio for ratio in ratios]


def _times(replay: Replay) -> dict[int, float]:
    return {index: d.time for index, d in zip(replay.order, replay.decisions, strict=True)}


def _time_axis(ticks: int = 10) -> Any:
    axis = alt.Axis(format="%", tickCount=ticks)
    return alt.X("time:Q", title="time through the stream", axis=axis).scale(domain=[0, 1])


def chart(rows: Sequence[object]) -> Any:
    return alt.Chart({"values": rows})


def svg(whole: Any, right: int = 5) -> str:
    # Text is laid out here, and a browser's font may be wider, so it is given room.
    whole = whole.configure(padding={"left": 24, "top": 5, "right": right, "bottom": 5})
    whole = whole.configure_legend(
        orient="top", labelLimit=320, labelFontSize=12, columnPadding=24, padding=6, symbolOpacity=1
    )
    whole = whole.configure_view(stroke=None)
    whole = whole.configure_axis(gridColor="#dde2e8", gridOpacity=0.6, labelFontSize=11)
    whole = whole.configure_mark(aria=False)  # A label on every dot would double the page.
    return vl_convert.vegalite_to_svg(whole.to_dict(validate=False))
