"""Shifts and vectors at sizes where a plain method would be too slow."""

import cProfile
import math
import pstats
from fractions import Fraction
from random import Random
from zlib import crc32

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from lookleap.engine import Count, Element, Linear, Secretary, Transversal, resolve
from lookleap.engine.matroids import Member
from lookleap.engine.order.optimum import Optimum
from lookleap.engine.plan import restore
from lookleap.engine.policies import assignment, matching
from lookleap.engine.policies.assignment import Assignment
from tests.chances import EFFORT, frequencies, margin, runs


def shifts(count, slots, capacity, seed=0):
    """A matroid, and its arrivals with their ranks."""
    random, names = Random(seed), [f"s{n}" for n in range(slots)]
    people = (tuple(random.sample(names, random.randint(1, 3))) for _ in range(count))
    arrivals = [(Element(str(n), slots=s), random.randint(1, n)) for n, s in enumerate(people, 1)]
    return Transversal(dict.fromkeys(names, capacity)), arrivals


@pytest.mark.parametrize(("slots", "capacity"), [(4, 6), (9, 2), (25, 1)])
def test_an_assignment_is_the_cheapest_whatever_came_and_went_before(slots, capacity):
    matroid, arrivals = shifts(80, slots, capacity)
    optimum, followed = Optimum(matroid), Assignment(matroid)
    seats = [slot for slot in matroid.capacities for _ in range(capacity)]
    for element, rank in arrivals:
        placed = (optimum.circuit(element), optimum.locate(rank), rank)
        improving, member, displaced = optimum.admit(element, *placed)
        if not improving:
            continue
        followed.add(member, displaced)
        costs = [
            [assignment._cost(id, slot) if slot in own else np.inf for slot in seats]
            for id, own in ((m.element.id, m.element.slots) for m in optimum.ranked)
        ]
        cheapest = [seats[n] for n in linear_sum_assignment(np.array(costs, float))[1]]
        expected = [(slot, cheapest[:n].count(slot)) for n, slot in enumerate(cheapest)]
        assert [followed.seat_of(member) for member in optimum.ranked] == expected


def test_matching_keeps_its_guarantee_once_it_seats_by_an_assignment(monkeypatch):
    monkeypatch.setattr(matching, "_DEPTH_FIRST_SIZE", 2)
    matroid, arrivals = shifts(16, 3, 2)
    elements, trials = [element for element, _ in arrivals], 1_500 * EFFORT
    chances = frequencies(runs(matroid, "matching", elements, trials), len(elements))
    least = min(chances[elements.index(element)] for element in matroid.greedy(elements))
    assert least >= 1 / math.e - margin(1 / math.e, trials)


@pytest.mark.parametrize(("slots", "capacity", "known"), [(7, 15, 539655227), (110, 1, 4156852961)])
def test_a_large_session_of_matching_s_first_revision_decides_as_it_did(slots, capacity, known):
    """The checksums are from the first release."""
    matroid, arrivals = shifts(220, slots, capacity)
    plan = resolve("matching", matroid)
    plan = restore("matching", "1.1", plan.parameters, plan.guarantee)
    secretary = Secretary(matroid, plan, Count(220), seed=1)
    assert crc32(repr([secretary.offer(*arrival).slot for arrival in arrivals]).encode()) == known


@pytest.mark.parametrize("policy", ["matching", "greedy-improving"])
def test_an_arrival_takes_no_more_steps_in_shifts_of_ten_times_the_capacity(policy):
    def calls_for_each(count):
        matroid, arrivals = shifts(count, 7, count // 20)
        secretary = Secretary(matroid, policy, Count(count), seed=1)
        with cProfile.Profile() as profile:
            for arrival in arrivals:
                secretary.offer(*arrival)
        return pstats.Stats(profile).total_calls / count

    assert calls_for_each(3_000) <= 1.3 * calls_for_each(300)


def test_exact_entries_stay_within_hadamard_s_bound_however_often_members_change():
    random, basis, members = Random(0), Linear().independent_set(), []
    for n in range(40):
        vector = tuple(Fraction(random.randrange(-999, 1_000), 100) for _ in range(8))
        if len(members) == 8:
            basis.remove(members.pop(random.randrange(8)))
        members.append(Member(Element(str(n), vector=vector), n))
        basis.add(members[-1])
    largest = max(abs(entry) for row in basis._rows.values() for entry in row.values())
    assert largest <= (1_000 * math.sqrt(8)) ** 8
