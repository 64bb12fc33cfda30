"""A column of times. The whole column shows how it is spelt, and a doubt names its flag."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import TypeAlias

from lookleap.engine import Window
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.trace import Timing
from lookleap.traces.cells.languages import date_languages
from lookleap.traces.cells.minority import note_minority
from lookleap.traces.cells.timestamps import Stamp, take_apart
from lookleap.traces.cells.zones import Zones
from lookleap.traces.table import Native, Table

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY = timedelta(days=1)
_SERIAL = (36_526, 55_153)
"""The years 2000 to 2050, as a spreadsheet numbers their days."""
_NUMBER = re.compile(r"-?[0-9]{1,23}(\.[0-9]{1,20})?")
_YEAR_FIRST = re.compile(r"((?:19|20)[0-9]{6})(?:([0-9]{2}|[0-9]{4}|[0-9]{6,15})(\D.*)?)?")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([0-9]{2})((?:19|20)[0-9]{2})")
_HINT = "Write it as 2026-03-31 or 2026-03-31 14:05"

Refusal: TypeAlias = Callable[[int, str], InvalidArgument]
"""Makes the error for the cell of this index, from what is wrong with it."""


@dataclass
class Calendar:
    """How times are spelt. What the flags leave open, the first cells that it reads settle."""

    dates: str | None = None
    zones: Zones = field(default_factory=Zones)
    since: datetime | None = None
    """A time with no year is the first such from here on."""
    numeric: bool = False
    """Whether the cells were plain numbers."""
    per_second: int | None = None
    """How many of them make a second, unless each shows that by its size."""
    serial: bool = False
    """Whether they are a spreadsheet's numbers for days."""
    forms: Sequence[str] = ()
    """How each of the cells that it last read was written."""

    def read(self, cells: Sequence[str], refuse: Refusal) -> list[datetime]:
        """A time with no zone stays naive, unless --zone gives it one."""
        first: dict[str, int] = {}
        for index, cell in enumerate(cells):
            first.setdefault(cell, index)
        stamps = {cell: self._stamp(cell) for cell in first}
        stamps |= _translated([cell for cell, stamp in stamps.items() if stamp is None])
        if self._are_numbers(stamps, refuse):
            counted = self._counted(cells, refuse)
            self.numeric = not self.serial
            return counted
        found = {}
        for cell, stamp in stamps.items():
            if stamp is None:
                problem = "is not a date or a time" if cell else "is empty"
                raise refuse(first[cell], f"{problem}. {_HINT}, or give --dates its pattern.")
            found[first[cell]] = stamp
        order = self._order(found, refuse)
        forms = {cells[n]: _form(stamp) for n, stamp in found.items()}
        self.forms = [forms[cell] for cell in cells]
        moments = {cells[n]: self._moment(n, stamp, order, refuse) for n, stamp in found.items()}
        return [moments[cell] for cell in cells]

    def _stamp(self, text: str) -> Stamp | None:
        if self.dates and "%" in self.dates:
            with suppress(ValueError, re.error):
                text = datetime.strptime(text, self.dates).isoformat()  # noqa: DTZ007
        elif compact := _YEAR_FIRST.fullmatch(text):
            day, clock, rest = compact.groups("")
            if stamp := take_apart(f"{day}T{clock}{rest}" if clock else day):
                return stamp
        if compact := _YEAR_LAST.fullmatch(text):
            return take_apart("/".join(compact.groups()))
        return None if _NUMBER.fullmatch(text) else take_apart(text, "en")

    def _are_numbers(self, stamps: dict[str, Stamp | None], refuse: Refusal) -> bool:
        if not all(map(_is_number, stamps)):
            if self.dates == "epoch":
                raise refuse(0, "is in a column that is not all numbers. Leave out --dates epoch.")
            return False
        dated = sum(stamp is not None for stamp in stamps.values())
        if self.dates or not dated:
            return self.dates == "epoch" or not dated
        if set(map(len, stamps)) <= {10, 13, 16, 19}:  # The lengths of times since 1970.
            if dated == len(stamps):
                problem = "may be a date and its hour, or count from 1970"
                raise refuse(0, f"{problem}. Pass --dates ymd or --dates epoch.")
            return True
        return 2 * dated < len(stamps)

    def _counted(self, cells: Sequence[str], refuse: Refusal) -> list[datetime]:
        """Only a time's place in the window matters, so years or a counter do as well."""
        numbers = list(map(Decimal, cells))
        if (
            not self.per_second
            and self.dates != "epoch"
            and all(_SERIAL[0] <= n < _SERIAL[1] for n in numbers)
        ):
            self.serial = True
        if self.serial and all(0 < n < 10**6 for n in numbers):
            zero = datetime(1899, 12, 30, tzinfo=self.zones.default)
            return [zero + timedelta(milliseconds=round(n * 86_400_000)) for n in numbers]
        if not self.per_second and not all(6e8 < n / _per_second(n) < 5e9 for n in numbers):
            self.per_second = _per_second(max(map(abs, numbers)))
        moments = []
        for index, number in enumerate(numbers):
            seconds = number / (self.per_second or _per_second(number))
            if not -6e10 < seconds < 2e11:
                raise refuse(index, f"is too far from 1970 to be a time. {_HINT}.")
            moments.append(_EPOCH + timedelta(microseconds=round(seconds * 10**6)))
        return moments

    def _order(self, stamps: dict[int, Stamp], refuse: Refusal) -> str:
        """Whether the day, the month or the year comes first."""

        def misfits(order: str) -> list[int]:
            return [index for index, stamp in stamps.items() if order not in stamp.days]

        def span(order: str) -> timedelta:
            days = [stamp.days[order] for stamp in stamps.values()]
            return max(days) - min(days)

        if self.dates in ("dmy", "mdy", "ymd"):
            order = self.dates
        else:
            order = min(["dmy", "mdy", "ymd"], key=lambda order: len(misfits(order)))
        if wrong := misfits(order):
            reason = "--dates has it" if self.dates == order else "the other rows have it"
            raise refuse(wrong[0], f"is no date as {order}, which is how {reason}. Correct it.")
        if self.dates == order:
            return order
        dotted = all(stamp.dotted for stamp in stamps.values() if len({*stamp.days.values()}) > 1)
        # A short year may come first too. That is likely only if it brings the dates closer.
        rivals = [] if dotted or misfits("mdy") else ["mdy"]
        rivals += ["ymd"] if not misfits("ymd") and span("ymd") < span(order) else []
        for rival in rivals:
            for index, stamp in stamps.items():
                if stamp.days[rival] != stamp.days[order]:
                    one, other = (
                        {"d": "day", "m": "month", "y": "year"}[o[0]] for o in (order, rival)
                    )
                    problem = f"may put the {one} or the {other} first."
                    raise refuse(index, f"{problem} Pass --dates {order} or --dates {rival}.")
        if any(len({*stamp.days.values()}) > 1 or len(stamp.days) < 3 for stamp in stamps.values()):
            self.dates = self.dates or order
        return order

    def _moment(self, index: int, stamp: Stamp, order: str, refuse: Refusal) -> datetime:
        local = stamp.local(order)
        if stamp.yearless:
            if self.since is None:
                raise refuse(index, "has no year. Give the first day with --from.")
            past = (local.month, local.day) < (self.since.month, self.since.day)
            try:
                local = local.replace(year=self.since.year + past)
            except ValueError:
                raise refuse(index, "is no day in the year from --from on. Move that.") from None
        if not stamp.zone:
            return local.replace(tzinfo=self.zones.default)
        if (moment := self.zones.place(local, stamp.zone)) is None:
            raise refuse(
                index,
                f"names the zone {quoted(stamp.zone)}, which is ambiguous or unknown. Say what it "
                "means, as in --zone Asia/Kolkata or --zone IST=+05:30.",
            )
        return moment


