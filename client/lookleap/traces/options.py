"""The flags that say how a file is read."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from lookleap.engine import Between, Count
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.traces.cells.zones import Zones


@dataclass(frozen=True)
class Reading:
    """How to read a table. Each field is the flag of that name, and `start` is `--from`.

    Args:
        score: The column to rank by. Further columns in a list break ties.
        lowest: Whether a smaller score is better.
        id: The column of ids. By default `id`, the index, or else the rows' numbers.
        time: The column that says when each row arrived, or two as `Date,Time`.
        start: The start of the window. By default, the first time.
        until: The end of the window, or its last day. By default, just after the last time.
        skip_unscored: Whether to leave out the rows that have no score.
        match_case: Whether names that differ only in case are different.
        decimal: The decimal mark, `.` or `,`.
        dates: How times are spelt: `dmy`, `mdy`, `ymd`, `epoch` or a pattern of `strptime`.
        encoding: The encoding of a text file.
        sheet: The sheet of a workbook, or the key of a list of rows in JSON.
        order: The words that are scores, best first.
        zone: The zone of times that name none, or what a name means, as `IST=+05:30`.
        durations: What 1:30 means: `h:m` or `m:s`.
        separator: What divides the slots in a cell.
        header: Whether the table has a header. By default, its first rows show that.
        count: How many arrivals are expected, as 40 or `25..60`. By default, the rows.
        earlier: An earlier round to rank against: a file, a frame or rows with the same columns.
        declines: The yes/no column that says who would turn an offer down.
        totals: Whether to `skip` or `keep` rows that look like totals. By default they are refused.

    Raises:
        InvalidArgument: If a value is not one of those listed.

    Example:
        >>> Reading(score=["points", "time:lowest"]).scores
        ['points', 'time:lowest']
    """

    score: str | Sequence[str] = "score"
    lowest: bool = False
    id: str | None = None
    time: str | None = None
    start: str | None = None
    until: str | None = None
    skip_unscored: bool = False
    match_case: bool = False
    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    order: str | Sequence[str] | None = None
    zone: str | Sequence[str] | None = None
    durations: str | None = None
    separator: str | None = None
    header: bool | None = None
    count: int | str | Count | Between | None = None
    earlier: Any = None
    declines: str | None = None
    totals: str | None = None

    def __post_init__(self) -> None:
        for name in ("id", "time", "start", "until", "declines", "sheet", "dates", "separator"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, _text(name, given))
        if not isinstance(self.order, str | None):
            object.__setattr__(self, "order", _each("order", self.order))
        if self.count is not None:
            read_count(self.count)
        if not self.scores:
            raise InvalidArgument("--score names a column. Give at least one.")
        if self.decimal not in (None, ".", ","):
            raise InvalidArgument("--decimal names the decimal mark. Give . or ,")
        if self.dates not in (None, "dmy", "mdy", "ymd", "epoch") and "%" not in str(self.dates):
            raise InvalidArgument(
                "--dates says how times are spelt. Give dmy, mdy, ymd, epoch, or a pattern such "
                "as %d%m%y."
            )
        if self.totals not in (None, "skip", "keep"):
            raise InvalidArgument("--totals says what to do with summary rows. Give skip or keep.")
        if self.durations not in (None, "h:m", "m:s"):
            raise InvalidArgument("--durations says what 1:30 means. Give h:m or m:s.")
        if self.time is None and (self.start or self.until):
            raise InvalidArgument("--from and --until go with --time. Name its column.")
        Zones(self.zones)

    @property
    def scores(self) -> list[str]:
        """`score` as a list."""
        return _each("score", self.score)

    @property
    def zones(self) -> list[str]:
        """`zone` as a list."""
        return _each("zone", self.zone or [])


def read_count(given: Any) -> Count | Between:
    """A number of arrivals, or a range.

    >>> read_count("40"), read_count("25..60")
    (Count(count=40), Between(low=25, high=60))
    """
    if isinstance(given, Count | Between):
        return given
    found = re.fullmatch(r"([0-9]{1,9})(?: ?(?:\.\.|-|–|to) ?([0-9]{1,9}))?", str(given).strip())
    if not found or int(found[2] or found[1]) < max(int(found[1]), 1):
        raise InvalidArgument(
            f"--count is {quoted(given)}. Give a number from 1, or a range with its low end first, "
            "as in 25..60."
        )
    return Between(int(found[1]), int(found[2])) if found[2] else Count(int(found[1]))


def _each(name: str, given: object) -> list[str]:
    return [_text(name, each) for each in (given if isinstance(given, list | tuple) else [given])]


def _text(name: str, given: object) -> str:
    """A number, a date or a zone stands for its text. A column itself is not its name."""
    if given is None or (isinstance(given, Iterable) and not isinstance(given, str)):
        raise InvalidArgument(
            f"{name} has the type {type(given).__name__}. Give text, such as a column's name."
        )
    return str(given)
