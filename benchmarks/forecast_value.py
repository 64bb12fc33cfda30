"""What `forecast` gains from fixed slots and from history, and how well it foretells its bar."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from random import Random
from statistics import fmean

from benchmarks.measure import DATA, Row
from lookleap.engine import Count, Element, Secretary, Transversal, Window
from lookleap.engine.trace import Timing, Trace, bounded
from lookleap.lab.compare import compare
from lookleap.lab.generate import generate
from lookleap.traces import load_trace

_DAY = Window(datetime(2031, 3, 3, tzinfo=UTC), datetime(2031, 3, 4, tzinfo=UTC))
_RHYTHMS: dict[str, Callable[[Random], float]] = {
    "even": Random.random,
    "a midday peak": lambda random: random.betavariate(4, 4),
    "an early rush": lambda random: random.betavariate(1, 4),
    "a late rush": lambda random: random.betavariate(4, 1),
}


def rotas() -> Iterator[Row]:
    """The value collected with fixed slots, against the proven policy that fills its seats."""
    for people, slots, capacity in [(200, 14, 1), (60, 7, 3), (120, 10, 2), (300, 7, 10)]:
        trace = _rota(people, slots, capacity)
        ours, proven = (
            compare(trace, [policy], trials, 0, fill=policy == "matching").results[0].value_share
            for policy, trials in [("forecast", 12), ("matching", 200)]
        )
        assert ours
        assert proven
        name = (
            f"Value on a rota of {people} people, {slots} slots of {capacity}: against `matching`"
        )
        yield Row(name, ours.value, proven.value, "", least=1.1)


def _rota(people: int, slots: int, capacity: int) -> Trace:
    """Scores are uniform. Each can take one to three slots, of which some are far more popular."""
    random, names = Random(1), [f"s{n}" for n in range(slots)]
    popularity = [1 / (n + 2) for n in range(slots)]
    lists = (random.choices(names, popularity, k=random.randint(1, 3)) for _ in range(people))
    elements = [Element(str(n), slots=tuple(sorted({*some}))) for n, some in enumerate(lists)]
    rota = Transversal(dict.fromkeys(names, capacity), assign=True)
    return Trace(bounded(rota, elements), elements, [random.random() for _ in elements])


def rhythm() -> Iterator[Row]:
    """The value collected with 8 earlier rounds as a clock, against the window alone."""
    for kind, rank in [("random-graph", 24), ("shifts", 10), ("vectors", 8)]:
        for name, time in _RHYTHMS.items():
            rounds = [_round(kind, rank, time, seed) for seed in range(8 + 12)]
            learning = [
                replace(rounds[n], history=rounds[n - 8 : n]) for n in range(8, len(rounds))
            ]
            ours, alone = (fmean(map(_value, traces)) for traces in (learning, rounds[8:]))
            least = None if name == "even" else 1.05
            yield Row(f"Value with history: `{kind}`, {name}", ours, alone, "", least=least)


def _round(kind: str, rank: int, time: Callable[[Random], float], seed: int) -> Trace:
    random = Random(seed)
    trace = generate(kind, random.randint(100, 160), rank, seed).trace()
    times = sorted(_DAY.start + timedelta(days=time(random)) for _ in trace.elements)
    scores = [random.lognormvariate(0, 0.7) for _ in times]
    return replace(trace, scores=scores, timing=Timing(_DAY, times))


def _value(trace: Trace) -> float:
    """The part of the optimum's value that one run in the recorded order collects."""
    secretary = Secretary(trace.matroid, "forecast", trace.horizon, 1, history=trace.history)
    assert trace.timing
    arrivals = zip(trace.elements, trace.scores, trace.timing.times, strict=True)
    taken = [s for e, s, time in arrivals if secretary.offer(e, None, time, score=s).accepted]
    return sum(taken) / sum(trace.scores[n] for n in trace.optimum(trace.best_first(b"")))


def next_bar() -> Iterator[Row]:
    """How often an arrival just better than the bar is accepted, and one just worse rejected."""
    nested = ["specialisation=6", "specialisation,degree_t=3"]
    crossing = ["gender=6", "specialisation=6", "degree_t=5"]
    for name, quota in (
        [("10 seats", []), ("nested quotas", nested), ("overlapping quotas", crossing)]
        if DATA.exists()
        else []
    ):
        trace = load_trace(DATA / "campus-placement.csv", score="mba_p", pick=10, quota=quota).trace
        right, tried = Counter[str](), Counter[str]()
        for seed in range(200):
            for side, was_right in _try_bar(trace, seed):
                right[side] += was_right
                tried[side] += 1
        for side in sorted(tried):
            case = f"`next_bar` is right on placement, {name}: just {side}"
            yield Row(case, right[side], tried[side], "", least=0.75)


def _try_bar(trace: Trace, seed: int) -> Iterator[tuple[str, bool]]:
    random = Random(seed)
    order = random.sample(range(len(trace.elements)), random.randint(2, len(trace.elements)))
    for side, step in [("better", 0), ("worse", 1)]:
        secretary = Secretary(trace.matroid, "forecast", Count(len(trace.elements)), seed)
        for index in order[:-1]:
            secretary.offer(trace.elements[index], score=trace.scores[index])
        bar = secretary.next_bar(element := trace.elements[order[-1]])
        if bar and secretary.seats.fits(element) and 1 <= bar.rank + step <= bar.of:
            yield side, secretary.offer(element, bar.rank + step).accepted == (side == "better")
