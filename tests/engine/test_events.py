"""Amendments, appointments, restart points and the bar."""

from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from lookleap.engine import Between, Count, Element, Graphic, Quotas, Secretary, Uniform, Window
from lookleap.engine.amendment import amended_horizon
from lookleap.engine.errors import FailedPrecondition, InvalidArgument
from lookleap.engine.events import Amended, Appointed, Arrived, Declined, Disagreement
from lookleap.engine.plan import fitting
from lookleap.engine.policies.quantile import Quantile
from lookleap.lab.contract import KINDS, random_instance

START = datetime(2031, 5, 1, tzinfo=UTC)
MAY = Window(START, START + timedelta(31))


def search(policy="first-come", matroid=Uniform(1), horizon=Count(9)):  # noqa: B008
    secretary = Secretary(matroid, policy, horizon, seed=1, keep_open=True)
    for name in "ab":
        secretary.offer(name, 1, START + timedelta(2) if horizon == MAY else None)
    return secretary


def test_an_added_seat_goes_to_whom_people_appoint_and_who_may_then_decline_for_good():
    secretary = search()
    with pytest.raises(FailedPrecondition, match="no room"):
        secretary.apply(Appointed("b"))
    secretary.apply(Amended(Quotas(2, at_most={"team": 1}), Between(3, 5)))
    secretary.apply(Appointed("b"))
    assert not secretary.offer(Element("c", attributes={"team": "Web"}), 1)
    secretary.apply(Declined("b"))
    with pytest.raises(FailedPrecondition, match="declined for good"):
        secretary.apply(Appointed("b"))
    assert secretary.offer(Element("d", attributes={"team": "Web"}), 1)
    assert list(secretary.seats.held) == ["a", "d"]


@pytest.mark.parametrize(
    ("secretary", "amendment", "message"),
    [
        (search(), Amended(Graphic(), Count(9)), "its kind must stay"),
        (search(), Amended(Uniform(1), Count(1)), "2 have arrived"),
        (search(matroid=Uniform(2)), Amended(Uniform(1), Count(9)), "would not fit"),
        (search(), Amended(Quotas(budget=5, per_cost=True), Count(9)), "per_cost cannot change"),
        (search("quantile"), Amended(Quotas(1, budget=5), Count(9)), "does not fit a budget"),
        (search("threshold"), Amended(Uniform(2), Count(9)), "policy best"),
        (
            search(horizon=MAY),
            Amended(Uniform(1), Window(START, START + timedelta(1))),
            "leaves out",
        ),
        (Secretary(Uniform(1), "best", Count(9)), Amended(Uniform(2), Count(9)), "keep_open"),
    ],
)
def test_an_amendment_that_cannot_hold_is_refused_and_changes_nothing(
    secretary, amendment, message
):
    before = secretary.matroid, secretary.horizon
    with pytest.raises((InvalidArgument, FailedPrecondition), match=message):
        secretary.apply(amendment)
    assert (secretary.matroid, secretary.horizon) == before


def test_a_proven_session_may_end_its_arrivals_and_appoint_but_loses_its_guarantee():
    secretary = search("threshold", Uniform(3), MAY)
    secretary.apply(Amended(Uniform(3), Count(2)))
    secretary.apply(Appointed("a"))
    assert sum("guarantee does not apply" in warning for warning in secretary.warnings()) == 2
    with pytest.raises(FailedPrecondition, match="has ended"):
        secretary.offer("c", 1)


def test_a_range_and_a_window_keep_each_other():
    both = Window(MAY.start, MAY.end, Between(3, 5))
    assert amended_horizon(MAY, Between(3, 5), None) == both
    assert amended_horizon(Between(3, 5), None, MAY) == both
    assert amended_horizon(both, 7, None) == Count(7)
    assert amended_horizon(Count(7), None, MAY) == MAY


@pytest.mark.parametrize("kind", KINDS)
def test_a_session_kept_open_asks_about_all_and_stays_within_its_constraint(kind):
    random = Random(kind)
    for _ in range(3):
        matroid, elements = random_instance(kind, 14, random)
        scores = {element.id: random.random() for element in elements}
        for rule in fitting(matroid):
            secretary = Secretary(matroid, rule, Count(14), seed=2, keep_open=True)
            for element in elements:
                decision = secretary.offer(element, lambda a, b: scores[a] - scores[b])  # noqa: B023
                if not decision and secretary.seats.fits(element) and random.random() < 0.3:
                    secretary.apply(Appointed(element.id))
                assert matroid.allows(list(secretary.seats.held.values()))


class Moody(Quantile):
    restarts = True

    def bar(self, arrival):
        return super().bar(arrival) + (self.context.random() < 0.5)


def test_decisions_before_the_last_restart_point_need_no_rerun():
    random, events = Random(1), []
    first, second = (Secretary(Uniform(40), Moody, Count(300), seed=3) for _ in range(2))
    for position in range(1, 301):
        element, rank = Element(str(position)), random.randint(1, position)
        events.append(Arrived(element, rank, first.offer(element, rank)))
    assert second.last_restart(200) == 192
    for event in events:
        second.apply(event, trust=event.decision.position <= 192)
    assert second.seats.held == first.seats.held
    third = Secretary(Uniform(40), Moody, Count(300), seed=3)
    with pytest.raises(Disagreement):  # Trust past the point loses the place in the random stream.
        [third.apply(event, trust=event.decision.position % 64 in range(1, 33)) for event in events]


def test_the_bar_parts_the_accepted_from_the_rejected_and_changes_nothing():
    def session():
        secretary, random = Secretary(Uniform(5), "quantile", Count(60), seed=1), Random(2)
        for n in range(20):
            secretary.offer(str(n), score=random.random())
        return secretary

    asked, other = session(), session()
    bar = asked.next_bar()
    assert 0 < bar.rank < bar.of == 21
    assert not session().offer("worse", score=bar.key - 1e-9)
    assert asked.offer("better", score=bar.key + 1e-9) == other.offer(
        "better", score=bar.key + 1e-9
    )
    assert "better" in asked.seats.held
    assert search("threshold").next_bar() is None
