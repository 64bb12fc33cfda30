"""Ratings: a number out of another, a number with a label, or a row of stars."""

import re
import unicodedata

from lookleap.engine.errors import quoted
from lookleap.traces.cells.marks import is_no_score
from lookleap.traces.cells.minority import note_minority
from lookleap.traces.cells.numbers import MULTIPLIER, is_number, read_numbers
from lookleap.traces.cells.places import is_place
from lookleap.traces.table import Native, Table, fold

_NUMBER = r"(?P<number>[-+−]?[0-9]{1,9}(?:[.,][0-9]{1,9})?)"
_OF = "(?:out )?of|von|sur|de|sobre|em|su|van|uit|op|av|(?:ud )?af|ze?|na|din|od|из|з|από|trên|dari"
_OUT_OF = re.compile(
    rf"'?(?:rated )?{_NUMBER}(?:[点分점]| ?pts| points)?(?: ?[/⁄] ?| (?:{_OF}) )"
    r"(?P<most>[1-9][0-9]{0,8})(?:[.,]0+)?(?: ?[^\W\d]+\.?| \([0-9.,]+ ?%\))?"
)
_LABELLED = [
    re.compile(rf"{_NUMBER}(?: ?[:=|] ?| ?[-–—] ?(?=\D*$)|[.)] )(?P<label>[^\W\d].*)"),
    re.compile(rf"{_NUMBER} ?[(\[](?P<label>[^\W\d][^()]*)[)\]]"),
    re.compile(rf"[(\[]{_NUMBER}[)\]] ?(?P<label>[^\W\d]\D*)"),
    re.compile(rf"(?P<label>[^\W\d]\D*?) ?[(\[]{_NUMBER}[)\]]"),
    re.compile(r"(?P<label>[^\W\d]\D*?)(?: [-–—] | ?[:=] ?)(?P<number>[0-9]|10)"),
    re.compile(rf"(?P<label>[★☆⭐\ufe0f½]+) ?\(?{_NUMBER}(?:/5)?\)?"),
    re.compile(rf"{_NUMBER} ?(?P<label>[★☆⭐\ufe0f½]+)"),
]
_WORDED = re.compile(r"(?P<number>[0-9]|10) (?P<label>[^\W\d]{2}\D*)")
_HOLLOW = "☆✩✰♡○◯□◇▱⚪🤍"
_FULL_WIDTH = str.maketrans("０１２３４５６７８９：＝（）－", "0123456789:=()-")
_HALVES = "½⯨⯪"


def read_ratings(table: Table, column: str, decimal: str | None) -> list[float | None] | None:
    """The values, or None if this is no column of ratings. Plain numbers may be among them."""
    cells = table.column(column)
    others = {cell for cell in set(cells) if len(cell) < 500 and not is_number(cell)}
    others = {cell for cell in others if not (is_no_score(cell) or is_place(cell))}
    if stars := _stars(others):
        return _read(table, column, decimal, stars, "a row of stars")
    out_of = {cell: found for cell in others if (found := _OUT_OF.fullmatch(fold(cell)))}
    if out_of:
        return _read_out_of(table, column, decimal, out_of)
    labelled = {cell: number for cell in others if (number := _labelled(cell))}
    labelled = labelled or _worded(table, column, others)
    return _read(table, column, decimal, labelled, "a number with a label") if labelled else None


def _read(
    table: Table, column: str, decimal: str | None, numbers: dict[str, str], form: str
) -> list[float | None]:
    cells = table.column(column)
    values = read_numbers(table, column, decimal, [numbers.get(cell, cell) for cell in cells])
    scored = {cell: value for cell, value in zip(cells, values, strict=True) if value is not None}
    ends = {min(scored.values(), default=0), max(scored.values(), default=0)}
    if {scored.get(cell) for cell in numbers} != ends:  # A survey labels just the ends of a scale.
        forms = [form if c in numbers else "a plain number" * (c in scored) for c in cells]
        note_minority(table, column, cells, forms)
    table.parsed[column] = f"ratings, each {form}"
    return values


def _read_out_of(
    table: Table, column: str, decimal: str | None, out_of: dict[str, re.Match[str]]
) -> list[float | None] | None:
    """On one scale, 7/10 is 7. On several it is 0.7."""
    numbers = {cell: found["number"] for cell, found in out_of.items()}
    scales = {int(found["most"]) for found in out_of.values()}
    if len(scales) == 1:
        return _read(table, column, decimal, numbers, f"a number out of {min(scales)}")
    cells = table.column(column)
    values = read_numbers(table, column, decimal, [numbers.get(cell, cell) for cell in cells])
    for index, (cell, value) in enumerate(zip(cells, values, strict=True)):
        if value is not None:
            if cell not in out_of or value > int(out_of[cell]["most"]):
                problem = "is no part of a whole, as other cells are. Put them all on one scale."
                raise table.error(index, column, cell, problem)
            values[index] = value / int(out_of[cell]["most"])
    first = next(n for n, cell in enumerate(cells) if cell in out_of)
    other = next(
        c for c in cells if c in out_of and out_of[c]["most"] != out_of[cells[first]]["most"]
    )
    assumption = f"and {quoted(other)} are on different scales, so each was read as a fraction."
    table.note(first, column, cells[first], f"{assumption} If that is wrong, use one scale.")
    table.parsed[column] = "fractions"
    return values


def _labelled(cell: str) -> str | None:
    cell = cell.translate(_FULL_WIDTH)
    found = next(filter(None, (pattern.fullmatch(cell) for pattern in _LABELLED)), None)
    return found["number"] if found and not MULTIPLIER.fullmatch(found["label"]) else None


def _worded(table: Table, column: str, cells: set[str]) -> dict[str, str]:
    """As "5 Excellent". Each number has its own word, but so may amounts in different units."""
    found = {cell: match for cell in cells if (match := _WORDED.fullmatch(cell))}
    labels = {match["label"] for match in found.values()}
    if not 2 < len(labels) == len(cells) == len({match["number"] for match in found.values()}):
        return {}
    if any(label.islower() or label.isupper() or MULTIPLIER.search(label) for label in labels):
        return {}
    index, cell = next((n, cell) for n, cell in enumerate(table.column(column)) if cell in found)
    table.note(
        index, column, cell, "was read as a number with a label. If that is a unit, use one."
    )
    return {cell: match["number"] for cell, match in found.items()}


def _stars(cells: set[str]) -> dict[str, str]:
    """Any one symbol will do, if the column repeats no other. Hollow ones fill up a row."""
    rows = {cell: re.sub("[\ufe0e\ufe0f ]", "", cell) for cell in cells}
    rows = {cell: row for cell, row in rows.items() if all(map(_is_symbol, row))}
    used = set("".join(rows.values())) - set(_HALVES)
    counted = used - set(_HOLLOW) or used
    if len(counted) != 1 or max(map(len, rows.values())) < 2:
        return {}
    [star] = counted
    return {
        cell: Native(row.count(star) + any(half in row for half in _HALVES) / 2)
        for cell, row in rows.items()
    }


def _is_symbol(character: str) -> bool:
    return character in f"*+{_HALVES}" or unicodedata.category(character) == "So"
