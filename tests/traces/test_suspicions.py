"""Rows that are no elements, and scores that are suspicious whatever the cause."""

import io
from random import Random

import pandas as pd
import pytest

from lookleap.engine.errors import InvalidArgument
from lookleap.traces import read_trace
from tests.reference import FLIGHTS, PLACEMENT, PROSPECTS, needs_reference
from tests.traces.files import column, read

PEOPLE = pd.DataFrame({"team": list("WWDDD"), "name": list("abcde"), "score": [7, 9, 8, 4, 2]})


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ("W,a,7 W,b,9 Summe,,16", [7, 9]),
        ("Total,,16 W,a,7 W,b,9", [7, 9]),
        ("W,a,7 W,b,9 合計,-,16", [7, 9]),
        ("W,a,7 W,b,9 Moyenne,x,8", [7, 9]),
        ("W,a,7 W,b,9 W,Subtotal,16 D,c,8 D,Subtotal,8", [7, 9, 8]),
        ("W,Total_W,16 W,a,7 W,b,9 D,Total_D,12 D,c,8 D,d,4", [7, 9, 8, 4]),
        ("W,a,7 W,b,9 W_Ergebnis,,16 D,c,8 D_Ergebnis,,8 Gesamtergebnis,,24", [7, 9, 8]),
        ("W,a,7 D,c,8 W,b,9 D,d,4 W_total,x,16 D_total,y,12", [7, 8, 9, 4]),
        ("W,a,7 W,b,9 W,All,16 D,c,8 D,d,4 D,All,12", [7, 9, 8, 4]),
        ("W,a,7 W,b,9 Mean,,8 Max,,9 Min,,7", [7, 9]),
        ("-,Max_points,10 W,a,7 W,b,9", [7, 9]),
        (",Mögliche_Punkte,10 W,a,7 W,b,9", [7, 9]),
        ("-,Puntaje_máximo,10 W,a,7 W,b,9", [7, 9]),
        ("-,Максимальный_балл,10 W,a,7 W,b,9", [7, 9]),
        ("W,a,7 W,b,9 Totale_complessivo,x,8.5", [7, 9]),
        (",Maximum,10 W,a,7 W,b,9", [7, 9]),
        (",Max_Score_(auto),10 W,a,7 W,b,9", [7, 9]),
    ],
)
def test_summaries_are_refused_until_a_flag_says_what_to_do(rows, kept):
    data = "team,name,score\n" + rows.replace(" ", "\n").replace("_", " ")
    with pytest.raises(InvalidArgument, match=r"like (a summary|summaries).* --totals skip"):
        read(data)
    assert read(data, totals="skip").trace.scores == kept
    assert len(read(data, totals="keep").rows) == len(rows.split())


@pytest.mark.parametrize("how", ["mean", "sum", "max"])
@pytest.mark.parametrize("index", ["name", ["team", "name"]])
def test_a_pivot_table_s_margin_is_found_in_a_frame_and_in_its_files(how, index):
    pivot = PEOPLE.pivot_table("score", index, aggfunc=how, margins=True)
    for source in (pivot, pivot.to_csv().encode(), io.BytesIO(pivot.to_parquet())):
        scores = read_trace(source, pick=1, totals="skip").trace.scores
        assert sorted(scores) == sorted(PEOPLE["score"])


@pytest.mark.parametrize(
    "rows",
    [
        "W,Ann,7 W,Bo,3 D,Max,9",
        "W,Max_Pontius,9 W,Mark_Max,8 D,Bo,3",
        "W,Shell,7 W,Total_Energies,12 D,BP,9",
        "W,Jaws,7 W,Mean_Girls,8 D,Up,9",
        "W,Sum_41,9 W,Muse,2 D,Blur,4",
        "All,a,7 W,b,3 All,c,9",
        "Average,a,7 Good,b,3 Average,c,9",
    ],
)
def test_an_element_that_is_only_named_like_a_summary_is_kept(rows):
    found = read("team,name,score\n" + rows.replace(" ", "\n").replace("_", " "))
    assert (len(found.rows), found.table.notes) == (3, [])


