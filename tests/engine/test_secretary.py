from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from lookleap.engine import (
    Answer,
    Count,
    Element,
    Graphic,
    Laminar,
    Linear,
    Oracle,
    Partition,
    Reason,
    Secretary,
    Transversal,
    Unanswered,
    Uniform,
    Window,
    from_answers,
    resolve,
)
from lookleap.engine.errors import FailedPrecondition, InvalidArgument, LookleapError, OutOfRange
from lookleap.engine.order.ranking import running_ranks
from lookleap.lab.generate import generate
from tests.chances import ranks_of

START = datetime(2026, 1, 1, tzinfo=UTC)
WINDOW = Window(START, START + timedelta(days=100))


def by_questions(secretary, order):
    """Offer these standings, and return for each the decision and how much was asked."""
    found = []
    for standing in order:
        asked = []

        def compare(id, other, asked=asked):
            asked.append(other)
            return int(other) - int(id)

        found.append((secretary.offer(Element(str(standing)), compare), len(asked)))
    return found


def test_refusals_and_unanswered_questions_change_nothing():
    trace = generate("random-graph", 40, 9).trace()
    ranks = ranks_of([-score for score in trace.scores])
    calm, troubled = (Secretary(trace.matroid, "survival", Count(40), 1) for _ in range(2))
    for position, (element, rank) in enumerate(zip(trace.elements, ranks, strict=True), 1):
        bad = [(element, position + 1), (element._replace(edge=None), 1), (element, 1, START)]
        if position > 1:
            first = trace.elements[0]
            bad += [(first, 1), (first._replace(id="parallel"), 1)]
        if 1 < position < 10:
            bad += [(element, from_answers({}))]
        for arguments in bad:
            with pytest.raises((LookleapError, Unanswered)):
                troubled.offer(*arguments)
        assert troubled.offer(element, rank) == calm.offer(element, rank)
    assert calm.accepted


def test_picking_5_of_1000_takes_at_most_1_2_questions_an_arrival():
    asked = []
    for seed in range(20):
        plan = resolve("auto", Uniform(5), Count(1_000), questions=True)
        order = Random(seed).sample(range(1_000), 1_000)
        asked += [
            n for _, n in by_questions(Secretary(Uniform(5), plan, Count(1_000), seed), order)
        ]
    assert 0.5 < sum(asked) / len(asked) <= 1.2


def test_nothing_is_asked_once_every_seat_is_taken():
    secretary = Secretary(Uniform(2), "greedy-improving", Count(50), seed=1)
    found = by_questions(secretary, range(50, 0, -1))
    last = max(decision.position for decision, _ in found if decision.accepted)
    assert len(secretary.accepted) == 2
    assert [asked for _, asked in found[last:]] == [0] * (50 - last) != []


def test_nothing_is_asked_about_a_group_that_is_full():
    secretary = Secretary(Partition({"a": 1, "b": 1}), "greedy-improving:p=0.001", Count(3), 1)
    assert secretary.offer(Element("first", "a"), from_answers({})).accepted
    assert secretary.offer(Element("second", "a"), from_answers({})).reason is Reason.NO_ROOM


def test_equal_elements_are_ordered_by_their_ids_and_not_by_arrival():
    def optimum(ids):
        secretary = Secretary(Uniform(3), "greedy-improving:p=0.999", Count(100), seed=1)
        for id in ids:
            secretary.offer(Element(id), lambda *_: Answer.SAME)
        return secretary.optimum.elements()

    assert optimum("abcdefghij") == optimum("jihgfedcba")


@pytest.mark.parametrize("questions", [False, True])
@pytest.mark.parametrize(("way", "step"), [("better", -1), ("worse", 1)])
def test_a_sorted_stream_gets_a_warning(way, step, questions):
    secretary, order = Secretary(Uniform(10), "threshold", Count(400), 1), range(200)[::step]
    if questions:
        by_questions(secretary, order)
    else:
        for standing, rank in zip(order, ranks_of(order), strict=True):
            secretary.offer(Element(str(standing)), rank)
    [warning] = secretary.warnings()
    assert f"not in random order: it gets steadily {way}" in warning


def test_a_random_stream_seldom_gets_a_warning():
    warned = 0
    for seed in range(300):
        random, secretary = Random(seed), Secretary(Uniform(3), "threshold", WINDOW, seed)
        times = sorted(START + timedelta(100 * random.random()) for _ in range(100))
        for n, rank in enumerate(running_ranks(random.sample(range(100), 100))):
            secretary.offer(Element(str(n)), rank, times[n])
        warned += bool(secretary.warnings(ended=True))
    assert warned <= 4  # Two tests at 0.001 each give 0.6, and 5 or more once in 2,500.


