from dataclasses import replace
from random import Random

import numpy as np
import pytest

from lookleap.engine import (
    Count,
    Element,
    Linear,
    Oracle,
    Partition,
    Quotas,
    Secretary,
    Transversal,
    Uniform,
    resolve,
)
from lookleap.engine.order.index import Seen
from lookleap.engine.policies.forecast import break_even
from lookleap.engine.policies.simulation import simulator_for
from lookleap.engine.policies.simulation.base import Futures, Prior
from lookleap.engine.policies.simulation.generic import GenericSimulator, MatroidSimulator
from lookleap.engine.trace import Trace, bounded
from lookleap.lab.compare import compare
from lookleap.lab.contract import random_instance
from lookleap.lab.generate import generate
from tests.chances import EFFORT, SIGMAS, offer_all, ranks_of
from tests.engine.policies.plain_forecast import PlainForecast


def crossing(size, random):
    people = [
        Element(str(n), attributes={"team": random.choice("abc"), "city": random.choice("xxy")})
        for n in range(size)
    ]
    quotas = Quotas(4, at_most={"team": 2}, at_least={"city": {"y": 2}})
    return Trace(quotas, people, range(size))


def many_teams(size, random):
    people = [
        Element(str(n), attributes={"team": str(random.randrange(24)), "city": random.choice("xy")})
        for n in range(size)
    ]
    return Trace(Quotas(10, at_most={"team": 1, "city": 6}), people, range(size))


@pytest.mark.parametrize(
    "trace",
    [
        generate("applicants", 50, 5).trace(),
        generate("tiers", 40, 4).trace(),
        generate("random-graph", 24, 8).trace(),
        crossing(30, Random(0)),
        many_teams(26, Random(0)),
    ],
    ids=["nested", "groups follow rank", "graph", "crossing", "many values"],
)
def test_the_fast_form_does_as_the_plain_one_does(trace):
    elements = [trace.elements[index] for index in trace.best_first(b"")]
    optimum = {elements.index(element) for element in trace.matroid.greedy(elements)}

    def outcome(policy, seed):
        order = Random(seed).sample(range(len(elements)), len(elements))
        taken = offer_all(
            Secretary(trace.matroid, policy, Count(len(order)), seed), elements, order
        )
        return (
            len(optimum.intersection(taken)),
            len(taken),
            sum(taken),
            sum(map(order.index, taken)),
        )

    trials = 30 * EFFORT
    gaps = np.array(
        [np.subtract(outcome("forecast", s), outcome(PlainForecast, s)) for s in range(trials)]
    )
    assert (abs(gaps.mean(axis=0)) <= SIGMAS * gaps.std(axis=0, ddof=1) / trials**0.5).all()


def long_vectors(size, random):
    field = random.choice([2, 3, None])
    basis = np.array([[random.randrange(2) for _ in range(200)] for _ in range(5)])
    sums = (np.array([random.randrange(2) for _ in basis]) @ basis for _ in range(size))
    return Linear(field), [Element(str(n), vector=tuple(v.tolist())) for n, v in enumerate(sums)]


@pytest.mark.parametrize(
    "kind", ["uniform", "laminar", "quotas", "crossing", "transversal", "linear", "long"]
)
@pytest.mark.parametrize("seed", range(12))
def test_futures_filled_at_once_close_just_where_those_filled_one_by_one_do(kind, seed):
    random = Random(seed)
    constraint, some = (
        long_vectors(8, random) if kind == "long" else random_instance(kind, 8, random)
    )
    # Each comes twice, so that none stands for an unseen one.
    elements = [element._replace(id=f"{element.id} {n}") for n in range(2) for element in some]
    known = constraint if kind == "crossing" else bounded(constraint, elements)
    held = {element.id: element for element in constraint.greedy(some)[:-1][:1]}
    given = Secretary(known, "forecast", Count(24), seed).policy.context
    context = replace(given, random=lambda: 0.5, held=held, seen=Seen(elements))
    fast, slow = simulator_for(context, 1), MatroidSimulator if kind == "long" else GenericSimulator
    futures, expected = fast.draw(64), slow(context, 1).draw(64)
    for element in filter(lambda e: constraint.allows([*held.values(), e]), some):
        assert futures.closings(element).tolist() == expected.closings(element).tolist()


@pytest.mark.parametrize(("kind", "rank"), [("tiers", 12), ("shifts", 3), ("vectors", 4)])
def test_it_collects_no_less_value_than_the_rule_of_thumb_or_auto(kind, rank):
    trace, trials = generate(kind, 40, rank).trace(), 12 * EFFORT
    ours, thumb = compare(trace, ["forecast", "quantile"], trials, 0).results
    [auto] = compare(trace, ["auto"], trials, 0, fill=True).results
    for rival in (thumb, auto):
        error = np.hypot(ours.value_share.standard_error, rival.value_share.standard_error)
        assert ours.value_share.value >= rival.value_share.value - 2 * error
    assert ours.filled.value >= max(thumb.filled.value, 0.9)


