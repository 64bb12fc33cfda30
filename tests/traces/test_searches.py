"""Quotas that cross, a rough count, an earlier round and declines, from a table to a trace."""

import io
from collections import namedtuple
from dataclasses import make_dataclass

import networkx as nx
import pandas as pd
import polars as pl
import pytest

from lookleap.engine import Between, Count, Element, Graphic, Quotas, Uniform
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.trace import Trace
from lookleap.traces import ReadingWarning, TableConstraint, load_trace, read_trace
from lookleap.traces.formats.source import Source

STAFF = """id,team,city,no,score
a,Web,Oslo,no,9
b,Web,Rome,Yes,8
c,Data,Oslo,0,7
d,Data,Rome,TRUE,6
e,Ops,,1.0,5
f,Ops,Rome,false,4
"""


def read(data=STAFF, earlier=None, **flags):
    earlier = earlier and Source("old.csv", earlier.encode())
    return read_trace(Source("t.csv", data.encode()), earlier=earlier, **flags)


def optimum(trace):
    return "".join(trace.elements[index].id for index in trace.optimum(trace.best_first(b"")))


def test_quotas_that_cross_give_the_merit_list_and_the_rank_of_the_tightest_attribute():
    trace = read(quota=["team=2", "city=1"]).trace
    assert trace.matroid == Quotas(None, {"team": 2, "city": 1}, max_rank=3)  # e has no city.
    assert [element.attributes for element in trace.elements[3:5]] == [
        {"team": "Data", "city": "Rome"},
        {"team": "Ops"},
    ]
    assert optimum(trace) == "abe"


def test_a_minimum_that_no_row_meets_holds_its_seat_and_says_so():
    scored = read(pick=2, at_least="city:Olso=1")
    assert optimum(scored.trace) == "a"
    assert (
        'names "Olso", but no row of t.csv has it. The values are "Oslo"' in scored.table.notes[0]
    )


def test_those_who_would_decline_are_left_out_of_the_optimum():
    trace = read(pick=3, declines="no").trace
    assert (trace.declines, optimum(trace)) == ({1, 3, 4}, "acf")


@pytest.mark.parametrize("cell", ["maybe", "", "2", "10.0"])
def test_a_decline_that_is_not_yes_or_no_is_refused(cell):
    with pytest.raises(InvalidArgument, match=r"t.csv, row 3: no .*Write yes or no"):
        read(STAFF.replace("Yes", cell), pick=3, declines="no")


@pytest.mark.parametrize(
    ("count", "horizon"),
    [("2..4", Between(2, 4)), ("0-9", Between(0, 9)), (8, Count(8)), (None, Count(6))],
)
def test_a_count_is_a_number_or_a_range(count, horizon):
    assert read(pick=1, count=count).trace.horizon == horizon


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"count": "60..25"}, "low end first"),
        ({"count": "many"}, "as in 25..60"),
        ({"count": 5}, "give a range, which is no limit"),
        ({"earlier": "id,score\nx,B+\ny,A"}, "old.csv: .* grades that cannot be ranked with"),
        ({"earlier": "id,score\nx,1\ny,2", "quota": "team=1"}, 'old.csv has no column "team"'),
        ({"earlier": "id,score\nx,1\ny,"}, "old.csv, row 3: score is empty"),
        ({"pik": 3}, 'no keyword "pik". A table takes "pick"'),
    ],
)
def test_a_search_that_cannot_be_is_refused(flags, message):
    with pytest.raises(InvalidArgument, match=message):
        read(pick=1, **flags)


def test_an_earlier_round_is_ranked_with_this_one_however_it_is_spelt():
    scored = read(earlier="score;Team;id\n6,5;web;a\n8,5;Law;z\n1;Ops;b", quota="team=1")
    trace = scored.trace
    assert trace.earlier == (
        Element("z", "team=Law"),
        Element("a", "team=Web"),
        Element("b", "team=Ops"),
    )
    assert trace.earlier_ahead(b"") == [0, 1, 1, 2, 2, 2]
    assert (trace.matroid.rank, trace.horizon, optimum(trace)) == (3, Count(6), "ace")
    assert 'old.csv, row 2: team "web" was read as "Web"' in scored.table.notes[0]