@pytest.mark.parametrize(
    ("cells", "reading", "note"),
    [
        ("10 12 5 4 31", {}, 'row 6: score "31" equals the sum of all other scores'),
        ("10.1 12.2 5.1 27.4", {}, "equals the sum"),
        ("33% 33% 17% 16% 100%", {}, "all other scores, or nearly"),
        ("9 5 7 3 24 6", {}, 'row 6: score "24" equals the sum'),
        ("7 9 16 8 4 12", {}, "remove rows 4, 7"),
        ("28 16 7 9 12 8 4", {}, "remove rows 2 to 3, 6"),
        ("71 85 850 64 90", {}, 'row 4: score "850" is far beyond the next best, "90"'),
        ("71 999 85 64 999 90", {}, "far beyond"),
        ("71 85 0 74 80", {"lowest": True}, "far beyond"),
        ("71 85 -64 90", {}, "read as -64, the only negative score"),
        ("$71 $85 64 $90 $55", {}, 'row 4: score "64" was read as a plain number'),
        ("71 85 1E+02 90 55", {}, "a power of ten"),
        ("71 85 6/10 90 55", {}, "a number out of 10"),
        ("1:10 1:15 58 1:02 1:30 1:22 5s", {"durations": "m:s"}, "a time with units"),
    ],
)
def test_a_suspicious_score_is_warned_of(cells, reading, note):
    assert note in read(column("score", cells.split()), **reading).table.notes[0]


@pytest.mark.parametrize(
    ("data", "footer"),
    [
        ("a,3\nb,2\n\nBudget,20", "row 5"),
        ("a,3\nb,2\nc,4\n\nRows,3\nPages,1", "rows 6 to 7"),
        ("a,3\n\nb,2\n\nc,4", None),
        ('a,3\n"b\nc",2\nd,4', None),
        ("a,3\nb,2\n\nTotal,5", None),
    ],
)
def test_last_rows_that_an_empty_row_sets_apart_are_warned_of(data, footer):
    notes = read(f"id,score\n{data}", totals="skip").table.notes
    assert [f"{footer}: what follows the empty row" in n for n in notes] == [True] * bool(footer)


def test_a_date_with_no_time_among_times_is_warned_of():
    cells = [f"2026-03-0{day} 10:00" for day in range(1, 6)] + ["2026-03-06"]
    assert "a date with no time of day" in read(column("t", cells), time="t").table.notes[0]


@pytest.mark.parametrize(
    "draw",
    [
        lambda random: f"{random.gauss(70, 10):.1f}",
        lambda random: f"{random.random():.3f}",
        lambda random: f"${random.lognormvariate(6, 0.8):,.2f}",
        lambda random: str(random.randint(1, 5)),
        lambda random: str(random.randint(0, 100)),
    ],
)
def test_ordinary_scores_raise_no_warning(draw):
    random = Random(1)
    for size in [12, 20, 50] * 20:
        assert read(column("score", [draw(random) for _ in range(size)])).table.notes == []


@needs_reference
def test_the_public_traces_raise_no_warning():
    for path, flags in [
        (PLACEMENT, {"score": "mba_p", "quota": "specialisation,degree_t=3"}),
        (PROSPECTS, {"score": "Projected SPM", "quota": "Position=2"}),
        (FLIGHTS, {"score": "count", "edge": "origin,destination"}),
    ]:
        assert read_trace(path, **flags).table.notes == []


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        ("Üst_sınır,,50 a,1,41 b,2,47 c,3,30", "maximum marks, remove row 2"),
        ("W,a,7 W,b,9 W,,8 D,c,8 D,d,4 D,,6", "remove rows 4, 7"),
        ("a,1,41 b,2,47 c,3,30 Class_average,0,39", "If it sums up other rows"),
    ],
)
def test_a_summary_with_an_unknown_label_is_warned_of(rows, note):
    [found] = read("a,b,score\n" + rows.replace(" ", "\n").replace("_", " ")).table.notes
    assert note in found
