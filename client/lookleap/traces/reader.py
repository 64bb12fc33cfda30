"""Checks a whole file, and makes it a trace."""

import math
import re
from dataclasses import fields, replace
from typing import Any

from lookleap.engine import Quotas, Uniform
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.trace import Trace
from lookleap.traces.cells.dates import Calendar, read_timing
from lookleap.traces.cells.zones import Zones
from lookleap.traces.constraint import TableConstraint
from lookleap.traces.formats.header import Wanted
from lookleap.traces.formats.source import Source, too_large
from lookleap.traces.options import Reading, read_count
from lookleap.traces.scored import ScoredTable
from lookleap.traces.scores import Ranking, rank
from lookleap.traces.table import Joined, Table, fold, listed
from lookleap.traces.tabular import as_table

__all__ = ["Reading", "ScoredTable", "read_trace", "score_table"]

_TOTAL = re.compile(r"\W*(grand )?(totals?|sum|summe|gesamt|average|mean)\W*", re.IGNORECASE)
_DECLINES = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


def read_trace(
    source: Any,
    constraint: TableConstraint | Uniform | Quotas | None = None,
    reading: Reading | None = None,
    **flags: Any,
) -> ScoredTable:
    """Read a path, `-` for standard input, an open file, a data frame, or rows that are dicts.

    Any field of `TableConstraint` or `Reading` may be a keyword.

    >>> read_trace([{"id": "a", "bid": 5}, {"id": "b", "bid": 9}], pick=1, score="bid").trace.scores
    [5.0, 9.0]
    """
    constraint, reading = _with_flags(constraint, reading, flags)
    constraint.columns()
    scores = [re.sub(":(low|high)est$", "", score) for score in reading.scores]
    names = [*scores, *reading.scores, *filter(None, [reading.id, reading.time, reading.declines])]
    wanted = Wanted([*names, *constraint.mentions()], reading.header)
    try:
        table, frame = as_table(source, wanted, reading)
        earlier = None
        if reading.earlier is not None:
            earlier, _ = as_table(reading.earlier, wanted, reading, earlier=True)
        return replace(score_table(table, constraint, reading, earlier), frame=frame)
    except MemoryError:
        raise too_large(source.name if isinstance(source, Source) else "the trace") from None


def _with_flags(
    constraint: Any, reading: Any, flags: dict[str, Any]
) -> tuple[TableConstraint, Reading]:
    groups = [[field.name for field in fields(group)] for group in (TableConstraint, Reading)]
    if unknown := [name for name in flags if not any(name in group for group in groups)]:
        known = listed([*groups[0], *groups[1]], 40)
        raise InvalidArgument(f"there is no keyword {quoted(unknown[0])}. A table takes {known}.")
    if not isinstance(reading, Reading | None):
        raise InvalidArgument(f"reading is {quoted(reading)}. Give a Reading, or keywords.")
    stated, read = ({name: flags[name] for name in group if name in flags} for group in groups)
    if constraint is None and not stated:
        raise InvalidArgument(
            'a table needs a constraint, such as pick=3, quota="team=2" or edge="from,to".'
        )
    constraint = TableConstraint() if constraint is None else TableConstraint.of(constraint)
    return replace(constraint, **stated), replace(reading or Reading(), **read)


def score_table(
    whole: Table, constraint: TableConstraint, reading: Reading, earlier: Table | None = None
) -> ScoredTable:
    ranking, *past = rank([whole, earlier] if earlier else [whole], reading)
    table, ids = _scored_rows(whole, ranking, reading.id)
    both, earlier_ids = table, list[str]()
    if earlier:
        rows, earlier_ids = _scored_rows(earlier, past[0], reading.id)
        both = Joined(table, rows)
        whole.notes += earlier.notes
    matroid, elements = constraint.apply(
        both,
        ids + earlier_ids,
        reading.decimal,
        reading.match_case,
        reading.separator,
        len(earlier_ids),
    )
    timing = None
    if reading.time is not None:
        calendar = Calendar(reading.dates, Zones(reading.zones))
        timing = read_timing(table, reading.time, calendar, reading.start, reading.until)
    trace = Trace(
        matroid,
        elements[: len(ids)],
        ranking.scores,
        ranking.lowest,
        timing,
        ranking.ordinal,
        count=None if reading.count is None else read_count(reading.count),
        earlier=elements[len(ids) :],
        earlier_scores=past[0].scores if past else (),
        declines=() if reading.declines is None else _declines(table, reading.declines),
    )
    return ScoredTable(trace, whole, ranking.rows)


def _scored_rows(whole: Table, ranking: Ranking, id: str | None) -> tuple[Table, list[str]]:
    """The rows that have a score, and their ids."""
    table = replace(whole, rows=[whole.rows[index] for index in ranking.rows])
    _refuse_total(table, ranking.amounts, ranking.worded)
    id = id or ("id" if table.has("id") else None)
    return table, _ids(table, id) if id else [str(index + 1) for index in ranking.rows]


def _declines(table: Table, column: str) -> list[int]:
    cells = table.column(column)
    answers = [_DECLINES.get(re.sub(r"(?<=^[01])[.,]0+$", "", fold(cell))) for cell in cells]
    if None in answers:
        cell = cells[index := answers.index(None)]
        problem = "does not say whether it would decline" if cell else "is empty"
        advice = "Write yes or no, true or false, or 1 or 0."
        raise table.error(index, column, cell, f"{problem}. {advice}")
    return [index for index, declines in enumerate(answers) if declines]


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
