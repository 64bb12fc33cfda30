import math
from functools import cache
from statistics import fmean

import pandas as pd
import polars as pl
import pytest

from lookleap.engine import Element, Policy, Reason, Uniform
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.trace import Trace
from lookleap.lab.backtest import backtest
from lookleap.lab.generate import generate

DAILY = {"time": "time", "every": "day", "seed": 1}
CONSTRAINTS = [
    {"pick": 3},
    {"quota": "queue=2"},
    {"budget": 60, "cost": "minutes", "per_cost": True},
    {"slots": "queue"},
]


@cache
def alerts(days=5):
    rows = generate("alerts", 900, 3).records()
    return [row for row in rows if row["time"] < f"2026-03-{2 + days:02}"]


def held(found):
    return {r.requested: [each.held for each in r.rounds] for r in found.ranked}


class Late(Policy):
    name = "late"
    defaults = {"p": 0.5}

    def decide(self, arrival):
        return Reason.LOOKING if arrival.time < self.p else Reason.AMONG_BEST


def test_the_measures_are_plain_means_over_all_rounds_but_the_first():
    days = {"mon": [5, 1, 3], "tue": [1, 4, 2, 6], "wed": [2, 9]}
    rows = [{"day": day, "score": score} for day, scores in days.items() for score in scores]
    found = backtest(rows, "first-come", round="day", pick=2)
    [first_come] = found.results
    assert [each[:4] for each in first_come.rounds] == [("tue", 0.5, 0.5, 1), ("wed", 1, 1, 1)]
    assert first_come.value_share.value == 0.75
    # Monday's cut-off is 3, and Tuesday's is 4.
    assert [each[:4] for each in found.baseline.rounds] == [
        ("tue", 1, 1, 1),
        ("wed", 0.5, 9 / 11, 0.5),
    ]
    assert any("hindsight" in warning for warning in found.warnings)


def test_under_a_budget_filled_is_the_amount_spent_over_the_merit_list_s():
    rows = [{"score": s, "cost": c} for s, c in [(1, "0.1"), (5, "0.7"), (4, "0.4"), (9, "0.5")]]
    found = backtest(rows, "first-come", budget=1, cost="cost")
    assert found.results[0].rounds[0][1:4] == pytest.approx((1 / 3, 6 / 14, 0.8))
    assert "a budget of 1" in str(found)


@pytest.mark.parametrize("constraint", CONSTRAINTS, ids=lambda c: next(iter(c)))
def test_no_round_sees_a_later_one(constraint):
    kept = alerts(3)
    later = [r | {"score": 1e4 / float(r["score"]), "queue": "New"} for r in alerts()[len(kept) :]]
    short, long = (held(backtest(rows, **DAILY, **constraint)) for rows in (kept, kept + later))
    assert {"last-cutoff", "pacing" if "budget" in constraint else "forecast"} <= short.keys()
    assert {policy: long[policy][:2] for policy in short} == short


def test_a_round_sees_just_so_many_rounds_before_it():
    altered = [r | {"score": 1e3} if r["time"] < "2026-03-04" else r for r in alerts()]

    def last_round(rows, most):
        found = backtest(rows, "pacing", pick=3, history_rounds=most, **DAILY)
        return found.results[0].rounds[-1].held

    assert last_round(altered, 2) == last_round(alerts(), 2)
    assert last_round(altered, 3) != last_round(alerts(), 3)


@pytest.mark.parametrize("constraint", [*CONSTRAINTS[:2], {"budget": 60, "cost": "minutes"}])
def test_a_strictly_increasing_function_of_the_scores_changes_no_decision(constraint):
    tied = [row | {"score": round(float(row["score"]) / 4)} for row in alerts()]
    bent = [row | {"score": math.sqrt(row["score"]) - 100} for row in tied]
    plain, found = (backtest(rows, **DAILY, **constraint) for rows in (tied, bent))
    assert held(found) == held(plain)
    assert (plain.measure, found.measure) == ("value_share", "share")


