"""Lengths of time, in seconds."""

import re
from decimal import Decimal

from lookleap.traces.cells.minority import note_minority
from lookleap.traces.table import Table, fold

_AMOUNT = r"[0-9]{1,12}(?:[.,][0-9]{1,12})?"
_UNITS = {
    "w|weeks?": Decimal(604_800),
    "d|days?": Decimal(86_400),
    "h|hrs?|hours?": Decimal(3_600),
    "m|mins?|minutes?|['′’]": Decimal(60),
    "s|secs?|seconds?|''|′′|[\"”]": Decimal(1),
    "ms|msecs?|milliseconds?": Decimal("1e-3"),
    "us|μs|microseconds?": Decimal("1e-6"),
    "ns|nanoseconds?": Decimal("1e-9"),
}
_SPELT = re.compile(
    "".join(rf"(?:({_AMOUNT}) ?(?:{unit})\.?(?:,? (?:and )?)?)?" for unit in _UNITS)
)
_CLOCK = re.compile(
    r"(?:([0-9]{1,9})(?: ?d(?:ays?)?,? |[-.:](?=[0-9]+:[0-9]+:)))?"
    r"(?:([0-9]{1,9}):(?=[0-5]?[0-9]:))?([0-9]{1,9}):([0-5][0-9](?:[.,][0-9]{1,12})?)"
)
_SHORT = re.compile(r"-?([0-9]{1,9}):[0-9]{2}([.,][0-9]+)?")
_BARE = re.compile(rf"-?{_AMOUNT}")
_RESPELLINGS = {
    r"^p(?=[^m]*t|[0-9]+[dw]$)(.*?)t?([^t]*)$": r"\1\2",  # ISO 8601, without months: PT1M30S
    r"^([0-9]+)['’]([0-9]{2})(?:''|[\"”.])([0-9]+)$": r"\1:\2.\3",  # 1'31"295
    r"^([0-9]+ ?h ?[0-5][0-9])$": r"\1m",  # 2h05
}


def is_duration(cell: str) -> bool:
    """A bare number is none, and nor is 5m, which is as often metres or millions."""
    return _seconds(cell, False) is not None and not re.fullmatch(r"[^a-zA-Z]*[mM]", cell)


def read_durations(table: Table, column: str, short: str | None) -> list[float | None]:
    """`short` says whether 1:30 is h:m or m:s."""
    cells = table.column(column)
    full = [c for c in cells if not _SHORT.fullmatch(c) and _seconds(c, False) is not None]
    shorts = {n: match for n, cell in enumerate(cells) if (match := _SHORT.fullmatch(cell))}
    if shorts and full and not short and not any(m[2] or int(m[1]) > 23 for m in shorts.values()):
        assumption = "was read as minutes and seconds. If it has hours, pass --durations h:m."
        table.note(first := min(shorts), column, cells[first], assumption)
    clocked = any(":" in cell for cell in cells) and short != "h:m"
    values: list[float | None] = []
    for index, cell in enumerate(cells):
        value = _seconds(cell, short == "h:m")
        if _BARE.fullmatch(cell):
            value = _amount(cell)
            # Under a minute, a stopwatch leaves the minutes out. More may be in any unit.
            if value and not (clocked and abs(value) < 100):
                problem = "has no unit, unlike the durations beside it. Give it one, as in 90s."
                raise table.error(index, column, cell, problem)
        values.append(None if value is None else float(value))
    forms = (
        "a time with colons" if ":" in cell or _BARE.fullmatch(cell) else "a time with units"
        for cell in cells
    )
    read = [form * (value is not None) for form, value in zip(forms, values, strict=True)]
    note_minority(table, column, cells, read)
    table.parsed[column] = "durations in seconds"
    return values


def _seconds(cell: str, hours_first: bool) -> Decimal | None:
    if len(cell) > 200 or not re.search("[0-9]", cell) or _BARE.fullmatch(cell):
        return None
    text = fold(cell).removeprefix("'")
    sign, text = (-1, text[1:]) if text[:1] in ("-", "−") else (1, text)
    for pattern, replacement in _RESPELLINGS.items():
        text = re.sub(pattern, replacement, text)
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = map(_amount, clock.groups("0"))
        if not clock[2] and (clock[1] or (hours_first and clock[4].isdecimal())):
            hours, minutes, seconds = minutes, seconds, Decimal(0)
        return sign * (((days * 24 + hours) * 60 + minutes) * 60 + seconds)
    if (
        (spelt := _SPELT.fullmatch(text))
        and text
        and not re.search("[1-9][0-9]*,[0-9]{3}(?![0-9])", text)
    ):
        amounts = zip(map(_amount, spelt.groups("0")), _UNITS.values(), strict=True)
        return sign * sum((amount * unit for amount, unit in amounts), Decimal(0))
    return None


def _amount(text: str) -> Decimal:
    return Decimal(text.replace(",", "."))
