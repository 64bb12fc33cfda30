"""Lists, blanks and headers that hold commas, colons or nothing."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lookleap.engine.errors import InvalidArgument
from lookleap.traces import TableConstraint
from tests.traces.files import best_first, column, read, text

names = st.text("ab ,:=;?'", min_size=1, max_size=6).map(lambda name: f"q{name}".strip())


def optimum(scored):
    trace = scored.trace
    return [trace.elements[index].id for index in trace.optimum(trace.best_first(b""))]


@pytest.mark.parametrize(
    ("cells", "expected", "note"),
    [
        (["a, b", "b,c", ""], ["a|b", "b|c", ""], None),
        (["Lee, Ann;Roy, Bo", "Lee, Ann"], ["Lee, Ann|Roy, Bo", "Lee, Ann"], None),
        (
            ["Saturday, June 6, Sunday, June 7, 2026"],
            ["Saturday, June 6|Sunday, June 7, 2026"],
            None,
        ),
        (["Mon, Tue", "Tue"], ["Mon|Tue", "Tue"], None),
        (["Bar (tea, cake), Door"], ["Bar (tea, cake)|Door"], None),
        (['["a, b", "c;d"]', "[]", "[1, 2]"], ["a, b|c;d", "", "1|2"], None),
        (["['a, b', \"c's\"]", "['d' 'e']", "('f',)"], ["a, b|c's", "d|e", "f"], None),
        (['{a,"b, c"}', "[a] x;[b]"], ["a|b, c", "[a] x|[b]"], None),
        (["a;b", "a, c"], ["a|b", "a|c"], "read as 2 names"),
        (["a;b", "c, d"], ["a|b", "c, d"], "read as one name"),
        (["Lee, Ann", "Lee, Ann", "Bo"], ["Lee|Ann", "Lee|Ann", "Bo"], "never come apart"),
    ],
)
def test_a_list_is_split_between_its_names_or_says_what_it_assumed(cells, expected, note):
    found = read(column("s", cells), TableConstraint(slots="s"))
    assert ["|".join(element.slots) for element in found.trace.elements] == expected
    assert [note in text and "--separator" in text for text in found.table.notes] == [True] * bool(
        note
    )


def test_a_stated_separator_is_the_only_one():
    found = read(column("s", ["a, b / c;d"]), TableConstraint(slots="s"), separator="/")
    assert found.trace.elements[0].slots == ("a, b", "c;d")


@given(st.lists(names, unique_by=lambda name: " ".join(name.split())))
def test_an_item_of_a_json_list_is_never_split(items):
    found = read(json.dumps([{"s": items, "score": 1}]), TableConstraint(slots="s"))
    assert list(found.trace.elements[0].slots) == items


@given(names, names, names)
def test_any_header_and_value_can_be_named_in_any_flag(one, other, value):
    other += "2"
    rows = [["a", value, "x", 9], ["b", value, "x", 8], ["c", "y", "x", 7]]
    data = "A title\n" + text([["id", one, other, "score"], *rows])
    for constraint in [
        TableConstraint(quota=[f"{one}=1"]),
        TableConstraint(quota=[f"{one}:{value}=1"]),
        TableConstraint(quota=[f"{one},{other}=1"]),
        TableConstraint(quota=[f"{one},{other}:{value},x=1"]),
        TableConstraint(edge=f"{one},{other}"),
    ]:
        assert optimum(read(data, constraint)) == ["a", "c"]


@pytest.mark.parametrize(
    ("constraint", "best"),
    [
        (TableConstraint(quota="team=1"), "abce"),
        (TableConstraint(quota="team:Web=0"), "abe"),
        (TableConstraint(2, ["dept=1", "dept,team=1"]), "ae"),
    ],
)
def test_a_row_with_no_group_is_under_no_group_s_quota(constraint, best):
    data = "id,dept,team,score\na,T,,9\nb,T, ,8\nc,T,Web,7\nd,T,Web,6\ne,,,5"
    assert optimum(read(data, constraint)) == list(best)


@pytest.mark.parametrize(
    ("data", "reading", "note"),
    [
        ("a,5\nb,7", {"id": "1", "score": "2"}, None),
        ("a;5,5\nb;7", {"id": "1", "score": "2"}, None),
        ("a,,5\nb,x,7", {"id": "1", "score": "3"}, None),
        ("# made today\na 5\nb\t 7\n", {"id": "1", "score": "2"}, None),
        ("# id score\na 5\nb 7\n", {}, None),
        ('id score\n"a" 5\nb 7\n', {}, None),
        ("A title\na,5\nb,7", {"id": "1", "score": "2"}, "taken for a title"),
        ("name,points\na,5\nb,7", {"id": "1", "score": "2"}, None),
        (",score\na,5\nb,7", {"id": "1"}, None),
        ("id,2024,2025\na,9,5\nb,1,7", {"score": "2025"}, None),
        ("id,24,25\na,9,5\nb,1,7", {"score": "25"}, None),
        ("id,1,2\na,9,5\nb,1,7", {"score": "2"}, "pass --no-header"),
        ("a,1,2\nb,1,7", {"id": "1", "score": "3"}, None),
        ("a,1,2\nb,7,7", {"id": "1", "score": "2", "header": False}, None),
        ("a,B\nb,A", {"id": "1", "score": "2"}, "pass --header"),
    ],
)
def test_a_column_is_found_by_its_number_with_or_without_a_header(data, reading, note):
    found = read(data, **reading)
    assert best_first(found) == ["b", "a"]
    assert [note in text for text in found.table.notes if note or "read as the" not in text] == [
        True
    ] * bool(note)


def test_an_edge_list_that_starts_with_1_2_3_keeps_its_first_row():
    for data in ["1 2 3\n2 3 4", "1,2,3\n2,3,4"]:
        assert read(data, TableConstraint(edge="1,2"), score="3").trace.scores == [3, 4]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("a b 5\nb c 3", 'no column "score". Its columns are "1", "2", "3"'),
        ("id team score\na 5", "row 2: it has 2 cells, but row 1 has 3"),
    ],
)
def test_what_a_missing_header_or_cell_hides_is_named(data, message):
    with pytest.raises(InvalidArgument, match=message):
        read(data)
