"""The order of a table's rows, by numbers, places, durations, grades, dates or words."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.traces.cells.dates import Calendar, in_utc, read_times
from lookleap.traces.cells.durations import is_duration, read_durations
from lookleap.traces.cells.lists import split_list
from lookleap.traces.cells.numbers import is_number, read_numbers
from lookleap.traces.cells.timestamps import take_apart
from lookleap.traces.cells.zones import Zones
from lookleap.traces.options import Reading
from lookleap.traces.table import Table, fold, listed

_GRADES = [letter + mark for letter in "abcdef" for mark in ("*", "+", "", "-")]
_PLACE = re.compile(
    r"'?(?:=|t-?|#|no\.|joint|tied?|equal)? ?([0-9]{1,9})(?:st|nd|rd|th|\.|\.?o|er|e)?"
    r"(?: ?[-–] ?([0-9]{1,9})(?:st|nd|rd|th)?)? ?(?:=|-?t|\((?:t|=|tied?)\)|tied?|equal|place)?"
)
_NO_SCORE = re.compile(
    r"\W*(|n[/.]?a|nan|nat|null|none|nil|tb[adc]|dn[fsq]|ds?q|absent|#(div/0|num|ref|value))\W*"
)


class Ranking(NamedTuple):
    rows: list[int]
    """The indices of the rows that have a score."""
    scores: list[float]
    lowest: bool
    ordinal: bool
    amounts: list[float]
    """The first column's values, if they can be added up."""
    worded: list[int]
    """The columns that hold words, such as Average."""


class _Column(NamedTuple):
    name: str
    kind: str
    values: list[float | None]
    lowest: bool
    words: Sequence[str] = ()


def rank(tables: Sequence[Table], reading: Reading) -> list[Ranking]:
    """By the first column. A later one breaks ties, and there a row with no score comes last.

    Each table may spell its scores in its own way, and all are put on one scale.
    """
    read = [_columns(table, reading) for table in tables]
    for table, columns in zip(tables, read, strict=True):
        for column, model in zip(columns, read[0], strict=True):
            if (column.kind, column.words) != (model.kind, model.words):
                raise InvalidArgument(
                    f"{table.name}: {quoted(column.name)} holds {column.kind}s that cannot be "
                    f"ranked with the {model.kind}s of {tables[0].name}. Score both alike."
                )
    rankings = list(map(_by_first, tables, read))
    if rankings[0].amounts and len(read[0]) == 1:
        return rankings
    keys = [
        [tuple(_worseness(column, row) for column in columns) for row in ranking.rows]
        for columns, ranking in zip(read, rankings, strict=True)
    ]
    ranked = sorted(chain(*keys))
    return [
        ranking._replace(scores=[-bisect_left(ranked, k) for k in own], lowest=False, ordinal=True)
        for ranking, own in zip(rankings, keys, strict=True)
    ]


def _columns(table: Table, reading: Reading) -> list[_Column]:
    columns = [_column(table, flag, reading) for flag in reading.scores]
    if reading.order and all(column.kind != "word" for column in columns):
        known = listed(dict.fromkeys(table.column(columns[0].name)), 20)
        raise InvalidArgument(
            f"--order has none of the scores of {table.name}. Give them best first: {known}."
        )
    for column in columns:
        _check_gaps(table, column, reading.skip_unscored, column is columns[0])
    if all(value is None for value in columns[0].values):
        raise InvalidArgument(f"{table.name} has no row with a score. Add one under the header.")
    return columns


def _by_first(table: Table, columns: list[_Column]) -> Ranking:
    first = columns[0]
    scored = {row: value for row, value in enumerate(first.values) if value is not None}
    amounts = list(scored.values()) if first.kind in ("number", "duration") else []
    worded = [table.place(column.name) for column in columns if column.kind == "word"]
    return Ranking(list(scored), amounts, first.lowest, False, amounts, worded)


def _worseness(column: _Column, row: int) -> tuple[bool, float]:
    value = column.values[row]
    return (True, 0) if value is None else (False, value if column.lowest else -value)


