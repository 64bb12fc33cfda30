"""The formulas, and the policies on the instances that are hardest for them."""

import math
from datetime import UTC, datetime, timedelta
from functools import partial
from random import Random

import pytest

from lookleap.engine import (
    Count,
    Element,
    Graphic,
    Partition,
    Secretary,
    Uniform,
    Window,
    resolve,
)
from lookleap.engine.theory import bounds
from lookleap.engine.theory.thresholds import thresholds
from lookleap.engine.trace import Trace
from lookleap.lab.compare import compare
from lookleap.lab.generate import generate
from tests.chances import EFFORT, SIGMAS, frequencies, margin, offer_all, runs


def pick(k, size):
    return Trace(Uniform(k), [Element(str(n)) for n in range(size)], range(size))


@pytest.mark.parametrize(
    ("bound", "limit"), [(bounds.uniform, 1 - 1 / math.e), (bounds.laminar, 1 - math.log(2))]
)
def test_the_bounds_approach_their_limits_steadily_up_to_rank_100_000(bound, limit):
    best = [
        bound(r, bounds.best_p(partial(bound, r))) for r in (2, 10, 100, 1_000, 10_000, 100_000)
    ]
    gaps = [round(abs(chance - limit), 9) for chance in best]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] < 0.002


@pytest.mark.parametrize("q", [1, 2, 3, 4, 9])
def test_the_best_p_of_a_forbidden_algorithm_is_the_corrected_one(q):
    found = bounds.best_p(partial(bounds.forbidden, q))
    assert bounds.best_forbidden_p(q) == pytest.approx(found, abs=1e-5)
    assert bounds.forbidden(q, found) == pytest.approx(found**q if q > 1 else 1 / math.e, abs=1e-5)


@pytest.mark.parametrize("p", [0.3, 0.5])
def test_graphic_basic_gives_each_edge_of_the_optimum_exactly_p_times_one_minus_p(p):
    trace, trials = generate("multigraph", 10, 4).trace(), 4_000 * EFFORT
    [result] = compare(trace, [f"graphic-basic:p={p}"], trials, seed=0).results
    for chance in result.each.values():
        assert chance == pytest.approx(p * (1 - p), abs=margin(p * (1 - p), trials))


def test_greedy_improving_comes_down_to_its_bound_on_the_tight_family():
    trace, trials = generate("tight-laminar", 90, 3).trace(), 5_000 * EFFORT
    [result] = compare(trace, ["greedy-improving"], trials, seed=0).results
    bound = bounds.laminar(3, result.plan.parameters["p"])
    assert result.least == pytest.approx(bound, abs=margin(bound, trials))


@pytest.mark.parametrize(("k", "trials"), [(1, 2_000), (2, 2_000), (10, 250), (100, 15)])
def test_threshold_reaches_its_share_on_a_long_stream(k, trials):
    [result] = compare(pick(k, 1_000 * k), ["threshold"], trials * EFFORT, seed=0).results
    share, error = result.share
    assert share == pytest.approx(thresholds(k).share, abs=SIGMAS * error)


def test_threshold_s_table_is_computed_once():
    assert thresholds(1_000) is thresholds(1_000)
    assert thresholds(100).share < thresholds(1_000).share < 1


@pytest.mark.parametrize("policy", ["greedy-improving", "threshold"])
def test_each_group_of_a_partition_gets_the_guarantee_of_its_own_capacity(policy):
    elements = [Element(str(n), "ab"[n % 2]) for n in range(400)]
    trace, trials = Trace(Partition({"a": 1, "b": 5}), elements, range(400)), 1_500 * EFFORT
    [result] = compare(trace, [policy], trials, seed=0).results
    for parity, k in [(0, 1), (1, 5)]:
        share = sum(chance for id, chance in result.each.items() if int(id) % 2 == parity) / k
        bound = resolve(policy, Uniform(k)).guarantee.share
        assert share == pytest.approx(bound, abs=margin(bound, trials))
    assert result.plan.guarantee.share == pytest.approx(1 / math.e, abs=1e-4)


@pytest.mark.parametrize(
    ("policy", "kind", "rank"),
    [
        ("greedy-improving", "tight-laminar", 3),
        ("threshold", "uniform", 2),
        ("rank2-mixture", "tight-laminar", 2),
        ("graphic-basic", "multigraph", 3),
        ("graphic-generation", "hat", 1),
        ("graphic-mixture", "multigraph", 3),
        ("matching", "shifts", 3),
        ("survival", "multigraph", 3),
    ],
)
def test_guarantees_hold_in_a_window_with_an_unknown_number_of_arrivals(policy, kind, rank):
    trace = pick(rank, 20) if kind == "uniform" else generate(kind, 20, rank).trace()
    everyone = [trace.elements[index] for index in trace.best_first(b"")]
    start, random, trials = datetime(2026, 1, 1, tzinfo=UTC), Random(0), 1_500 * EFFORT
    window = Window(start, start + timedelta(days=30))
    plan, best, shares, hits = resolve(policy, trace.matroid, window), everyone[0], [], 0
    for seed in range(trials):
        elements = everyone[: random.randint(3, len(everyone))]
        order = random.sample(range(len(elements)), len(elements))
        times = sorted(start + timedelta(days=30 * random.random()) for _ in order)
        secretary = Secretary(trace.matroid, plan, window, seed)
        offer_all(secretary, elements, order, times)
        optimum = trace.matroid.greedy(elements)
        shares.append(len(set(optimum) & set(secretary.accepted)) / len(optimum))
        hits += best in secretary.accepted
    each, share = plan.guarantee.each or 0, plan.guarantee.share
    assert sum(shares) / trials >= share - margin(share, trials)
    assert hits / trials >= each - margin(each, trials)


def test_the_sample_s_size_is_binomial():
    trials, sizes = 4_000 * EFFORT, []
    for seed in range(trials):
        secretary = Secretary(Uniform(1), "greedy-improving:p=0.3", Count(3), seed)
        sizes.append(
            [sum(secretary.offer(Element(id), n).time < 0.3 for n, id in enumerate("abc", 1))]
        )
    for size, chance in enumerate(frequencies(sizes, 4)):
        expected = math.comb(3, size) * 0.3**size * 0.7 ** (3 - size)
        assert chance == pytest.approx(expected, abs=margin(expected, trials))


def test_the_guarantee_is_that_of_the_parameters_in_use():
    assert resolve("graphic-basic:p=0.2", Graphic()).guarantee.each == pytest.approx(0.16)
    assert resolve("graphic-generation:p=0.5", Graphic()).guarantee.each == pytest.approx(0.25)
    assert resolve("greedy-improving", Graphic()).guarantee.each is None


def test_filling_a_uniform_matroid_takes_every_seat_and_blocks_nobody():
    elements = [Element(str(n)) for n in range(30)]
    plain, filled = (runs(Uniform(5), "auto", elements, 300, fill) for fill in (False, True))
    for without, with_fill in zip(plain, filled, strict=True):
        assert len(with_fill) == 5
        assert set(without) <= set(with_fill)
