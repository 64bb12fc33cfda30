"""The chance of every element, against a separate and literal implementation, from both sides."""

import math
from datetime import UTC, datetime, timedelta
from itertools import combinations, permutations
from random import Random

import pytest

from lookleap.engine import Laminar, Secretary, Uniform, Window, resolve
from lookleap.engine.theory.thresholds import thresholds
from tests.chances import EFFORT, frequencies, margin, offer_all, runs
from tests.reference import EXPECTED, instance, needs_reference

pytestmark = needs_reference


def cases(exact):
    found = [case for case in EXPECTED.get("cases", []) if (case["standard_error"] == 0) == exact]
    return pytest.mark.parametrize("case", found, ids=lambda c: f"{c['policy']} on {c['instance']}")


@cases(exact=True)
def test_enumerated_chances_are_the_reference_s(case):
    """Every sample, and every order of the rest. Timestamps put an arrival before or after p."""
    matroid, elements = instance(case["instance"])
    n, p, random = len(elements), case["p"], Random(0)
    plan = resolve(f"{case['policy']}:p={p}", matroid)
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
    assert chances == pytest.approx(case["accepted"], abs=1e-6)
    assert [int(element.id) for element in matroid.greedy(elements)] == case["optimum"]


@cases(exact=False)
def test_simulated_chances_are_the_reference_s(case):
    matroid, elements = instance(case["instance"])
    trials, policy = 6_000 * EFFORT, f"{case['policy']}:p={case['p']}"
    found = frequencies(runs(matroid, policy, elements, trials), len(elements))
    for chance, expected in zip(found, case["accepted"], strict=True):
        assert chance == pytest.approx(
            expected, abs=margin(expected, trials, case["standard_error"])
        )
    assert [int(element.id) for element in matroid.greedy(elements)] == case["optimum"]


@pytest.mark.parametrize("kind", ["uniform", "laminar"])
def test_greedy_improving_finds_the_reference_s_best_p_and_guarantee(kind):
    for rank, expected in EXPECTED[f"greedy_improving_{kind}"].items():
        matroid = Uniform(int(rank)) if kind == "uniform" else Laminar(default=1, total=int(rank))
        plan = resolve("greedy-improving", matroid)
        assert plan.parameters["p"] == pytest.approx(expected["p"], abs=1e-4)
        assert plan.guarantee.each == pytest.approx(expected["each"], abs=1e-5)


def test_threshold_s_share_is_the_reference_s():
    for k, share in EXPECTED["threshold_share"].items():
        assert thresholds(int(k)).share == pytest.approx(share, abs=1e-4)
