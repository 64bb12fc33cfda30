"""Seeded simulations, with tolerances that come from the standard error."""

import math
import os
from random import Random

from lookleap.engine import Count, Secretary, resolve

SIGMAS = 4.5
"""Of the suite's few hundred comparisons, one would stray this far in about 1 seed of 500."""
EFFORT = int(os.environ.get("LOOKLEAP_TEST_EFFORT", "1"))
"""Multiplies the trials of every simulation, and so narrows its tolerance."""


def margin(chance, trials, other_error=0.0):
    return SIGMAS * math.sqrt(chance * (1 - chance) / trials + other_error**2)


def ranks_of(order):
    """The plain definition of running ranks. A lesser number is the better."""
    return [1 + sum(other < own for other in order[:n]) for n, own in enumerate(order)]


def offer_all(secretary, elements, order, timestamps=None):
    """The indices that are accepted when `elements`, best first, arrive in this order."""
    arrivals = zip(order, ranks_of(order), timestamps or [None] * len(order), strict=True)
    return [i for i, rank, when in arrivals if secretary.offer(elements[i], rank, when).accepted]


def runs(matroid, policy, elements, trials, fill=False):
    """The accepted indices for each of many random orders, with no short cut."""
    random, count = Random(0), Count(len(elements))
    plan = resolve(policy, matroid, count, fill)
    for seed in range(trials):
        order = random.sample(range(len(elements)), len(elements))
        yield offer_all(Secretary(matroid, plan, count, seed, fill=fill), elements, order)


def frequencies(accepted_sets, size):
    accepted_sets, counts = list(accepted_sets), [0] * size
    for accepted in accepted_sets:
        for index in accepted:
            counts[index] += 1
    return [count / len(accepted_sets) for count in counts]
