from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from lookleap.engine.errors import InvalidArgument
from lookleap.traces import Reading, read_trace
from lookleap.traces.rounds import split_rounds


def split(times, every=None, names=None, **flags):
    rows = [{"t": t, "lot": n, "score": 1} for t, n in zip(times, names or times, strict=True)]
    reading = Reading(time="t", **flags)
    scored = read_trace(rows, pick=1, reading=reading)
    rounds = split_rounds(scored.table, scored.trace.timing, reading, every, names and "lot")
    return rounds, scored.table.notes


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("every", "label", "start", "end"),
    [
        ("hour", "2025-12-31 23:00", "2025-12-31 23:00", "2026-01-01"),
        ("day", "2025-12-31", "2025-12-31", "2026-01-01"),
        ("week", "2026-W01", "2025-12-29", "2026-01-05"),
        ("month", "2025-12", "2025-12-01", "2026-01-01"),
        ("quarter", "2025-Q4", "2025-10-01", "2026-01-01"),
        ("year", "2025", "2025-01-01", "2026-01-01"),
    ],
)
def test_a_round_s_window_is_its_whole_period(every, label, start, end):
    [round], notes = split(["2025-12-31 23:59"], every)
    window = round.timing.window
    assert (round.label, window.start, window.end, notes) == (label, utc(start), utc(end), [])


def test_periods_come_in_time_order_and_an_empty_one_is_no_round():
    rounds, _ = split(["2026-03-05 09:30", "2026-03-02 00:00", "2026-03-05 08:15"], "day")
    assert [round[:2] for round in rounds] == [("2026-03-02", [1]), ("2026-03-05", [0, 2])]


@pytest.mark.parametrize("zone", ["America/New_York", "Australia/Lord_Howe", "Asia/Kathmandu"])
@pytest.mark.parametrize("every", ["hour", "day"])
@pytest.mark.parametrize("day", ["2026-03-07", "2026-04-03", "2026-10-02", "2026-10-31"])
def test_each_row_is_in_its_window_when_the_clocks_change(zone, every, day):
    times = [(utc(day) + timedelta(minutes=47 * n)).isoformat() for n in range(90)]
    rounds, _ = split(times, every, zone=zone)
    assert len({round.label for round in rounds}) == len(rounds)
    assert [row for round in rounds for row in round.rows] == list(range(90))
    for _, _, timing in rounds:
        assert all(timing.window.start <= time < timing.window.end for time in timing.times)
    assert all(a.timing.window.end <= b.timing.window.start for a, b in pairwise(rounds))


def test_days_are_cut_in_the_zone_and_a_note_says_when_that_is_not_the_times_own():
    times = ["2026-03-08T01:30-05:00", "2026-03-08T23:30-04:00"]
    [round], notes = split(times, "day", zone="America/New_York")
    assert (round.timing.window.end - round.timing.window.start, notes) == (timedelta(hours=23), [])
    rounds, [note] = split(times, "day")
    assert len(rounds) == 2
    assert "was cut in UTC" in note


def test_a_column_s_rounds_come_as_they_first_appear_each_from_its_first_row_to_its_last():
    times, names = ["2026-03-04", "2026-03-01", "2026-03-06"], ["b", "a", "b"]
    (b, a), [note] = split(times, names=names)
    assert (b[:2], a[:2]) == (("b", [0, 2]), ("a", [1]))
    assert (b.timing.window.start, b.timing.window.end) == (utc("2026-03-04"), utc("2026-03-07"))
    assert 'Round "a" begins before round "b" ends' in note
    (b, a), notes = split(times, names=names, start="2026-03-01", until="2026-03-31")
    assert (a.timing.window, notes) == (b.timing.window, [])
    assert a.timing.window.end == utc("2026-04-01")


def test_times_as_coarse_as_the_period_get_a_note():
    assert "random order" in split(["2026-03-04", "2026-03-05"], "day")[1][0]


@pytest.mark.parametrize(
    ("every", "names", "message"),
    [
        ("hour", None, "no time of day"),
        ("fortnight", None, "Give one of hour, day, week"),
        ("day", ["a", "b"], "Give one of them"),
        (None, ["a", ""], "row 2: lot is empty"),
    ],
)
def test_a_cut_that_cannot_be_made_is_refused(every, names, message):
    with pytest.raises(InvalidArgument, match=message):
        split(["2026-03-04", "2026-03-05"], every, names)
