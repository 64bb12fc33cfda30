import time
from datetime import UTC, date, datetime, timedelta, timezone
from email.utils import format_datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lookleap.engine.errors import InvalidArgument
from tests.chances import EFFORT
from tests.traces.files import column, read

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
DAYS = [
    *["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%G-W%V-%u", "%Y-%b-%d", "%Y年%m月%d日"],
    *["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d%m%Y", "%d/%m/%y", "%y-%m-%d"],
    *["%d %b %Y", "%B %d, %Y", "%A, %d %B %Y", "%a %b %d %Y", "%d-%b-%y", "%b. %d, %Y"],
]
CLOCKS = [" %H:%M:%S", ", %I:%M:%S %p", " at %I:%M:%S\u202f%p", " %H.%M.%S", " %H:%M:%S,%f"]
STAMPS = [
    *["%Y-%m-%dT%H:%M:%S.%f", "%Y%m%dT%H%M%S", "%Y%m%d%H%M%S", "%Y%m%d%H%M%S%f", "%Y%m%d_%H%M%S"],
    *["%Y%m%d%H%M%S.%f", "%Y%m%d-%H%M%S", "%Y-%m-%d_%H-%M-%S", "%Y:%m:%d %H:%M:%S"],
    *["%a %b %d %H:%M:%S %Y", "%H:%M:%S %d %b %Y", "%I:%M:%S %p, %B %d, %Y"],
]
ZONED = [
    *["%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%d %H:%M:%S.%f %z", "[%d/%b/%Y:%H:%M:%S %z]"],
    *["%a %b %d %H:%M:%S %z %Y", "%a %b %d %Y %H:%M:%S GMT%z (Some Standard Time)"],
    *["%Y/%m/%d %I:%M:%S %p %Z", "%Y-%m-%d %H:%M:%S %z XYZ", "%Y%m%d%H%M%S%z"],
    datetime.isoformat,
    format_datetime,
    lambda t: f"{t:%Y/%m/%d %X} GMT{t:%z}"[:-2].replace("GMT+0", "GMT+") + f":{f'{t:%z}'[-2:]}",
]
offsets = st.integers(-48, 56).map(lambda quarters: timezone(timedelta(minutes=15 * quarters)))
quick = settings(max_examples=200 * EFFORT)


def moments(zones=None):
    ends = map(datetime.fromisoformat, ["1990-01-01", "2060-01-01"])
    each = st.datetimes(*ends, timezones=st.just(UTC) if zones is None else zones)
    return st.lists(each.map(lambda t: t.replace(microsecond=0)), min_size=1, max_size=4)


def times(cells, **reading):
    return read(column("when", cells), time="when", **reading).trace.timing.times


def order_of(spelling):
    return {"%d": "dmy", "%m": "mdy", "%y": "ymd"}.get(spelling[:2])


@quick
@given(moments(), st.sampled_from(DAYS), st.sampled_from(["", *CLOCKS]))
def test_a_date_and_time_are_read_back_or_the_doubt_names_its_flag(written, day, clock):
    clock = "" if day == "%d%m%Y" else clock
    written = [t if clock else t.replace(hour=0, minute=0, second=0) for t in written]
    cells = [t.strftime(day + clock) for t in written]
    assert times(cells, dates=order_of(day)) == written
    if "%y" not in day:  # Without a century, only a column of nearby dates can show the order.
        try:
            found = times(cells)
        except InvalidArgument as error:
            found = written if "Pass --dates" in str(error) and order_of(day) else error
        assert found == written


@quick
@given(moments(), st.sampled_from(STAMPS), st.integers(0, 999_999))
def test_a_stamp_is_read_back(written, spelling, micro):
    written = [t.replace(microsecond=micro * ("%f" in spelling)) for t in written]
    assert times([t.strftime(spelling) for t in written]) == written


@quick
@given(moments(offsets), st.sampled_from(ZONED))
def test_a_time_with_an_offset_is_read_back(written, spell):
    assert times([spell(t) if callable(spell) else t.strftime(spell) for t in written]) == written


