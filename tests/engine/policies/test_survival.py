import inspect
import math
import sys
from itertools import combinations
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lookleap.engine import Count, Element, Graphic, Secretary, Uniform
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.policies import survival
from lookleap.lab.contract import KINDS, random_instance
from tests.chances import EFFORT, frequencies, margin, ranks_of, runs


def survivors(matroid, best_first, x, p, now):
    """The definition, word for word, with no walk and no basis kept."""
    schedule, found = [], set()
    for f in best_first:
        span, sigma = matroid.span(), now
        for time, element in sorted(schedule, key=lambda entry: entry[0]):
            if span.fits(element):
                span.add(element)
            if not span.fits(f.element):
                sigma = time
                break
        if x[f] <= p * math.log(sigma / p) + 1e-12:
            found.add(f)
        schedule.append((max(x[f], p), f.element))
    return found


@pytest.mark.parametrize("kind", KINDS)
@given(seed=st.integers(0, 2**32), p=st.sampled_from([0.3679, 0.3679, 0.5, 0.7]))
def test_the_survivors_are_the_accepted_elements_after_every_arrival(kind, seed, p):
    random = Random(seed)
    matroid, elements = random_instance(kind, random.randint(2, 18), random)
    order = random.sample(range(len(elements)), len(elements))
    secretary = Secretary(matroid, f"survival:p={p}", Count(len(order)), seed)
    policy, now = secretary.policy, 0.0
    for index, rank in zip(order, ranks_of(order), strict=True):
        known, time = len(policy.x), secretary.offer(elements[index], rank).time
        now = time if len(policy.x) > known else now  # The policy never hears of a loop.
        assert all(0 <= x <= now for x in policy.x.values())
        found = survivors(matroid, secretary.optimum.ranked, policy.x, p, now) if now > p else set()
        assert found == policy.accepted
        assert {f.element for f in found} == set(secretary.accepted)


def test_elements_of_the_optimum_are_accepted_independently_with_chance_one_in_e():
    pairs = ["ab", "bc", "ac", "cd", "ad", "ab", "bd", "cd"]
    edges, optimum = [Element(str(n), edge=tuple(e)) for n, e in enumerate(pairs)], [0, 1, 3]
    trials = 12_000 * EFFORT
    accepted = [set(run) for run in runs(Graphic(), "survival", edges, trials)]
    for size in (1, 2, 3):
        for together in combinations(optimum, size):
            chance, expected = sum(a >= set(together) for a in accepted) / trials, math.e**-size
            assert chance == pytest.approx(expected, abs=margin(expected, trials))


def test_a_sole_element_is_accepted_with_chance_p_ln_1_over_p():
    trials, expected = 5_000 * EFFORT, -0.6 * math.log(0.6)
    [chance] = frequencies(runs(Uniform(1), "survival:p=0.6", [Element("a")], trials), 1)
    assert chance == pytest.approx(expected, abs=margin(expected, trials))


def test_procedures_nest_deeper_than_python_s_stack():
    depths = []

    def procedure(depth):
        depths.append(len(inspect.stack(0)) if depth % 500 == 0 else None)
        if depth < 2 * sys.getrecursionlimit():
            yield procedure(depth + 1)

    survival._run(procedure(0))
    assert len(depths) > sys.getrecursionlimit()
    assert len(set(filter(None, depths))) == 1


def test_a_sample_shorter_than_one_in_e_is_refused():
    with pytest.raises(InvalidArgument, match="needs 1/e"):
        Secretary(Uniform(1), "survival:p=0.3", Count(1))