def _column(table: Table, flag: str, reading: Reading) -> _Column:
    name, lowest = flag, reading.lowest
    if not table.has(flag) and (own := re.fullmatch(r"(.+):(lowest|highest)", flag)):
        name, lowest = own[1], own[2] == "lowest"
    if not table.has(name):
        raise InvalidArgument(f"{table.missing(name)} Choose one with --score.")
    cells = table.column(name)
    words = _order(reading.order) if reading.order else []
    if not words or not set(words).intersection(map(fold, set(cells))):
        words = list(map(fold, table.orders.get(table.place(name), [])))
    if words:
        return _Column(name, "word", _by_order(list(map(fold, cells)), words), lowest, words)

    kinds = Counter(map(_kind, cells))
    if kinds["grade"] > kinds["number"] and any(fold(c)[:1] in [*"abcd"] for c in cells):
        return _Column(name, "grade", _by_order(list(map(_grade, cells)), _GRADES), lowest)
    if kinds["date"] > kinds["number"]:
        dated = [row for row, cell in enumerate(cells) if _kind(cell) == "date"]
        part = replace(table, rows=[table.rows[row] for row in dated])
        times = read_times(part, name, Calendar(reading.dates, Zones(reading.zones)))
        by_row = {row: in_utc(time).timestamp() for row, time in zip(dated, times, strict=True)}
        return _Column(name, "date", list(map(by_row.get, range(len(cells)))), lowest)
    if kinds["duration"] and (
        kinds["duration"] * 10 > kinds["number"] or not reading.skip_unscored
    ):
        return _Column(name, "duration", read_durations(table, name, reading.durations), lowest)
    values = read_numbers(table, name, reading.decimal)
    if (first := _add_places(cells, values)) is not None and not lowest and name == flag:
        assumption = "is a place, yet higher was taken for better. If it is not, pass --lowest."
        table.note(first, name, cells[first], assumption)
    return _Column(name, "number", values, lowest)


def _kind(cell: str) -> str | None:
    if is_number(cell):
        return "number"
    if _grade(cell) in _GRADES:
        return "grade"
    return "duration" if is_duration(cell) else "date" if take_apart(cell) else None


def _grade(cell: str) -> str:
    return re.sub(r" ?[-−–]$| minus$", "-", re.sub(r" \+$| plus$", "+", fold(cell)))


def _order(given: str | Sequence[str]) -> list[str]:
    words = list(map(fold, split_list(given) if isinstance(given, str) else given))
    if twice := [word for word, count in Counter(words).items() if count > 1]:
        raise InvalidArgument(f"--order has {quoted(twice[0])} twice. Give each value once.")
    return words


def _by_order(cells: list[str], best_first: list[str]) -> list[float | None]:
    return list(map({word: -float(n) for n, word in enumerate(best_first)}.get, cells))


def _add_places(cells: list[str], values: list[float | None]) -> int | None:
    """Fills in places such as =2, T2, 2nd and 2-4, and returns the index of the first."""
    gaps = (n for n, value in enumerate(values) if value is None)
    places = {n: match for n in gaps if (match := _PLACE.fullmatch(fold(cells[n])))}
    for index, place in places.items():
        values[index] = float(place[1])
    taken = sorted({value for value in values if value is not None}) if places else []
    for index, place in list(places.items()):
        # A band holds no other place, which tells it from a record such as 3-10.
        above = taken[(at := bisect_left(taken, int(place[1])) + 1) : at + 1]
        if place[2] and not int(place[1]) < int(place[2]) < min(above, default=1e10):
            values[index] = None
            del places[index]
    return min(places, default=None)


def _check_gaps(table: Table, column: _Column, skip: bool, first: bool) -> None:
    """Skipping is advised only for a cell that holds no score, so that advice loses no data."""
    if None not in column.values:
        return
    cells = table.column(column.name)
    gaps = [row for row, value in enumerate(column.values) if value is None]
    unread = [row for row in gaps if not _NO_SCORE.fullmatch(fold(cells[row]))]
    if skip and (first or unread):
        fate = "were skipped" if first else f"lose ties on {column.name}"
        held = f" They held {listed(dict.fromkeys(cells[row] for row in unread), 5)}."
        table.notes.append(
            f"{table.name}: {len(gaps):,} of its rows had no score and {fate}, starting at row "
            f"{table.rows[gaps[0]][0]}.{held if unread else ''}"
        )
    elif unread or first:
        cell = cells[row := (unread or gaps)[0]]
        problem = f"is not a {column.kind}" if cell else "is empty"
        if not unread:
            advice = "Correct it, or pass --skip-unscored."
        elif column.kind == "word":
            problem, advice = "has no place in the order", "Correct it, or list it in --order."
        elif column.kind == "grade" or 2 * len(unread) >= len(cells) > 2 or len(gaps) == len(cells):
            known = listed(dict.fromkeys(filter(None, cells)), 10)
            advice = f"Correct it, or list the values best first with --order. They are {known}."
        elif any(re.search("[0-9]", cells[row]) for row in unread):
            cell = cells[row := next(n for n in unread if re.search("[0-9]", cells[n]))]
            advice = "Write it as the others are."
        else:
            advice = "Correct it. If it means that the row has no score, pass --skip-unscored."
        raise table.error(row, column.name, cell, f"{problem}. {advice}")