def test_frames_and_processes_give_the_result_of_plain_rows():
    expected = backtest(alerts(), "pacing", pick=3, **DAILY)
    steps = []
    on_cores = {"workers": 2, "progress": lambda *step: steps.append(step)}
    assert held(backtest(pl.DataFrame(alerts()), "pacing", pick=3, **DAILY)) == held(expected)
    found = backtest(pd.DataFrame(alerts()), "pacing", pick=3, **DAILY, **on_cores)
    assert held(found) == held(expected)
    assert steps == [(done, 4) for done in range(1, 5)]
    frame = found.to_frame().query("policy == 'pacing'")
    assert fmean(frame["value_share"]) == pytest.approx(found.results[0].value_share.value)


def test_a_class_takes_parameters_and_best_says_what_it_stood_for():
    found = backtest(alerts(), [Late, (Late, {"p": 0.8}), "best"], pick=3, **DAILY)
    usual, later, best = found.results
    assert (later.requested, best.policy) == ("late:p=0.8", "pacing")
    for one, other in zip(usual.rounds, later.rounds, strict=True):
        assert int(one.held[0][1:]) < int(other.held[0][1:])


def test_what_people_chose_is_a_row_and_a_broken_constraint_is_named():
    found = backtest(alerts(), "first-come", pick=2, actual="reviewed", **DAILY)
    chosen = [r["id"] for r in alerts() if r["reviewed"] == "yes" and r["time"] > "2026-03-03"]
    assert [id for each in found.actual.rounds for id in each.held] == chosen
    assert any("broke the constraint" in warning for warning in found.warnings)


def test_ids_may_repeat_between_rounds_but_not_within_one():
    rows = [{"id": f"p{n % 3}", "day": n // 3, "score": n} for n in range(6)]
    assert held(backtest(rows, "first-come", round="day", pick=1))["first-come"] == [["p0"]]
    with pytest.raises(InvalidArgument, match='row 7: id "p2" is also in row 6'):
        backtest([*rows, rows[-1]], round="day", pick=1)


def test_a_round_whose_optimum_is_worth_nothing_is_left_out_of_the_mean_value():
    traces = [Trace(Uniform(1), list(map(Element, "ab")), s) for s in ([1, 2], [0, 0], [1, 4])]
    [result] = backtest(traces, "first-come").results
    assert [each.value_share for each in result.rounds] == [None, 0.25]
    assert result.value_share.value == 0.25


def test_one_who_declines_frees_the_seat_and_counts_for_nothing():
    rows = [{"score": s, "no": no} for s, no in [(9, "yes"), (2, "no"), (4, "no")]]
    [result] = backtest(rows, "first-come", pick=1, declines="no").results
    assert result.rounds == [("all", 0, 0.5, 1, ["2"])]


def test_a_policy_s_warning_is_given_once_with_the_rounds_that_had_it():
    found = backtest(alerts(), "pacing", pick=60, **DAILY)
    [warning] = found.warnings
    assert warning.startswith('pacing, in 4 of 4 rounds, such as "2026-03-03": The history is too')


def test_rounds_that_are_alike_do_not_share_their_luck():
    rows = [{"day": n // 30, "score": 1} for n in range(300)]
    [result] = backtest(rows, "threshold", round="day", pick=3, seed=0).results
    assert len({tuple(each.held) for each in result.rounds}) > 5


@pytest.mark.parametrize(
    ("policy", "flags"),
    [
        ("pacing", {"pick": 4, "quota": "queue=2", "declines": "reviewed"}),
        ("pacing", {"budget": 60, "cost": "minutes", "per_cost": True}),
        ("last-cutoff", {"pick": 3}),
        ("forecast", {"slots": "queue", "assign": True}),
    ],
)
def test_a_backtest_decides_each_round_as_the_service_does(client, policy, flags):
    coarse = [r | {"score": round(float(r["score"]) / 4), "time": r["time"][:13]} for r in alerts()]
    found = backtest(coarse, policy, dates="%Y-%m-%d %H", **DAILY, **flags)
    assert any(each.held for each in found.results[0].rounds)
    for label, *_, ids in found.results[0].rounds:
        replay = client.replay(found.trace(label), policy=policy, seed=found.seed_of(label))
        assert {*replay.accepted} - {*replay.declined} == {*ids}
