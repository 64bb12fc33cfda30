"""One date and time, taken apart. Every character must be accounted for, so nothing is guessed."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from lookleap.traces.cells.languages import date_languages, in_english
from lookleap.traces.cells.zones import OFFSET

_MONTHS = "january february march april may june july august september october november december"
MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3], name.replace("september", "sept"))
}
WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b\.?"


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE | re.ASCII)


_MONTH = rf"(?P<name>{'|'.join(sorted(MONTHS, key=len, reverse=True))})(?![a-z])\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?:[-/, ]*(?P<year>\d{4})|[-/, ]+'?(?P<short>\d\d)(?![:.]| ?[ap]\.?m\b))?"
_DATES = [
    _pattern(rf"{date}(?!\d)")
    for date in (
        r"(?P<year>\d{4})(?P<mark>[-/.: ]) ?(?P<month>\d\d?)(?P=mark) ?(?P<day>\d\d?)\.?",
        r"(?P<year>\d{4}) ?[年년] ?(?P<month>\d\d?) ?[月월] ?(?P<day>\d\d?) ?[日일]",
        r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
        r"(?P<week>\d{4}-?W\d\d(?:-?\d)?)",
        r"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d)\.?",
        r"(?P<a>\d\d?)(?P<mark> )(?P<b>\d\d?) (?P<c>\d{4})",
        rf"(?P<year>\d{{4}})[-/ ,]*{_MONTH}[-/ ]*{_DAY}",
        rf"(?P<year>\d{{4}}) {_DAY} {_MONTH}",
        rf"{_DAY}(?P<lead>[-/ ]*)(?:of )?{_MONTH}{_YEAR}",
        rf"{_MONTH}[-/ ]*{_DAY}{_YEAR}",
    )
]
_HALF = r"(?: ?(?P<half>[ap])\.? ?m\b\.?)"
_CLOCKS = [
    _pattern(rf"{clock}(?!\d)")
    for clock in (
        r"(?P<h>\d\d?)(?P<mark>[:._h-])(?P<m>\d\d?)"
        rf"(?:(?P=mark)(?P<s>\d\d?)(?:[.,](?P<f>\d+)|:(?P<ms>\d{{3}}))?)?{_HALF}?",
        r"(?P<h>\d\d)(?:(?P<m>\d\d)(?:(?P<s>\d\d)(?:[.,]?(?P<f>\d+))?)?)?(?! ?[ap]\.?m)",
        rf"(?P<h>\d\d?){_HALF}",
    )
]
_ZONE = _pattern(
    rf"(?:(?P<offset>{OFFSET}|Z\b)(?: ?\(.*\)| ?\[.*\]| [a-z]{{2,5}}| [-+]\d+)?"
    rf"|(?:[a-z][a-z/_ ]*)?[(\[](?P<bracketed>{OFFSET})[)\]]\D*"
    r"|[(\[]?(?P<name>[a-z]+/[-+/\w]+|[a-z]{1,5}|[a-z ]+ time)[)\]]?)?"
)
_CTIME = _pattern(rf"({_MONTH} \d\d?) (\d\d?:.*) (\d{{4}})")
_CLOCK_FIRST = _pattern(
    rf"(\d\d?(?::[\d:.]+{_HALF}?|(?= ?[ap])..?\.?m\.?)(?: [a-z]{{3,4}}(?=,| on))?),? (?:on )?(.*)"
)
_HALF_FIRST = _pattern(r"\b([ap]m) ?(\d\d?:[\d:.]+)")
_WEEKDAY = _pattern(rf"\(?\b{WEEKDAY}\)?,? ?")
_GAP = _pattern(r"(?:,? at |T(?=\d)|[-,:_@ ]+)?")
_HALF_DAY = (
    r"(?:오전|上午|午前|早上|凌晨|清晨|π\.? ?μ\.?|ص"
    r"|(오후|下午|午後|晚上(?! ?12)|傍晚|中午(?= ?(?:12|0?1)\b)|μ\.? ?μ\.?|م))"
)
"""AM, or in the group PM."""
_HOUR = r"(?<![0-9])([0-9]{1,2}(?::[0-9:.]+)?)"
_RESPELLINGS: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r"\([月火水木金土日월화수목금토일]\)|.曜日|.요일|(?:星期|周|週)[一二三四五六日天]", " "),
    (r"([日일])(?=[0-9])", r"\1 "),
    (
        r"([0-9]+) ?[時时点點시](?: ?([0-9]+) ?[分분])?(?: ?([0-9]+) ?[秒초])?",
        lambda m: ":".join(filter(None, [m[1], m[2] or "00", m[3]])),
    ),
    (rf"{_HALF_DAY} ?{_HOUR}(?![0-9]*[-/年년])", lambda m: f" {m[2]} {'pm' if m[1] else 'am'}"),
    (rf"{_HOUR} ?{_HALF_DAY}(?!\w)", lambda m: f"{m[1]} {'pm' if m[2] else 'am'}"),
    (r"(?<=[0-9]) ?[грч]\.", ""),
    (" +", " "),
]
"""Weekdays, clocks, and AM and PM before or after the time, in scripts other than Latin."""


class Stamp(NamedTuple):
    days: dict[str, date]
    """Its date under each order of day, month and year that gives one."""
    clock: time | None
    zone: str
    yearless: bool = False
    """If so, `days` are in a leap year."""
    dotted: bool = False

    def local(self, order: str) -> datetime:
        return datetime.combine(self.days[order], self.clock or time())


def take_apart(text: str, language: str | None = None) -> Stamp | None:
    """None if it is no date. It may be in English or in `language`, which by default is any.

    >>> take_apart("Mon Mar 02 2026 21:00:10 GMT+0530 (India Standard Time)")[1:3]
    (datetime.time(21, 0, 10), 'GMT+0530')
    """
    if len(text) > 200 or not re.search(r"\d", text):
        return None
    text = " ".join(unicodedata.normalize("NFKC", text.replace("º", "")).replace("−", "-").split())
    text = text[1:-1] if text[:1] + text[-1:] == "[]" else text.removeprefix("'")
    for pattern, replacement in () if text.isascii() else _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    stamp = _in_english(text) or _in_english(_HALF_FIRST.sub(r"\2 \1", text))
    if stamp or language == "en":
        return stamp
    languages = [language] if language else date_languages(text)
    return next(filter(None, (_in_english(in_english(text, each)) for each in languages)), None)


def _in_english(text: str) -> Stamp | None:
    text = _WEEKDAY.sub("", text, count=1).strip()
    if ctime := _CTIME.fullmatch(text):
        text = f"{ctime[1]} {ctime[4]} {ctime[3]}"
    elif first := _CLOCK_FIRST.fullmatch(text):
        text = f"{first[3]} {first[1]}"
    for pattern in _DATES:
        if (day := pattern.match(text)) and (days := _days(day.groupdict())):
            parts = day.groupdict()
            yearless = not any(map(parts.get, ["year", "short", "c", "week"]))
            with suppress(ValueError):
                clock, late, zone = _rest(text[day.end() :])
                days = {order: day + timedelta(late) for order, day in days.items()}
                return Stamp(days, clock, zone, yearless, parts.get("mark") == ".")
    return None


def _days(parts: dict[str, str | None]) -> dict[str, date]:
    a, b, c, short = (parts.get(key) or "" for key in ("a", "b", "c", "short"))
    day, year = parts.get("day") or "", parts.get("year") or short or "2000"
    month = parts.get("month") or str(MONTHS.get((parts.get("name") or "").lower()))
    readings = dict.fromkeys(["dmy", "mdy", "ymd"], (year, month, day))
    if a:
        readings = {"dmy": (c, b, a), "mdy": (c, a, b)}
        readings |= {"ymd": (a, b, c)} if len(a) == len(c) == 2 else {}
    elif short and parts.get("lead") in ("-", "/") and len(day) == 2:
        readings["ymd"] = (day, month, short)
    days = {}
    for order, (year, month, day) in readings.items():
        century = 0 if len(year) == 4 else 2000 if year < "69" else 1900
        with suppress(ValueError):
            week = parts.get("week")
            found = (
                date.fromisoformat(week)
                if week
                else date(century + int(year), int(month), int(day))
            )
            if 1 < found.year < 9999:  # A window and a zone need room at the calendar's ends.
                days[order] = found
    return days


def _rest(text: str) -> tuple[time | None, bool, str]:
    """What follows the date: the time of day, whether that is 24:00, and the zone."""
    if not re.match(r"-\d\d:00$", text) and (gap := _GAP.match(text)):  # Or it might be a zone.
        text = text[gap.end() :]
    clock, late = None, False
    if found := next(filter(None, (pattern.match(text) for pattern in _CLOCKS)), None):
        parts, text = found.groupdict(), text[found.end() :].removesuffix(" Uhr")
        hour, minute, second = (int(parts.get(key) or 0) for key in "hms")
        micro = int((parts.get("f") or parts.get("ms") or "")[:6].ljust(6, "0"))
        if half := (parts.get("half") or "").lower():
            if hour > 12 and half == "a":
                raise ValueError(text)
            hour = hour % 12 + 12 * (half == "p")
        late = (hour, minute, second, micro) == (24, 0, 0, 0)
        clock = time(0 if late else hour, minute, second, micro)
    if not (zone := _ZONE.fullmatch(text.lstrip(", "))) or (text[:1] == "-" and clock is None):
        raise ValueError(text)
    return clock, late, (zone["offset"] or zone["bracketed"] or zone["name"] or "").strip()
