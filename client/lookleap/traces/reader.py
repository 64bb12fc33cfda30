"""Checks a whole file, and makes it a trace."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import IO, TYPE_CHECKING, Any

from lookleap.engine import Decision
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.trace import Trace
from lookleap.traces.constraint import Constraint
from lookleap.traces.dates import Calendar, read_timing
from lookleap.traces.formats import read_table
from lookleap.traces.frames import as_frame, eager, read_frame, with_columns
from lookleap.traces.header import Wanted
from lookleap.traces.reading import Reading
from lookleap.traces.scores import rank
from lookleap.traces.source import Source, too_large
from lookleap.traces.table import Table
from lookleap.traces.zones import Zones

if TYPE_CHECKING:
    from narwhals.typing import IntoFrame

__all__ = ["Reading", "ScoredTable", "read_trace", "score_table"]

_TOTAL = re.compile(r"\W*(grand )?(totals?|sum|summe|gesamt|average|mean)\W*", re.IGNORECASE)


@dataclass(frozen=True)
class ScoredTable:
    trace: Trace
    table: Table
    """The file as it was, with its `notes`."""
    rows: list[int]
    """For each element of the trace, its index in the table."""
    frame: Any = field(default=None, compare=False, repr=False)
    """The data frame that came in, if one did."""

    def outcomes(self, decisions: Mapping[int, Decision]) -> dict[str, list[Any]]:
        """New columns for the table, from each decision by its element's index."""
        by_row = {self.rows[index]: decision for index, decision in decisions.items()}
        each = list(map(by_row.get, range(len(self.table.rows))))
        columns: dict[str, list[Any]] = {
            "decision": ["skipped" if d is None else d.outcome for d in each],
            "reason": ["no score" if d is None else d.reason.text for d in each],
        }
        if any(decision.slot for decision in by_row.values()):
            columns["slot"] = [None if d is None else d.slot for d in each]
        return {self._unused(name): values for name, values in columns.items()}

    def to_frame(self, decisions: Mapping[int, Decision]) -> Any:
        """The frame that came in, with `accepted`, `decision`, `reason` and any `slot`.

        For a file, it is a frame of pandas, or else of polars.
        """
        outcomes = self.outcomes(decisions)
        accepted = [outcome == "accept" for outcome in next(iter(outcomes.values()))]
        frame = as_frame(self.table) if self.frame is None else self.frame
        return with_columns(frame, {self._unused("accepted"): accepted} | outcomes)

    def _unused(self, name: str) -> str:
        return self._unused(f"lookleap_{name}") if self.table.has(name) else name


def read_trace(
    source: "str | os.PathLike[str] | IO[Any] | Source | IntoFrame",
    constraint: Constraint,
    reading: Reading | None = None,
) -> ScoredTable:
    """Read a path, `-` for standard input, an open file or a data frame.

    Any fault in it raises before a trace exists.
    """
    reading = reading or Reading()
    constraint.columns()
    given: Any = source
    try:
        if isinstance(given, str | os.PathLike) or hasattr(given, "readline"):
            given = Source.read(given)
        if not isinstance(given, Source):
            frame = eager(given)
            return replace(score_table(read_frame(frame), constraint, reading), frame=frame)
        scores = [re.sub(":(low|high)est$", "", score) for score in reading.scores]
        names = [*scores, *reading.scores, *filter(None, [reading.id, reading.time])]
        wanted = Wanted([*names, *constraint.mentions()], reading.header)
        table = read_table(given, wanted, reading.encoding, reading.sheet)
        return score_table(table, constraint, reading)
    except MemoryError:
        raise too_large(given.name if isinstance(given, Source) else "the data frame") from None


def score_table(whole: Table, constraint: Constraint, reading: Reading) -> ScoredTable:
    ranking = rank(whole, reading)
    rows = ranking.rows
    table = replace(whole, rows=[whole.rows[index] for index in rows])
    _refuse_total(table, ranking.amounts, ranking.worded)
    id = reading.id or ("id" if table.has("id") else None)
    ids = _ids(table, id) if id else [str(index + 1) for index in rows]
    matroid, elements = constraint.apply(
        table, ids, reading.decimal, reading.match_case, reading.separator
    )
    timing = None
    if reading.time is not None:
        calendar = Calendar(reading.dates, Zones(reading.zones))
        timing = read_timing(table, reading.time, calendar, reading.start, reading.until)
    trace = Trace(matroid, elements, ranking.scores, ranking.lowest, timing, ranking.ordinal)
    return ScoredTable(trace, whole, rows)


def _refuse_total(table: Table, scores: list[float], worded: list[int]) -> None:
    """A spreadsheet's closing sum would pass for the best element of all."""
    number, cells = table.rows[-1]
    label = next((cell for n, cell in enumerate(cells) if cell.strip() and n not in worded), "")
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
