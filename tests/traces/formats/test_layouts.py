"""Headers, second tables, nested fields, graphs, and what a workbook hides."""

import io
import json

import openpyxl
import pandas as pd
import pytest
from scipy.io import mmwrite
from scipy.sparse import coo_array

from lookleap.engine.errors import InvalidArgument
from lookleap.traces import TableConstraint
from tests.traces.files import best_first, read
from tests.traces.formats.test_memory import replaced

SURVEY = "id,Rate it,,Overall,Team\n,Clarity,Impact,Response,Response\na,1,2,3,W\nb,4,5,6,W"
QUALTRICS = (
    'id,Q1\nResponse ID,How good?\n"{""ImportId"":""_id""}","{""ImportId"":""Q""}"\na,1\nb,2'
)
STATS = pd.DataFrame({"id": list("aabb"), "x": [1, 2, 3, 4], "y": [8, 7, 6, 5]}).groupby("id")


@pytest.mark.parametrize(
    ("data", "score", "expected"),
    [
        (SURVEY, "Impact", [2, 5]),
        (SURVEY, "Overall", [3, 6]),
        (SURVEY, "Rate it Clarity", [1, 4]),
        (SURVEY.replace(",", ";"), "Impact", [2, 5]),
        ("A title\n" + SURVEY.replace("Response", "Antwort"), "Overall", [3, 6]),
        (
            ",Round 1,,Round 2,\nid,score,time,score,time\na,1,9,2,9\nb,4,9,5,9",
            "Round 2 score",
            [2, 5],
        ),
        (QUALTRICS, "Q1", [1, 2]),
        (QUALTRICS, "How good?", [1, 2]),
        (STATS.agg(["min", "max"]).to_csv(), "x max", [2, 4]),
        ('"team"\t"score"\n"a"\t"W"\t1\n"b"\t"W"\t2', "score", [1, 2]),
        ('"team","score"\n"a","W",1\n"b","W",2', "score", [1, 2]),
        ('"team";"score"\n"a";"W";1,5\n"b";"W";2', "score", [1.5, 2]),
        ('"score"\n"a" 1\n"b" 2', "score", [1, 2]),
    ],
)
def test_a_header_may_have_several_rows_or_no_name_for_the_ids(data, score, expected):
    found = read(data, score=score)
    assert (found.trace.scores, best_first(found), found.table.notes) == (expected, ["b", "a"], [])


@pytest.mark.parametrize("score", ["Q1", "How good is it?"])
def test_questions_under_their_codes_are_part_of_the_header(score):
    found = read("id,Q1\nResponse ID,How good is it?\na,1\nb,2", score=score)
    assert found.trace.scores == [1, 2]
    assert ["second row of the header" in n for n in found.table.notes] == [True] * (score == "Q1")


def test_a_first_row_with_words_for_its_numbers_is_no_part_of_the_header():
    with pytest.raises(InvalidArgument, match=r"row 2: score .* is not a number"):
        read("id,score,age\nAda,did not take part,did not take part\nBen,1,30\nCy,2,40")


def test_row_names_without_quotes_are_read_with_a_warning():
    found = read("team score\na W 1\nb W 2")
    assert best_first(found) == ["b", "a"]
    assert "one cell more than the header" in found.table.notes[0]


def test_a_lower_name_that_two_columns_have_must_be_told_apart():
    with pytest.raises(InvalidArgument, match='Choose among "x max", "y max"'):
        read(STATS.agg(["min", "max"]).to_csv(), score="max")


FIRST = "id,cost,score\na,40,3\nb,90,2\n"


@pytest.mark.parametrize(
    "rest",
    [
        "\nvoter,age,choice\nv,67,11\nw,45,12",
        "VOTES\nvoter,choice\n1,a\n2,b",
        "VOTES,,\nvoter,age,sex,choice,weight\n1,67,F,a,1\n2,45,M,b,1",
        "\nyear,budget,spent\n2024,5,7",
    ],
)
@pytest.mark.parametrize("skip", [False, True])
def test_a_second_table_is_left_out_with_a_warning(rest, skip):
    found = read(FIRST + rest, skip_unscored=skip)
    assert found.trace.scores == [3, 2]
    assert "a second table begins here" in found.table.notes[0]


@pytest.mark.parametrize(
    "data",
    [
        FIRST + "Waiting list\nid,cost,score\nc,1,9",
        FIRST + "\nid,score,age\nc,1,67",
        FIRST + "voter,age,choice\nv,67,11",
        "id,score\na,3\nb,2\n\nvoter,age\nv,67",
        "id,score\na,3\nb,2\nvoter,age\nv,67\nw,45",
        "id,score\na,3\nb,2\n\nvoter,Q1 2026\nv,67\nw,45",
    ],
)
def test_a_second_table_that_might_be_meant_is_refused_without_advice_to_skip(data):
    with pytest.raises(InvalidArgument, match=r"row [45]") as refusal:
        read(data)
    assert "--skip-unscored" not in str(refusal.value)


def test_a_header_that_comes_again_on_each_page_is_left_out():
    found = read(FIRST + "id,cost,score\nc,1,9")
    assert (found.trace.scores, len(found.table.notes)) == ([3, 2, 9], 1)


def test_a_row_with_a_word_for_a_score_is_no_header():
    data = "id,team,score\na,W,3\n\nb,W,absent\nc,D,withdrew\nd,D,5\ne,D,6"
    assert read(data, skip_unscored=True).trace.scores == [3, 5, 6]


RECORDS = [
    {"who": {"id": n}, "fields": {"a.b": {"Rating": r}}} for n, r in [("a", 1.234), ("b", 9)]
]


