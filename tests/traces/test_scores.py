import io
from datetime import timedelta

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lookleap.engine.errors import InvalidArgument
from tests.chances import EFFORT
from tests.traces.files import best_first, column, read

GRADES = ["A*", "A+", "A", "A-", "B+", "B", "B-", "C+", "C", "C-", "D+", "D", "D-", "E", "F"]
DURATIONS = [
    lambda h, m, s: f"{h}:{m:02}:{s:06.3f}",
    lambda h, m, s: f"{60 * h + m}:{s:06.3f}",
    lambda h, m, s: f"{60 * h + m}:{s:06.3f}".replace(".", ","),
    lambda h, m, s: f"{60 * h + m}'{s:06.3f}".replace(".", '"'),
    lambda h, m, s: f"{60 * h + m}′ {s}″",
    lambda h, m, s: f"{h}h{m}m{s}s",
    lambda h, m, s: f"{h} hours, {m} minutes and {s} seconds",
    lambda h, m, s: f"{h} hr {m} min {round(1000 * s)} ms",
    lambda h, m, s: f"PT{h}H{m}M{s}S",
    lambda h, m, s: f"{h // 24}.{h % 24:02}:{m:02}:{s:06.3f}",
    lambda h, m, s: str(timedelta(hours=h, minutes=m, seconds=s)),
    lambda h, m, s: str(pd.Timedelta(timedelta(hours=h, minutes=m, seconds=s))),
    lambda h, m, s: pd.Timedelta(timedelta(hours=h, minutes=m, seconds=s)).isoformat(),
]
PLACES = [
    "{}",
    "={}",
    "{}=",
    "T{}",
    "T-{}",
    "{}T",
    "{}th",
    "={}th",
    "#{}",
    "{} (tie)",
    "Joint {}th",
]


def scores(cells, **reading):
    return list(read(column("score", cells), **reading).trace.scores)


def ranks(values):
    """As the trace has them: 0 for the best, and less by each that is better."""
    return [-sum(other < value for other in values) for value in values]


@settings(max_examples=200 * EFFORT)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(DURATIONS),
            st.integers(0, 60),
            st.integers(0, 59),
            st.integers(0, 59_999),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_durations_in_any_mix_of_spellings_are_read_back(written):
    cells = [spell(h, m, ms / 1000) for spell, h, m, ms in written]
    assert scores(cells) == [(3_600_000 * h + 60_000 * m + ms) / 1000 for _, h, m, ms in written]


@given(
    st.lists(st.sampled_from(GRADES), max_size=8),
    st.sampled_from(
        [str, str.lower, lambda g: g.replace("-", "−"), lambda g: g.replace("+", " plus")]
    ),
)
def test_grades_are_read_back_in_their_order(grades, spell):
    grades = ["B", *grades]
    assert scores(list(map(spell, grades))) == ranks(list(map(GRADES.index, grades)))


@given(st.lists(st.tuples(st.sampled_from(PLACES), st.integers(1, 500)), min_size=1))
def test_places_are_read_back(written):
    cells = [spelling.format(place) for spelling, place in written]
    assert scores(cells, lowest=True) == [place for _, place in written]


@given(
    st.lists(
        st.tuples(st.integers(0, 2), st.sampled_from(GRADES[:4]), st.integers(0, 2)), min_size=1
    )
)
def test_later_columns_break_ties_each_in_its_own_direction(rows):
    data = "\n".join(",".join(map(str, row)) for row in ["xyz", *rows])
    trace = read(data, score=["x", "y", "z:lowest"]).trace
    assert trace.scores == ranks([(-x, GRADES.index(y), z) for x, y, z in rows])
    assert trace.value([0]) is None


@pytest.mark.parametrize(
    ("cells", "reading", "expected"),
    [
        (["59.900", "1:00.100"], {}, [59.9, 60.1]),
        (["59:30", "1:02:03"], {}, [3570, 3723]),
        (["2:05", "2:04:30"], {"durations": "h:m"}, [7500, 7470]),
        (["2h05", "90 min", "-0:00:05"], {}, [7500, 5400, -5]),
        (["1", "2-3", "2–3", "4th"], {"lowest": True}, [1, 2, 2, 4]),
        (["2026-01-05", "2026-01-02"], {"lowest": True}, [-1, 0]),
        (["no", "Yes, at once"], {"order": "Yes, at once; No"}, [-1, 0]),
        (["A", "S", "B"], {"order": ["S", "A", "B"]}, [-1, 0, -2]),
        (["A", "B"], {"order": "B,A"}, [-1, 0]),
        (["1", "=2", "DNF"], {"lowest": True, "skip_unscored": True}, [1, 2]),
    ],
)
def test_an_order_needs_no_plain_numbers(cells, reading, expected):
    found = read(column("score", cells), **reading)
    assert list(found.trace.scores) == expected
    assert len(found.table.notes) == ("skip_unscored" in reading)


def test_a_row_with_no_later_score_loses_ties_and_is_kept():
    assert best_first(read("id,x,y\na,1,\nb,1,-5\nc,2,", score=["x", "y"])) == ["c", "b", "a"]


def test_a_workbook_s_durations_are_read_on_both_sides_of_a_day():
    book, seconds = openpyxl.Workbook(), [91.295, 86_399, 86_400, 200_000.5]
    for value in ["score", *(timedelta(seconds=s) for s in seconds)]:
        book.active.append([value])
    book.active["A2"].number_format = "mm:ss.000"
    book.save(out := io.BytesIO())
    assert read(out.getvalue()).trace.scores == pytest.approx(seconds, abs=1e-3)


@pytest.mark.parametrize(
    ("cells", "reading", "note"),
    [
        (["2:05", "2:04:30"], {}, "--durations h:m"),
        (["1st", "2nd"], {}, "pass --lowest"),
        (["1", "8 pts", "2"], {"skip_unscored": True}, 'They held "8 pts"'),
    ],
)
def test_an_assumption_is_said(cells, reading, note):
    assert note in read(column("score", cells), **reading).table.notes[0]


@pytest.mark.parametrize(
    ("cells", "reading", "message"),
    [
        (["Good", "", "Poor"], {}, '--order. They are "Good", "Poor"'),
        (["S", "A", "B"], {}, '"S" is not a grade.* --order'),
        (["E", "F", "E"], {}, "--order"),
        (["Good", "Fair"], {"order": "Good,Poor"}, '"Fair" has no place in the order'),
        (["1", "2"], {"order": "Good,Poor"}, "--order has none of the scores"),
        (["Good"], {"order": "Good,good"}, '"good" twice'),
        (["n/a", "1", "2", "3", "<5"], {}, '"<5" is not a number. Write it as the others'),
        (["3-10", "5-8", "9-4"], {}, "is not a number"),
        (["1:31:44.742", "+22.457"], {}, r'"\+22.457" is not a duration'),
        (["45", "1h 5m"], {}, '"45" has no unit'),
        (["5m", "6m"], {}, "is not a number"),
    ],
)
def test_advice_never_loses_a_score(cells, reading, message):
    with pytest.raises(InvalidArgument, match=message) as refusal:
        scores(cells, **reading)
    assert "--skip-unscored" not in str(refusal.value)
