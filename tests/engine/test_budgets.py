"""Budgets, and slots that are fixed or declared."""

from decimal import Decimal

import numpy as np
import pytest

from lookleap.engine import Count, Element, Quotas, Secretary, Transversal, resolve
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.trace import Trace


def costing(*costs):
    return [Element(str(n), attributes={"cost": cost}) for n, cost in enumerate(costs)]


def test_costs_add_up_to_the_last_digit():
    large = "9" * 30
    assert Quotas(budget=0.3).allows(costing(0.1, "0.2", 0))
    assert not Quotas(budget=0.3).allows(costing(0.1, Decimal("0.2"), 1e-30))
    assert not Quotas(budget=large).allows(costing("0." + "0" * 29 + "1", large))
    assert Quotas(budget=9).spent(costing(np.int64(2), np.float64(0.5), "1e2")) == Decimal("102.5")
    assert not Quotas(1, budget=9).allows(costing(0, 0))


@pytest.mark.parametrize(
    "cost", [None, "", -1, "-0.01", float("inf"), float("nan"), "1,5", True, "1" * 31, [1], "١"]
)
def test_a_bad_cost_is_refused_with_its_id_and_changes_nothing(cost):
    secretary = Secretary(Quotas(budget=10), "first-come", Count(1))
    with pytest.raises(InvalidArgument, match='cost of "0" is'):
        secretary.offer(*costing(cost), score=1)
    assert secretary.offer(*costing(10), score=1)


def test_per_cost_ranks_by_value_for_money_and_what_is_free_first():
    fund = Quotas(budget=4, per_cost=True)
    trace = Trace(fund, costing(4, 1, 0, 2), [8, 3, 0, 5])
    assert trace.best_first(b"") == [2, 1, 3, 0]
    assert trace.value(trace.optimum(trace.best_first(b""))) == 8
    with pytest.raises(InvalidArgument, match="cannot be divided"):
        Trace(fund, costing(1), [-1])


@pytest.mark.parametrize("policy", ["quantile", "survival"])
def test_a_policy_refuses_what_it_cannot_serve_and_names_one_that_can(policy):
    with pytest.raises(InvalidArgument, match=r"does not fit a budget.*first-come"):
        resolve(policy, Quotas(3, budget=5))
    with pytest.raises(InvalidArgument, match=r"does not fit assign.*matching"):
        resolve(policy, Transversal(assign=True, max_rank=3))


def test_strict_refuses_a_slot_that_was_not_declared():
    secretary = Secretary(Transversal({"Sat": 1}, strict=True), "first-come", Count(1))
    with pytest.raises(InvalidArgument, match='slot "Sta" of "Ada" was not declared'):
        secretary.offer(Element("Ada", slots=("Sat", "Sta")), 1)


def test_the_declared_slots_of_a_strict_rota_give_fill_its_number_of_seats():
    rota = Transversal({"Sat": 2, "Sun": 1}, assign=True, strict=True)
    secretary = Secretary(rota, "forecast", Count(3), fill=True)
    for rank, id in enumerate("abc", 1):
        assert secretary.offer(Element(id, slots=("Sat", "Sun")), rank).accepted
