"""Finds a table's header under any title, or sees that it has none."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from lookleap.engine.errors import InvalidArgument
from lookleap.traces.formats.second_table import cut_second_table
from lookleap.traces.table import LeftOut, Row, Table, check_density, fold, trim

HEADER_WITHIN = 50
_NUMBER = re.compile(r"[-+=$€£]?\.?[0-9][-+0-9.,:/ eE%]*")
_SURVEY = re.compile(r"(open-ended )?response|(unnamed: .*)")
"""What a survey tool or pandas writes in a second header row where it has no name to give."""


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


def under_header(
    name: str, rows: list[Row], wanted: Wanted, delimiter: str | None = None, quoted: bool = False
) -> Table:
    """Rows above the header are a title. With no header, the columns are 1, 2, 3 and so on.

    `quoted` says that the file's first line and its last both open with a quote.
    """
    if not rows:
        raise InvalidArgument(f"{name} is empty. Give it a header, and a row for each element.")
    (hits, _), start = wanted.best(rows)
    if not hits:  # A title has one cell, and a row of data may have gaps.
        start = next((n for n in range(start) if sum(map(bool, rows[n][1])) > 1), start)
    table = Table(name, [trim(cell) for cell in rows[start][1]], rows[start + 1 :], delimiter)
    labels = _row_names(table, quoted) if delimiter and not wanted.by_number else None
    if wanted.header or hits or labels or (wanted.header is None and _is_header(table, wanted)):
        table.header_rows = [rows[start][0]]
        if not wanted.by_number:
            _join_header_rows(table, rows[start - 1] if start else None, wanted)
    else:
        table.rows = rows[start:]
        table.header = [str(n + 1) for n in range(len(table.header))]
    if above := [number for number, _ in rows[:start] if number not in table.header_rows]:
        table.left_out.append(LeftOut(above, "above the header"))
        if not hits:
            table.notes.append(f"{name}: what is above row {rows[start][0]} was taken for a title.")
    cut_second_table(table, wanted.names[0])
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
    if labels:
        table.add_index([labels[number] for number, _ in table.rows])
    return table


def _row_names(table: Table, quoted: bool) -> dict[int, str] | None:
    """R gives each row a name, which has no header. This takes the names out of the rows."""
    width, rows = len(table.header), table.rows
    if not rows or any(len(cells) != width + 1 for _, cells in rows):
        return None
    named = len({cells[0] for _, cells in rows}) == len(rows) and any(c[-1] for _, c in rows)
    # Between commas, the extra cell is more likely to be the end of a decimal number.
    if not named or (table.delimiter == "," and not quoted) or (width == 1 and not quoted):
        return None
    if not quoted:
        table.notes.append(
            f"{table.name}: each row has one cell more than the header, so its first cell was read "
            "as its name. If that is wrong, give that column a header, or put quotes around any "
            "cell that holds the separator."
        )
    return {number: trim(cells.pop(0)) for number, cells in rows}


def _join_header_rows(table: Table, above: Row | None, wanted: Wanted) -> None:
    """Survey tools and pivot tables write a header in two or three rows."""
    header, rows = table.header, table.rows
    if ids := [n for n, (_, cells) in enumerate(rows[:2]) if cells[0].startswith('{"ImportId"')]:
        questions = rows[0][1]
        if above and ids == [0] and len(above[1]) == len(header):  # A flag named a question.
            table.header, questions = list(map(trim, above[1])), header
            table.header_rows.insert(0, above[0])
        table.aliases = {n: [text] for n, text in enumerate(questions[: len(header)])}
        _move_to_header(table, ids[0] + 1)  # Qualtrics: codes, questions and its own ids.
        return
    if len(rows) > 1 and _is_lower_half(header, rows[0][1], [cells for _, cells in rows[1:20]]):
        _join(table, header, rows[0][1])
        _move_to_header(table, 1)
    elif (
        above and above[0] + 1 == table.header_rows[0] and _is_upper_half(above[1], header, wanted)
    ):
        _join(table, above[1], header)
        table.header_rows.insert(0, above[0])
    else:
        _take_questions(table, wanted.names[0])
        return
    # pandas puts the names of the index in a row of their own.
    names = {n: trim(cell) for n, cell in enumerate(rows[0][1] if rows else ()) if trim(cell)}
    if names and all(table.header[n : n + 1] == [""] for n in names):
        table.header = [names.get(n, name) for n, name in enumerate(table.header)]
        _move_to_header(table, 1)


def _take_questions(table: Table, score: str) -> None:
    """A survey may have its questions in a row under their codes."""
    if len(table.rows) < 3:
        return
    number, texts = table.rows[0][0], list(map(trim, table.rows[0][1]))
    below = [cells for _, cells in table.rows[1:20]]
    if len(texts) != len(table.header) or not all(text[:1].isalpha() for text in texts):
        return
    numeric = [n for n in range(len(texts)) if _holds_numbers(below, n)]
    asked = [texts[n] for n in numeric if fold(table.header[n]) == fold(score)]
    # A row of data may have words for numbers too, but the same word, or a short one.
    varied = len({texts[n] for n in numeric}) == len(numeric) > 1
    if asked and (asked[0].endswith("?") or (varied and len(asked[0].split()) > 3)):
        table.aliases = {n: [text] for n, text in enumerate(texts)}
        _move_to_header(table, 1)
        table.notes.append(
            f"{table.name}: row {number} was read as a second row of the header. If it is an "
            "element, write its score as a number."
        )


def _holds_numbers(rows: list[list[str]], place: int) -> bool:
    cells = [trim(row[place]) for row in rows if row[place:] and trim(row[place])]
    return bool(cells) and all(map(_NUMBER.fullmatch, cells))


def _move_to_header(table: Table, count: int) -> None:
    table.header_rows += [number for number, _ in table.rows[:count]]
    del table.rows[:count]


def _is_lower_half(upper: list[str], row: list[str], below: list[list[str]]) -> bool:
    """A row without numbers, which names columns that the row above leaves alike or unnamed."""
    lower = list(map(trim, row))
    if any(map(_NUMBER.fullmatch, lower)):
        return False
    if any(map(_SURVEY.fullmatch, map(fold, lower))) and not lower[0]:
        return True
    names = (upper + [""] * len(lower))[: len(lower)]
    copies = Counter(names)
    unnamed = [
        n for n, name in enumerate(names) if n and lower[n] and (not name or copies[name] > 1)
    ]
    numeric = any(cells[n:] and _NUMBER.fullmatch(cells[n]) for n in unnamed for cells in below)
    repeated = any(cells[n : n + 1] == [lower[n]] for n in unnamed for cells in below)
    return bool(unnamed) and (numeric or not lower[0]) and not repeated


def _is_upper_half(upper: list[str], lower: list[str], wanted: Wanted) -> bool:
    """A row that has a wanted name which the header lacks, or names its unnamed columns."""
    words = [name for name in wanted.names if not name.isdecimal()]
    filled = [n for n, cell in enumerate(upper) if trim(cell)]
    if filled == [0] and lower[0]:
        return False
    if Wanted(words).hits([*upper, *lower]) > Wanted(words).hits(lower):
        return True
    return filled != [0] and any(not name or _SURVEY.fullmatch(fold(name)) for name in lower[:-1])


def _join(table: Table, upper: list[str], lower: list[str]) -> None:
    """A column goes by its lower name where that is its own, and answers to either or both."""
    width = max(len(upper), len(lower))
    upper, lower = ([*map(trim, half), *[""] * (width - len(half))] for half in (upper, lower))
    lower = ["" if _SURVEY.fullmatch(fold(name)) else name for name in lower]
    spread: list[str] = []
    for own in upper:  # An upper name also stands over the unnamed columns to its right.
        spread.append(own or "".join(spread[-1:]))
    table.header, copies = [], Counter(lower)
    for place, (own, top, bottom) in enumerate(zip(upper, spread, lower, strict=True)):
        both = [joint.join([top, bottom]) for joint in (" ", ".", " - ", ": ", "_", "/")]
        table.header.append(both[0].strip() if bottom and copies[bottom] > 1 else bottom or own)
        table.aliases[place] = [top, bottom, *both] if bottom else []


def _is_header(table: Table, wanted: Wanted) -> bool:
    """Whether a first row that has none of the wanted words is a header all the same."""
    first, below = table.header, [cells for _, cells in table.rows[:HEADER_WITHIN]]
    numeric = [n for n in range(len(first)) if _holds_numbers(below, n)]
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
