"""Slots from polls and forms, and groups that are not what they seem."""

import json

import pytest

from lookleap.engine.errors import InvalidArgument
from lookleap.traces import TableConstraint
from tests.traces.files import column, read, text


def slots(found):
    return ["|".join(element.slots) for element in found.trace.elements]


@pytest.mark.parametrize(
    "marks",
    [
        "Yes/No",
        "ja/nein",
        "Oui/Non",
        "Sí/No",
        "TRUE/FALSE",
        "1/0",
        "1.0/",
        "Y/N",
        "x/",
        "X/-",
        "✓/",
        "✔️/❌",
        "✓/x",
        "○/×",
        "☑/☐",
        "OK/",
        "Да/Нет",
        "Checked/Unchecked",
        "Available/N/A",
        "はい/いいえ",
        "ИСТИНА/ЛОЖЬ",
        "가능/불가능",
        "O/N",
        "[x]/[ ]",
    ],
)
def test_each_column_of_a_poll_is_a_slot(marks):
    yes, no = marks.split("/", 1)
    data = text([["score", "Sat, early", "Sun"], [1, yes, no], [2, no, no], [3, yes, yes]])
    found = read(data, TableConstraint(slots=["Sat, early", "Sun"]))
    assert (slots(found), found.table.notes) == (["Sat, early", "", "Sat, early|Sun"], [])
    assert slots(read(data, TableConstraint(slots="Sun"))) == ["", "", "Sun"] or yes in (
        "1",
        "1.0",
        "O",
    )


@pytest.mark.parametrize(
    ("rows", "expected", "note"),
    [
        ("Sat,Sun Sun, ,None", ["Sat|Sun", "Sun", ""], None),
        ("1,2 3,1", ["1|2", "3|1"], "read as a slot's name"),
        ("Yes,Maybe No,Yes", ["a", "b"], "read as no"),
        ("Kyllä,Ei Ei,Ei", ["a", ""], None),
        ("Ndiyo, ,Ndiyo", ["a", "b"], "the only mark in these columns"),
        ("Ndiyo,Hapana Hapana,Hapana", ["Ndiyo|Hapana", "Hapana"], "mark it with yes or no"),
    ],
)
def test_several_columns_may_also_list_choices(rows, expected, note):
    found = read(
        "a,b,score\n" + "".join(f"{row},1\n" for row in rows.split()), TableConstraint(slots="a,b")
    )
    assert slots(found) == expected
    assert [note in text for text in found.table.notes] == [True] * bool(note)


def test_a_stray_answer_in_a_poll_is_refused():
    with pytest.raises(InvalidArgument, match='row 3: b "after 5" is neither a yes nor a no'):
        read("a,b,score\nYes,No,1\nNo,after 5,2", TableConstraint(slots="a,b"))


