"""Earlier rounds, and the clocks and warnings of a window."""

from collections import Counter
from datetime import UTC, datetime, timedelta, timezone
from random import Random
from statistics import fmean, stdev

import pytest

from lookleap.engine import Between, Element, Offer, Quotas, Round, Secretary, Uniform, Window
from lookleap.engine.errors import InvalidArgument, OutOfRange
from lookleap.engine.history import History
from lookleap.engine.horizon import WindowClock
from tests.chances import margin

START = datetime(2031, 5, 1, tzinfo=UTC)
MAY = Window(START, START + timedelta(31))


def offer(score, timestamp=None, **attributes):
    return Offer(Element("Ada", attributes=attributes or None), score, None, timestamp)


def test_the_history_keeps_no_id_and_only_the_attributes_that_are_read():
    rounds = [Round([offer(1, team="Web", name="Ada")]), Round([offer(2, team="Ops")])]
    history = History.of(rounds, Quotas(1, at_most={"team": 1}))
    assert history.elements == [Element("", attributes={"team": team}) for team in ("Ops", "Web")]
    assert history.round.tolist() == [1, 0]


def test_a_tie_with_the_history_is_broken_at_random():
    history, trials = History.of([Round([offer(score) for score in (9, 5, 5, 1)])], Uniform(1)), 900
    ranks = Counter(history.rank(b"key", str(n), 5) for n in range(trials))
    assert set(ranks) == {2, 3, 4}
    assert all(abs(count / trials - 1 / 3) < margin(1 / 3, trials) for count in ranks.values())


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ([Round([offer(1, MAY.end)], MAY)], "round 1 of the history, timestamp .* is outside"),
        ([Round([offer(1)], MAY)], "timestamp of .* is None"),
        ([Round([offer(1, START)])], "no window"),
        ([Round([]), Round([offer(None)])], "round 2 of the history, score of"),
        ([Round([offer(1), offer((1, 2))])], "do not compare"),
        ([[offer(1)]], "Give Round"),
        (Round([offer(1)]), "Give a list of Round"),
    ],
)
def test_a_bad_history_is_refused_with_its_round(history, message):
    with pytest.raises(InvalidArgument, match=message):
        Secretary(Uniform(1), "best", MAY, history=history)


def test_a_proven_policy_refuses_history():
    with pytest.raises(InvalidArgument, match="cannot honour history"):
        Secretary(Uniform(1), "threshold", MAY, history=[Round([offer(1)])])


@pytest.mark.parametrize("day", [1, 10, 30])
def test_with_an_expected_count_the_mean_is_that_of_the_draws(day):
    clock, random = WindowClock(Window(MAY.start, MAY.end, Between(80, 160)), None, 39), Random(day)
    clock.tick(START + timedelta(day))
    draws = [clock.to_come(random.random) for _ in range(2_000)]
    # The mean is taken over 16 quantiles, which may each be off by a part of the spread.
    assert abs(clock.expected() - fmean(draws)) <= stdev(draws) * (4 / 2_000**0.5 + 1 / 16) + 0.5
    assert max(draws) <= 120


def test_a_rush_on_the_first_day_brings_one_warning_that_says_what_to_do():
    secretary, random = Secretary(Uniform(3), "threshold", MAY, seed=1), Random(1)
    for n in range(30):
        secretary.offer(str(n), None, START + timedelta(minutes=40 * n + 1), score=random.random())
    for ended in (False, True):
        [warning] = secretary.warnings(ended)
        assert "far from uniform" in warning
        assert "expected count" in warning


def test_a_timestamp_far_ahead_is_not_handed_on_and_errors_name_the_right_moment():
    (clock := WindowClock(MAY)).tick(START + timedelta(29))
    with pytest.raises(OutOfRange, match="ahead of the server's clock"):
        clock.stamp(START + timedelta(1))
    assert clock.stamp(clock.latest - timedelta(minutes=4)) == clock.latest
    with pytest.raises(OutOfRange, match="window's start, 2031-05-01"):
        clock.check(START - timedelta(1))
    with pytest.raises(InvalidArgument, match="years 1 to 9999"):
        clock.check(datetime.max.replace(tzinfo=timezone(timedelta(hours=-5))))
