"""Files as people save them. Each gives the clean file's trace, or a message with the cause."""

import csv
import io
import json
from datetime import UTC, date, datetime

import openpyxl
import pytest

from lookleap.engine.errors import InvalidArgument
from lookleap.lab.generate import generate
from tests.traces.files import read, text


def objects(rows):
    def typed(cell):
        return float(cell) if "." in cell and cell.replace(".", "").isdigit() else cell

    return [dict(zip(rows[0], map(typed, row), strict=True)) for row in rows[1:]]


def workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in [["A title"], [], rows[0], *(list(each.values()) for each in objects(rows))]:
        sheet.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


def respelt(spell, delimiter=","):
    """The scores, which the fixture puts last, in another spelling."""

    def form(rows):
        rows = [rows[0], *([*row[:-1], spell(float(row[-1]))] for row in rows[1:])]
        return text(rows, delimiter=delimiter)

    return form


def german(score):
    return f"{score:,.2f}".translate(str.maketrans(",.", ".,"))


TITLE = "Übersicht für März, überarbeitet\r\n\r\n"
FORMS = {
    "TSV": lambda rows: text(rows, delimiter="\t"),
    "every cell quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "old Mac line ends": lambda rows: text(rows, lineterminator="\r"),
    "JSON": lambda rows: json.dumps(objects(rows), indent=2),
    "wrapped JSON": lambda rows: json.dumps({"rows": objects(rows)}),
    "JSON Lines": lambda rows: "\n\n".join(map(json.dumps, objects(rows))),
    "JSON under a comment": lambda rows: "// exported today\n" + json.dumps(objects(rows)),
    "a Markdown fence": lambda rows: f"```csv\r\n{text(rows)}```\r\n",
    "xlsx": workbook,
    **{
        encoding: lambda rows, encoding=encoding: (TITLE + text(rows)).encode(encoding)
        for encoding in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
    },
    "a separator line": lambda rows: "sep=;\r\n" + text(rows, delimiter=";"),
    "decimal commas": respelt(german, ";"),
    "thousands": respelt(lambda score: f"{score:,.2f}"),
    "narrow spaces": respelt(lambda score: german(score).replace(".", "\u202f"), ";"),
    "dollars": respelt(lambda score: f"${score:,.2f}"),
    "euros": respelt(lambda score: f"{german(score)}\u00a0€", ";"),
    "percent": respelt(lambda score: f"{score:.2f}%"),
    "empty rows": lambda rows: text(r for row in rows for r in (row, [], [""] * len(row))),
    "stray spaces": lambda rows: text([f" {cell}\u00a0" for cell in row] for row in rows),
    "headers in capitals": lambda rows: text([map(str.upper, rows[0]), *rows[1:]]),
}


@pytest.fixture(scope="module", params=["applicants", "multigraph"])
def sample(request):
    """Rows with the score last, and their constraint. A graph's scores run into the thousands."""
    made = generate(request.param, 50 if request.param == "applicants" else 300)
    return [made.header, *made.cells()], made.constraint


@pytest.mark.parametrize("form", FORMS)
def test_a_variant_gives_the_clean_file_s_trace(sample, form):
    rows, constraint = sample
    clean, variant = (read(f(rows), constraint) for f in (text, FORMS[form]))
    assert variant.trace == clean.trace


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("id,score\na,1\nb,n/a\n", 'row 3: score "n/a" is not a number.* --skip-unscored'),
        ("id,score\na,1\nb,NaN\n", 'row 3: score "NaN" is not a number'),
        ("id,score\na,inf\n", 'row 2: score "inf" is not a number'),
        ('{"score": 1}\n{"score": NaN}\n', 'row 2: score "NaN" is not a number'),
        ("Title\n\nid,score\na,\n", "row 4: score is empty"),
        ("id,score\na,1\nb,2\na,3\n", 'row 4: id "a" is also in row 2'),
        ("name,points\na,1\n", 'no column "score". Its columns are "name", "points"'),
        ("score,Score,score\n1,2,3\n", "columns 1 and 3 are both named"),
        ("id;score\na;1.234\nb;12\n", r'row 2: score "1.234" may have .* --decimal'),
        ("id;score\na;1,5\nb;2.5\nc;3,5\n", 'row 3: score "2.5" does not use ","'),
        ("id,score\na,50%\nb,0.7\n", 'row 3: score "0.7" is in another unit'),
        ("id,score\na,$5\nb,€7\n", "row 3: .* another unit"),
        ("id,score\na,1,5\n", "row 2: it has 3 cells"),
        ('id,score\n"a,1\nb,2\n', "row 2: a quote opens here"),
        ("id,score\na,1\nTotal,1\n", 'row 3: "Total" looks like a summary'),
        ("name,score\na,1\nb,2\nc,4\n,7\n", 'row 5: "7" looks like a summary'),
        ('{"score": 1}\n{"score": }\n', "row 2, character 11: this is not JSON"),
        ("id,score\n", "has no row with a score"),
        ("", "is empty"),
        (b"PK\x03\x04 broken", "cannot be read as a workbook"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named_with_its_row(data, message):
    with pytest.raises(InvalidArgument, match=f"^t.csv.*{message}"):
        read(data)


def test_unscored_rows_are_skipped_when_asked_and_the_others_keep_their_numbers():
    found = read("name,score\na,1\nb,\nc,NaN\nd,4\n", skip_unscored=True)
    assert [element.id for element in found.trace.elements] == ["1", "4"]
    assert "2 of its rows had no score" in found.table.notes[0]


def test_a_guessed_code_page_is_said_and_can_be_overruled():
    data = "id,score\nZoë Müller,1\nJosé,2\n".encode("cp1252")
    guessed = read(data)
    assert [element.id for element in guessed.trace.elements] == ["Zoë Müller", "José"]
    assert "was read as cp1252" in guessed.table.notes[0]
    assert read(data, encoding="cp1251").trace.elements[1].id == "Josй"


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%B %d, %Y", "%Y/%m/%d", "%Y%m%d"],
)
def test_usual_date_spellings_give_the_same_times(spelling):
    days = [date(2026, 1, 2), date(2026, 3, 25)]
    data = text([["when", "score"], *([day.strftime(spelling), 1] for day in days)])
    timing = read(data, time="when").trace.timing
    assert [time.date() for time in timing.times] == days
    assert timing.window.end == datetime(2026, 3, 26, tzinfo=UTC)
