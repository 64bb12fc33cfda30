"""Results as pictures. Each is static SVG, so that a page needs no script and no network."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from lookleap.client import Reason, Replay
from lookleap.engine.errors import missing_extra, printable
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
_WIDTH = 720
_MOST_DOTS = 3_000
_BLUE, _ORANGE, _GREY, _INK = "#0072b2", "#d55e00", "#b4bac1", "#1d2733"


def arrivals(replay: Replay) -> str:
    """Scores over time, with the sample shaded and the accepted and the optimum marked."""
    trace, optimum = replay.trace, set(replay.optimum_indices)
    stride = len(replay.order) // _MOST_DOTS + 1
    rows = []
    for index, decision in zip(replay.order, replay.decisions, strict=True):
        score = 1 - trace.scores[index] if trace.ordinal else trace.scores[index]
        offered = "declined" if index in trace.declines else "accepted"
        marks = [offered] * decision.accepted + ["optimum"] * (index in optimum)
        if not decision.accepted and (marks or decision.position % stride == 0):
            marks.insert(0, "rejected")
        rows += [{"time": decision.time, "score": float(score), "mark": mark} for mark in marks]
    rows.sort(key=lambda row: row["mark"] != "rejected")

    kinds = ["accepted", "optimum", "rejected", *["declined"] * bool(trace.declines)]

    def by_mark(*values: object) -> Any:
        return alt.Scale(type="ordinal", domain=kinds, range=list(values[: len(kinds)]))

    x = alt.X("time:Q", title="time through the stream", axis=alt.Axis(format="%", tickCount=10))
    x = x.scale(domain=[0, 1])
    y = alt.Y("score:Q", title="rank" if trace.ordinal else "score")
    size = 1.0 if len(optimum) < 50 else 0.4
    dots = _chart(rows).mark_point(strokeWidth=1.5, opacity=1)
    dots = dots.encode(
        x,
        y.scale(zero=False, reverse=trace.lowest or trace.ordinal, padding=12),
        fill=alt.Fill("mark:N", scale=by_mark(_BLUE, "transparent", _GREY, "white"), title=None),
        stroke=alt.Stroke(
            "mark:N", scale=by_mark("white", _ORANGE, "transparent", _BLUE), title=None
        ),
        size=alt.Size(
            "mark:N", scale=by_mark(100 * size, 220 * size, 28 * size, 70 * size), title=None
        ),
    )
    # A policy that goes by standing has no sample, though it may find even the best too early.
    looked = [d.time for d in replay.decisions if d.reason is Reason.LOOKING and not d.standing]
    end = replay.session.parameters.get("p", max(looked, default=0.0))
    sample = _chart([{"time": 0, "end": end}] if end else [])
    shade = sample.mark_rect(color="#e9eef4").encode(x, x2="end:Q")
    note = sample.mark_text(text="the sample: only looking", align="left", dy=-8, color=_INK)
    return _svg(
        (shade + note.encode(x, y=alt.value(0)) + dots).properties(width=_WIDTH, height=340)
    )


def policies(results: Sequence[Result]) -> str:
    """Each measure with its interval, and a tick where a guarantee lies."""
    panels: dict[str, list[dict[str, object]]] = defaultdict(list)
    for result in results:
        policy, proven = printable(text.label(result)), result.plan.guarantee
        value = result.value_share
        for title, x, (low, high), bound in [
            ("share of the optimum", result.share.value, result.share.interval, proven.share),
            *([("share of its value", value.value, value.interval, None)] if value else []),
            ("seats filled", result.filled.value, result.filled.interval, None),
            ("least-accepted element", result.least, result.least_interval, proven.each),
        ]:
            measured = {"policy": policy, "x": x, "low": low, "high": high, "mark": "measured"}
            panels[title].append(measured)
            if bound is not None:
                panels[title].append({"policy": policy, "x": bound, "mark": "proven"})
    charts = (_intervals(*panel, labelled=n % 2 == 0) for n, panel in enumerate(panels.items()))
    return _svg(alt.concat(*charts, columns=2, spacing=28))


def _intervals(title: str, rows: Sequence[dict[str, Any]], labelled: bool) -> Any:
    marks = ["measured", "proven"]
    y = alt.Y(
        "policy:N", sort=None, title=None, axis=alt.Axis(labels=labelled, grid=True, labelLimit=260)
    )
    base, most = _chart(rows).encode(y), max(1, *(row.get("high", 0) for row in rows))
    x = alt.X("x:Q", title=None, axis=alt.Axis(format="%", tickCount=5)).scale(domain=[0, most])
    points = base.mark_point(filled=True, size=55, opacity=1).encode(
        x,
        color=alt.Color("mark:N", title=None).scale(domain=marks, range=[_BLUE, _ORANGE]),
        shape=alt.Shape("mark:N", title=None).scale(domain=marks, range=["circle", _TICK]),
    )
    bars = base.mark_rule(color=_BLUE, strokeWidth=2).encode(x="low:Q", x2="high:Q")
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
    base = _chart(rows).encode(x.scale(domain=[0, 1]), color=alt.Color("policy:N", **beside))
    y = {"title": "share of the optimum", "axis": alt.Axis(format="%")}
    band = base.mark_area(opacity=0.15).encode(alt.Y("low:Q", **y), y2="high:Q")
    lines = base.mark_line().encode(alt.Y("y:Q", **y), alt.StrokeDash("line:N", **beside))
    return _svg((band + lines).properties(width=_WIDTH - 160, height=300), right=24)


def latencies(results: Sequence[LoadResult]) -> str:
    rows = [
        {"policy": printable(r.requested), "at": "max" if q == 100 else f"p{q:g}", "ms": ms}
        for r in results
        for q, ms in r.latency_ms.items()
        if ms
    ]
    chart = _chart(rows).mark_line(point=True)
    chart = chart.encode(
        alt.X("at:O", sort=None, title="percentile", axis=alt.Axis(labelAngle=0)),
        alt.Y("ms:Q", title="latency in milliseconds").scale(type="log"),
        color=alt.Color("policy:N", title=None),
    )
    return _svg(chart.properties(width=_WIDTH, height=300))


def _chart(rows: Sequence[object]) -> Any:
    return alt.Chart({"values": rows})


def _svg(chart: Any, right: int = 5) -> str:
    # Text is laid out here, and a browser's font may be wider, so it is given room.
    chart = chart.configure(padding={"left": 24, "top": 5, "right": right, "bottom": 5})
    chart = chart.configure_legend(
        orient="top", labelLimit=320, labelFontSize=12, columnPadding=24, padding=6, symbolOpacity=1
    )
    chart = chart.configure_view(stroke=None)
    chart = chart.configure_axis(gridColor="#dde2e8", gridOpacity=0.6, labelFontSize=11)
    chart = chart.configure_mark(aria=False)  # A label on every dot would double the page.
    return vl_convert.vegalite_to_svg(chart.to_dict(validate=False))