def futures_after(constraint, elements):
    context = Secretary(constraint, "forecast", Count(4_000), 1).policy.context
    return simulator_for(replace(context, seen=Seen(elements)), 1).draw(64)


def test_futures_offer_no_room_to_a_group_that_they_never_met():
    futures = futures_after(Partition(default=99), [known := Element("a", "Web")])
    assert min(futures.room(known).values()) == 99
    assert min(futures.room(Element("b", "Ops")).values()) == 0


def people(*lists):
    return [Element(str(n), slots=tuple(slots)) for n, slots in enumerate(lists)]


@pytest.mark.parametrize(
    ("shifts", "lists", "seats"),
    [
        (Transversal(max_rank=9), ["ab", "c"], 9),
        (Transversal(max_rank=5), ["ab", "bc", "ac"], 5),
        (Transversal(max_rank=99), ["ab", "bc", "ac"], 3),
        (Transversal(), ["ab", "bc", "ac"], 3),
        (Transversal(), ["ab", "ac"], 6),
        (Transversal({"a": 2, "z": 4}), ["ab", "bc", "ac"], 8),
    ],
    ids=["no repeats", "a likely bound", "a loose one", "none", "rare slots", "declared slots"],
)
def test_shifts_have_as_many_seats_as_the_rank_says_unless_their_names_deny_it(
    shifts, lists, seats
):
    prior = futures_after(shifts, people(*lists)).prior
    assert prior == (seats / 4_001, seats / (seats + len(lists)))


def test_a_slot_that_nobody_has_named_yet_is_competed_for():
    futures = futures_after(Transversal({"z": 1}), people("a", "b", "c"))
    assert np.isfinite(futures.closings(*people("z"))).all()


def test_the_rule_of_thumb_moves_the_bar_by_its_weight():
    def bar(weight):
        return break_even([0.1] * 8, Futures(None, prior=Prior(0.4, weight)))

    assert [bar(0), bar(0.5), bar(1)] == pytest.approx([0.1, 0.2, 0.4], rel=0.01)


@pytest.mark.parametrize(("seats", "count", "most"), [(5, 1_000, 1.5), (3, 40, 3.5)])
def test_it_asks_few_questions_and_decides_as_by_ranks_at_that_depth(seats, count, most):
    plan, asked = resolve("forecast", Uniform(seats), questions=True), []

    def better(id, other):
        asked.append(other)
        return int(other) - int(id)

    for seed in range(trials := 8_000 // count // 4 + 4):
        order = Random(seed).sample(range(count), count)
        by_questions, by_ranks = (Secretary(Uniform(seats), plan, Count(count), seed) for _ in "ab")
        for merit, rank in zip(order, ranks_of(order), strict=True):
            one, other = by_questions.offer(str(merit), better), by_ranks.offer(str(merit), rank)
            assert one._replace(place=0) == other
    assert len(asked) / trials / count <= most


def test_a_decision_says_where_it_ranked_and_what_would_have_done():
    secretary, order = (
        Secretary(Uniform(5), "forecast", Count(60), 1),
        Random(1).sample(range(60), 60),
    )
    decisions = [secretary.offer(str(n), rank) for n, rank in enumerate(ranks_of(order))]
    explained = [decision for decision in decisions if decision.standing]
    assert len(explained) > 30
    for decision in explained:
        rank, of, bar, _ = decision.standing
        assert (rank, of) == (ranks_of(order)[decision.position - 1], decision.position)
        assert decision.accepted == (rank <= bar)
    assert any("the best 3 would have been accepted" in d.explanation for d in explained)


def test_quantile_is_the_rule_of_thumb():
    for seed in range(20):
        order, free = Random(seed).sample(range(40), 40), 6
        secretary = Secretary(Uniform(6), "quantile", Count(40))
        for i, j in enumerate(ranks_of(order), 1):
            accepted = secretary.offer(str(i), j).accepted
            assert accepted == (j * (40 - i + 1) <= free * (i + 1))
            free -= accepted


def test_a_test_that_is_no_matroid_is_served_with_no_guarantee():
    trace = crossing(40, Random(0))
    people = [Element(element.id, data=element) for element in trace.elements]

    def allowed(some):
        return trace.matroid.allows([element.data for element in some])

    for oracle, policy in [(Oracle(allowed), "forecast"), (Oracle(allowed, False), "auto")]:
        secretary = Secretary(oracle, policy, Count(40), 1)
        offer_all(secretary, people, Random(1).sample(range(40), 40))
        assert (secretary.plan.rule.name, secretary.plan.guarantee.share) == ("forecast", None)
        assert allowed(secretary.accepted)
        assert len(secretary.accepted) == 4
