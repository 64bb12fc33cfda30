"""Rows of text under a header, whatever format they came from."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from lookleap.engine.errors import InvalidArgument, quoted

Row: TypeAlias = tuple[int, list[str]]
"""A row's number as the user's editor shows it, and its cells."""

HEADER_WITHIN = 50
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


class Native(str):
    """A cell that its file stored as a number, so that its spelling is in no doubt."""


@dataclass
class Table:
    name: str
    header: list[str]
    rows: list[Row]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    """What was assumed in reading it, for the user to see."""

    def has(self, column: str) -> bool:
        return fold(column) in map(fold, self.header)

    def column(self, column: str) -> list[str]:
        """A column's cells, without stray spaces. Its name may be in any letter case."""
        found = [n for n, name in enumerate(self.header) if name == column]
        found = found or [n for n, name in enumerate(self.header) if fold(name) == fold(column)]
        if not found:
            raise InvalidArgument(self.missing(column))
        if len(found) > 1:
            raise InvalidArgument(
                f"{self.name}: columns {found[0] + 1} and {found[1] + 1} are both named "
                f"{quoted(column)}. Rename one."
            )
        return [trim(cells[found[0]]) for _, cells in self.rows]

    def missing(self, column: str) -> str:
        columns = listed(self.header, 40)
        return f"{self.name} has no column {quoted(column)}. Its columns are {columns}."

    def error(self, index: int, column: str, value: str, problem: str) -> InvalidArgument:
        """A refusal of one cell. `index` counts the rows under the header, from 0."""
        cell = f"{column} {quoted(value)}" if value else column
        return InvalidArgument(f"{self.name}, row {self.rows[index][0]}: {cell} {problem}")


def trim(cell: str) -> str:
    if isinstance(cell, Native):
        return cell
    return (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()


def fold(name: str) -> str:
    """What two spellings of one name have in common."""
    return " ".join(unicodedata.normalize("NFKC", trim(name)).casefold().split())


def listed(names: Iterable[str], most: int) -> str:
    shown = [name for name in names if name]
    return ", ".join(map(quoted, shown[:most])) + (", …" if len(shown) > most else "")


def find_header(rows: Sequence[Row], wanted: Sequence[str]) -> tuple[tuple[int, int], int]:
    """How good the likeliest header is, and where: the most wanted names, then the most cells.

    Rows above it are a title.
    """
    names = set(map(fold, wanted))
    merits = [
        (len(names.intersection(map(fold, cells))), sum(1 for cell in cells if cell.strip()))
        for _, cells in rows[:HEADER_WITHIN]
    ]
    best = max(merits, default=(0, 0))
    return best, merits.index(best) if merits else 0


def under_header(name: str, rows: list[Row], wanted: Sequence[str]) -> Table:
    if not rows:
        raise InvalidArgument(f"{name} is empty. Give it a header, and a row for each element.")
    start = find_header(rows, wanted)[1]
    header = [trim(cell) for cell in rows[start][1]]
    for number, cells in rows[start + 1 :]:
        if len(cells) != len(header):
            if any(cell.strip() for cell in cells[len(header) :]):
                raise InvalidArgument(
                    f"{name}, row {number}: it has {len(cells)} cells, but the header has "
                    f"{len(header)}. Put quotes around any cell that holds the separator."
                )
            cells[:] = (cells + [""] * len(header))[: len(header)]
    return Table(name, header, rows[start + 1 :])
