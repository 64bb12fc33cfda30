"""Finds where a table ends and another begins, so that the two are never read as one."""

import re

from lookleap.engine.errors import InvalidArgument
from lookleap.traces.cells.marks import is_no_score
from lookleap.traces.table import LeftOut, Table, fold, listed, row_numbers

_DIGIT = re.compile(r"\d")


def cut_second_table(table: Table, score: str) -> None:
    """Leave out a second table, or refuse the file if it is unclear whether that is right."""
    rows = table.rows
    numeric = _numeric([cells for _, cells in rows[:3]])
    if not numeric:
        return
    probe = table.header.index(score) if score in table.header else max(numeric)
    probe = probe if probe in numeric else max(numeric)
    header, repeats = list(map(fold, _filled(table.header))), []
    for index, (number, cells) in enumerate(rows):
        if (probe < len(cells) and cells[probe][:1].isdigit()) or not 0 < index < len(rows) - 1:
            continue
        words = _filled(cells)
        turned = [cells[n] for n in numeric if n < len(cells) and cells[n].strip()]
        if len(words) < 2 or any(map(_DIGIT.search, turned)) or any(map(is_no_score, words)):
            continue
        titled = index > 1 and len(_filled(rows[index - 1][1])) == 1
        spaced = number > rows[index - 1][0] + 1 and rows[index - 1][0] - rows[0][0] == index - 1
        if list(map(fold, words)) == header:
            if not (titled or spaced):
                repeats.append(number)
                continue
            signs = 1
        else:
            below = [cells for _, cells in rows[index + 1 : index + 4]]
            gained = {n for n in _numeric(below) if n < len(cells) and not _DIGIT.search(cells[n])}
            if not gained or len(set(words)) < len(words):
                continue
            reshaped = gained != numeric and (
                _numeric(below) != numeric or len(words) > len(header)
            )
            signs = (titled or spaced) + reshaped + (len(turned) > 1 and not _has_symbols(turned))
        if signs:
            _cut(
                table,
                index - titled,
                number,
                words,
                signs > 1 and fold(score) not in map(fold, words),
            )
            break
    if repeats:
        again = set(repeats)
        table.rows = [row for row in table.rows if row[0] not in again]
        table.left_out.append(LeftOut(repeats, "the header again"))
        table.notes.append(
            f"{table.name}, {row_numbers(repeats)}: the header comes again, and the rows below it "
            "were read as more of the same table. If they are not, remove them."
        )


def _cut(table: Table, end: int, number: int, words: list[str], clear: bool) -> None:
    second = f"{table.name}, row {number}: a second table"
    if not clear:
        raise InvalidArgument(
            f"{second} seems to begin here, with the header {listed(words, 6)}. Save each table in "
            "a file of its own. If this row is an element, correct its numbers."
        )
    numbers = [number for number, _ in table.rows[end:]]
    del table.rows[end:]
    table.left_out.append(LeftOut(numbers, "a second table"))
    table.notes.append(
        f"{second} begins here, with the header {listed(words, 6)}. Only the first was read, "
        f"without rows {numbers[0]} to {numbers[-1]}."
    )


def _numeric(rows: list[list[str]]) -> set[int]:
    """The columns in which the first of these rows has a digit, or a gap above one."""
    first: dict[int, str] = {}
    for cells in reversed(rows):
        first |= {place: cell for place, cell in enumerate(cells) if cell and not is_no_score(cell)}
    return {place for place, cell in first.items() if _DIGIT.search(cell)}


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in map(str.strip, cells) if cell]


def _has_symbols(cells: list[str]) -> bool:
    """A header is made of words, and a row of grades or stars is none."""
    return any(not re.search(r"[^\W\d]{2}", cell) for cell in cells)
