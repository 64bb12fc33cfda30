"""The flags for budgets, assigned slots, and a count beside a closing date."""

import pytest

from lookleap.engine import Between, Quotas, Transversal
from lookleap.engine.errors import InvalidArgument
from lookleap.traces import TableConstraint, read_trace
from tests.traces.files import column

GRANTS = b"id,region,score,amount\na,N,9,60\nb,N,8,30\nc,S,7,30\nd,S,1,0\n"


def optimum(source, *constraint, **flags):
    trace = read_trace(source, *constraint, **flags).trace
    return "".join(trace.elements[index].id for index in trace.optimum(trace.best_first(b"")))


@pytest.mark.parametrize(
    ("flags", "best"),
    [
        ({"budget": 60}, "ad"),
        ({"budget": 0}, "d"),
        ({"budget": "60", "per_cost": True}, "dbc"),
        ({"budget": 90, "pick": 2}, "ab"),
        ({"budget": 90, "quota": "region=1"}, "ac"),
        ({"budget": 90, "quota": "amount=1"}, "abd"),
        ({"budget": 90, "pick": 2, "at_least": "region:S=1"}, "ac"),
    ],
)
def test_a_budget_stands_alone_or_beside_seats_and_quotas(flags, best):
    assert optimum(GRANTS, cost="amount", **flags) == best


def test_the_engine_s_budget_names_a_column_and_becomes_flags():
    quotas = Quotas(budget=60, cost="amount", per_cost=True)
    assert read_trace(GRANTS, quotas).trace.matroid == quotas
    assert TableConstraint.of(quotas).flags() == [
        "--budget",
        "60",
        "--cost",
        "amount",
        "--per-cost",
    ]


@pytest.mark.parametrize(
    ("cells", "costs"),
    [
        (["0.10", "1e3", "-0", "0." + "1" * 30], ["0.1", "1000", "0", "0." + "1" * 30]),
        (["€ 1.450,-", "€ 0,30"], ["1450", "0.3"]),
        (["$12,345,678,901,234,567.89", "$100"], ["12345678901234567.89", "100"]),
    ],
)
def test_costs_are_spelt_as_scores_are_and_stay_exact(cells, costs):
    trace = read_trace(column("cost", cells).encode(), budget=10**6).trace
    assert [element.attributes["cost"] for element in trace.elements] == costs


@pytest.mark.parametrize("cell", ["", "n/a", "-5", "(5)", "inf", "1e40", "1" * 31, "about 5"])
def test_a_bad_cost_is_refused_with_its_row(cell):
    with pytest.raises(InvalidArgument, match="row 3: cost"):
        read_trace(column("cost", ["1", cell]).encode(), budget=9)


def test_a_budget_that_nobody_fits_is_warned_of():
    notes = read_trace(b"cost;score\n1.200,50;1", budget="50.000").table.notes
    assert "over the whole budget of 50." in notes[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"budget": -1}, '--budget is "-1"'),
        ({"budget": 9, "cost": "price"}, 'no column "price".* --cost'),
        ({"pick": 1, "cost": "cost"}, "--cost goes with --budget"),
        ({"pick": 1, "per_cost": True}, "--per-cost goes with --budget"),
        ({"budget": 9, "slots": "s"}, "do not combine"),
        ({"budget": 9, "per_cost": True}, 'row 3: score "-2" is negative'),
        ({"budget": 9, "per_cost": True, "lowest": True}, "Leave out --lowest"),
        ({"budget": 9, "per_cost": True, "score": "score:lowest"}, "Leave out --lowest"),
        ({"budget": 9, "per_cost": True, "score": ["cost", "score"]}, "several score columns"),
        ({"budget": 9, "per_cost": True, "score": "grade"}, "gives only an order"),
        ({"pick": 1, "assign": True}, "--assign goes with --slots"),
        ({"slots": "s", "strict": True}, "Declare each"),
        ({"slots": "s", "strict": True, "capacity": "Sat=1"}, 'row 3: s "Snu" was not declared'),
    ],
)
def test_flags_that_cannot_be_met_are_refused(flags, message):
    with pytest.raises(InvalidArgument, match=message):
        read_trace(b"score,cost,grade,s\n1,1,A,Sat\n-2,1,B,Snu", **flags)


def test_strict_slots_may_be_declared_though_nobody_lists_them():
    flags = {"slots": "s", "capacity": ["sat=2", "Sun=1"], "assign": True, "strict": True}
    matroid = read_trace(b"score,s\n1,Sat", **flags).trace.matroid
    assert matroid == Transversal({"Sat": 2, "Sun": 1}, assign=True, strict=True, max_rank=1)


@pytest.mark.parametrize(("count", "expected"), [("3..9", (3, 9)), (1, (1, 1))])
def test_a_count_beside_times_is_the_window_s_expected_count(count, expected):
    data = b"t,score\n2026-03-02,1\n2026-03-04,2"
    assert read_trace(data, pick=1, time="t", count=count).trace.horizon.expected == Between(
        *expected
    )