def test_times_that_crowd_into_part_of_the_window_get_a_warning():
    secretary, random = Secretary(Uniform(3), "threshold", WINDOW, 1), Random(1)
    for n in range(100):
        secretary.offer(Element(str(n)), random.randint(1, n + 1), START + timedelta(n / 4))
    assert secretary.warnings() == []
    assert "far from uniform" in secretary.warnings(ended=True)[0]


def test_a_window_s_times_rise_strictly_and_stay_inside_it():
    secretary, noon = Secretary(Uniform(1), "auto", WINDOW), START + timedelta(50)
    moments = [START, START, noon, noon]
    times = [secretary.offer(Element(str(n)), 1, moment).time for n, moment in enumerate(moments)]
    assert 0 < times[0] < times[1] < times[2] == 0.5 < times[3]
    with pytest.raises(OutOfRange, match="before the last arrival"):
        secretary.offer(Element("early"), 1, START)
    with pytest.raises(FailedPrecondition, match="past the window"):
        secretary.offer(Element("late"), 1, WINDOW.end)


@pytest.mark.parametrize("policy", ["oblivious-partition", "rank2-mixture"])
def test_a_rank_2_policy_refuses_an_element_that_takes_the_rank_past_2(policy):
    secretary = Secretary(Graphic(), policy, Count(4))
    for edge in ["ab", "bc"]:
        secretary.offer(Element(edge, edge=tuple(edge)), 1)
    with pytest.raises(InvalidArgument, match='"cd" would take the rank past 2'):
        secretary.offer(Element("cd", edge=("c", "d")), 1)
    assert secretary.offer(Element("ac", edge=("a", "c")), 1).position == 3


@pytest.mark.parametrize("fill", [False, True])
@pytest.mark.parametrize("rank", [6, 90])
def test_matching_names_a_slot_of_the_element_that_nobody_else_has(rank, fill):
    trace = generate("shifts", 4 * rank, rank).trace()
    secretary = Secretary(trace.matroid, "matching", trace.horizon, seed=1, fill=fill)
    ranks, slots = ranks_of([-score for score in trace.scores]), []
    for element, rank in zip(trace.elements, ranks, strict=True):
        decision = secretary.offer(element, rank)
        assert decision.slot in (element.slots if decision.accepted else [None])
        slots += [decision.slot] * decision.accepted
    assert len(set(slots)) == len(slots) > 1


@pytest.mark.parametrize(
    ("matroid", "count", "questions", "policy", "slow"),
    [
        (Uniform(1), 100, False, "greedy-improving", None),
        (Uniform(10), 100, False, "threshold", None),
        (Uniform(1_500), 10_000, False, "scaled", "threshold"),
        (Partition(default=2), 100, False, "threshold", None),
        (Laminar(default=1, total=5), 100, False, "survival", None),
        (Laminar(default=1, total=5), 100, True, "greedy-improving", None),
        (Laminar(default=1, total=5), 10**6, False, "greedy-improving", "survival"),
        (Graphic(simple=True), 500, False, "survival", None),
        (Graphic(simple=True), 5_000, False, "graphic-generation", "survival"),
        (Graphic(max_rank=300), 5_000, False, "survival", None),
        (Graphic(), 500, True, "graphic-mixture", None),
        (Transversal(), 100, False, "matching", None),
        (Transversal({"Mon": 5_000}, max_rank=5_000), 10_000, False, "matching", None),
        (Linear(max_rank=5), 100, True, "survival", None),
        (Linear(field=2, max_rank=30), 128, False, "survival", None),
        (Linear(max_rank=30), 128, False, "forecast", "survival"),
        (Oracle(bool), 15, False, "survival", None),
    ],
)
def test_auto_takes_the_highest_share_that_is_fast_enough(matroid, count, questions, policy, slow):
    plan = resolve("auto", matroid, Count(count), questions=questions)
    assert plan.rule.name == policy
    assert [f"since {slow} is slow" in note for note in plan.notes] == [True] * bool(slow)


def test_fill_lowers_the_guarantee_by_its_window_and_needs_a_count_and_a_rank():
    quotas = Laminar(default=1, total=5)
    plain, filled = (resolve("survival", quotas, Count(1_000), fill) for fill in (False, True))
    window = Secretary(quotas, "survival", Count(1_000), fill=True).filling.window
    assert filled.guarantee.each == pytest.approx(plain.guarantee.each - window / 1_000)
    with pytest.raises(InvalidArgument, match="Use forecast"):
        Secretary(quotas, "survival", WINDOW, fill=True)
    with pytest.raises(InvalidArgument, match="Give it a max_rank"):
        Secretary(Graphic(), "auto", Count(5), fill=True)