@given(moments(), st.sampled_from([1, 10**3, 10**6, 10**9]), st.integers(0, 999))
def test_a_count_from_1970_is_read_back_in_any_unit(written, per_second, milli):
    written = [t + timedelta(milliseconds=milli * (per_second > 1)) for t in written]
    counts = [(t - EPOCH) * 1 // timedelta(microseconds=1) * per_second // 10**6 for t in written]
    assert times(counts, dates="epoch") == written
    assert written[0].year > 2029 or times(counts) == written


@pytest.mark.parametrize(
    ("cells", "reading", "first"),
    [
        (["2026/07/14 6:31:58 PM EDT"], {}, "2026-07-14 22:31:58"),
        (["Wed Jan 14 18:31:58 PST 2026"], {}, "2026-01-15 02:31:58"),
        (["2026-01-14 18:00 CET"], {}, "2026-01-14 17:00"),
        (["2026-01-14 18:00 GMT-3"], {}, "2026-01-14 21:00"),
        (["2026-07-14 9am ET"], {}, "2026-07-14 13:00"),
        (["2026-07-14 18:00 Europe/Oslo"], {}, "2026-07-14 16:00"),
        (["2026-07-14T18:00+02:00[Europe/Oslo]"], {}, "2026-07-14 16:00"),
        (["2026-01-14 18:00 IST"], {"zone": "Asia/Kolkata"}, "2026-01-14 12:30"),
        (["2026-07-14 18:00 IST"], {"zone": "Europe/Dublin"}, "2026-07-14 17:00"),
        (["2026-01-14 18:00 IST"], {"zone": "+05:30"}, "2026-01-14 12:30"),
        (["2026-01-14 18:00 PST"], {"zone": "Asia/Manila"}, "2026-01-14 10:00"),
        (
            ["2026-01-14 9:00 CST", "2026-01-14 9:00 IST"],
            {"zone": ["CST=+8", "IST=+2"]},
            "2026-01-14 01:00",
        ),
        (["2026-01-14 18:00", "2026-01-14T18:00Z"], {"zone": "Asia/Tokyo"}, "2026-01-14 09:00"),
        (["March 2nd, 2026 at 12:05 a.m."], {}, "2026-03-02 00:05"),
        (["2026. 3. 2. 오후 1:05:00"], {}, "2026-03-02 13:05"),
        (["2026-03-02 24:00"], {}, "2026-03-03 00:00"),
        (["2026-03-02T10:00:00.123456789Z"], {}, "2026-03-02 10:00:00.123456"),
        (["20260302100101373"], {}, "2026-03-02 10:01:01.373"),
        (["202603021001"], {}, "2026-03-02 10:01"),
        (["2026030210"], {"dates": "ymd"}, "2026-03-02 10:00"),
        (["3.25.2026"], {}, "2026-03-25 00:00"),
        (["Jan  2 09:00:10", "Dec 31 23:00:00"], {"start": "2025-12-01"}, "2026-01-02 09:00:10"),
        (["020326"], {"dates": "%d%m%y"}, "2026-03-02 00:00"),
    ],
)
@pytest.mark.parametrize("machine", ["America/New_York", "Asia/Kolkata"])
def test_a_time_is_the_same_in_any_machine_s_zone(cells, reading, first, machine):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", machine)
        time.tzset()
        try:
            assert times(cells, **reading)[0] == datetime.fromisoformat(f"{first}Z")
        finally:
            patch.undo()
            time.tzset()


def test_a_spreadsheet_s_numbers_for_days_are_read_as_days_and_that_is_said():
    data = column("when", ["46095.378472222", "46114"])
    scored = read(data, time="when", start="2026-03-01", until="46114")
    timing = scored.trace.timing
    assert [f"{time:%F %T}" for time in (*timing.times, timing.window.end)] == [
        "2026-03-14 09:05:00",
        "2026-04-02 00:00:00",
        "2026-04-03 00:00:00",
    ]
    assert "number for 2026-03-14. If it is not, pass --dates epoch" in scored.table.notes[0]
    assert read(data, time="when", dates="epoch").trace.timing.times[0].year == 1970


def test_a_counter_keeps_one_unit_as_it_grows():
    one, other = times([9 * 10**10, 2 * 10**11])
    assert one < other


def test_the_window_is_spelt_like_its_column_and_ends_with_its_last_day():
    data, flags = (
        column("when", ["25/03/2026 9:00"]),
        {"start": "01/03/2026", "until": "02/04/2026"},
    )
    window = read(data, time="when", zone="Asia/Tokyo", **flags).trace.timing.window
    ends = [end.astimezone(ZoneInfo("Asia/Tokyo")) for end in (window.start, window.end)]
    assert [(end.date(), end.hour) for end in ends] == [
        (date(2026, 3, 1), 0),
        (date(2026, 4, 3), 0),
    ]


def test_a_repeated_hour_is_said():
    found = read(column("when", ["2026-10-25 02:30"]), time="when", zone="Europe/Oslo")
    assert "a change of the clocks" in found.table.notes[0]


@pytest.mark.parametrize(
    ("cells", "reading", "message"),
    [
        (["01/02/2026", "03/04/2026"], {}, "row 2: .* Pass --dates dmy or --dates mdy"),
        (["26/03/02", "26/03/14"], {}, "row 2: .* Pass --dates dmy or --dates ymd"),
        (["13/01/2026", "01/13/2026"], {}, 'row 3: when "01/13/2026" is no date as dmy'),
        (["2026030210"], {}, "Pass --dates ymd or --dates epoch"),
        (["20260230101010", "20260228101010"], {}, "row 2: .* is not a date"),
        (["2026-01-02", "soon"], {}, 'row 3: when "soon" is not a date'),
        (["2026-01-02", "March"], {}, 'row 3: when "March" is not a date'),
        (["March 2026"], {}, "is not a date"),
        (["2026-01-02+05:30"], {"zone": "x"}, '--zone "x" is no clear zone'),
        (["2026-01-02 13:00 AM"], {}, "is not a date"),
        (["2026-01-02 10:00 11:00"], {}, "is not a date"),
        (["1.76726E+12"], {}, "is not a date"),
        (["Mar 2 09:00:10"], {}, "has no year.* --from"),
        (["2026-01-02 10:00 IST"], {}, 'the zone "IST", which is ambiguous.* --zone'),
        (["2026-01-02 10:00 IST"], {"zone": "Europe/Oslo"}, '"IST", which is ambiguous'),
        (["2026-01-02 10:00 IST", "2026-01-02 10:00 CST"], {"zone": "+8"}, 'row 3: .*"CST"'),
        (["2026-01-02T10:00Z", "2026-01-02 11:00"], {}, "row 3: .* Give all times a zone, or none"),
        (["2026-01-02"], {"start": "2026-02-01", "until": "2026-01-01"}, "--from and --until"),
    ],
)
def test_a_doubtful_time_is_never_guessed(cells, reading, message):
    with pytest.raises(InvalidArgument, match=message):
        times(cells, **reading)
