"""Times as other languages and tools write them."""

from datetime import UTC, datetime

import pytest
from babel.dates import format_date

from tests.traces.files import column, read

LANGUAGES = (
    "de de_AT fr es it pt pt_PT nl sv da nb fi pl cs sk hu ro hr sl el tr ru uk bg ca et lv lt"
)


def times(cells):
    found = read(column("t", cells), time="t")
    assert found.table.notes == []
    return found.trace.timing.times


@pytest.mark.parametrize("language", [*LANGUAGES.split(), "ja", "ko", "zh"])
@pytest.mark.parametrize("style", ["full", "long", "medium"])
def test_each_month_of_a_language_is_read_back(language, style):
    moments = [datetime(2026, month, 2 * month, 21, 5, tzinfo=UTC) for month in range(1, 13)]
    assert times([f"{format_date(m, style, language)} 21:05" for m in moments]) == moments


@pytest.mark.parametrize(
    "cell",
    [
        "14 de marzo de 2026 a las 21:05 h",
        "14 de marzo de 2026, 9:05 p. m.",
        "le 14 mars 2026 à 21h05",
        "14 MARS 2026 21 h 05",
        "14. Mrz 2026 um 21:05 Uhr",
        "14-mrt-2026 21:05",
        "14 marzo 2026 alle ore 21:05",
        "14. marts 2026 kl. 21.05",
        "14 de março de 2026 às 21:05",
        "marzo 14, 2026 9:05pm",
        "14 марта 2026 г. в 21:05",
        "14 Μαρτίου 2026 9:05 μ.μ.",
        "14 mars 2026 22:05 UTC+1",
        "2026/03/14 9:05:00 午後",
        "2026/03/14 午後9:05",
        "2026年3月14日(土) 午後9時5分",
        "2026年3月14日 下午9点05分",
        "2026/3/14 9:05:00 下午 GMT+0",
        "2026-03-14 晚上9:05",
        "2026-03-14 PM 9:05",
        "2026. 3. 14 오후 9:05:00",
        "2026년 3월 14일 9:05 오후",
        "2026/03/15 6:05:00 午前 GMT+9",
        "March 14, 2026 10:05 PM (GMT+1)",
        "2026-03-14 16:05 [UTC-05:00]",
        "2026-03-14 16:05 (UTC-05:00) Eastern Time (US & Canada)",
        "2026-03-15 02:35 (+05:30)",
        "14 March 2026 22:05 (CET)",
    ],
)
def test_a_spelling_gives_its_moment(cell):
    assert times([cell]) == [datetime(2026, 3, 14, 21, 5, tzinfo=UTC)]


def test_the_whole_column_says_which_month_a_word_is():
    polish = times(["3 listopada 2026", "3 grudnia 2026"])
    croatian = times(["3. listopada 2026.", "3. prosinca 2026."])
    assert (polish[0].month, croatian[0].month) == (11, 10)


@pytest.mark.parametrize(
    "cells",
    [
        "14/03/2026,9:05 PM,",
        "2026-03-14 00:00:00,1899-12-30 21:05:00,",
        "2026-03-14,0.878472222,",
        "14 mars 2026,22:05,+01:00",
    ],
)
def test_a_date_and_a_time_in_columns_of_their_own_are_joined(cells):
    found = read(f"A title\nDay,Clock,Zone,score\n{cells},1", time="Day,Clock,Zone")
    assert found.trace.timing.times == [datetime(2026, 3, 14, 21, 5, tzinfo=UTC)]
