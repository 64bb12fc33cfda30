"""Shows how a table is read, and decides nothing."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from lookleap.engine import Quotas
from lookleap.engine.errors import InvalidArgument
from lookleap.traces.cells.dates import time_cells
from lookleap.traces.cells.names import Names
from lookleap.traces.constraint import TableConstraint
from lookleap.traces.formats.header import Wanted
from lookleap.traces.formats.source import Source
from lookleap.traces.options import Reading
from lookleap.traces.quotas import Quota
from lookleap.traces.reader import id_column, score_table, wanted_columns, with_flags
from lookleap.traces.scored import ScoredTable
from lookleap.traces.scores import score_column
from lookleap.traces.suggestions import column_kinds, suggest
from lookleap.traces.table import LeftOut, Table
from lookleap.traces.tabular import as_table

_SHOWN = 3
_CONSTRAINTS = ("pick", "quota", "edge", "slots", "vector", "budget")


@dataclass(frozen=True)
class Column:
    """A column's name, its role (None if it is not used), and how it was or would be read."""

    name: str
    role: str | None
    read_as: str


@dataclass(frozen=True)
class Example:
    """A row's number and id, and each cell that matters as it was typed and as it was read."""

    row: int
    id: str
    typed: dict[str, str]
    read: dict[str, Any]


@dataclass
class Inspection:
    """How a table is read. The fields are the keys of `lookleap inspect --json`.

    Attributes:
        name: The file's name.
        format: What kind of file it is, with its separator or sheet.
        header: The columns' names.
        header_rows: The numbers of the header's rows, if it has any.
        rows: How many rows are elements or, after a refusal, are under the header.
        left_out: The rows that are no elements, and why.
        columns: Each column's role, and how its values were parsed.
        best: The best few rows, best first.
        worst: The worst few of the other rows, best first.
        groups: For each column with a quota, or with vertices, the rows under each name.
        slots: How many rows can take each slot.
        suggested: The keywords that were guessed, because none were given in their place.
        summary: One line on what was read.
        warnings: What was assumed, and what looks suspicious.
        refusal: Why the table cannot be read in this way, or None.
    """

    name: str
    format: str
    header: list[str]
    header_rows: list[int]
    rows: int
    left_out: list[LeftOut]
    columns: list[Column] = field(default_factory=list)
    best: list[Example] = field(default_factory=list)
    worst: list[Example] = field(default_factory=list)
    groups: dict[str, dict[str, int]] = field(default_factory=dict)
    slots: dict[str, int] = field(default_factory=dict)
    suggested: dict[str, Any] = field(default_factory=dict)
    summary: str | None = None
    warnings: list[str] = field(default_factory=list)
    refusal: str | None = None


def inspect_table(source: Any, **flags: Any) -> Inspection:
    """Show how `read_trace` reads a table.

    Args:
        source: Whatever `read_trace` takes.
        **flags: Its keywords. A score or a constraint that is left out is guessed.

    Returns:
        What was found. A fault in a cell does not raise, and is the result's `refusal`.

    Raises:
        InvalidArgument: If the source holds no table, or the keywords make no sense.

    Example:
        >>> found = inspect_table(b"name,bid\\nAda,$5\\nBen,$9")
        >>> found.suggested, found.best[0].read
        ({'score': 'bid', 'id': 'name', 'pick': 1}, {'bid': 9.0})
    """
    constrained = any(flags.get(name) is not None for name in _CONSTRAINTS)
    constraint, reading = with_flags(None, None, flags if constrained else {"pick": 1} | flags)
    constraint.columns()
    wanted = wanted_columns(constraint, reading)
    table, _ = as_table(source, wanted, reading)
    kinds = column_kinds(table)
    guessed = [] if constrained else ["id", "time", *_CONSTRAINTS]
    if "score" not in flags and not (constrained and table.has("score")):
        guessed += ["score", "lowest"]
    suggested = {k: v for k, v in suggest(table, kinds).items() if k in guessed and k not in flags}
    if suggested:
        constraint, reading = with_flags(None, None, flags | suggested)
        if isinstance(source, Source):  # The columns that are wanted show where the header is.
            table, _ = as_table(source, wanted := wanted_columns(constraint, reading), reading)
    found = Inspection(
        table.name, table.format, table.header, table.header_rows, len(table.rows), table.left_out
    )
    found.suggested = suggested
    try:
        _add_rows(found, score_table(table, constraint, reading, _earlier(reading, wanted)))
    except InvalidArgument as error:
        found.refusal = str(error)
    found.columns = _columns(table, kinds, _roles(table, constraint, reading))
    found.warnings = list(dict.fromkeys(table.notes))
    return found