@pytest.mark.parametrize(
    ("cells", "expected", "note"),
    [
        (
            ["none", "-", "(none)", "Keine", "None of the above", "NULL", "a"],
            [""] * 6 + ["a"],
            None,
        ),
        (["NA;EU", "NA"], ["NA|EU", "NA"], None),
        (["NA", "EU"], ["", "EU"], "read as no slot"),
        (['"a; b";c', "'a; b'", "“d, e”, c"], ["a; b|c", "a; b", "d, e|c"], None),
        (['"say ""hi"", go", b'], ['say "hi", go|b'], None),
        (["土、日", "土"], ["土|日", "土"], None),
        (["Sat AM", "Sat PM", "Sun AM"], ["Sat AM", "Sat PM", "Sun AM"], None),
        (["Front desk", "Bar", "Bar back"], ["Front desk", "Bar", "Bar back"], None),
        (["1", "2.0", "1;2"], ["1", "2.0", "1|2.0"], None),
        (["mon tue", "mon", "tue"], ["mon|tue", "mon", "tue"], "split at its spaces"),
        (["a_1 a_2", "a_2 b_1"], ["a_1|a_2", "a_2|b_1"], "split at its spaces"),
        (["mon tue", "tue wed", "mon wed"], ["mon tue", "tue wed", "mon wed"], "with spaces"),
        (["Sat/Sun", "Sat"], ["Sat/Sun", "Sat"], '"Sat" also comes alone'),
        (["Sat and Sun", "Sat", "Sun"], ["Sat and Sun", "Sat", "Sun"], "also come alone"),
        (["SatSun", "Sat", "Sun"], ["SatSun", "Sat", "Sun"], "also come alone"),
        (["Sat AM Sun PM", "Sat AM", "Sun PM"], ["Sat AM Sun PM", "Sat AM", "Sun PM"], "alone"),
        (["Any", "Sat"], ["Any", "Sat"], "If it means several"),
        (["Sat", "Hiçbiri", "特になし", "(leer)"], ["Sat", "", "", ""], None),
        (["Sat", "None of these times work"], ["Sat", ""], "read as no slot"),
        (["Sa", "Keiner der Termine"], ["Sa", ""], "read as no slot"),
        (["Sat", "0"], ["Sat", ""], "read as no slot"),
        (["0", "1"], ["0", "1"], None),
        (["Non fiction;Poetry", "Non fiction"], ["Non fiction|Poetry", "Non fiction"], None),
        (["a;b;c"] * 9 + ["Hakuna"] * 4, ["a|b|c"] * 9 + ["Hakuna"] * 4, "never listed beside"),
        (["a<br>b", "a • c", "b\tc"], ["a|b", "a|c", "b|c"], None),
        (['c("a", "b")', "a", "character(0)"], ["a|b", "a", ""], None),
        (["「土, 朝」、日", "‘a, b’, c"], ["土, 朝|日", "a, b|c"], None),
        (["Samstag, 6. Juni, Sonntag, 7. Juni"], ["Samstag, 6. Juni|Sonntag, 7. Juni"], None),
        (["6 Mar, 7 Mar"], ["6 Mar|7 Mar"], None),
        (["土・日", "土"], ["土・日", "土"], "also comes alone"),
    ],
)
def test_a_list_of_slots_is_read_as_meant_or_says_what_it_assumed(cells, expected, note):
    found = read(column("s", cells), TableConstraint(slots="s"))
    assert slots(found) == expected
    assert [note in text for text in found.table.notes if note] == [True] * bool(note)
    assert len(found.table.notes) == bool(note)


def test_an_object_lists_the_slots_that_it_marks_with_yes():
    def rows(*objects):
        return json.dumps([{"s": each, "score": 1} for each in objects])

    found = read(rows({"a": True, "b": False}, {"a": 1, "b": 1}, None), TableConstraint(slots="s"))
    assert slots(found) == ["a", "a|b", ""]
    with pytest.raises(InvalidArgument, match=r"row 1: s .* as in --slots s\.FIELD"):
        read(rows({"days": ["a", "b"]}), TableConstraint(slots="s"))


def test_a_list_of_one_is_its_group_and_an_empty_list_is_none():
    found = read(column("g", ["['Web']", "Web", "[]", "[]"]), TableConstraint(4, quota="g=1"))
    assert found.trace.optimum(range(4)) == [0, 2, 3]


def test_a_whole_number_is_one_group_however_it_is_spelt():
    found = read(column("g", ["2.0", "2", "2,0", "2.5"]), TableConstraint(quota="g:2=1"))
    assert (found.trace.optimum(range(4)), found.table.notes) == ([0, 3], [])


@pytest.mark.parametrize("cell", [["Web", "Ops"], "['Web', 'Ops']", '["Web","Ops"]', "{Web,Ops}"])
def test_a_list_is_no_group(cell):
    with pytest.raises(InvalidArgument, match=r"row 1: g .* is a list"):
        read(json.dumps([{"g": cell, "score": 1}]), TableConstraint(quota="g=1"))


@pytest.mark.parametrize(
    ("cells", "note"),
    [
        (["Web", "Web;Ops"], "needs one group a row"),
        (["Web", "Web, Ops"], "needs one group a row"),
        (["Web", "", "", "Ops", ""], "as in a merged cell"),
        (["Web", "N/A"], "If it means that there is none"),
        (["Web", "〃"], "If it stands for the name above"),
        (["100000", "1e+05"], 'kept apart from "100000"'),
        (["2", "02"], 'kept apart from "2"'),
    ],
)
def test_a_group_that_may_let_rows_escape_a_quota_is_warned_of(cells, note):
    [found] = read(column("g", cells), TableConstraint(quota="g=1")).table.notes
    assert note in found
