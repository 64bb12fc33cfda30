"""Rows of text under a header, whatever format they came from."""

import json
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import NamedTuple, TypeAlias

from lookleap.engine.errors import InvalidArgument, ResourceExhausted, quoted

Row: TypeAlias = tuple[int, list[str]]
"""A row's number as the user's editor shows it, and its cells."""

LABEL_COLUMNS = 4
"""How many of the first columns may label a row as a total."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u061c\u202a\u202b\u202c"))
_MOST_MARKS = 20
"""In one header, of those that also divide a flag."""


class Native(str):
    """A cell that its file stored as a number, so that its spelling is in no doubt."""


class Items(str):
    """A cell that its file stored as a list, so that no item is ever split."""

    items: list[str]

    @classmethod
    def of(cls, items: list[str]) -> "Items":
        plain = not re.search(r"[;,|\n]", "".join(items))
        cell = cls(";".join(items) if plain else json.dumps(items, ensure_ascii=False))
        cell.items = items
        return cell


class Fields(str):
    """A cell that its file stored as an object, whose fields are named as `column.field`."""

    fields: dict[str, str]

    @classmethod
    def of(cls, fields: dict[str, str]) -> "Fields":
        cell = cls(as_json(fields))
        cell.fields = fields
        return cell


class LeftOut(NamedTuple):
    """Rows of the file that are not elements."""

    rows: list[int]
    reason: str


@dataclass
class Table:
    name: str
    header: list[str]
    rows: list[Row]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    """What was assumed in reading it, for the user to see."""
    orders: dict[int, list[str]] = field(default_factory=dict)
    """The values, greatest first, of each column that its file stored as ordered categories.

    The list is empty if the file says that there is an order, but does not hold it.
    """
    format: str = "rows"
    header_rows: list[int] = field(default_factory=list)
    aliases: dict[int, list[str]] = field(default_factory=dict)
    """A column's other names, such as each half of a header that has two rows."""
    index: str | None = None
    """The column that its file stored as the rows' labels."""
    left_out: list[LeftOut] = field(default_factory=list)
    parsed: dict[str, str] = field(default_factory=dict)
    """How each column was read, by the name that it was asked for."""
    faults: dict[int, str] = field(default_factory=dict)
    """Why a column cannot be used."""
    pending: dict[int, Callable[[], None]] = field(default_factory=dict, compare=False, repr=False)
    """For a column that nobody has used yet, the function that fills in its cells."""

    def has(self, column: str) -> bool:
        return bool(self._places(column) or self._field(column))

    def place(self, column: str) -> int:
        """A column's index. Its name may be in any letter case, or be its number from 1."""
        found = self._places(column)
        if not found and (nested := self._field(column)):
            return nested[0]
        if not found:
            raise InvalidArgument(self.missing(column))
        if len(found) > 1:
            names = [self.header[place] for place in found]
            advice = "Rename one" if names[0] == names[1] else f"Choose among {listed(names, 10)}"
            raise InvalidArgument(
                f"{self.name}: columns {found[0] + 1} and {found[1] + 1} are both named "
                f"{quoted(column)}. {advice}."
            )
        return found[0]

    def column(self, column: str) -> list[str]:
        """A column's cells, without stray spaces."""
        place = self.place(column)
        if place in self.faults:
            raise InvalidArgument(self.faults[place])
        nested = None if self._places(column) else self._field(column)
        return list(map(trim, nested[1] if nested else self.cells(place)))

    def cells(self, place: int) -> list[str]:
        """The cells at this index, as they were typed."""
        if place in self.pending:
            self.pending[place]()
            del self.pending[place]
        return [cells[place] for _, cells in self.rows]

    def complete(self) -> None:
        """Fill in the columns that nobody has used, so that whole rows can be written."""
        for place in list(self.pending):
            self.cells(place)

    def names(self) -> list[str]:
        """The header, with the fields of a column of objects in place of that column."""

        def paths(name: str, cells: list[str]) -> list[str]:
            objects = [cell.fields for cell in cells if isinstance(cell, Fields)]
            keys = list(dict.fromkeys(key for fields in objects for key in fields))[:40]
            below = ((f"{name}.{key}", [each.get(key, "") for each in objects]) for key in keys)
            return [path for pair in below for path in paths(*pair)] or [name]

        head = [cells for _, cells in self.rows[:50]]
        return [p for n, name in enumerate(self.header) for p in paths(name, [c[n] for c in head])]

    def split(self, text: str) -> list[str]:
        """The columns that a flag lists. A comma that is part of a header divides nothing.

        >>> Table("t", ["City, state", "team"], []).split("City, state,team")
        ['City, state', 'team']
        """
        parts, columns = text.split(","), []
        longest = 1 if all(map(self.has, parts)) else _MOST_MARKS
        while parts:
            size = next((n for n in range(longest, 1, -1) if self.has(",".join(parts[:n]))), 1)
            columns.append(",".join(parts[:size]).strip())
            del parts[:size]
        return columns

    def add_index(self, labels: list[str]) -> None:
        """A data frame's labels are ids if they are distinct names. Numbers stay an `index`."""
        named = not all(map(str.isdecimal, labels)) and len(set(labels) - {""}) == len(labels)
        column = "id" if named and not self.has("id") else "index"
        if not self.has(column) and labels != list(map(str, range(len(labels)))):
            self.header.append(column)
            for (_, cells), label in zip(self.rows, labels, strict=True):
                cells.append(label)

    def missing(self, column: str) -> str:
        columns = listed(self.names(), 40)
        return f"{self.name} has no column {quoted(column)}. Its columns are {columns}."

    def error(self, index: int, column: str, value: str, problem: str) -> InvalidArgument:
        """A refusal of one cell. `index` counts the rows under the header, from 0."""
        column = f"column {column}" if column.isdecimal() else column
        cell = f"{column} {quoted(value)}" if value else column
        return InvalidArgument(f"{self.name}, row {self.rows[index][0]}: {cell} {problem}")

    def note(self, index: int, column: str, value: str, assumption: str) -> None:
        self.notes.append(str(self.error(index, column, value, assumption)))

    def _places(self, column: str) -> list[int]:
        key = fold(column)
        found = [n for n, name in enumerate(self.header) if name == column]
        found = found or [n for n, name in enumerate(self.header) if fold(name) == key]
        found = found or [n for n, names in self.aliases.items() if key in map(fold, names)]
        if found or any(name.isdecimal() for name in self.header):
            return found
        return [n for n in range(len(self.header)) if str(n + 1) == key]

    def _field(self, path: str) -> tuple[int, list[str]] | None:
        """For `column.field`, the column's index and each row's field."""
        for place, name in enumerate(self.header if "." in path else ()):
            if (key := fold(path)).startswith(prefix := f"{fold(name)}."):
                found = [_follow(cell, key.removeprefix(prefix)) for cell in self.cells(place)]
                if any(cell is not None for cell in found):
                    return place, [cell or "" for cell in found]
        return None


