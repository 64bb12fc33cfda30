import math
import time
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lookleap.engine import Between, Count, Element, Policy, Reason, Uniform, resolve
from lookleap.engine.horizon import CountClock
from lookleap.engine.order.optimum import Optimum
from lookleap.engine.plan import find
from lookleap.engine.policies.catalog import BUILT_IN
from lookleap.engine.trace import Trace
from lookleap.lab.backtest import backtest
from lookleap.lab.compare import Comparison, compare, default_policies, sweep
from lookleap.lab.contract import KINDS, random_instance
from lookleap.lab.experiment import trial_budget
from lookleap.lab.experiment.trial import Instance, Trial
from lookleap.lab.generate import generate
from lookleap.lab.workers import Workers
from lookleap.traces import Constraint, Reading, read_trace
from tests.chances import EFFORT, SIGMAS, frequencies, margin, ranks_of
from tests.reference import PLACEMENT, needs_reference
from tests.streams import trace_for


@given(st.sampled_from(KINDS), st.integers(0, 2**32))
def test_the_short_cut_offers_exactly_the_improving_arrivals(kind, seed):
    matroid, elements = random_instance(kind, 40, Random(seed))
    trial, optimum = Trial(Instance(matroid, elements), seed, 0), Optimum(matroid)
    order = np.argsort(trial.positions).tolist()
    arrivals = zip(order, ranks_of(order), strict=True)
    assert trial.improving == sorted(i for i, rank in arrivals if optimum.offer(elements[i], rank))


def test_skipping_arrivals_leaves_the_clock_s_law_unchanged():
    def seventh_of_ten(seed):
        clock = CountClock(Count(10), Random(seed))
        clock.tick(None)
        clock.skip(5)
        return clock.tick(None)

    times = list(map(seventh_of_ten, range(5_000)))
    assert stats.kstest(times, stats.beta(7, 4).cdf).pvalue > 2 * stats.norm.sf(SIGMAS)


@pytest.mark.parametrize(
    ("policy", "fill"),
    [(rule.name, False) for rule in BUILT_IN if rule.improving_only]
    + [(policy, True) for policy in ("threshold", "greedy-improving", "matching")],
)
def test_the_short_cut_gives_every_element_the_chance_of_the_plain_run(policy, fill):
    trace, trials = trace_for(policy, size=24), 400 * EFFORT
    instance = Instance(trace.matroid, [trace.elements[i] for i in trace.best_first(b"")])
    plan = resolve(policy, trace.matroid)
    short, plain = (
        frequencies((Trial(instance, cut, n).run(plan, fill, cut) for n in range(trials)), 24)
        for cut in (True, False)
    )
    for one, other in zip(short, plain, strict=True):
        assert one == pytest.approx(other, abs=margin((one + other) / 2, trials / 2))


def test_a_seed_gives_the_same_result_on_one_core_on_several_and_on_dask():
    from distributed import LocalCluster

    def on(workers):
        policies = ["graphic-generation", "survival"]
        days = {"time": "time", "every": "day", "pick": 2, "seed": 4, "workers": workers}
        found = backtest(generate("alerts", 300).records(), "pacing", **days)
        return compare(trace_for("graphic"), policies, 50, seed=4, workers=workers), found.ranked

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(processes=True, host="127.0.0.1", **options) as cluster:
        assert on(Workers(cluster=cluster.scheduler_address)) == on(Workers(2)) == on(Workers(1))


def test_the_least_of_many_frequencies_does_not_read_as_a_broken_guarantee():
    trace = Trace(Uniform(40), [Element(str(n)) for n in range(60)], range(60))
    [result] = compare(trace, ["survival"], trials=60, seed=0).results
    assert result.least < 0.3 < 1 / math.e < result.least_interval[1]


def test_value_share_is_absent_where_it_means_nothing():
    trace = Trace(Uniform(1), [Element("a"), Element("b")], [1, 2])
    found = [trace, replace(trace, lowest=True), replace(trace, scores=[-1, 2])]
    shares = [compare(t, ["first-come"], 10, 0).results[0].value_share for t in found]
    assert [share is None for share in shares] == [False, True, True]


