"""Quotas by attribute, a range for the count, earlier elements and declines."""

import math
from collections import Counter
from datetime import UTC, datetime, timedelta
from random import Random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lookleap.engine import (
    Between,
    Count,
    Element,
    Oracle,
    Partition,
    Policy,
    Quotas,
    Reason,
    Secretary,
    Uniform,
    Window,
    resolve,
)
from lookleap.engine.errors import FailedPrecondition, InvalidArgument
from lookleap.engine.trace import bounded
from lookleap.lab.contract import BrokenContract, check_policy, random_instance
from tests.chances import EFFORT, frequencies, margin, offer_all, runs
from tests.engine.matroids.test_matroids import independent

seeds = st.integers(0, 2**32)
START = datetime(2026, 1, 1, tzinfo=UTC)
WINDOW = Window(START, START + timedelta(days=100))


@pytest.mark.parametrize("kind", ["quotas", "crossing", "laminar", "transversal", "graphic"])
@given(seed=seeds)
def test_no_mix_of_arrivals_and_declines_holds_a_set_that_is_not_allowed(kind, seed):
    random = Random(seed)
    constraint, elements = random_instance(kind, 14, random)
    policy = random.choice(["auto", "forecast", "quantile", "first-come"])
    fill, declined = random.random() < 0.5, set()
    known = constraint if kind == "crossing" else bounded(constraint, elements)
    secretary = Secretary(known, policy, Count(14), seed, fill=fill)
    for element in elements:
        secretary.offer(element, score=random.random())
        if secretary.accepted and random.random() < 0.4:
            id = random.choice(secretary.accepted).id
            assert secretary.decline(id) == (id not in declined)
            declined.add(id)
        held = [element for element in secretary.accepted if element.id not in declined]
        assert held == list(secretary.seats.held.values())
        assert independent(constraint, held)


@pytest.mark.parametrize("rule", ["forecast", "quantile", "first-come"])
def test_a_policy_that_needs_no_matroid_keeps_the_contract_under_crossing_quotas(rule):
    check_policy(rule, ["crossing"], cases=20 * EFFORT)


@pytest.mark.parametrize("rule", ["survival", "greedy-improving", "scaled", "forecast"])
def test_quotas_on_one_attribute_are_served_as_a_matroid(rule):
    check_policy(rule, ["quotas"], cases=20 * EFFORT)


def test_survival_gives_each_one_in_e_under_caps_and_minimums():
    quotas = Quotas(3, at_most={"team": 2}, at_least={"team": {"c": 1}})
    elements = [Element(str(n), attributes={"team": team}) for n, team in enumerate("aaabcbc")]
    assert resolve("auto", quotas, Count(7)).guarantee.each == pytest.approx(1 / math.e)
    trials = 1_200 * EFFORT
    found = frequencies(runs(quotas, "survival", elements, trials), len(elements))
    for index in (0, 1, 4):
        assert found[index] == pytest.approx(1 / math.e, abs=margin(1 / math.e, trials))


@pytest.mark.parametrize(
    ("constraint", "horizon", "more"),
    [
        (Quotas(3, {"team": 2, "city": 2}), Count(9), {}),
        (Uniform(3), Between(5, 9), {}),
        (Uniform(3), WINDOW, {"fill": True}),
        (Uniform(3), Count(9), {"earlier": [Element("last year")]}),
    ],
)
def test_where_nothing_is_proven_auto_is_forecast_and_a_proven_policy_names_it(
    constraint, horizon, more
):
    plan = Secretary(constraint, "auto", horizon, **more).plan
    assert (plan.rule.name, plan.guarantee.share) == ("forecast", None)
    with pytest.raises(InvalidArgument, match="forecast"):
        Secretary(constraint, "survival", horizon, **more)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Quotas(2, at_least={"sex": {"F": 2, "M": 1}}), "need 3 seats"),
        (lambda: Quotas(5, {"sex": 1}, {"sex": {"F": 2}}), "past its cap"),
        (lambda: Quotas(at_least={"sex": {"F": 2}}), "total is missing"),
        (lambda: Quotas(3, at_least={"sex": 1}), "must name attributes and values"),
        (lambda: Between(60, 25), "high end"),
    ],
)
def test_settings_that_cannot_be_met_are_refused_at_the_start(make, message):
    with pytest.raises(InvalidArgument, match=message):
        make()


def test_a_minimum_that_nobody_came_to_meet_leaves_its_seat_empty_and_says_so():
    secretary = Secretary(Quotas(2, at_least={"sex": {"F": 1}}), "first-come", Count(3))
    for id in "abc":
        secretary.offer(Element(id, attributes={"sex": "M"}), 1)
    assert len(secretary.accepted) == 1
    assert 'minimum of 1 for sex "F" was not met' in secretary.warnings()[0]


def test_a_range_takes_arrivals_past_its_top():
    secretary = Secretary(Uniform(9), "auto", Between(2, 4), 1)
    assert [secretary.offer(str(n), 1).position for n in range(7)] == list(range(1, 8))


def test_fill_in_a_window_takes_the_seats_near_its_end():
    secretary = Secretary(Uniform(2), "auto", WINDOW, 1, fill=True)
    for day in range(100):
        secretary.offer(str(day), day + 1, START + timedelta(days=day, hours=12))
    assert len(secretary.accepted) == 2