def _follow(cell: str, path: str) -> str | None:
    for key, value in cell.fields.items() if isinstance(cell, Fields) else ():
        if fold(key) == path:
            return value
        if path.startswith(prefix := f"{fold(key)}."):
            return _follow(value, path.removeprefix(prefix))
    return None


class Joined(Table):
    """The rows of one table and then another's, each under its own header and name."""

    def __init__(self, first: Table, second: Table) -> None:
        rows = first.rows + second.rows
        super().__init__(first.name, first.header, rows, first.delimiter, first.notes)
        self.aliases, self.parsed = first.aliases, first.parsed
        self._first, self._second = first, second

    def column(self, column: str) -> list[str]:
        return self._first.column(column) + self._second.column(column)

    def error(self, index: int, column: str, value: str, problem: str) -> InvalidArgument:
        if index < (own := len(self._first.rows)):
            return self._first.error(index, column, value, problem)
        return self._second.error(index - own, column, value, problem)


def mentions(flag: str) -> list[str]:
    """Whatever in a flag may be a column's name, for as long as the header is not known.

    >>> mentions("team:Web=1")
    ['team', 'team:Web', 'team:Web=1', 'Web', 'Web=1', '1']
    """
    ends = [mark.start() for mark in re.finditer("[,:=]", flag)] + [len(flag)]
    starts = [0] + [end + 1 for end in ends[:-1]]
    spans = (flag[start:end] for n, start in enumerate(starts) for end in ends[n:][:_MOST_MARKS])
    return [span for span in spans if span.strip()]


