import math
from datetime import UTC, datetime, timedelta
from random import Random
from typing import NamedTuple

import pytest

from lookleap.engine import (
    Between,
    Count,
    Element,
    Graphic,
    Group,
    Laminar,
    Offer,
    Partition,
    Quotas,
    Reason,
    Round,
    Secretary,
    Transversal,
    Uniform,
    Window,
    resolve,
)
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.events import Amended, Appointed
from lookleap.engine.policies.pacing import Pacing, blocks, past, rivals
from lookleap.engine.policies.pacing.cutoffs import Cutoffs
from lookleap.engine.policies.pacing.seat_cutoff import SeatCutoff
from tests.engine.policies.plain_pacing import PlainPacing

START = datetime(2031, 3, 3, tzinfo=UTC)
DAY = Window(START, START + timedelta(days=1))
TREE = {"a": Group(3, "ab"), "b": Group(2, "ab"), "ab": Group(4), "c": Group(None)}
CONSTRAINTS = {
    "seats": lambda k: Uniform(k),
    "groups": lambda k: Partition({"a": k, "c": 0}, default=2),
    "nested": lambda k: Laminar(TREE, total=k + 2),
    "quota": lambda k: Quotas(k + 1, at_most={"team": (k + 2) // 3 + 1}),
    "minimum": lambda k: Quotas(k + 2, at_most={"team": {"a": k}}, at_least={"team": {"c": 2}}),
    "crossing": lambda k: Quotas(k + 2, at_most={"team": k}, at_least={"city": {"x": 1, "y": 1}}),
    "caps": lambda k: Quotas(at_most={"team": k, "city": k + 1}),
    "budget": lambda k: Quotas(budget=3 * k),
    "budget and seats": lambda k: Quotas(k, budget=2.5 * k, per_cost=True),
    "everything": lambda k: Quotas(k + 2, {"team": k}, {"city": {"y": 1}}, budget=3 * k),
}


class Case(NamedTuple):
    constraint: object
    horizon: object
    offers: list
    history: list | None
    willing: float


def a_round(constraint, size, random, timed=True, level=1.0):
    """Scores tie and drift, times tie, and some costs are 0."""
    offers, drift = [], random.uniform(-1, 1)
    for n, minute in enumerate(sorted(int(random.betavariate(2, 2) * 1440) for _ in range(size))):
        team, city = random.choice("aaabbc"), random.choice(["x", "x", "y", ""])
        cost = random.choice(["0", "0.1", "1", "2.5", "3", "9"])
        data = {"group": team, "attributes": {"team": team, "city": city, "cost": cost}}
        element = Element(str(n), **{k: v for k, v in data.items() if k == constraint.reads})
        score = round(level * 8 * random.lognormvariate(drift * minute / 1440 + (team == "b"), 0.6))
        offers.append(
            Offer(element, score, None, START + timedelta(minutes=minute) if timed else None)
        )
    return offers


def a_case(kind, seed):
    random = Random(f"{kind} {seed}")
    constraint = CONSTRAINTS[kind](random.choice([1, 2, 4, 8]))
    size = random.choice([3, 30, 70, 70])
    horizon = random.choice([DAY, DAY, Count(size), Between(size // 2, size + 9)])
    history = [
        Round(a_round(constraint, random.choice([0, 2, size, size, size + 20]), random), DAY)
        for _ in range(random.choice([0, 1, 3, 3]))
    ]
    offers = a_round(constraint, size, random, horizon is DAY, random.choice([1, 1, 1, 0.3, 3]))
    return Case(constraint, horizon, offers, history or None, random.choice([1, 1, 0.6]))


def start(case, rule=Pacing, **settings):
    plan = resolve(f"{rule.name}:willing={case.willing}", case.constraint, rule=rule)
    return Secretary(case.constraint, plan, case.horizon, 1, history=case.history, **settings)


def offer(secretary, given):
    return secretary.offer(given.element, timestamp=given.timestamp, score=given.score)


def run(secretary, offers):
    return [offer(secretary, given) for given in offers]


def run_with_changes(secretary, kind, offers, seed, anew=False):
    """People decline, add seats and call others back, the same in each run of one seed."""
    random, decisions = Random(seed), []
    for given in offers:
        if anew:
            secretary.policy = type(secretary.policy)(secretary.policy.context)
        decisions.append(offer(secretary, given))
        held, luck = secretary.seats.held, random.random()
        if luck < 0.06 and held:
            secretary.decline(random.choice(sorted(held)))
        elif luck > 0.98 and not isinstance(secretary.matroid, Laminar):
            secretary.apply(Amended(CONSTRAINTS[kind](9), secretary.horizon))
        elif luck > 0.96 and not decisions[-1].accepted and secretary.seats.fits(given.element):
            secretary.apply(Appointed(given.element.id))
    return decisions


def accepted(decisions):
    return [decision.id for decision in decisions if decision.accepted]


def results_of(monkeypatch, owner, name):
    results, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a: results.append(method(*a)) or results[-1])
    return results


@pytest.mark.parametrize("kind", CONSTRAINTS)
def test_the_fast_form_decides_as_the_plain_one(kind, monkeypatch):
    """The grids are made coarse, so that these short rounds take the short cuts of long ones."""
    monkeypatch.setattr(past, "_TIME_STEPS", 8)
    for module in (past, blocks, rivals):
        monkeypatch.setattr(module, "BLOCK", 3)
    cut_off = (SeatCutoff, "outnumbering") if kind == "seats" else (Cutoffs, "rejects")
    dismissed = results_of(monkeypatch, *cut_off)
    summed = results_of(monkeypatch, blocks.Blocks, "after")
    for seed in range(60 if kind == "seats" else 10):
        case = a_case(kind, seed)
        fast, plain = (start(case, rule, keep_open=True) for rule in (Pacing, PlainPacing))
        if seed % 2:
            both = [run_with_changes(each, kind, case.offers, seed) for each in (fast, plain)]
        else:
            both = [run(each, case.offers) for each in (fast, plain)]
        assert accepted(both[0]) == accepted(both[1]), seed
    assert any(dismissed)
    assert summed or kind in ("seats", "everything")  # The latter's budget is below some costs.


@pytest.mark.parametrize("kind", CONSTRAINTS)
def test_a_policy_made_anew_at_each_arrival_decides_and_explains_alike(kind):
    for seed in range(20, 23):
        case = a_case(kind, seed)
        kept, anew = (
            run_with_changes(start(case, keep_open=True), kind, case.offers, seed, anew)
            for anew in (False, True)
        )
        assert [(d, d.explanation) for d in kept] == [(d, d.explanation) for d in anew]


@pytest.mark.parametrize("policy", ["pacing", "last-cutoff"])
@pytest.mark.parametrize("kind", ["seats", "nested", "minimum", "everything"])
def test_an_increasing_function_of_all_scores_changes_no_decision(kind, policy):
    def rescaled(offers):
        return [given._replace(score=math.log1p(given.score) - 50) for given in offers]

    for seed in range(4):
        constraint, horizon, offers, history, _ = a_case(kind, seed)
        other = history and [Round(rescaled(each.offers), DAY) for each in history]
        assert run(Secretary(constraint, policy, horizon, 1, history=history), offers) == run(
            Secretary(constraint, policy, horizon, 1, history=other), rescaled(offers)
        )


@pytest.mark.parametrize(
    ("policy", "kind"),
    [
        *(("pacing", kind) for kind in ("seats", "nested", "minimum", "budget", "everything")),
        *(("last-cutoff", kind) for kind in ("seats", "everything")),
        *(("quantile", kind) for kind in ("seats", "crossing")),
    ],
)
def test_just_above_the_next_bar_is_accepted_and_just_below_it_rejected(policy, kind):
    random, constraint, tried = Random(kind), CONSTRAINTS[kind](5), set()

    def untied(size):
        return [
            o._replace(score=o.score + random.random()) for o in a_round(constraint, size, random)
        ]

    offers = untied(36)
    for history in ([Round(untied(36), DAY), Round(untied(30), DAY)], None):
        asked, unasked = (Secretary(constraint, policy, DAY, 1, history=history) for _ in "ab")
        for n, given in enumerate(offers):
            if n % 6 == 1:
                bar = asked.next_bar(given.element, given.timestamp)
                earlier = [o for each in history or () for o in each.offers]
                scores = sorted((o.score for o in [*earlier, *offers[:n]]), reverse=True)
                places = bar.rank and bar.rank + (bar.history_rank or 1) - 1
                gaps = [scores[0] + 1, *(score - 1e-9 for score in scores)]
                for place in {max(places - 1, 0), min(places, len(scores))}:
                    trial = Secretary(constraint, policy, DAY, 1, history=history)
                    *_, last = run(trial, [*offers[:n], given._replace(score=gaps[place])])
                    assert last.accepted == (place < places)
                    tried.add(last.accepted)
            assert offer(asked, given) == offer(unasked, given)
    assert tried == {True, False}


def scored(scores, **attributes):
    return [
        Offer(Element(f"{n} {score}", attributes=attributes or None), score)
        for n, score in enumerate(scores)
    ]


def test_it_waits_for_the_good_ones_that_came_late_in_earlier_rounds():
    rising = [n + 100 * (n >= 50) for n in range(60)]
    history = [Round(scored(score + day / 10 for score in rising)) for day in range(1, 5)]
    values = {}
    for policy in ("pacing", "forecast"):
        decisions = run(
            Secretary(Uniform(5), policy, Count(60), 1, history=history), scored(rising)
        )
        values[policy] = sum(rising[d.position - 1] for d in decisions if d.accepted)
    assert values["pacing"] > 0.98 * sum(rising[-5:]) > 2 * values["forecast"]


def test_the_explanation_counts_the_better_ones_to_come_and_the_room_for_them():
    history = [Round(scored(range(1_000)))]
    near, far = (
        Secretary(Uniform(15), "pacing", Count(1_000), history=history).offer("a", score=score)
        for score in (987.5, 499.5)
    )
    assert near.accepted
    assert near.explanation.endswith(
        "about 13 better candidates are still expected, for 15 free seats"
    )
    assert not far.accepted
    assert 0.9 * 500 <= far.standing.expected <= 502

    fund = Secretary(Quotas(budget="10.5"), "pacing", Count(2))
    assert fund.offer(Element("a", attributes={"cost": "0.2"}), 1).accepted
    assert fund.offer(Element("b", attributes={"cost": 1}), 1).standing.budget_left == "10.3"


def test_a_rejection_by_a_quota_is_explained_by_that_quota():
    quotas = Quotas(10, at_most={"team": {"Web": 1}})
    history = [Round([*scored(range(36), team="Ops"), *scored([96, 97, 98, 99], team="Web")])]
    secretary = Secretary(quotas, "pacing", Count(40), history=history)
    decision = secretary.offer(Element("a", attributes={"team": "Web"}), score=90)
    assert not decision.accepted
    assert decision.explanation.endswith(
        "about 5 better candidates are still expected, for 1 free seat"
    )


def test_a_scarce_minimum_takes_a_weak_one_while_few_of_its_group_are_expected():
    quotas = Quotas(3, at_least={"team": {"Ops": 1}})

    def first_decision(others):
        history = [
            Round([*scored(range(30), team="Web"), *scored(range(5, 5 + others), team="Ops")])
        ]
        secretary = Secretary(quotas, "pacing", Count(30 + others), history=history)
        return secretary.offer(Element("a", attributes={"team": "Ops"}), score=1).reason

    assert first_decision(2) is Reason.FILLING
    assert first_decision(6) is Reason.HELD_BACK


def test_what_costs_nothing_needs_no_budget():
    secretary = Secretary(Quotas(budget=0), "pacing", Count(50))
    free, dear = (Element(str(cost), attributes={"cost": cost}) for cost in (0, 1))
    assert [secretary.offer(e, 1).reason for e in (dear, free)] == [
        Reason.NO_ROOM,
        Reason.AMONG_BEST,
    ]


@pytest.mark.parametrize(("level", "word"), [(10, "more"), (0.1, "fewer"), (1, None)])
@pytest.mark.parametrize("policy", ["pacing", "last-cutoff"])
def test_scores_on_a_new_scale_bring_a_warning(policy, level, word):
    random, seats = Random(level), Uniform(8)
    history = [Round(a_round(seats, 100, random), DAY) for _ in range(6)]
    secretary = Secretary(seats, policy, DAY, 1, history=history)
    assert secretary.warnings() == []
    run(secretary, a_round(seats, 100, random, level=level))
    assert [f"far {word} top candidates" in text for text in secretary.warnings()] == [True] * bool(
        word
    )


@pytest.mark.parametrize("sizes", [[0], [0, 0], [3, 0, 4]])
def test_thin_history_is_not_used(sizes):
    random, seats = Random(0), Uniform(4)
    history = [Round(a_round(seats, size, random), DAY) for size in sizes]
    offers = a_round(seats, 40, random)
    thin, none = (Secretary(seats, "pacing", DAY, 1, history=h) for h in (history, None))
    assert accepted(run(thin, offers)) == accepted(run(none, offers)) != []


@pytest.mark.parametrize("kind", ["quota", "minimum", "budget", "everything"])
def test_questions_earlier_elements_and_fill_work_as_in_the_plain_form(kind):
    random, constraint = Random(kind), CONSTRAINTS[kind](4)
    offers = a_round(constraint, 90, random, timed=False)
    scores = {given.element.id: given.score + random.random() for given in offers}
    earlier = sorted((given.element for given in offers[60:]), key=lambda e: -scores[e.id])

    def by_questions(rule):
        plan = resolve(f"{rule.name}:depth=12", constraint, rule=rule)
        fill = constraint.rank is not None
        secretary = Secretary(constraint, plan, Count(60), 1, fill=fill, earlier=earlier)
        return [secretary.offer(o.element, lambda a, b: scores[a] - scores[b]) for o in offers[:60]]

    assert accepted(by_questions(Pacing)) == accepted(by_questions(PlainPacing)) != []


def test_pacing_refuses_a_graph_and_names_a_policy_for_it():
    with pytest.raises(InvalidArgument, match=r"seats, quotas, minimums and budgets.*forecast"):
        Secretary(Graphic(), "pacing", Count(5))


def test_last_cutoff_goes_by_the_last_round_that_had_anyone():
    def edges(**scores):
        return [Offer(Element(name, edge=tuple(name)), score) for name, score in scores.items()]

    history = [Round(edges(ab=1)), Round(edges(ab=9, bc=7, ac=5)), Round([])]
    secretary = Secretary(Graphic(), "last-cutoff", Count(4), history=history)
    assert [decision.reason for decision in run(secretary, edges(ab=6, bc=8, cb=9, cd=7.5))] == [
        Reason.OUTRANKED,
        Reason.AMONG_BEST,
        Reason.NO_ROOM,
        Reason.AMONG_BEST,
    ]


def test_last_cutoff_with_no_history_accepts_whoever_fits_and_says_so():
    secretary = Secretary(Uniform(2), "last-cutoff", Count(3))
    assert accepted(run(secretary, scored([2, 1, 9]))) == ["0 2", "1 1"]
    assert "accepts whoever fits" in secretary.warnings()[0]


def test_last_cutoff_gives_each_a_slot_that_stays():
    secretary = Secretary(Transversal(assign=True), "last-cutoff", Count(3))
    wishes = {"a": ("Sat", "Sun"), "b": ("Sat",), "c": ("Sat", "Sun")}
    slots = [secretary.offer(Element(id, slots=wish), 1).slot for id, wish in wishes.items()]
    assert slots == ["Sat", None, "Sun"]
