"""How good the decisions are in settings that the recorded rounds leave out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from random import Random
from statistics import fmean
from typing import Any

from benchmarks.measure import DATA, EXAM
from benchmarks.pacing import ROUNDS, means, run, text
from lookleap.engine import Between, Element, Quotas, Uniform, Window
from lookleap.engine.trace import Timing, Trace
from lookleap.lab.backtest import PolicyResult, backtest
from lookleap.lab.compare import compare
from lookleap.lab.workers import all_cores
from lookleap.traces import load_trace

_CUTOFF = "last-cutoff"
_START, _DAY = datetime(2026, 1, 1, tzinfo=UTC), timedelta(days=1)


def _rush(mean: float, random: Random) -> float:
    return random.expovariate(1 / mean) % 1 if random.random() < 0.7 else random.random()


_RHYTHMS: list[tuple[str, Callable[[Random], float], float]] = [
    ("Even", lambda random: random.random(), 0.94),
    ("70% in a rush at the end", lambda random: 1 - _rush(0.06, random), 0.90),
    ("70% in a rush at the start", lambda random: _rush(0.12, random), 0.91),
    ("A midday peak", lambda random: random.betavariate(4, 4), 0.89),
]
"""With the value that a separate implementation of `forecast` collects, given the range."""


def expected_count() -> Iterator[str]:
    """Generated rounds of 300 to 520 with 20 seats, in a window, with and without a range."""
    yield "\n| Arrival times | Window alone | With 320..500 | With history | Reference | |"
    yield "|---|--:|--:|--:|--:|---|"
    for name, moment, reference in _RHYTHMS:
        random = Random(name)
        rounds = [_timed_round(moment, random) for _ in range(51)]
        ranged = [replace(each, count=Between(320, 500)) for each in rounds]
        alone, expecting, learning = (
            means(_results(traces, [policy], history_rounds=history)[0])[1]
            for traces, policy, history in [
                (rounds, "forecast", 0),
                (ranged, "forecast", 0),
                (rounds, "pacing", 8),
            ]
        )
        verdict = "met" if expecting >= reference - 0.03 else "MISSED"
        values = " | ".join(f"{value:.2f}" for value in (alone, expecting, learning, reference))
        yield f"| {name} | {values} | {verdict} |"


def _timed_round(moment: Callable[[Random], float], random: Random) -> Trace:
    times = sorted(_START + _DAY * moment(random) for _ in range(random.randint(300, 520)))
    elements = [Element(str(n)) for n in range(len(times))]
    scores = [random.lognormvariate(0, 0.7) for _ in times]
    return Trace(Uniform(20), elements, scores, timing=Timing(Window(_START, _START + _DAY), times))


def random_orders() -> Iterator[str]:
    """Each round is drawn from a trace with replacement, so the history is like it but not it."""
    if not DATA.exists():
        return
    yield "\n| Rounds drawn from | `pacing` | `forecast` | |\n|---|---|---|---|"
    placement = {"source": DATA / "campus-placement.csv", "score": "mba_p", "pick": 10}
    nested = ["specialisation=6", "specialisation,degree_t=3"]
    crossing = ["gender=6", "specialisation=6", "degree_t=5"]
    exam = {"source": EXAM, "score": "physics", "pick": 200, "quota": "gender=120"}
    cases: list[tuple[str, dict[str, Any], int, int]] = [
        ("Placement, 10 of 215", placement, 215, 60),
        ("with nested quotas", placement | {"quota": nested}, 215, 60),
        ("with quotas that overlap", placement | {"quota": crossing}, 215, 60),
        ("with a minimum", placement | {"at_least": "gender:M=5"}, 215, 60),
        ("Exam, 200 of 4,800 with a quota", exam, 4_800, 9),
    ]
    for name, flags, size, count in cases:
        whole, random = load_trace(**flags).trace, Random(name)
        rounds = [_drawn(whole, size, random) for _ in range(count + 1)]
        ours, other = _results(rounds, ["pacing", "forecast"])
        verdict = "met" if means(ours)[1] >= means(other)[1] - 0.01 else "MISSED"
        yield f"| {name} | {text(ours)} | {text(other)} | {verdict} |"


def _drawn(whole: Trace, size: int, random: Random) -> Trace:
    rows = random.choices(range(len(whole.elements)), k=size)
    elements = [whole.elements[row]._replace(id=str(n)) for n, row in enumerate(rows)]
    return replace(whole, elements=elements, scores=[whole.scores[row] for row in rows])


def minimums() -> Iterator[str]:
    """Of the rounds that had enough of a group, the part in which its minimum was met."""
    if not ROUNDS.exists():
        return
    yield "\n| File | Minimum | Of the rows | `pacing`: met / value | `last-cutoff`: met / value |"
    yield "|---|---|--:|---|---|"
    for file, seats, minimum in [
        ("hotel", 12, "segment:corporate=2"),
        ("hotel", 12, "segment:groups=2"),
        ("rides", 10, "borough:Bronx=1"),
        ("rides", 10, "borough:Brooklyn=3"),
        ("orders", 3, "market:export=1"),
    ]:
        report = run(file, ["pacing", "last-cutoff"], pick=seats, at_least=minimum)
        traces = {each.label: each.trace for each in report.rounds}
        attribute, value = minimum.partition("=")[0].split(":")
        rows = [e.attributes or {} for trace in traces.values() for e in trace.elements]
        part = fmean(row.get(attribute) == value for row in rows)
        cells = (
            f"{_met(result, traces):.0%} / {means(result)[1]:.3f}" for result in report.results
        )
        yield f"| {file}, {seats} seats | `{minimum}` | {part:.0%} | {' | '.join(cells)} |"


def _met(result: PolicyResult, traces: dict[str, Trace]) -> float:
    met = []
    for each in result.rounds:
        elements, quotas = traces[each.round].elements, traces[each.round].matroid
        assert isinstance(quotas, Quotas)
        if not quotas.shortfalls(elements):
            met.append(not quotas.shortfalls(e for e in elements if e.id in each.held))
    return fmean(met)


def other_settings() -> Iterator[str]:
    """The taxi rides with 10 seats a day, each time with one thing changed."""
    if not ROUNDS.exists():
        return
    yield "\n| Rides, 10 seats | `pacing` | `last-cutoff` |\n|---|---|---|"
    days = [each.trace for each in run("rides", ["last-cutoff"], pick=10).rounds]
    counted = [_in_order(day, step=1) for day in days]
    uneven = [_in_order(day, step=1 + 2 * (n % 2)) for n, day in enumerate(days)]
    declining = [replace(day, declines=range(0, len(day.elements), 3)) for day in days]
    cases: list[tuple[str, list[Trace], str, dict[str, Any]]] = [
        ("One round of history", days, "pacing", {"history_rounds": 1}),
        ("No history", days, "pacing", {"history_rounds": 0}),
        ("A count in place of times", counted, "pacing", {}),
        ("The same, with every other day a third as long", uneven, "pacing", {}),
        ("A third decline", declining, "pacing", {}),
        ("The same, with `willing=0.67`", declining, "pacing:willing=0.67", {}),
        ("With `fill`", days, "pacing", {"fill": True}),
    ]
    for name, rounds, policy, flags in cases:
        yield f"| {name} | {' | '.join(map(text, _results(rounds, [policy, _CUTOFF], **flags)))} |"
    for factor in (10, 0.1):
        cells = (text(_rescaled(days, factor, policy)) for policy in ("pacing", _CUTOFF))
        yield f"| Scores {factor} times those of the history | {' | '.join(cells)} |"


def _in_order(day: Trace, step: int) -> Trace:
    """Without its times, and with only one arrival in `step`."""
    rows = day.schedule(b"", shuffle=False)[0][::step]
    return Trace(day.matroid, [day.elements[n] for n in rows], [day.scores[n] for n in rows])


def _rescaled(days: list[Trace], factor: float, policy: str) -> PolicyResult:
    """Each day on a new scale, after four days on the old one."""
    rounds = []
    for n, day in enumerate(days[4:]):
        last = replace(day, scores=[factor * score for score in day.scores])
        [result] = backtest([*days[n : n + 4], last], policy, seed=0).results
        rounds.append(result.rounds[-1]._replace(round=str(n)))
    return PolicyResult(policy, policy, rounds)


def without_history() -> Iterator[str]:
    """A small search in random order, where `pacing` has only the present round to go by."""
    if not DATA.exists():
        return
    yield "\n| Placement, no history | `pacing` | `forecast` |\n|---|---|---|"
    quotas = {"pick": 3, "quota": "degree_t=2"}
    whole = load_trace(DATA / "campus-placement.csv", score="mba_p", **quotas).trace
    first = replace(whole, elements=whole.elements[:40], scores=whole.scores[:40])
    informed = replace(first, earlier=whole.elements[40:], earlier_scores=whole.scores[40:])
    for name, trace, parameters in [
        ("3 of 40, with a quota", first, ""),
        ("with `depth=12`, as by questions", first, ":depth=12"),
        ("with 175 `earlier`", informed, ""),
    ]:
        policies = [policy + parameters for policy in ("pacing", "forecast")]
        results = compare(trace, policies, 300, 0, workers=all_cores()).results
        yield f"| {name} | {' | '.join(map(text, results))} |"


def _results(rounds: Sequence[Trace], policies: list[str], **flags: Any) -> Sequence[PolicyResult]:
    return backtest(rounds, policies, seed=0, workers=all_cores(), **flags).results