def test_a_slow_policy_gets_fewer_trials_and_a_seed_repeats_them(monkeypatch):
    monkeypatch.setattr(trial_budget, "_WORK", 6_000)
    trace, policies = trace_for("threshold"), ["forecast", "survival", "threshold"]
    found, again = (compare(trace, policies, seed=2) for _ in range(2))
    trials = {result.requested: result.trials for result in found.results}
    assert found == again
    assert 10 <= trials["forecast"] < trials["survival"] < trials["threshold"] <= found.trials
    given = compare(trace, policies, trials=12, seed=2)
    assert {result.trials for result in given.results} == {12}


def test_a_user_s_class_that_is_slow_by_the_clock_gets_fewer_trials_too(monkeypatch):
    class Sleepy(Policy):
        name = "sleepy"

        def decide(self, arrival):
            time.sleep(0.005)
            return Reason.AMONG_BEST

    monkeypatch.setattr(trial_budget, "_TOO_LONG", 1)
    monkeypatch.setattr(trial_budget, "_SECONDS", 0.05)
    found = compare([{"score": 1}, {"score": 2}], Sleepy, pick=1, workers=2)
    assert (found.results[0].trials, found.baseline.trials) == (10, 1_000)
    assert ["one process" in found.warnings[0], "the clock" in found.warnings[1]] == [True, True]


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frame_goes_in_and_the_table_comes_out_as_one(library):
    bids = pytest.importorskip(library).DataFrame({"bid": [n * 7 % 31 for n in range(31)]})
    found = compare(
        bids, ["first-come", "auto"], 30, 1, pick=2, score="bid", lowest=True, baseline=True
    )
    frame = found.to_frame(library)
    assert type(frame) is type(bids)
    assert list(frame["policy"]) == [result.requested for result in found.ranked]
    assert sorted(frame["policy"]) == ["auto", "first-come", "quantile"]
    assert list(frame["share"]) == sorted((r.share.value for r in found.ranked), reverse=True)
    assert str(frame["value_share"].dtype).lower() == "float64"
    assert "threshold (auto)" in str(found)
    assert str(found).endswith(found.advice)


def test_the_arguments_may_be_written_as_those_of_replay():
    bids = [{"bid": n} for n in range(9)]
    as_replay = compare(
        bids, Uniform(2), Reading("bid"), seed=1, policy="first-come", baseline=False
    )
    assert as_replay == compare(bids, ["first-come"], 1_000, 1, pick=2, score="bid")


def test_a_subclass_is_told_from_the_policy_whose_name_it_inherits():
    class Eager(find("greedy-improving")):
        pass

    found = compare(trace_for("threshold"), [Eager, "greedy-improving"], 2, sweep=True)
    assert [result.requested for result in found.results] == ["Eager", "greedy-improving"]
    assert {"Eager:p=0.1", "greedy-improving:p=0.1"} <= {r.requested for r in found.swept}


@needs_reference
def test_fill_takes_the_placement_trace_s_seats_and_keeps_its_guarantee():
    quotas = Constraint(10, ["specialisation=6", "specialisation,degree_t=3"])
    trace, trials = read_trace(PLACEMENT, quotas, Reading("mba_p", id="sl_no")).trace, 600 * EFFORT
    auto, first_come = compare(trace, ["auto", "first-come"], trials, seed=0, fill=True).results
    assert auto.filled.value >= 0.97
    assert auto.value_share.value >= 0.90 > first_come.value_share.value
    assert auto.least >= auto.plan.guarantee.each - margin(auto.plan.guarantee.each, trials) > 0


def test_the_default_policies_are_those_that_serve_the_trace_with_a_note_on_the_rest():
    trace = Trace(Uniform(3), range(20), range(20))
    names, notes = default_policies(trace)
    assert {"threshold", "forecast", "quantile"} <= set(names)
    assert "graphic-basic" not in names
    assert notes == []
    names, [note] = default_policies(replace(trace, count=Between(10, 30)))
    assert "forecast" in names
    assert "threshold" not in names
    assert "cannot honour a range for the count" in note
    assert "threshold" in note


def test_a_sweep_tries_every_tenth_of_each_policy_that_has_a_p():
    swept = sweep(Trace(Uniform(3), range(20), range(20)), ["greedy-improving", "first-come"])
    assert swept == [f"greedy-improving:p=0.{tenth}" for tenth in range(1, 10)]


def test_a_comparison_keeps_its_released_name_and_prints_its_table_and_advice():
    found = compare(Trace(Uniform(3), range(20), range(20)), ["first-come"], 10, seed=1)
    assert isinstance(found, Comparison)
    assert str(found).splitlines()[-1] == found.advice
    assert "<td>first-come</td>" in found._repr_html_()