@pytest.mark.parametrize(
    "data",
    [
        json.dumps(RECORDS),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps({"meta": {"page": 1}, "data": {"search": {"items": RECORDS}}}),
        json.dumps({"x": RECORDS[0], "y": RECORDS[1]}),
        pd.DataFrame(RECORDS).to_parquet(),
    ],
    ids=["list", "lines", "wrapped", "by key", "Parquet"],
)
def test_a_nested_field_is_named_by_its_path(data):
    found = read(data, id="who.id", score="fields.a.b.rating")
    assert (found.trace.scores, best_first(found)) == ([1.234, 9], ["b", "a"])


def test_a_missing_column_s_message_lists_the_paths():
    with pytest.raises(InvalidArgument, match=r'columns are "who.id", "fields.a.b.Rating"'):
        read(json.dumps(RECORDS), score="rating")


def matrix_market():
    mmwrite(out := io.BytesIO(), coo_array(([1.234, 5.0], ([0, 1], [1, 2])), shape=(3, 3)), "a, b")
    return out.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        matrix_market(),
        "c x, y; z\r\np max 3 2\r\nn 1 s\r\nn 3 t\r\na 1 2 1.234\r\nc\r\na 2 3 5\r\n",
        "p edge 3 2\ne 1 2 1.234\ne\t2\t3\t5",
    ],
)
def test_only_the_edges_of_a_graph_file_are_rows(data):
    found = read(data, TableConstraint(edge="source,target"), score="weight")
    assert [element.edge for element in found.trace.elements] == [("1", "2"), ("2", "3")]
    assert (found.trace.scores, found.table.notes) == ([1.234, 5], [])


def test_a_matrix_that_is_not_square_is_warned_of():
    mmwrite(out := io.BytesIO(), coo_array([[0, 9, 8], [7, 0, 0]]))
    [note] = read(out.getvalue(), score="weight").table.notes
    assert "not square" in note


def test_a_graph_that_was_cut_short_is_warned_of():
    found = read("p sp 3 2\na 1 2 7", TableConstraint(edge="2,3"), score="4")
    assert 'has "2" edges, but lists 1' in found.table.notes[0]


def workbook(rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(out := io.BytesIO())
    return out.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = (
        f'<office:spreadsheet><table:table table:name="S">{rows}</table:table></office:spreadsheet>'
    )
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f"<office:document-content {spaces}><office:body>{body}</office:body>"
        "</office:document-content>",
    }
    return replaced(io.BytesIO(b"PK\5\6" + bytes(18)), parts)


def test_a_merged_cell_belongs_to_every_row_that_it_covers():
    frame = pd.DataFrame({"dept": list("TTTS"), "team": list("WWDD"), "score": [9, 8, 7, 6]})
    frame.set_index(["dept", "team", frame.index]).to_excel(
        out := io.BytesIO(), startrow=2, startcol=1
    )
    found = read(out.getvalue(), TableConstraint(quota="dept,team=1"))
    assert (found.trace.optimum(range(4)), found.table.notes) == ([0, 2, 3], [])


def test_an_error_in_a_workbook_is_not_taken_for_an_empty_cell():
    data = workbook([["team", "score"], ["Web", 9], ["#REF!", 8]])
    [note] = read(data, TableConstraint(quota="team=1")).table.notes
    assert 'row 3: team "#REF!" was read as a name' in note


def test_an_ods_sheet_s_merged_cells_and_hidden_rows_are_seen():
    def row(*cells, hidden=""):
        return f"<table:table-row {hidden}>{''.join(cells)}</table:table-row>"

    def cell(text, more=""):
        inside = f"<text:p>{text}</text:p>"
        return f'<table:table-cell office:value-type="string" {more}>{inside}</table:table-cell>'

    rows = row(cell("team"), cell("score")) + row(
        cell("W", 'table:number-rows-spanned="2"'), cell(9)
    )
    rows += row("<table:covered-table-cell/>", cell(8), hidden='table:visibility="filter"')
    found = read(ods(rows), TableConstraint(quota="team=1"))
    assert found.trace.optimum(range(2)) == [0]
    assert "1 hidden row (row 3)" in found.table.notes[0]


def test_a_formula_with_no_saved_value_is_refused_only_where_it_is_used():
    data = workbook([["x", "score"], [1, "=A2*2"], [2, "=A3*2"]])
    assert read(data, score="x").trace.scores == [1, 2]
    with pytest.raises(InvalidArgument, match="row 2: the formula in column 2 has no saved value"):
        read(data, skip_unscored=True)


@pytest.mark.parametrize(("values", "refused"), [((0, 0), True), ((0, 4), False)])
def test_formulas_that_were_all_saved_as_0_to_be_calculated_later_are_refused(values, refused):
    rows = "".join(f"<row><c><f>1+1</f><v>{value}</v></c></row>" for value in values)
    head = '<row><c t="inlineStr"><is><t>score</t></is></c></row>'
    sheet = f"<worksheet><sheetData>{head}{rows}</sheetData></worksheet>"
    data = replaced(io.BytesIO(workbook([])), {"xl/worksheets/sheet1.xml": sheet})
    if refused:
        with pytest.raises(InvalidArgument, match="no saved value"):
            read(data)
    else:
        assert read(data).trace.scores == [0, 4]


def test_a_score_that_is_merged_over_several_rows_is_warned_of():
    data = workbook(
        [["skill", "score"], ["x", 9], ["y"], ["z", 3]], lambda s: s.merge_cells("B2:B3")
    )
    assert "row 2: score" in read(data).table.notes[0]