def as_cell(value: object) -> str:
    """A value from JSON, a workbook or a data frame, as text."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, timedelta):
        return f"-{-value}" if value.days < 0 else str(value)
    if hasattr(value, "tolist") and not isinstance(value, Real):  # From numpy.
        return as_cell(value.tolist())
    if isinstance(value, float | Real | Decimal):
        if not isinstance(value, Integral) and not math.isfinite(value):
            return "" if math.isnan(value) else str(value)
        return Native(str(value).removesuffix(".0"))
    if isinstance(value, list | tuple | set | frozenset):
        items = list(map(as_cell, value))
        return Items.of(items if isinstance(value, Sequence) else sorted(items))
    if isinstance(value, dict):
        return Fields.of({str(key): as_cell(v) for key, v in value.items()})
    return "" if value is None or type(value).__name__ in ("NAType", "NaTType") else str(value)


def as_json(value: str | Mapping[str, str]) -> str:
    """A cell or a row as JSON. A list, an object or a number stays one, with its very digits."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_json(str(k))}: {as_json(v)}" for k, v in value.items()) + "}"
    if isinstance(value, Items):
        return f"[{', '.join(map(as_json, value.items))}]"
    return value if isinstance(value, Native | Fields) else json.dumps(value, ensure_ascii=False)


def from_records(name: str, records: Iterable[tuple[int, Mapping[str, object]]]) -> Table:
    """Each key of any record is a column."""
    header: dict[str, str] = {}
    rows = []
    for number, record in records:
        cells = {fold(key): as_cell(value) for key, value in record.items()}
        if len(cells) < len(record):
            raise InvalidArgument(
                f"{name}, row {number}: two keys differ only by case. Rename one."
            )
        if not cells.keys() <= header.keys():
            header |= {fold(key): key for key in record if fold(key) not in header}
        if any(cells.values()):
            rows.append((number, cells))
    check_density(name, len(rows), len(header), sum(len(cells) for _, cells in rows))
    table = [(number, [cells.get(key, "") for key in header]) for number, cells in rows]
    return Table(name, list(header.values()), table)


def check_density(name: str, rows: int, columns: int, cells: int) -> None:
    """An empty cell takes memory too, so a small file must not span a vast table."""
    if rows * columns > max(4_000_000, 30 * cells):
        raise ResourceExhausted(
            f"{name} spreads {cells:,} cells over {rows:,} rows and {columns:,} columns. Remove "
            "the stray cells or keys, so that the rows share their columns."
        )


def trim(cell: str) -> str:
    if type(cell) is not str and isinstance(cell, Native | Items | Fields):
        return cell
    return (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()


def fold(name: str) -> str:
    """What two spellings of one name have in common."""
    return " ".join(unicodedata.normalize("NFKC", trim(name)).casefold().split())


def listed(names: Iterable[str], most: int) -> str:
    shown = [name for name in names if name]
    return ", ".join(map(quoted, shown[:most])) + (", …" if len(shown) > most else "")


def counted(count: int, noun: str) -> str:
    """As in "1 row" and "1,200 rows"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def row_numbers(numbers: Sequence[int]) -> str:
    """The first few runs of these rows.

    >>> row_numbers([4]), row_numbers([1, 2, 3, 7])
    ('row 4', 'rows 1 to 3, 7')
    """
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    shown = ", ".join(f"{low} to {high}" if low < high else str(low) for low, high in runs[:8])
    return f"row{'s' * (len(numbers) > 1)} {shown}{', …' * (len(runs) > 8)}"


def split_lines(text: str) -> list[str]:
    """Unlike `str.splitlines`, this ends a line only where an editor does."""
    return re.split(r"\r\n?|\n", text)
