import random

import pytest

from lookleap.engine import Count, Element, Policy, Reason, Secretary, Uniform
from lookleap.engine.policies.catalog import BUILT_IN
from lookleap.lab.contract import BrokenContract, check_policy
from tests.chances import EFFORT


@pytest.mark.parametrize("rule", BUILT_IN, ids=lambda rule: rule.name)
def test_every_policy_keeps_the_contract_on_every_matroid_that_it_fits(rule):
    check_policy(rule, cases=(8 if rule.name == "forecast" else 30) * EFFORT)


class Grasping(Policy):
    name = "grasping"

    def decide(self, arrival):
        return Reason.AMONG_BEST


def test_the_secretary_holds_any_policy_to_the_matroid():
    secretary = Secretary(Uniform(2), Grasping, Count(4))
    assert [secretary.offer(Element(id), 1).accepted for id in "abcd"] == [True, True, False, False]
    check_policy(Grasping)


def test_a_policy_with_randomness_of_its_own_breaks_the_contract():
    unseeded = random.Random(0)

    class Fickle(Grasping):
        def decide(self, arrival):
            return unseeded.choice([Reason.AMONG_BEST, Reason.HELD_BACK])

    with pytest.raises(BrokenContract, match="the same seed gave other decisions"):
        check_policy(Fickle)


def test_a_policy_that_wrongly_claims_to_take_only_improving_elements_breaks_the_contract():
    class Boastful(Policy):
        name = "boastful"
        improving_only = True

        def decide(self, arrival):
            return Reason.AMONG_BEST if arrival.time > 0.5 else Reason.LOOKING

    with pytest.raises(BrokenContract, match="was not improving"):
        check_policy(Boastful)
