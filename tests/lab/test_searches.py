"""`compare` under quotas that cross, minimums, ranges, windows, earlier rounds and declines."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from lookleap.engine import Between, Element, Oracle, Quotas, Secretary, Uniform, Window, resolve
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.trace import Timing, Trace
from lookleap.lab.compare import compare
from lookleap.lab.experiment.trial import Instance, Trial
from tests.chances import EFFORT, SIGMAS, frequencies, margin, ranks_of
from tests.reference import PLACEMENT, needs_reference

START = datetime(2026, 1, 1, tzinfo=UTC)
WINDOW = Window(START, START + timedelta(days=30))
CROSSING = Quotas(4, at_most={"team": 2, "city": 2})


def people(size, seed=0, matroid=None, **settings):
    random = Random(seed)
    elements = [Element(f"p{n}") for n in range(size)]
    if matroid:
        places = ({"team": random.choice("abc"), "city": random.choice("xy")} for _ in elements)
        elements = [e._replace(attributes=a) for e, a in zip(elements, places, strict=True)]
    return Trace(matroid or Uniform(3), elements, [random.random() for _ in elements], **settings)


def uniform_times(count):
    return Timing(WINDOW, [START] * count, WINDOW.end - START)


@pytest.mark.parametrize("policy", ["forecast", "quantile"])
def test_a_trial_decides_as_a_session_that_is_offered_the_same_order(policy):
    past = people(15, seed=1, matroid=CROSSING)
    settings = {"earlier": past.elements, "earlier_scores": past.scores, "count": Between(20, 40)}
    trace = people(30, matroid=CROSSING, declines=range(0, 30, 3), **settings)
    instance, declined = Instance.of(trace, b""), 0
    plan = resolve(policy, CROSSING, trace.horizon, earlier=True)
    for number in range(8):
        trial = Trial(instance, 0, number)
        played, scores = trial.play(plan), list(past.scores)
        session = Secretary(CROSSING, plan, trace.horizon, played.seed, earlier=trace.earlier)
        for element in (instance.elements[index] for index in trial.positions.argsort()):
            index = trace.elements.index(element)
            scores.append(trace.scores[index])
            if session.offer(element, sum(s >= scores[-1] for s in scores)) and index % 3 == 0:
                declined += session.decline(element.id)
        assert played.seats.held == session.seats.held
    assert declined


def test_a_trial_of_scaled_decides_as_a_session_by_ranks():
    quotas = Quotas(6, at_most={"team": 3})
    instance, plan = Instance.of(people(50, matroid=quotas), b""), resolve("scaled", quotas)
    for trial in (Trial(instance, 0, number) for number in range(10)):
        played, order = trial.play(plan), trial.positions.argsort()
        session = Secretary(quotas, plan, instance.horizon, played.seed)
        for index, rank in zip(order, ranks_of(order), strict=True):
            session.offer(instance.elements[index], rank)
        assert played.accepted == session.accepted != []


def test_more_can_be_accepted_than_the_merit_list_holds():
    pairs = ["ax", "ay", "bx"]
    elements = [Element(p, attributes={"team": p[0], "city": p[1]}) for p in pairs]
    trace = Trace(Quotas(2, at_most={"team": 1, "city": 1}), elements, [3, 2, 2])
    found = compare(trace, "first-come", 300, seed=0)
    [result] = found.results
    assert found.optimum == ["ax"]
    assert result.filled.value == pytest.approx(5 / 3, abs=margin(2 / 3, 300))
    assert result.filled.interval[0] < result.filled.value < result.filled.interval[1]
    assert "merit list" in str(found)


def test_those_who_decline_count_for_nothing_and_free_their_seat():
    trace = Trace(Uniform(2), list(map(Element, "abcd")), [9, 8, 2, 1], declines=[0, 1])
    found = compare(trace, ["first-come", "auto"], 50, seed=0, fill=True)
    first_come = found.results[0]
    assert found.optimum == ["c", "d"]
    assert first_come.share.value == first_come.value_share.value == first_come.filled.value <= 1
    assert "if nobody declines" in found.advice
    assert "forecast:willing=0.5" in [r.requested for r in compare(trace, trials=2).results]


@pytest.mark.parametrize(
    ("settings", "fill"),
    [({"declines": range(0, 24, 2)}, True), ({"timing": uniform_times(24)}, False)],
    ids=["declines", "window"],
)
def test_the_short_cut_keeps_every_chance_with_declines_and_in_a_window(settings, fill):
    trace, trials = people(24, **settings), 500 * EFFORT
    instance, plan = Instance.of(trace, b""), resolve("threshold", trace.matroid)
    short, plain = (
        frequencies((Trial(instance, cut, n).run(plan, fill, cut) for n in range(trials)), 24)
        for cut in (True, False)
    )
    for one, other in zip(short, plain, strict=True):
        assert one == pytest.approx(other, abs=margin((one + other) / 2, trials / 2))


@pytest.mark.parametrize(
    ("settings", "fill", "reason"),
    [
        ({"count": Between(10, 30)}, False, "cannot honour a range for the count"),
        ({"earlier": [Element("p0")], "earlier_scores": [1]}, False, "cannot honour earlier"),
        ({"timing": uniform_times(20)}, True, "cannot honour fill in a window"),
        ({"matroid": CROSSING}, False, "no matroid"),
    ],
)
def test_a_policy_that_cannot_serve_is_left_out_with_the_reason(settings, fill, reason):
    trace = people(20, **settings)
    found = compare(trace, trials=3, seed=0, fill=fill)
    assert {r.requested: r.auto for r in found.results if r.requested != "first-come"} == {
        "forecast": True,
        "pacing": False,
        "quantile": False,
    }
    assert any("left out" in warning and reason in warning for warning in found.warnings)
    assert found.advice.endswith("auto can prove nothing in this setting.")
    if fill:
        assert "times are left out" in compare(trace, "survival", 1, fill=True).warnings[0]
    else:
        with pytest.raises(InvalidArgument, match="forecast"):
            compare(trace, "survival")


def test_an_oracle_that_no_worker_could_import_is_compared_here():
    trace = people(8)
    few = Oracle(lambda elements: len(elements) <= 2, matroid=False)
    found = compare(replace(trace, matroid=few), "first-come", 4, workers=2)
    assert found.results[0].filled.value == 1
    assert "one process" in found.warnings[0]


def test_what_would_be_wrong_in_any_order_is_warned_of():
    def compared(trace):
        return compare(trace, "auto", trials=1, seed=0)

    rush = compared(people(60, timing=Timing(WINDOW, [START] * 60, timedelta(days=2))))
    assert rush.warnings[0] == "The arrival times are far from uniform in the window."
    assert "if the times are uniform" in rush.advice
    assert compared(people(60, timing=uniform_times(60))).warnings == rush.warnings[1:]
    stronger = {"earlier": people(30).elements, "earlier_scores": range(2, 32)}
    assert "clearly below the earlier one" in compared(people(30, **stronger)).warnings[0]
    nobody = Quotas(3, at_least={"team": {"z": 1}})
    assert "Even in hindsight" in compared(people(20, matroid=nobody)).warnings[0]


def test_a_trace_with_times_or_a_drift_is_pointed_to_backtest_and_history():
    rising = replace(people(60), scores=range(60))
    for trace, fact in [(rising, "steadily better"), (people(9, timing=uniform_times(9)), "times")]:
        [warning] = compare(trace, "first-come", trials=1, seed=0).warnings
        assert all(word in warning for word in (fact, "lookleap backtest", "history"))
    assert compare(people(60), "first-come", trials=1, seed=0).warnings == []


def test_under_a_budget_the_optimum_is_the_merit_list_and_filled_is_money():
    asks = [Element(id, attributes={"cost": cost}) for id, cost in [("a", 10), ("b", 4)]]
    trace = Trace(Quotas(budget=10, per_cost=True), asks, [10, 8])
    found = compare(trace, trials=200, seed=0)
    first_come = next(r for r in found.results if r.requested == "first-come")
    took_b = first_come.each["b"]
    assert (found.optimum, found.baseline, found.auto.rule.name) == (["b"], first_come, "pacing")
    assert took_b == pytest.approx(0.5, abs=margin(0.5, 200))
    assert first_come.filled.value == pytest.approx(took_b + (1 - took_b) * 10 / 4)
    assert first_come.value_share.value == pytest.approx(took_b + (1 - took_b) * 10 / 8)
    assert "a budget of 10, ranked by score per cost" in str(found)
    assert "Without" not in found.advice


def test_with_history_a_trial_decides_as_a_session_and_the_baseline_is_the_cut_off():
    trace = people(30, history=[people(30, seed) for seed in (1, 2)])
    instance = Instance.of(trace, b"")
    plan = resolve("pacing", trace.matroid, history=trace.history)
    for trial in (Trial(instance, 0, number) for number in range(5)):
        session = Secretary(trace.matroid, plan, trace.horizon, history=trace.history)
        for element in (instance.elements[index] for index in trial.positions.argsort()):
            session.offer(element, score=trace.scores[trace.elements.index(element)])
        assert trial.play(plan).accepted == session.accepted != []
    assert compare(trace, trials=2).baseline.requested == "last-cutoff"


@needs_reference
@pytest.mark.parametrize(
    ("rows", "flags", "figures"),
    [
        (215, {"pick": 10, "at_least": "gender:M=5"}, (0.71, 0.987, 0.999)),
        (28, {"pick": 3, "quota": "degree_t=2", "count": "25..60"}, (0.42, 0.483, 0.480)),
        (40, {"pick": 3, "quota": "degree_t=2", "earlier": True}, (0.92, 0.990, 0.998)),
        (40, {"pick": 3, "quota": "degree_t=2", "declines": "third"}, (0.53, 0.929, 0.972)),
    ],
)
def test_quantile_is_measured_as_a_separate_implementation_measures_it(rows, flags, figures):
    import pandas as pd

    table = pd.read_csv(PLACEMENT).assign(third=lambda table: table.sl_no % 3 == 0)
    flags = flags | {"earlier": table[rows:]} if "earlier" in flags else flags
    policy = "quantile:willing=0.67" if "declines" in flags else "quantile"
    [found] = compare(table[:rows], policy, 150 * EFFORT, 0, score="mba_p", **flags).results
    for mean, figure in zip([found.share, found.value_share, found.filled], figures, strict=True):
        assert mean.value == pytest.approx(figure, abs=0.01 + SIGMAS * mean.standard_error)
