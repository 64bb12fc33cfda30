"""The bound of `scaled`, and the two steps of its argument, on random trees."""

import math
from collections import Counter
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lookleap.engine import Count, Element, Group, Laminar, Reason, Secretary, Uniform, resolve
from lookleap.engine.policies.scaled import scale
from lookleap.engine.theory.scaling import losses, scaled_share
from lookleap.lab.generate import generate
from tests.chances import EFFORT, SIGMAS, margin, ranks_of, runs

seeds = st.integers(0, 2**32)


def tree(random, size, most):
    """Quotas up to four deep, and elements, best first, whose groups may follow their rank."""
    groups = {}
    for name in "abcdef"[: random.randint(1, 6)]:
        groups[name] = Group(random.randint(most // 4, most), random.choice([None, *groups]))
    names = random.choices(list(groups), k=size)
    if random.random() < 0.5:
        names.sort(reverse=random.random() < 0.5)
    quotas = Laminar(groups, random.choice([None, most, 2 * most]))
    return quotas, [Element(str(n), name) for n, name in enumerate(names)]


def chain(quotas, element):
    return quotas.binding(quotas.chain_of(element))


def scaled_optimum(quotas, best_first, time):
    taken, counts = [], Counter()
    for element in best_first:
        if all(counts[name] < scale(cap, time) for name, cap in chain(quotas, element)):
            taken.append(element)
            counts.update(name for name, _ in chain(quotas, element))
    return taken


@pytest.mark.parametrize(
    ("capacities", "share"),
    [
        ((3, 12), 0.217),
        ((8, 20), 0.387),
        ((10, 50), 0.470),
        ((20, 100), 0.597),
        ((50, 200), 0.722),
        ((250, 1000), 0.869),
        ((20, 50, 200), 0.389),
    ],
)
def test_the_bound_is_that_of_a_separate_computation(capacities, share):
    assert scaled_share(frozenset({capacities})) == pytest.approx(share, abs=0.001)


@given(seeds)
def test_it_accepts_just_what_fits_and_is_in_the_scaled_optimum(seed):
    random = Random(seed)
    quotas, elements = tree(random, 30, 8)
    order, secretary = random.sample(range(30), 30), Secretary(quotas, "scaled", Count(30), seed)
    for count, (index, rank) in enumerate(zip(order, ranks_of(order), strict=True), 1):
        fits = quotas.allows([*secretary.accepted, elements[index]])
        decision = secretary.offer(elements[index], rank)
        best = scaled_optimum(quotas, [elements[i] for i in sorted(order[:count])], decision.time)
        assert decision.accepted == (fits and elements[index] in best)


@pytest.mark.parametrize("seed", range(3))
def test_a_quota_fills_no_sooner_than_the_poisson_law_says(seed):
    random, trials = Random(seed), 150 * EFFORT
    quotas, elements = tree(random, 40, 6)
    passes = {quota: np.zeros((trials, 10)) for e in elements for quota in chain(quotas, e)}
    for trial in range(trials):
        times = [random.random() for _ in elements]
        for element, time in zip(elements, times, strict=True):
            so_far = (e for e, t in zip(elements, times, strict=True) if t <= time)
            if element in scaled_optimum(quotas, so_far, time):
                for quota in chain(quotas, element):
                    passes[quota][trial, int(10 * time) :] += 1
    for (_, capacity), by_tenth in passes.items():
        full = losses(capacity).full
        for tenth in range(4, 10):
            bound = full[(tenth + 1) * len(full) // 10 - 1]
            found = (by_tenth[:, tenth] >= capacity).mean()
            assert found <= bound + margin(bound, trials) + 1 / trials


@given(seeds)
def test_the_scaled_optimum_misses_no_more_of_the_final_one_than_is_charged(seed):
    random = Random(seed)
    for _ in range(10):
        quotas, elements = tree(random, random.randint(1, 60), random.randint(4, 16))
        optimum, time, part = quotas.greedy(elements), random.random(), random.random()
        come = [element for element in elements if random.random() < part]
        wanted = set(come) & set(optimum)
        depths = {q: d for e in elements for d, q in enumerate(reversed(chain(quotas, e)))}
        charged = 0
        for quota, depth in depths.items():
            members = [element for element in optimum if quota in chain(quotas, element)]
            excess = len(wanted.intersection(members)) - scale(quota[1], time)
            charged += max(depth, 1) * max(excess, 0)
            if depth and len(members) == quota[1]:
                charged += max(-excess, 0)
        assert len(wanted - set(scaled_optimum(quotas, come, time))) <= charged


def hard(kind):
    trace = generate(kind, 240, 48).trace()
    return trace.matroid, [trace.elements[index] for index in trace.best_first(b"")]


@pytest.mark.parametrize("instance", [*(tree(Random(n), 200, 40) for n in range(4)), hard("tiers")])
def test_the_share_is_above_the_bound(instance):
    quotas, elements = instance
    optimum = {elements.index(element) for element in quotas.greedy(elements)}
    accepted = runs(quotas, "scaled", elements, 20 * EFFORT)
    shares = [len(optimum.intersection(taken)) / len(optimum) for taken in accepted]
    bound = resolve("scaled", quotas).guarantee
    assert bound.each is None
    assert np.mean(shares) >= bound.share - SIGMAS * np.std(shares) / math.sqrt(len(shares)) > 0


def test_auto_takes_it_where_it_proves_the_most():
    assert resolve("auto", Laminar(default=8, total=20), Count(500)).rule.name == "scaled"
    assert resolve("auto", Laminar(default=3, total=12), Count(500)).rule.name == "survival"


@pytest.mark.parametrize("groups", [{"a": Group(200)}, {"a": Group(900), "b": Group(None, "a")}])
def test_a_capacity_that_can_never_bind_does_not_lower_what_auto_proves(groups):
    loose, plain = Laminar(groups, total=200), Uniform(200)
    assert resolve("auto", loose).guarantee == resolve("auto", plain).guarantee
    one, other = (Secretary(matroid, "auto", Count(600), 1) for matroid in (loose, plain))
    for n, rank in enumerate(ranks_of(Random(1).sample(range(600), 600))):
        reasons = one.offer(Element(str(n), "a"), rank).reason, other.offer(str(n), rank).reason
        assert len({reason is Reason.AMONG_BEST for reason in reasons}) == 1
