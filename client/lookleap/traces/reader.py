"""Checks a whole file, and makes it a trace."""

import re
from dataclasses import fields, replace
from typing import Any

from lookleap.engine import Quotas, Uniform
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.trace import Trace
from lookleap.traces.cells.dates import Calendar, read_timing
from lookleap.traces.cells.marks import read_yes_no
from lookleap.traces.cells.zones import Zones
from lookleap.traces.constraint import TableConstraint
from lookleap.traces.formats.header import Wanted
from lookleap.traces.formats.source import Source, too_large
from lookleap.traces.options import Reading, read_count
from lookleap.traces.scored import ScoredTable
from lookleap.traces.scores import Ranking, rank, score_column
from lookleap.traces.suspicions import note_footer, note_suspicions
from lookleap.traces.table import (
    Joined,
    LeftOut,
    Table,
    counted,
    fold,
    listed,
    mentions,
    row_numbers,
)
from lookleap.traces.tabular import as_table
from lookleap.traces.totals import find_totals

__all__ = ["Reading", "ScoredTable", "read_trace", "read_yes_no", "score_table"]


def read_trace(
    source: Any,
    constraint: TableConstraint | Uniform | Quotas | None = None,
    reading: Reading | None = None,
    *,
    numbered: bool = False,
    **flags: Any,
) -> ScoredTable:
    """Check a whole table, and make it a trace.

    Args:
        source: A path, `-` for standard input, an open file, bytes, a data frame, or rows that
            are dicts, named tuples or dataclasses.
        constraint: A `TableConstraint`, or a `Uniform` or `Quotas` whose attributes are columns.
        reading: How to read the table.
        numbered: Whether the ids are the rows' numbers, whatever the table holds.
        **flags: Any field of `TableConstraint` or `Reading`.

    Returns:
        The trace beside its table. What had to be assumed is in `table.notes`.

    Raises:
        InvalidArgument: If a cell or a keyword is wrong or ambiguous. The message names the row.
        ResourceExhausted: If the table is too large.
        OSError: If the path cannot be read.

    Example:
        >>> rows = [{"id": "a", "bid": 5}, {"id": "b", "bid": 9}]
        >>> read_trace(rows, pick=1, score="bid").trace.scores
        [5.0, 9.0]
    """
    constraint, reading = with_flags(constraint, reading, flags)
    constraint.columns()
    wanted = wanted_columns(constraint, reading)
    try:
        table, frame = as_table(source, wanted, reading)
        earlier = None
        if reading.earlier is not None:
            earlier, _ = as_table(reading.earlier, wanted, reading, earlier=True)
        return replace(score_table(table, constraint, reading, earlier, numbered), frame=frame)
    except MemoryError:
        raise too_large(source.name if isinstance(source, Source) else "the trace") from None


def wanted_columns(constraint: TableConstraint, reading: Reading) -> Wanted:
    """Whatever in the flags may be a column's name, which shows where the header is."""
    scores = [re.sub(":(low|high)est$", "", score) for score in reading.scores]
    names = [*scores, *reading.scores, *filter(None, [reading.id, reading.declines])]
    names += [*mentions(reading.time or ""), *constraint.mentions()]
    objects = [name.partition(".")[0] for name in names if "." in name[1:]]
    return Wanted([*names, *objects], reading.header)


def with_flags(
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
    whole: Table,
    constraint: TableConstraint,
    reading: Reading,
    earlier: Table | None = None,
    numbered: bool = False,
) -> ScoredTable:
    ranking, *past = rank([whole, earlier] if earlier else [whole], reading)
    table, ranking = _elements(whole, ranking, reading)
    id = None if numbered else id_column(table, reading)
    ids = _ids(table, id, ranking)
    if constraint.per_cost:
        _check_divisible(table, ranking, reading)
    both, earlier_ids = table, list[str]()
    if earlier:
        rows, past[0] = _elements(earlier, past[0], reading)
        if constraint.per_cost:
            _check_divisible(rows, past[0], reading)
        earlier_ids = _ids(rows, id_column(rows, reading), past[0])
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
        declines=() if reading.declines is None else read_yes_no(table, reading.declines),
    )
    return ScoredTable(trace, whole, ranking.rows, None, constraint, replace(reading, id=id))


def _elements(whole: Table, ranking: Ranking, reading: Reading) -> tuple[Table, Ranking]:
    """The rows that have a score and are no totals."""
    table = replace(whole, rows=[whole.rows[index] for index in ranking.rows])
    column, lowest = score_column(table, reading.scores[0], reading.lowest)
    skipped = [*ranking.worded, *([] if "." in column else [table.place(column)])]
    if reading.totals != "keep" and (totals := find_totals(table, ranking.amounts, skipped)):
        numbers = [table.rows[index][0] for index in totals]
        labels = listed(dict.fromkeys(totals.values()), 5)
        if reading.totals is None:
            looks = "looks like a summary, not an element"
            looks = "look like summaries, not elements" if numbers[1:] else looks
            raise InvalidArgument(
                f"{table.name}, {row_numbers(numbers)}: {labels} {looks}. Pass --totals skip to "
                f"leave out {counted(len(numbers), 'row')}, or --totals keep to rank every row."
            )
        whole.left_out.append(LeftOut(numbers, f"a summary: {labels}"))
        ranking = ranking.without(totals)
        table = replace(whole, rows=[whole.rows[index] for index in ranking.rows])
    note_suspicions(table, column, ranking.amounts, lowest)
    note_footer(whole, table)
    return table, ranking


def _check_divisible(table: Table, ranking: Ranking, reading: Reading) -> None:
    column, lowest = score_column(table, reading.scores[0], reading.lowest)
    problems = {
        "there are several score columns. Give one --score": len(reading.scores) > 1,
        "here a smaller score is better. Leave out --lowest": lowest,
        f"{quoted(column)} gives only an order. Give the scores as numbers": ranking.ordinal,
    }
    if problem := next((problem for problem, found in problems.items() if found), None):
        raise InvalidArgument(f"--per-cost divides each score by its cost, but {problem}.")
    for index, score in enumerate(ranking.scores):
        if score < 0:
            problem = "is negative, so --per-cost cannot divide it. Give scores of 0 or more."
            raise table.error(index, column, table.column(column)[index], problem)


def id_column(table: Table, reading: Reading) -> str | None:
    """The one that --id names, or `id`, or else an index whose labels differ."""
    if reading.id or table.has("id"):
        return reading.id or "id"
    if table.index and fold(table.index) not in map(fold, [*reading.scores, reading.time or ""]):
        labels = table.column(table.index)
        return table.index if len(set(labels) - {""}) == len(labels) else None
    return None


def _ids(table: Table, column: str | None, ranking: Ranking) -> list[str]:
    if column is None:
        return [str(index + 1) for index in ranking.rows]
    return read_ids(table, column)


def read_ids(table: Table, column: str) -> list[str]:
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
