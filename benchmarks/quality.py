"""How good the decisions are: share, value and seats filled, as means over random orders."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from random import Random
from typing import Any, NamedTuple, TypeAlias

import networkx as nx

from benchmarks.measure import DATA, EXAM, FLIGHTS, exam, flights
from lookleap.engine import Window, resolve
from lookleap.engine.trace import Timing, Trace
from lookleap.lab.compare import Mean, Result, compare
from lookleap.lab.generate import generate
from lookleap.lab.workers import all_cores
from lookleap.traces import load_trace

_Figures: TypeAlias = tuple[float, float | None, float]
"""Share, value and filled."""

_QUANTILE_TRIALS = 200
"""At the least. They are cheap, and a few dozen leave noise of half the slack."""


class Case(NamedTuple):
    name: str
    trace: Trace
    trials: int
    quantile: _Figures | None = None
    forecast: _Figures | None = None
    """With `quantile`, what a separate and literal implementation gets."""
    slack: float = 0.01
    """How far value and filled may fall short of that."""
    parameters: str = ""
    share_slack: float = 0.02


def seats() -> Iterator[str]:
    return _table([*_placement(), *_small_search(), *_others()] if DATA.exists() else [])


def graphs() -> Iterator[str]:
    return _table(_graphs())


def generated() -> Iterator[str]:
    return _table(_generated())


def _table(cases: Iterable[Case]) -> Iterator[str]:
    yield "\n| Trace | Orders | `quantile` | `forecast` | `auto --fill` | ± | Reference |"
    yield "|---|--:|---|---|---|--:|---|"
    yield from map(_row, cases)


def _row(case: Case) -> str:
    def measure(policy: str, fill: bool = False, trials: int = case.trials) -> Result:
        return compare(case.trace, [policy], trials, 0, fill=fill, workers=all_cores()).results[0]

    quantile = measure("quantile" + case.parameters, trials=max(case.trials, _QUANTILE_TRIALS))
    forecast = measure("forecast" + case.parameters)
    trace = case.trace
    auto = resolve("auto", trace.matroid, trace.horizon, True, earlier=bool(trace.earlier)).rule
    proven = "" if auto is forecast.plan.rule else f"{_text(measure('auto', True))} `{auto.name}`"
    verdict = ""
    if case.forecast:
        alike = all(abs(gap) <= slack for gap, slack in _gaps(quantile, case.quantile, case))
        as_good = all(gap >= -slack for gap, slack in _gaps(forecast, case.forecast, case))
        verdict = "met" if alike and as_good else f"MISSED {case.quantile}, {case.forecast}"
    margin = f"{forecast.share.margin:.3f}"
    cells = [case.name, f"{case.trials:,}", _text(quantile), _text(forecast), proven, margin]
    return f"| {' | '.join([*cells, verdict])} |"


def _means(result: Result) -> tuple[Mean | None, ...]:
    return result.share, result.value_share, result.filled


def _gaps(result: Result, figures: _Figures | None, case: Case) -> Iterator[tuple[float, float]]:
    slacks = case.share_slack, case.slack, case.slack
    for mean, figure, allowed in zip(_means(result), figures or (None,) * 3, slacks, strict=True):
        if mean and figure:
            yield mean.value - figure, allowed


def _text(result: Result) -> str:
    return " / ".join(f"{mean.value:.3f}" if mean else "-" for mean in _means(result))


def _students() -> list[dict[str, str]]:
    with (DATA / "campus-placement.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return [row | {"declines": "no" if int(row["sl_no"]) % 3 else "yes"} for row in rows]


def _placement() -> Iterator[Case]:
    def case(name: str, quantile: _Figures, forecast: _Figures, slack: float, **flags: Any) -> Case:
        trace = load_trace(_students(), id="sl_no", score="mba_p", pick=10, **flags).trace
        return Case(f"Placement, 10 seats{name}", trace, 500, quantile, forecast, slack)

    nested = ["specialisation=6", "specialisation,degree_t=3"]
    crossing = ["gender=6", "specialisation=6", "degree_t=5"]
    yield case("", (0.71, 0.987, 1), (0.71, 0.987, 1), 0.01)
    yield case(", nested quotas", (0.61, 0.952, 0.97), (0.66, 0.985, 0.999), 0.01, quota=nested)
    yield case(
        ", overlapping quotas", (0.62, 0.929, 0.941), (0.64, 0.982, 0.999), 0.015, quota=crossing
    )
    yield case(", a minimum", (0.71, 0.987, 0.999), (0.7, 0.987, 1), 0.015, at_least="gender:M=5")


def _small_search() -> Iterator[Case]:
    def first(rows: int, **flags: Any) -> Trace:
        flags |= {"id": "sl_no", "score": "mba_p", "pick": 3, "quota": "degree_t=2"}
        return load_trace(_students()[:rows], **flags).trace

    start, days = datetime(2026, 1, 1, tzinfo=UTC), timedelta(days=60)
    timed = replace(first(40), timing=Timing(Window(start, start + days), [start] * 40, days))
    few, usual, many = (first(rows, count="25..60") for rows in (28, 42, 55))
    earlier, declines = first(40, earlier=_students()[40:]), first(40, declines="declines")
    for name, trace, quantile, forecast in [
        ("40", first(40), (0.51, 0.919, 0.965), (0.51, 0.943, 0.996)),
        ("28, expecting 25 to 60", few, (0.42, 0.483, 0.48), (0.47, 0.675, 0.687)),
        ("42, expecting 25 to 60", usual, (0.53, 0.774, 0.793), (0.47, 0.908, 0.96)),
        ("55, expecting 25 to 60", many, (0.48, 0.932, 0.962), (0.39, 0.946, 1)),
        ("40, by a closing date", timed, (0.5, 0.882, 0.924), (0.45, 0.926, 0.991)),
        ("40, with 175 earlier", earlier, (0.92, 0.99, 0.998), (0.88, 0.988, 1)),
        ("40, of whom a third decline", declines, (0.53, 0.929, 0.972), (0.5, 0.943, 0.997)),
    ]:
        willing = ":willing=0.67" if trace.declines else ""
        yield Case(f"Placement, 3 of {name}", trace, 1_500, quantile, forecast, 0.015, willing)


def _others() -> Iterator[Case]:
    def prospects(**flags: Any) -> Trace:
        trace = load_trace(DATA / "nba-prospects.csv", score="Projected SPM", **flags).trace
        return replace(trace, ordinal=True)

    two, twelve = prospects(quota="Position=2"), prospects(pick=12, quota="Position=3")
    yield Case("Prospects, 2 a position", two, 300, (0.65, None, 0.964), (0.6, None, 1))
    yield Case("Prospects, 12 with 3 a position", twelve, 300, (0.72, None, 0.996), (0.72, None, 1))
    if EXAM.exists():
        yield Case("Exam, 200 with a quota", exam()[1], 12, (0.7, 0.968, 0.988), (0.89, 0.998, 1))


def _graphs() -> Iterator[Case]:
    def uniform(graph: "nx.Graph[Any]") -> "nx.Graph[Any]":
        random = Random(1)
        nx.set_edge_attributes(graph, {edge: random.random() for edge in graph.edges}, "weight")
        return graph

    sparse = uniform(nx.gnm_random_graph(100, 300, seed=1))
    hubs = uniform(nx.barabasi_albert_graph(100, 3, seed=1))
    for name, graph, quantile, forecast in [
        ("A random graph, 99 of 300", sparse, (0.72, 0.902, 0.91), (0.73, 0.922, 0.97)),
        ("A graph with hubs, 99 of 291", hubs, (0.67, 0.872, 0.88), (0.7, 0.891, 0.94)),
        (
            "A grid, 143 of 264",
            uniform(nx.grid_2d_graph(12, 12)),
            (0.84, 0.936, 0.95),
            (0.79, 0.911, 0.97),
        ),
        # Its weights tie so often that the figures of `quantile` depend on how ties are broken.
        ("Karate club", nx.karate_club_graph(), None, (0.57, 0.835, 0.87)),
        ("Les Misérables", nx.les_miserables_graph(), (0.36, 0.709, 0.7), (0.44, 0.763, 0.78)),
    ]:
        yield Case(name, Trace.from_graph(graph), 100, quantile, forecast, 0.015, share_slack=0.015)
    if FLIGHTS.exists():
        yield Case("Flights", flights()[1], 16, (0.19, 0.7, 0.604), (0.28, 0.797, 0.84), 0.015)


def _generated() -> Iterator[Case]:
    for kind, size, rank, trials in [
        ("applicants", 200, 10, 200),
        ("applicants", 40, 30, 200),
        ("tiers", 200, 12, 100),
        ("tight-laminar", 200, 4, 200),
        ("hat", 101, 51, 100),
        ("multigraph", 200, 8, 100),
        ("random-graph", 100, 40, 100),
        ("shifts", 200, 14, 40),
        ("shifts", 25, 15, 100),
        ("vectors", 200, 8, 40),
        ("vectors", 25, 15, 100),
    ]:
        yield Case(f"`{kind}`, {rank} of {size}", generate(kind, size, rank).trace(), trials)