@pytest.mark.parametrize(
    ("now", "before", "flags"),
    [
        ("score\nB\nD", "score\nC\nA\nC+", {}),
        ("score\n2\n5", "score\n4\n1\n3", {"lowest": True}),
        ("x,y\n2,1\n1,1", "x,y\n1,5\n2,2\n2,0", {"score": ["x", "y"]}),
    ],
)
def test_grades_places_and_tie_breaks_share_one_scale_with_an_earlier_round(now, before, flags):
    trace = read(now, before, pick=1, **flags).trace
    assert [element.id for element in trace.earlier] == ["2", "3", "1"]
    assert trace.earlier_ahead(b"") == [1, 3]


def test_an_earlier_graph_may_repeat_an_edge_and_adds_nothing_to_the_rank():
    trace = read("u,v,score\na,b,1", "u,v,score\na,b,1\nb,c,2", edge=("u", "v")).trace
    assert trace.matroid == Graphic(simple=True, max_rank=1)


ROWS = [{"id": 7, "team": "x", "score": 1.5}, {"id": 8, "team": "x", "score": 4}]
CSV = "id,team,score\n7,x,1.5\n8,x,4\n"
Row, Record = namedtuple("Row", ROWS[0]), make_dataclass("Record", ROWS[0])


def test_a_path_a_buffer_a_frame_and_rows_give_one_trace(tmp_path):
    (path := tmp_path / "t.csv").write_text(CSV)
    expected = read_trace(path, TableConstraint(1, "team=1"))
    for source in [
        *(path, str(path), io.StringIO(CSV), io.BytesIO(CSV.encode()), CSV.encode()),
        *(pd.DataFrame(ROWS), pl.DataFrame(ROWS), pl.DataFrame(ROWS).lazy()),
        *(ROWS, iter(ROWS), [Row(**row) for row in ROWS], [Record(**row) for row in ROWS]),
    ]:
        assert load_trace(source, pick=1, quota="team=1").trace == expected.trace
    assert load_trace(ROWS, Quotas(1, {"team": 1})).trace == expected.trace
    assert load_trace(expected).trace == load_trace(expected.trace).trace == expected.trace


@pytest.mark.parametrize(
    ("scores", "value"), [(pd.Series([1.0, 2.0], index=[1, 0]), 2), ([[1, 9], [2, 0]], None)]
)
def test_a_trace_takes_plain_ids_and_any_scores_by_position(scores, value):
    trace = Trace(Uniform(1), [Element(7), 8], scores)
    assert (optimum(trace), trace.value([1])) == ("8", value)


def test_a_graph_takes_its_score_and_a_count():
    graph = nx.Graph([("a", "b", {"km": 3}), ("b", "c", {"km": 2}), ("a", "c", {"km": 1})])
    trace = load_trace(graph, score="km", lowest=True, count=Between(2, 5)).trace
    assert (optimum(trace), trace.horizon) == ("a--cb--c", Between(2, 5))


def test_what_was_assumed_in_reading_is_a_python_warning():
    with pytest.warns(ReadingWarning, match='"X" was read as "x"'):
        load_trace([*ROWS, {"id": 9, "team": "X", "score": 0}], quota="team=1")


@pytest.mark.parametrize(
    ("source", "flags", "message"),
    [
        ("rows.csv", {}, "needs a constraint, such as pick=3"),
        (CSV, {"pick": 1}, "io.StringIO"),
        ([3, 1, 2], {"pick": 1}, "row 1 of the list of rows has the type int"),
        ({"score": [1]}, {"pick": 1}, "the trace has the type dict"),
        (None, {"pick": 1}, "the trace has the type NoneType"),
        (pd.Series([3, 1]), {"pick": 1}, "Give a path, an open file, a data frame"),
        ([], {"pick": 1}, "is empty"),
        (ROWS, {"pick": 1, "score": None}, "score has the type NoneType"),
        (ROWS, {"pick": 1, "declines": pd.Series([0, 1])}, "such as a column's name"),
        (ROWS, {"constraint": Graphic()}, "names no column"),
        (Trace(Uniform(1), [Element("a")], [1]), {"pick": 2}, "pick describes a table"),
    ],
)
def test_what_is_no_trace_is_a_typed_error_that_says_what_to_do(source, flags, message):
    with pytest.raises(InvalidArgument, match=message):
        load_trace(source, **flags)
