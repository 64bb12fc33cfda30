"""The chance of every element, against a separate and literal implementation, from both sides."""

import math
from datetime import UTC, datetime, timedelta
from itertools import combinations, permutations
from random import Random

import pytest

from lookleap.engine import Laminar, Secretary, Uniform, Window, resolve
from lookleap.engine.theory.thresholds import thresholds
from tests.chances import EFFORT, frequencies, margin, offer_all, runs
from tests.reference import EXPECTED, instance

SAMPLING_ERROR = 0.0009


def cases(method):
    found = [
        pytest.param(name, policy, chances, id=f"{policy} on {name}")
        for name, given in EXPECTED["instances"].items()
        for policy, chances in given.get(method, {}).items()
    ]
    return pytest.mark.parametrize(("name", "policy", "expected"), found)


@pytest.mark.parametrize("name", EXPECTED["instances"])
def test_the_optimum_is_the_reference_s(name):
    matroid, elements = instance(name)
    optimum = [int(element.id) for element in matroid.greedy(elements)]
    assert optimum == EXPECTED["instances"][name]["optimum"]


@cases("exact")
def test_enumerated_chances_are_the_reference_s(name, policy, expected):
    """Every sample, and every order of the rest. Timestamps put an arrival before or after p."""
    matroid, elements = instance(name)
    plan = resolve(policy, matroid)
    n, p, random = len(elements), plan.parameters["p"], Random(0)
    start = datetime(2026, 1, 1, tzinfo=UTC)
    window, late = Window(start, start + timedelta(100)), start + timedelta(99)
    chances = [0.0] * n
    for size in range(n + 1):
        weight = p**size * (1 - p) ** (n - size) / math.factorial(n - size)
        timestamps = [start] * size + [late] * (n - size)
        for sample in combinations(range(n), size):
            for rest in permutations(set(range(n)) - set(sample)):
                order = [*random.sample(sample, size), *rest]
                for i in offer_all(
                    Secretary(matroid, plan, window, 0), elements, order, timestamps
                ):
                    chances[i] += weight
    assert chances == pytest.approx(expected, abs=1e-6)


@cases("sampled")
def test_simulated_chances_are_the_reference_s(name, policy, expected):
    matroid, elements = instance(name)
    trials = 2_000 * EFFORT
    found = frequencies(runs(matroid, policy, elements, trials), len(elements))
    for chance, reference in zip(found, expected, strict=True):
        assert chance == pytest.approx(reference, abs=margin(reference, trials, SAMPLING_ERROR))


@pytest.mark.parametrize("kind", ["uniform", "laminar"])
def test_greedy_improving_finds_the_reference_s_best_p_and_guarantee(kind):
    for rank, (p, each) in EXPECTED["greedy-improving"][kind].items():
        matroid = Uniform(int(rank)) if kind == "uniform" else Laminar(default=1, total=int(rank))
        plan = resolve("greedy-improving", matroid)
        assert plan.parameters["p"] == pytest.approx(p, abs=1e-4)
        assert plan.guarantee.each == pytest.approx(each, abs=1e-5)


def test_threshold_s_share_is_the_reference_s():
    for k, share in EXPECTED["threshold"].items():
        assert thresholds(int(k)).share == pytest.approx(share, abs=1e-4)