def _translated(cells: list[str]) -> dict[str, Stamp | None]:
    """One word may be two months in two languages, so the whole column chooses the language."""
    worded = [cell for cell in cells if len(cell) <= 200 and not _NUMBER.fullmatch(cell)]
    sample = worded[:: len(worded) // 200 + 1]
    fits = Counter(each for c in sample for each in date_languages(c) if take_apart(c, each))
    language = max(fits, key=fits.__getitem__, default="en")
    return {cell: take_apart(cell, language) or take_apart(cell) for cell in worded}


def _form(stamp: Stamp) -> str:
    if stamp.yearless:
        return "a date with no year"
    return "a date with no time of day" if stamp.clock is None else "a date and time"


def time_cells(table: Table, column: str) -> list[str]:
    """A column's cells, or those of several columns joined, as in `Date,Time`."""
    if table.has(column) or "," not in column:
        return table.column(column)
    return list(map(_joined, *map(table.column, table.split(column))))


def _joined(day: str, *parts: str) -> str:
    """A spreadsheet gives a date the time 0:00, and a time of day the date of its day 0."""
    day = re.sub(r"[ T]0?0:00(:00(\.0+)?)?( AM)?$| 12:00:00 AM$", "", day)
    rest = [
        str(timedelta(seconds=round(86_400 * float(part))))
        if re.fullmatch(r"0\.[0-9]+", part) and (isinstance(part, Native) or len(part) != 4)
        else re.sub(r"^(1899-12-3[01]|1900-01-01|1970-01-01)[ T]|^0 days ", "", part)
        for part in parts
    ]
    return " ".join([day, *rest]).strip()


def read_times(table: Table, column: str, calendar: Calendar) -> list[datetime]:
    cells = time_cells(table, column)
    times = calendar.read(cells, lambda n, problem: table.error(n, column, cells[n], problem))
    if not table.format.startswith("a workbook"):  # Its reader gives midnight as a date alone.
        note_minority(table, column, cells, calendar.forms)
    table.parsed[column] = _described(calendar, times[0])
    if calendar.serial:
        assumption = f"was read as a spreadsheet's number for {times[0]:%Y-%m-%d}."
        table.note(0, column, cells[0], f"{assumption} If it is not, pass --dates epoch.")
    for index, time in enumerate(times):
        if (time.tzinfo is None) != (times[0].tzinfo is None):
            problem = f"is not spelt like {quoted(cells[0])} in row {table.rows[0][0]}."
            advice = "Give all times a zone, or none, or name the missing one with --zone."
            raise table.error(index, column, cells[index], f"{problem} {advice}")
    for index, time in enumerate(times if calendar.zones.default else ()):
        if time.utcoffset() != time.replace(fold=1).utcoffset():
            assumption = "falls in a change of the clocks, and was read as before the change."
            table.note(index, column, cells[index], f"{assumption} If not, add its offset.")
            break
    return times


def _described(calendar: Calendar, first: datetime) -> str:
    if calendar.numeric or calendar.serial:
        return "a spreadsheet's numbers for days" if calendar.serial else "times counted from 1970"
    order = {"dmy": ", day first", "mdy": ", month first"}.get(calendar.dates or "", "")
    zone = calendar.zones.default or ("their own zones" if first.tzinfo else "UTC")
    return f"times in {zone}{order}"


def read_timing(
    table: Table, column: str, calendar: Calendar, start: str | None, end: str | None
) -> Timing:
    """A column's times, in the window from `start` to `end` or else the least that holds them."""
    if start is not None:
        with suppress(InvalidArgument):  # The column may yet settle how it is spelt.
            calendar.since = _read_flag("--from", start, replace(calendar))
    parsed = read_times(table, column, calendar)
    unit = _unit(parsed, calendar.numeric)
    times, least = list(map(in_utc, parsed)), unit or timedelta.resolution
    opens = min(times) if start is None else in_utc(_read_flag("--from", start, calendar))
    closes = max(times) + least if end is None else read_end(end, calendar)
    for index, time in enumerate(times):
        if time >= closes or time + least <= opens or opens >= closes:
            problem = "is outside the window. Widen --from and --until, or remove the row."
            raise table.error(index, column, time_cells(table, column)[index], problem)
    return Timing(Window(opens, closes), times, unit)


def read_end(text: str, calendar: Calendar | None = None, local: bool = False) -> datetime:
    """A date alone means the end of that day. With `local`, no zone means this machine's."""
    calendar = replace(calendar or Calendar(), numeric=False)
    moment = _read_flag("--until", text, calendar)
    stamp = None if calendar.numeric else take_apart(text)
    if (stamp and stamp.clock is None) or (calendar.serial and text.strip().isdecimal()):
        moment += _DAY
    return moment.astimezone(UTC) if local else in_utc(moment)


def in_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _read_flag(flag: str, text: str, calendar: Calendar) -> datetime:
    def refuse(_: int, problem: str) -> InvalidArgument:
        return InvalidArgument(f"{flag} {quoted(text)} is not one clear date. {_HINT}.")

    if calendar.dates == "epoch" and not _is_number(text.strip()):
        calendar = replace(calendar, dates=None)
    return calendar.read([text.strip()], refuse)[0]


def _is_number(text: str) -> bool:
    """With an exponent, text has been through a spreadsheet's display, and has lost digits."""
    return bool(_NUMBER.fullmatch(text)) or (isinstance(text, Native) and abs(float(text)) < 1e23)


def _per_second(number: Decimal) -> int:
    """Seconds, or milli-, micro- or nanoseconds."""
    return int(1000 ** sum(number > limit for limit in (10**11, 10**14, 10**17)))


def _unit(moments: list[datetime], numeric: bool) -> timedelta:
    parts = ["microsecond", *([] if numeric else ["second", "minute", "hour"])]
    units = [timedelta(0), timedelta(seconds=1), timedelta(minutes=1), timedelta(hours=1), _DAY]
    used = (n for n, part in enumerate(parts) if any(getattr(m, part) for m in moments))
    return units[next(used, len(parts))]
