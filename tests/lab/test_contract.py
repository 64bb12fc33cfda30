import itertools
import random

import pytest

from lookleap.engine import (
    Count,
    Element,
    Needs,
    Policy,
    Quotas,
    Reason,
    Secretary,
    Transversal,
    Uniform,
)
from lookleap.engine.plan import fitting
from lookleap.engine.policies.catalog import BUILT_IN
from lookleap.lab.contract import BrokenContract, check_policy
from tests.chances import EFFORT


@pytest.mark.parametrize("rule", BUILT_IN, ids=lambda rule: rule.name)
def test_every_policy_keeps_the_contract_on_every_matroid_that_it_fits(rule):
    check_policy(rule, cases=(8 if rule.name == "forecast" else 12) * EFFORT)


@pytest.mark.parametrize(
    ("kind", "constraint"),
    [("budget", Quotas(3, budget=1)), ("assigned", Transversal(assign=True))],
)
def test_every_policy_that_serves_a_budget_or_assigned_slots_keeps_the_contract(kind, constraint):
    rules = fitting(constraint)
    assert rules
    for rule in rules:
        check_policy(rule, [kind], cases=15 * EFFORT)


class Grasping(Policy):
    name = "grasping"

    def decide(self, arrival):
        return Reason.AMONG_BEST


def test_the_secretary_holds_any_policy_to_the_matroid():
    secretary = Secretary(Uniform(2), Grasping, Count(4))
    assert [secretary.offer(Element(id), 1).accepted for id in "abcd"] == [True, True, False, False]
    check_policy(Grasping)


class Meddling(Grasping):
    def decide(self, arrival):
        if arrival.fits:
            arrival.chosen.add(arrival.element)
        return Reason.AMONG_BEST


class Slotless(Grasping):
    names_slots = True


class Unseeded(Grasping):
    own = random.Random(0)

    def decide(self, arrival):
        return self.own.choice([Reason.AMONG_BEST, Reason.HELD_BACK])


class ReadsIds(Grasping):
    def decide(self, arrival):
        return Reason.AMONG_BEST if arrival.element.id == "e0" else Reason.OUTRANKED


class ComparesWithoutAsking(Grasping):
    needs = Needs.NOTHING

    def decide(self, arrival):
        return Reason.AMONG_BEST if arrival.improving else Reason.OUTRANKED


class CountsSessions(Grasping):
    """It decides otherwise in every sixth session, which is the one that is rebuilt."""

    sessions = itertools.count(1)

    def __init__(self, context):
        super().__init__(context)
        self.reason = Reason.AMONG_BEST if next(self.sessions) % 6 else Reason.LOOKING

    def decide(self, arrival):
        return self.reason


class NotImprovingOnly(Grasping):
    improving_only = True

    def decide(self, arrival):
        return Reason.AMONG_BEST if arrival.time > 0.5 else Reason.LOOKING


class FitsNothing(Grasping):
    kinds = ()


@pytest.mark.parametrize(
    ("rule", "problem"),
    [
        (Meddling, "it changed arrival.chosen"),
        (Slotless, "an acceptance names no slot"),
        (Unseeded, "the same seed gave other decisions"),
        (ReadsIds, "a decision depended on an id"),
        (ComparesWithoutAsking, "questions gave other decisions than ranks"),
        (CountsSessions, "could not be rebuilt"),
        (NotImprovingOnly, "was not improving"),
        (FitsNothing, "fits none of the matroids"),
    ],
)
def test_each_check_catches_a_policy_that_is_broken_in_its_way(rule, problem):
    with pytest.raises(BrokenContract, match=problem):
        check_policy(rule)
