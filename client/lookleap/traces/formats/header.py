"""Finds a table's header under any title, or sees that it has none."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from lookleap.engine.errors import InvalidArgument
from lookleap.traces.table import Row, Table, check_density, fold, trim

HEADER_WITHIN = 50
_NUMBER = re.compile(r"[-+=$€£]?\.?[0-9][-+0-9.,:/ eE%]*")


@dataclass(frozen=True)
class Wanted:
    """The columns that will be asked for, which show where the header is."""

    names: Sequence[str]
    """The score's comes first."""
    header: bool | None = None
    """Whether there is one, if the user said."""

    @property
    def by_number(self) -> bool:
        return self.header is False or bool(re.fullmatch(r"[1-9][0-9]?", self.names[0]))

    def hits(self, cells: Iterable[str]) -> int:
        return len(set(map(fold, self.names)).intersection(map(fold, cells)))

    def best(self, rows: Sequence[Row]) -> tuple[tuple[int, int], int]:
        """How good the likeliest header is, and where: the most names, then the most cells."""
        # A number may well be in the data, and so may a quota's value. The score counts for most.
        weights = {name: 1 for name in map(fold, self.names) if not name.isdecimal()}
        weights = {} if self.by_number else weights | {fold(self.names[0]): len(weights) + 1}
        merits = [
            (
                sum(weights.get(name, 0) for name in set(map(fold, cells))),
                sum(1 for cell in cells if cell.strip()),
            )
            for _, cells in rows[:HEADER_WITHIN]
        ]
        best = max(merits, default=(0, 0))
        return best, merits.index(best) if merits else 0


def under_header(name: str, rows: list[Row], wanted: Wanted, delimiter: str | None = None) -> Table:
    """Rows above the header are a title. With no header, the columns are 1, 2, 3 and so on."""
    if not rows:
        raise InvalidArgument(f"{name} is empty. Give it a header, and a row for each element.")
    (hits, _), start = wanted.best(rows)
    if not hits:  # A title has one cell, and a row of data may have gaps.
        start = next((n for n in range(start) if sum(map(bool, rows[n][1])) > 1), start)
    table = Table(name, [trim(cell) for cell in rows[start][1]], rows[start + 1 :], delimiter)
    if not (wanted.header or hits or (wanted.header is None and _is_header(table, wanted))):
        table.rows = rows[start:]
        table.header = [str(n + 1) for n in range(len(table.header))]
    if start and not hits:
        table.notes.append(f"{name}: what is above row {rows[start][0]} was taken for a title.")
    width = len(table.header)
    check_density(name, len(table.rows), width, sum(len(cells) for _, cells in table.rows))
    for number, cells in table.rows:
        if len(cells) != width:
            # Between spaces, an empty cell leaves no trace of where it was.
            if delimiter == " " or any(cell.strip() for cell in cells[width:]):
                raise InvalidArgument(
                    f"{name}, row {number}: it has {len(cells)} cells, but row {rows[start][0]} "
                    f"has {width}. Put quotes around any cell that holds the separator"
                    f"{', or nothing' * (delimiter == ' ')}."
                )
            cells[:] = (cells + [""] * width)[:width]
    return table


def _is_header(table: Table, wanted: Wanted) -> bool:
    """Whether a first row that has none of the wanted words is a header all the same."""
    first, below = table.header, [cells for _, cells in table.rows[:HEADER_WITHIN]]
    numeric = [
        n
        for n in range(len(first))
        if (cells := [trim(row[n]) for row in below if row[n:] and trim(row[n])])
        and all(map(_NUMBER.fullmatch, cells))
    ]
    if not wanted.by_number:  # The score is missing either way. This is for the message.
        return not numeric or not all(_NUMBER.fullmatch(first[n]) for n in numeric)
    numbers = [cell for cell in first if _NUMBER.fullmatch(cell)]
    counts = any(numbers == [str(n + base) for n in range(len(numbers))] for base in (0, 1))
    if any(first[n] and not _NUMBER.fullmatch(first[n]) for n in numeric):
        header = True
    elif wanted.names[0] in numbers and int(wanted.names[0]) > len(first):
        return True
    elif wanted.names[0] in numbers and counts and table.delimiter != " ":
        header = len(numbers) > 1 and (first[0] == "0" or len(numbers) < len(first))
    elif numeric:
        return False
    else:
        header = False
    table.notes.append(
        f"{table.name}: the first row was read as {'the header' if header else 'data'}. If it is "
        f"not, pass --{'no-' * header}header."
    )
    return header