def test_with_an_earlier_round_the_very_first_arrival_can_be_accepted():
    earlier = [Element(f"old {n}") for n in range(200)]
    assert Secretary(Uniform(3), "auto", Count(40), 1, earlier=earlier).offer("Ada", 2).accepted
    assert not Secretary(Uniform(3), "auto", Count(40), 1, earlier=earlier).offer("Ben", 99)


@pytest.mark.parametrize(("shift", "way"), [(1, "above"), (0, None), (-1, "below")])
def test_a_round_that_differs_from_the_earlier_one_is_warned_of(shift, way):
    random = Random(1)
    scores = [random.gauss(0, 1) for _ in range(150)]
    earlier = [Element(f"old {n}") for n in range(150)]
    secretary = Secretary(Uniform(3), "auto", Count(80), 1, earlier=earlier)
    for n in range(40):
        scores.append(own := random.gauss(shift, 1))
        secretary.offer(str(n), sum(score >= own for score in scores))
    assert [way in warning for warning in secretary.warnings()] == [True] * bool(way)


@pytest.mark.parametrize("questions", [False, True])
def test_a_freed_seat_is_given_again_though_some_came_while_none_was_free(questions):
    plan = resolve("forecast", Uniform(1), questions=questions)
    secretary, merits = Secretary(Uniform(1), plan, Count(40), 1), {}

    def offer(merit):
        merits[id := str(len(merits))] = merit
        rank = sum(other >= merit for other in merits.values())
        return secretary.offer(id, (lambda a, b: merits[a] - merits[b]) if questions else rank)

    while not offer(len(merits)):
        pass
    assert {offer(-n).reason for n in range(1, 6)} == {Reason.NO_ROOM}
    secretary.decline(secretary.accepted[0].id)
    assert not offer(-99)
    assert offer(99)


@pytest.mark.parametrize("kind", ["uniform", "laminar", "graphic", "transversal", "quotas"])
@given(seed=seeds)
def test_a_proven_policy_never_sees_a_decline(kind, seed):
    random = Random(seed)
    matroid, elements = random_instance(kind, 10, random)
    calm, troubled = (Secretary(matroid, "auto", Count(10), seed) for _ in range(2))
    for element in elements:
        score = random.random()
        decision = calm.offer(element, score=score)
        assert troubled.offer(element, score=score) == decision
        if decision.accepted:
            troubled.decline(element.id)


def test_under_a_proven_policy_only_fill_uses_a_freed_seat():
    secretary = Secretary(Uniform(1), "threshold", Count(30), 1, fill=True)
    for n in range(30):
        if (decision := secretary.offer(str(n), 1)).reason is Reason.AMONG_BEST:
            secretary.decline(decision.id)
    assert (len(secretary.accepted), decision.reason) == (2, Reason.FILLING)


def test_declining_one_who_was_not_accepted_changes_nothing():
    secretary = Secretary(Uniform(1), "first-come", Count(3))
    secretary.offer("Ada", 1), secretary.offer("Ben", 1)
    with pytest.raises(FailedPrecondition, match='"Ben" was not accepted'):
        secretary.decline("Ben")
    assert not secretary.offer("Cy", 1)


def test_an_oracle_that_is_no_matroid_is_reported_and_never_crashes_survival():
    def allowed(some):
        return all(max(Counter(e.data[n] for e in some).values(), default=0) <= 1 for n in (0, 1))

    refusals = []
    for seed in range(150):
        random = Random(seed)
        people = [Element(str(n), data=random.choices("abc", k=2)) for n in range(9)]
        try:
            secretary = Secretary(Oracle(allowed), "survival", Count(9), seed)
            offer_all(secretary, people, random.sample(range(9), 9))
        except InvalidArgument as error:
            refusals.append(str(error))
    assert len(refusals) > 75
    assert all("describes no matroid" in refusal for refusal in refusals)


def test_max_rank_in_place_of_a_total_points_to_the_right_form():
    secretary = Secretary(Partition(default=2, max_rank=3), "auto", Count(9))
    for name in "abc":
        secretary.offer(Element(name, name), 1)
    with pytest.raises(InvalidArgument, match=r"Laminar\(default=2, total=3\)"):
        secretary.offer(Element("d", "d"), 1)


@pytest.mark.parametrize("score", [pd.NA, np.array([1.0, 2.0]), math.nan, "9"])
def test_a_score_with_no_order_is_refused(score):
    with pytest.raises(InvalidArgument, match='score of "7"'):
        Secretary(Uniform(1), "auto", Count(3)).offer(7, score=score)


def test_a_comparator_that_returns_a_truth_value_is_refused():
    secretary = Secretary(Uniform(1), "auto", Count(3), 1)
    secretary.offer("a", 1)
    with pytest.raises(InvalidArgument, match="compare returned"):
        secretary.offer("b", lambda a, b: np.float64(1) > 2)


def test_a_policy_that_decides_with_a_bool_fails_its_check():
    class Terse(Policy):
        name = "terse"

        def decide(self, arrival):
            return arrival.improving

    with pytest.raises((InvalidArgument, BrokenContract), match="Return a Reason"):
        check_policy(Terse)


@pytest.mark.parametrize("horizon", [Count(9), WINDOW])
def test_closing_early_voids_the_guarantee(horizon):
    secretary = Secretary(Uniform(1), "auto", horizon)
    assert secretary.warnings() == []
    [warning] = secretary.warnings(closed=True)
    assert "closed early" in warning
    assert warning.endswith("The guarantee does not apply.")
