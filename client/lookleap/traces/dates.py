"""Dates and times as people spell them. One with no time zone is in UTC."""

import re
import warnings
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone

from lookleap.engine import Window
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.trace import Timing
from lookleap.traces.table import Table

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NUMERIC = timezone(timedelta(0), "number")  # Marks a time that was a plain number.
_DAY = timedelta(days=1)
_YEAR_LAST = re.compile(r"(?<![\d:./-])(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:])")
_NUMBER = re.compile(r"-?[0-9]{1,14}(\.[0-9]+)?")
_HINT = "Write it as 2026-03-31 or 2026-03-31 14:05."


def read_timing(
    table: Table, column: str, order: str | None, start: str | None, end: str | None
) -> Timing:
    """A column's times, in the window from `start` to `end` or else the least that holds them."""
    cells = table.column(column)
    order = order or _day_order(table, column, cells)
    known = {cell: _parse(cell, order) for cell in set(cells)}
    kinds: dict[str, int] = {}
    parsed = []
    for index, cell in enumerate(cells):
        if (moment := known[cell]) is None:
            raise table.error(index, column, cell, f"is not a date or a time. {_HINT}")
        kind = "number" if moment.tzinfo is _NUMERIC else "zoned" if moment.tzinfo else "local"
        if kinds.setdefault(kind, index) == index and len(kinds) > 1:
            problem = f"is not spelt like {quoted(cells[0])} in row {table.rows[0][0]}."
            raise table.error(index, column, cell, f"{problem} Give all times a zone, or none.")
        parsed.append(moment)

    unit = _unit(parsed, numeric="number" in kinds)
    times = [_in_utc(moment) for moment in parsed]
    window = Window(
        min(times) if start is None else read_moment("--from", start, order),
        max(times) + (unit or timedelta.resolution) if end is None else read_end(end, order),
    )
    for index, time in enumerate(times):
        if time >= window.end or time + (unit or timedelta.resolution) <= window.start:
            problem = "is outside the window. Widen --from and --until, or remove the row."
            raise table.error(index, column, cells[index], problem)
    return Timing(window, times, unit)


def read_moment(flag: str, text: str, order: str | None = None, local: bool = False) -> datetime:
    """An option's value. With `local`, one with no zone is in this machine's."""
    readings = {_parse(text.strip(), each) for each in ([order] if order else ["dmy", "mdy"])}
    moments = [moment for moment in readings if moment is not None]
    if len(moments) != 1:
        raise InvalidArgument(f"{flag} {quoted(text)} is not one clear date. {_HINT}")
    return moments[0].astimezone(UTC) if local else _in_utc(moments[0])


def read_end(text: str, order: str | None = None, local: bool = False) -> datetime:
    """The end of a window. A date alone means the end of that day."""
    moment = read_moment("--until", text, order, local)
    return moment if ":" in text or _is_plain_number(text) else moment + _DAY


def _day_order(table: Table, column: str, cells: list[str]) -> str | None:
    """Whether the day or the month comes first, as the column's own dates show."""
    matches = [(n, m) for n, cell in enumerate(cells) if (m := _YEAR_LAST.search(cell))]
    if any(int(match[1]) > 12 or match[2] == "." for _, match in matches):
        return "dmy"
    if any(int(match[3]) > 12 for _, match in matches):
        return "mdy"
    for index, match in matches:
        if int(match[1]) != int(match[3]):
            problem = "may put the day or the month first. Pass --dates dmy or --dates mdy."
            raise table.error(index, column, cells[index], problem)
    return None


def _is_plain_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and not re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", text)


def _parse(text: str, order: str | None) -> datetime | None:
    with suppress(ValueError, ArithmeticError, Warning):
        moment = _read(text, order)
        _in_utc(moment) + 2 * _DAY - 4 * _DAY  # It raises too near the calendar's ends.
        return moment
    return None


def _read(text: str, order: str | None) -> datetime:
    if _is_plain_number(text):
        # Only a time's place in the window matters, so years or a spreadsheet's days do as well.
        number = float(text)
        since = timedelta(milliseconds=number) if number > 1e11 else timedelta(seconds=number)
        return (_EPOCH + since).replace(tzinfo=_NUMERIC)
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    from dateutil import parser

    def year_first(match: re.Match[str]) -> str:
        day, month = (match[3], match[1]) if order == "mdy" else (match[1], match[3])
        year = int(match[4]) + (0 if len(match[4]) == 4 else 2000 if match[4] < "69" else 1900)
        return datetime(year, int(month), int(day), tzinfo=UTC).date().isoformat()

    text = _YEAR_LAST.sub(year_first, text)
    with warnings.catch_warnings(action="error"):  # An unknown zone is only a warning.
        # dateutil fills in what is missing, so two defaults that agree show that nothing was.
        defaults = map(datetime.fromisoformat, ["2000-01-01", "2004-03-03"])
        one, other = (parser.parse(text, default=default) for default in defaults)
    if one != other:
        raise ValueError(text)
    return one


def _unit(moments: list[datetime], numeric: bool) -> timedelta:
    parts = ["microsecond", *([] if numeric else ["second", "minute", "hour"])]
    units = [timedelta(0), timedelta(seconds=1), timedelta(minutes=1), timedelta(hours=1), _DAY]
    used = (n for n, part in enumerate(parts) if any(getattr(m, part) for m in moments))
    return units[next(used, len(parts))]


def _in_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