def _earlier(reading: Reading, wanted: Wanted) -> Table | None:
    return None if reading.earlier is None else as_table(reading.earlier, wanted, reading, True)[0]


def _roles(
    table: Table, constraint: TableConstraint, reading: Reading
) -> list[tuple[str, str, str]]:
    """Each column that a flag names, its role, and the name under which it was parsed."""
    roles = [(id_column(table, reading), "id"), (reading.declines, "declines")]
    roles.append((constraint.cost_column, "cost"))
    for number, flag in enumerate(reading.scores):
        name, lowest = score_column(table, flag, reading.lowest)
        role = "breaks ties" if number else "score"
        roles.append((name, f"{role}, {'lowest' if lowest else 'highest'} first"))
    kind = next((k for k in ("edge", "slots", "vector") if getattr(constraint, k)), "quota")
    roles += [(name, kind) for name in dict.fromkeys(constraint.columns(table))]
    named = [(name, role, name) for name, role in roles if name]
    if time := reading.time:
        named += [
            (name, "time", time) for name in ([time] if table.has(time) else table.split(time))
        ]
    return [each for each in named if table.has(each[0])]


def _columns(
    table: Table, kinds: dict[str, str], roles: list[tuple[str, str, str]]
) -> list[Column]:
    def key(name: str) -> tuple[int, str]:
        return table.place(
            name
        ), name.casefold() if name not in table.header and "." in name else ""

    columns = {key(name): Column(name, None, kind) for name, kind in kinds.items()}
    for name, role, parsed in roles:
        with suppress(InvalidArgument):  # The refusal says that two columns have this name.
            column = columns.get(key(name), Column(name, None, "text"))
            both = " and ".join(filter(None, [column.role, role]))
            read_as = table.parsed.get(parsed, "text" if role == "id" else column.read_as)
            columns[key(name)] = replace(column, role=both, read_as=read_as)
    return [columns[each] for each in sorted(columns, key=lambda each: each[0])]


def _add_rows(found: Inspection, scored: ScoredTable) -> None:
    trace, reading, constraint = (
        scored.trace,
        scored.reading,
        scored.constraint or TableConstraint(),
    )
    table = replace(
        scored.table, rows=[scored.table.rows[n] for n in scored.rows], notes=[], parsed={}
    )
    found.rows, found.summary = len(scored.rows), scored.summary
    order = trace.best_first(b"")
    score, _ = score_column(table, reading.scores[0], reading.lowest)
    places = [f"place {1 - value:.0f}" for value in trace.scores] if trace.ordinal else None
    cells: dict[str, tuple[list[str], Sequence[Any]]] = {
        score: (table.column(score), places or trace.scores)
    }
    if reading.time and trace.timing:
        times = [time.isoformat() for time in trace.timing.times]
        cells[reading.time] = time_cells(table, reading.time), times
    if (cost := constraint.cost_column) and isinstance(trace.matroid, Quotas):
        amounts = [f"{trace.matroid.cost_of(element):f}" for element in trace.elements]
        cells.setdefault(cost, (table.column(cost), amounts))
    if constraint.slots:
        slots = [list(element.slots or ()) for element in trace.elements]
        typed = zip(*map(table.column, constraint.columns(table)), strict=True)
        cells[constraint.slots] = list(map(", ".join, typed)), slots
        found.slots = dict(Counter(slot for row in slots for slot in row).most_common())
    elif constraint.edge:
        ends = Counter(end for element in trace.elements for end in element.edge or ())
        found.groups[constraint.edge] = dict(ends.most_common())
    for rule in (*constraint.quota, *constraint.at_least):
        columns = Quota.parse(rule, table).columns
        names = [Names(table, reading.match_case).optional(column) for column in columns]
        groups = [", ".join(row) if all(row) else "" for row in zip(*names, strict=True)]
        found.groups[",".join(columns)] = dict(Counter(groups).most_common())
        for column, read in zip(columns, names, strict=True):
            cells.setdefault(column, (table.column(column), read))
    found.best, found.worst = (
        [
            Example(
                table.rows[index][0],
                trace.elements[index].id,
                {name: str(typed[index]) for name, (typed, _) in cells.items()},
                {name: read[index] for name, (_, read) in cells.items()},
            )
            for index in shown
        ]
        for shown in (order[:_SHOWN], order[_SHOWN:][-_SHOWN:])
    )
