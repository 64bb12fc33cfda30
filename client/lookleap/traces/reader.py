"""Checks a whole file, and makes it a trace."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.trace import Trace
from lookleap.traces.constraint import Constraint
from lookleap.traces.dates import read_timing
from lookleap.traces.formats import read_table
from lookleap.traces.numbers import read_scores
from lookleap.traces.source import Source
from lookleap.traces.table import Table

_TOTAL = re.compile(r"\W*(grand )?(totals?|sum|summe|gesamt|average|mean)\W*", re.IGNORECASE)


@dataclass(frozen=True)
class Reading:
    """How to read a file. Each field is the flag of that name; `start` is --from."""

    score: str = "score"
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

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InvalidArgument("--decimal names the decimal mark. Give . or ,")
        if self.dates not in (None, "dmy", "mdy"):
            raise InvalidArgument("--dates says whether the day comes first. Give dmy or mdy.")
        if self.time is None and (self.start or self.until):
            raise InvalidArgument("--from and --until go with --time. Name its column.")


@dataclass(frozen=True)
class ScoredTable:
    trace: Trace
    table: Table
    """The file as it was, with its `notes`."""
    rows: list[int]
    """For each element of the trace, its index in the table."""


def read_trace(
    source: str | Path | Source, constraint: Constraint, reading: Reading | None = None
) -> ScoredTable:
    """Read a file, or standard input as `-`. Any fault in it raises before a trace exists."""
    reading = reading or Reading()
    wanted = [reading.score, *filter(None, [reading.id, reading.time]), *constraint.columns()]
    source = source if isinstance(source, Source) else Source.read(source)
    return score_table(
        read_table(source, wanted, reading.encoding, reading.sheet), constraint, reading
    )


def score_table(whole: Table, constraint: Constraint, reading: Reading) -> ScoredTable:
    if not whole.has(reading.score):
        raise InvalidArgument(f"{whole.missing(reading.score)} Choose one with --score.")
    scores = read_scores(whole, reading.score, reading.decimal)
    rows = _scored_rows(whole, scores, reading)
    table = replace(whole, rows=[whole.rows[index] for index in rows])
    kept = [score for score in scores if score is not None]
    _refuse_total(table, kept)
    id = reading.id or ("id" if table.has("id") else None)
    ids = _ids(table, id) if id else [str(index + 1) for index in rows]
    matroid, elements = constraint.apply(table, ids, reading.decimal, reading.match_case)
    timing = None
    if reading.time is not None:
        timing = read_timing(table, reading.time, reading.dates, reading.start, reading.until)
    return ScoredTable(Trace(matroid, elements, kept, reading.lowest, timing), whole, rows)


def _scored_rows(table: Table, scores: list[float | None], reading: Reading) -> list[int]:
    rows = [index for index, score in enumerate(scores) if score is not None]
    if len(rows) < len(scores):
        first = scores.index(None)
        if not reading.skip_unscored:
            cell = table.column(reading.score)[first]
            problem = (
                f"is {'not a number' if cell else 'empty'}. Correct it, or pass --skip-unscored."
            )
            raise table.error(first, reading.score, cell, problem)
        table.notes.append(
            f"{table.name}: {len(scores) - len(rows):,} of its rows had no score and were skipped, "
            f"starting at row {table.rows[first][0]}."
        )
    if not rows:
        raise InvalidArgument(f"{table.name} has no row with a score. Add one under the header.")
    return rows


def _refuse_total(table: Table, scores: list[float]) -> None:
    """A spreadsheet's closing sum would pass for the best element of all."""
    number, cells = table.rows[-1]
    label = next(cell for cell in cells if cell.strip())
    named = _TOTAL.fullmatch(label) and not any(label in row for _, row in table.rows[:-1])
    gaps = (column for column, cell in enumerate(cells) if not cell.strip())
    bare = any(all(row[gap].strip() for _, row in table.rows[:-1]) for gap in gaps)
    is_sum = len(scores) > 3 and bare and math.isclose(scores[-1], math.fsum(scores[:-1]))
    if named or is_sum:
        raise InvalidArgument(
            f"{table.name}, row {number}: {quoted(label)} looks like a summary, not an element. "
            "Remove the row, or name it as the others are."
        )


def _ids(table: Table, column: str) -> list[str]:
    first: dict[str, int] = {}
    for index, id in enumerate(table.column(column)):
        if not id:
            raise table.error(index, column, id, "is empty. Fill it in, or choose another --id.")
        if (earlier := first.setdefault(str(id), index)) != index:
            problem = (
                f"is also in row {table.rows[earlier][0]}. Change one, or choose another --id."
            )
            raise table.error(index, column, id, problem)
    return list(first)
