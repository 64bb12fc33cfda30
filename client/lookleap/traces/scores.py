"""The order of a table's rows, by numbers, ratings, places, durations, grades, dates or words."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.traces.cells.dates import Calendar, in_utc, read_times
from lookleap.traces.cells.durations import is_duration, read_durations
from lookleap.traces.cells.lists import split_list
from lookleap.traces.cells.marks import is_no_score
from lookleap.traces.cells.numbers import is_number, read_numbers
from lookleap.traces.cells.places import add_places
from lookleap.traces.cells.ratings import read_ratings
from lookleap.traces.cells.timestamps import take_apart
from lookleap.traces.cells.zones import Zones
from lookleap.traces.options import Reading
from lookleap.traces.table import Fields, LeftOut, Table, counted, fold, listed

_GRADES = [letter + mark for letter in "abcdef" for mark in ("*", "+", "", "-")]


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

    def without(self, dropped: Container[int]) -> "Ranking":
        """Without the rows at these positions in `rows`."""
        rows, scores, amounts = (
            [each for n, each in enumerate(values) if n not in dropped]
            for values in (self.rows, self.scores, self.amounts)
        )
        return self._replace(rows=list(map(int, rows)), scores=scores, amounts=amounts)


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


def score_column(table: Table, flag: str, lowest: bool) -> tuple[str, bool]:
    """The column that --score names, and whether smaller is better in it."""
    if not table.has(flag) and (own := re.fullmatch(r"(.+):(lowest|highest)", flag)):
        return own[1], own[2] == "lowest"
    return flag, lowest


def _column(table: Table, flag: str, reading: Reading) -> _Column:
    name, lowest = score_column(table, flag, reading.lowest)
    if not table.has(name):
        raise InvalidArgument(f"{table.missing(name)} Choose one with --score.")
    cells = table.column(name)
    if words := _words(table, name, cells, reading):
        table.parsed[name] = f"words in the order {listed(words, 10)}"
        return _Column(name, "word", _by_order(list(map(fold, cells)), words), lowest, words)

    kind_of = {cell: kind(cell) for cell in set(cells)}
    kinds = Counter(map(kind_of.get, cells))
    if kinds["grade"] > kinds["number"] and any(fold(c)[:1] in [*"abcd"] for c in cells):
        table.parsed[name] = "letter grades"
        return _Column(name, "grade", _by_order(list(map(_grade, cells)), _GRADES), lowest)
    if kinds["date"] > kinds["number"]:
        dated = [row for row, cell in enumerate(cells) if kind_of[cell] == "date"]
        part = replace(table, rows=[table.rows[row] for row in dated])
        times = read_times(part, name, Calendar(reading.dates, Zones(reading.zones)))
        by_row = {row: in_utc(time).timestamp() for row, time in zip(dated, times, strict=True)}
        return _Column(name, "date", list(map(by_row.get, range(len(cells)))), lowest)
    if (
        kinds["duration"]
        and (kinds["duration"] * 10 > kinds["number"] or not reading.skip_unscored)
        and not any(all(re.fullmatch(rf"[0-9.,]+ {unit}|", c) for c in kind_of) for unit in "DSW")
    ):
        return _Column(name, "duration", read_durations(table, name, reading.durations), lowest)
    if kinds[None] and (ratings := read_ratings(table, name, reading.decimal)):
        return _Column(name, "number", ratings, lowest)
    values = read_numbers(table, name, reading.decimal)
    if (first := add_places(cells, values)) is not None:
        table.parsed[name] = "places"
        if not lowest and name == flag:
            assumption = "is a place, yet higher was taken for better. If it is not, pass --lowest."
            table.note(first, name, cells[first], assumption)
    return _Column(name, "number", values, lowest)


def _words(table: Table, name: str, cells: list[str], reading: Reading) -> list[str]:
    """The column's values, best first, if --order or the file gives them an order."""
    words = _order(reading.order) if reading.order else []
    if words and set(words).intersection(map(fold, set(cells))):
        return words
    if (stored := table.orders.get(table.place(name))) == []:
        raise InvalidArgument(
            f"{table.name}: {quoted(name)} holds ordered categories, but their order was not "
            "saved. List them best first with --order, or save the column as plain numbers. They "
            f"are {listed(dict.fromkeys(cells), 10)}."
        )
    return list(map(fold, stored or []))


def kind(cell: str) -> str | None:
    """What a cell is by itself: a number, a grade, a duration, a date, or None."""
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


def _check_gaps(table: Table, column: _Column, skip: bool, first: bool) -> None:
    """Skipping is advised only for a cell that holds no score, so that advice loses no data."""
    if None not in column.values:
        return
    cells = table.column(column.name)
    gaps = [row for row, value in enumerate(column.values) if value is None]
    unread = [row for row in gaps if not is_no_score(cells[row])]
    if skip and first:
        table.left_out.append(LeftOut([table.rows[row][0] for row in gaps], "no score"))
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
        dropped = f"{len(gaps):,} of the {counted(len(cells), 'row')}"
        skipping = f"pass --skip-unscored, which would {'leave out' if first else 'let'} {dropped}"
        skipping += "." if first else " lose ties."
        if isinstance(cell, Fields):
            fields = listed((f"{column.name}.{key}" for key in cell.fields), 10)
            advice = f"Name one of its fields with --score: {fields}."
        elif not unread and 2 * len(gaps) <= len(cells):
            advice = f"Correct it, or {skipping}"
        elif not unread or (first and 2 * len(gaps) > len(cells) > 2 * len(unread)):
            advice = f"In all, {dropped} have no score. Fill them in, or choose another --score."
        elif column.kind == "word":
            problem, advice = "has no place in the order", "Correct it, or list it in --order."
        elif (
            column.kind == "grade"
            or 2 * len(unread) >= len(cells) > 2
            or 2 * len(gaps) > len(cells)
        ):
            known = listed(dict.fromkeys(filter(None, cells)), 10)
            advice = f"Correct it, or list the values best first with --order. They are {known}."
        elif any(re.search("[0-9]", cells[row]) for row in unread):
            cell = cells[row := next(n for n in unread if re.search("[0-9]", cells[n]))]
            advice = "Write it as the others are."
        elif header := next((n for n in unread if _may_be_header(table, n)), None):
            cell = cells[row := header]
            advice = (
                "Correct it, or empty it if the row has no score. If a second table begins here, "
                "save each table in a file of its own."
            )
        else:
            advice = f"Correct it. If it means that the row has no score, {skipping}"
        raise table.error(row, column.name, cell, f"{problem}. {advice}")


def _may_be_header(table: Table, index: int) -> bool:
    """A row of words alone, with rows below it."""
    cells = [cell for cell in table.rows[index][1] if cell.strip()]
    followed = bool(table.header_rows) and index < len(table.rows) - 1
    return followed and len(cells) > 1 and not re.search("[0-9]", "".join(cells))
