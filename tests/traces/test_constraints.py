from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lookleap.engine import Linear, Transversal
from lookleap.engine.errors import InvalidArgument, LookleapError, ResourceExhausted
from lookleap.traces import Reading, TableConstraint, read_trace
from lookleap.traces.formats.source import Source
from tests.chances import EFFORT

STAFF = """id,dept,team,score
a,Tech,Web,9
b,Tech,Web,8
c,Tech,Data,7
d,Sales,Web,6
e,Sales,Field,5
f,Sales,Field,4
"""


def read(data, reading=None, **constraint):
    return read_trace(Source("t.csv", data.encode()), TableConstraint(**constraint), reading)


def optimum(scored):
    trace = scored.trace
    return "".join(trace.elements[index].id for index in trace.optimum(trace.best_first(b"")))


@pytest.mark.parametrize(
    ("constraint", "kind", "best"),
    [
        ({"pick": 2}, "uniform", "ab"),
        ({"quota": ["team=1"]}, "partition", "ace"),
        ({"quota": ["team:web=1"]}, "partition", "acef"),
        ({"quota": ["team=1", "team:Web=0"]}, "partition", "ce"),
        ({"pick": 2, "quota": ["dept=1"]}, "laminar", "ad"),
        ({"pick": 3, "quota": ["dept=2", "dept,team=1"]}, "laminar", "acd"),
        ({"quota": ["dept=2", "team=1"]}, "quotas", "ace"),
        ({"pick": 4, "quota": ["dept=2", "team:Web=2"]}, "quotas", "abef"),
        ({"pick": 2, "at_least": "team:field=1"}, "quotas", "ae"),
        ({"pick": 2, "at_least": "dept=1"}, "quotas", "ad"),
        ({"pick": 3, "quota": "dept,team=1", "at_least": "dept:Sales=2"}, "quotas", "ade"),
        ({"edge": "dept,team"}, "graphic", "acde"),
        ({"slots": "team", "capacity": ["Field=2"]}, "transversal", "acef"),
    ],
)
def test_flags_state_the_simplest_constraint(constraint, kind, best):
    scored = read(STAFF, **constraint)
    assert (scored.trace.matroid.kind, optimum(scored)) == (kind, best)


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ({"at_least": "team:Web=1"}, "Give --pick"),
        ({"pick": 2, "at_least": "team"}, "--at-least .* Write gender:F=4"),
        ({"pick": 2, "at_least": "team=1"}, "need 3 seats, but the total is 2"),
        ({"pick": 4, "quota": "team=1", "at_least": "team:Web=2"}, "past its cap"),
        ({"pick": 2, "quota": {"team": 1}}, "Give the text of its flag"),
        ({"quota": ["team:Ops=1"]}, 'names "Ops", but no row .* "Web", "Data", "Field"'),
        ({"quota": ["team"]}, "Write team=2"),
        ({"edge": "dept"}, "Name two columns"),
        ({"edge": "dept,team", "pick": 1}, "do not combine"),
        ({}, "a constraint is missing"),
    ],
)
def test_flags_that_state_no_constraint_are_refused(constraint, message):
    with pytest.raises(InvalidArgument, match=message):
        read(STAFF, **constraint)


def test_names_that_differ_in_case_or_spaces_share_a_quota_and_say_so():
    data = "id,team,score\na,Design,3\nb, design ,2\nc,Design  ,1\n"
    scored = read(data, quota=["team=1"])
    assert optimum(scored) == "a"
    assert 'row 3: team "design" was read as "Design"' in scored.table.notes[0]
    assert optimum(read(data, Reading(match_case=True), quota=["team=1"])) == "ab"


def test_names_that_differ_by_a_full_stop_are_kept_apart_and_say_so():
    scored = read("id,team,score\na,Ops,2\nb,Ops.,1\n", quota=["team=1"])
    assert optimum(scored) == "ab"
    assert 'row 3: team "Ops." was kept apart from "Ops"' in scored.table.notes[0]


def test_the_reader_sees_whether_a_graph_is_simple():
    data = "u,v,score\na,b,1\nb,c,2\n"
    assert read(data, edge="u,v").trace.matroid.simple
    assert not read(data + "b,a,3\n", edge="u,v").trace.matroid.simple


def test_slots_and_vectors_are_read_exactly():
    trace = read('s,score\n"x; y|z,x",1\n,2\n', slots="s").trace
    assert trace.matroid == Transversal(max_rank=1)
    assert [element.slots for element in trace.elements] == [("x", "y", "z"), ()]
    trace = read("x,y,score\n0.1,1/3,1\n0.3,1,2\n", vector="x,y").trace
    assert trace.matroid == Linear(max_rank=1)
    assert trace.elements[0].vector == (Fraction(1, 10), Fraction(1, 3))


def test_a_trace_past_the_size_limit_is_refused(tmp_path):
    (path := tmp_path / "t.csv").write_text(STAFF)
    with pytest.raises(ResourceExhausted, match="--max-bytes"):
        Source.read(path, max_bytes=20)


PIECES = [
    *["a", "b", "score", "id", "1", "2", "0", "1.234", "1,5", "1e400", "-", "1/0", "2026-01-02"],
    *[
        "01/02/03",
        "99999999999999",
        "NaN",
        "null",
        "Total",
        "%",
        "$",
        "€",
        "²",
        "\\ud800",
        "\ufeff",
    ],
    *list(',,,;\t|\n\n\n\r"{}[]: \x00\x1b'),
]
files = st.one_of(
    st.binary(),
    st.builds(
        lambda head, pieces, encoding: (head + "".join(pieces)).encode(encoding, "replace"),
        st.sampled_from(
            ["", "a,b,score\n", "a;b;score\nx;", '{"a": 1, "b": 2, "score": ', "PK\3\4"]
        ),
        st.lists(st.sampled_from(PIECES), max_size=20),
        st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"]),
    ),
    st.lists(st.lists(st.sampled_from(PIECES) | st.text(max_size=4), min_size=3, max_size=3)).map(
        lambda rows: "\n".join(map("\t".join, [["a", "b", "score"], *rows])).encode()
    ),
)
constraints = st.sampled_from(
    [{"pick": 2}, {"quota": ["a=1", "a,b=1"]}, {"edge": "a,b"}, {"slots": "a"}, {"vector": "a,b"}]
)


@settings(max_examples=200 * EFFORT)
@given(files, constraints, st.sampled_from([None, "a"]), st.booleans())
def test_any_file_gives_a_trace_or_a_clean_refusal(data, constraint, time, skip):
    reading, message = Reading(time=time, skip_unscored=skip), None
    try:
        trace = read_trace(Source("t.csv", data), TableConstraint(**constraint), reading).trace
    except LookleapError as error:
        message = str(error)
    if message is None:
        order, _ = trace.schedule(b"", shuffle=False)
        assert sorted(order) == sorted(trace.best_first(b""))
    else:
        assert message.isprintable()
        assert "t.csv" in message
