"""Cuts a table into rounds, by the calendar or by a column."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from lookleap.engine import Window
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.trace import Timing
from lookleap.traces.cells.names import Names
from lookleap.traces.cells.timestamps import take_apart
from lookleap.traces.cells.zones import Zones
from lookleap.traces.options import Reading
from lookleap.traces.table import Table

PERIODS = ("hour", "day", "week", "month", "quarter", "year")
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)


class RoundRows(NamedTuple):
    """The part of a table that is one round."""

    label: str
    rows: list[int]
    """Indices into the table's rows, in the table's order."""
    timing: Timing | None
    """The round's own window, and the times of these rows."""


def split_rounds(
    table: Table,
    timing: Timing | None,
    reading: Reading,
    every: str | None = None,
    column: str | None = None,
) -> list[RoundRows]:
    """The table's rounds, oldest first. With neither `every` nor `column`, it is one round.

    Args:
        table: The rows. What is assumed in cutting them is added to its notes.
        timing: The rows' times, if they have any.
        reading: Gives the zone of the calendar, and says whether --from and --until were given.
        every: One of `PERIODS`. A period is its round's window, and one with no rows is no round.
        column: Names each row's round. Rounds come in order of first appearance.

    >>> table = Table("t", ["lot"], [(2, ["b"]), (3, ["a"]), (4, ["b"])])
    >>> [round[:2] for round in split_rounds(table, None, Reading(), column="lot")]
    [('b', [0, 2]), ('a', [1])]
    """
    check_split(reading, every, column)
    if every is not None:
        assert timing is not None
        return _by_calendar(table, timing, reading, every)
    groups: dict[str, list[int]] = {}
    labels = (
        Names(table, reading.match_case).column(column) if column else ["all"] * len(table.rows)
    )
    for index, label in enumerate(labels):
        groups.setdefault(label, []).append(index)
    if timing is None:
        return [RoundRows(label, rows, None) for label, rows in groups.items()]
    rounds = []
    for label, rows in groups.items():
        times = [timing.times[index] for index in rows]
        start = timing.window.start if reading.start else min(times)
        end = max(times) + (timing.unit or timedelta.resolution)
        window = Window(start, timing.window.end if reading.until else end)
        rounds.append(RoundRows(label, rows, Timing(window, times, timing.unit)))
    if not (reading.start or reading.until):
        _note_overlap(table, rounds)
    return rounds


def check_split(reading: Reading, every: str | None, column: str | None) -> None:
    """Raise unless the flags say one way to cut."""
    if every is None:
        return
    if column is not None:
        raise InvalidArgument("--every and --round each say what a round is. Give one of them.")
    if every not in PERIODS:
        raise InvalidArgument(f"--every is {quoted(every)}. Give one of {', '.join(PERIODS)}.")
    if reading.time is None:
        raise InvalidArgument("--every cuts the rows by their times. Name that column with --time.")


def _by_calendar(table: Table, timing: Timing, reading: Reading, every: str) -> list[RoundRows]:
    if timing.unit == _DAY and every == "hour":
        raise InvalidArgument(
            f"{table.name} has dates with no time of day, so --every hour cannot cut it. Give day "
            "or a longer period."
        )
    if timing.unit == {"hour": _HOUR, "day": _DAY}.get(every):
        table.notes.append(
            f"The times are whole {every}s, so the rows of each round come in a random order. To "
            "keep the file's order, name the rounds with --round and leave out --time."
        )
    if (zone := Zones(reading.zones).default) is None:
        _note_own_zone(table, str(reading.time), every)
    periods: list[tuple[str, Window, list[int]]] = []
    for index in sorted(range(len(timing.times)), key=timing.times.__getitem__):
        if not periods or timing.times[index] >= periods[-1][1].end:
            label, window = _period(timing.times[index].astimezone(zone or UTC), every)
            if periods:  # Where the clocks move by half an hour, two hours would overlap.
                window = Window(max(window.start, periods[-1][1].end), window.end)
            periods.append((label, window, []))
        periods[-1][2].append(index)
    rounds = []
    for label, window, rows in periods:
        rows.sort()
        times = [timing.times[index] for index in rows]
        rounds.append(RoundRows(label, rows, Timing(window, times, timing.unit)))
    return rounds


def _period(local: datetime, every: str) -> tuple[str, Window]:
    """The label and the window of the period that holds this moment."""
    if every == "hour":
        start = local.astimezone(UTC) - (local - local.replace(minute=0, second=0, microsecond=0))
        label = f"{local:%Y-%m-%d %H}:00" + " (again)" * local.fold  # When the clocks go back.
        return label, Window(start, start + _HOUR)
    first = local.date()
    if every == "day":
        label, last = first.isoformat(), first + _DAY
    elif every == "week":
        first -= first.weekday() * _DAY
        label, last = "{}-W{:02}".format(*first.isocalendar()), first + 7 * _DAY
    else:
        month = (first.month - 1) // _MONTHS[every] * _MONTHS[every]
        years, next_month = divmod(month + _MONTHS[every], 12)
        first, last = date(first.year, month + 1, 1), date(first.year + years, next_month + 1, 1)
        suffix = {"month": f"-{first.month:02}", "quarter": f"-Q{month // 3 + 1}", "year": ""}
        label = f"{first.year}{suffix[every]}"
    return label, Window(_midnight(first, local.tzinfo), _midnight(last, local.tzinfo))


def _midnight(day: date, zone: tzinfo | None) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)


def _note_own_zone(table: Table, column: str, every: str) -> None:
    cell = table.column(column := table.split(column)[-1])[0]
    stamp = take_apart(cell)
    if stamp and stamp.zone.upper().strip("+-:0") not in ("", "Z", "UT", "UTC", "GMT"):
        assumption = f"has a zone, but each {every} was cut in UTC. For local ones, pass --zone."
        table.note(0, column, cell, assumption)


def _note_overlap(table: Table, rounds: Sequence[RoundRows]) -> None:
    """A round's history would hold rows that had not yet come when the round began."""
    for before, after in pairwise(rounds):
        if before.timing and after.timing and max(before.timing.times) > min(after.timing.times):
            table.notes.append(
                f"Round {quoted(after.label)} begins before round {quoted(before.label)} ends, but "
                "counts as the later one, since it appears later in the file. If the rounds "
                "followed each other, sort the file with the oldest first."
            )
            return
