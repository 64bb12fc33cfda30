"""A trace beside the table that it came from, so that decisions can go back into the rows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lookleap.engine import Decision
from lookleap.engine.errors import printable, quoted
from lookleap.engine.trace import Trace
from lookleap.traces.constraint import TableConstraint
from lookleap.traces.formats.frames import as_frame, with_columns
from lookleap.traces.options import Reading
from lookleap.traces.scores import score_column
from lookleap.traces.table import Table, counted, from_records


@dataclass(frozen=True)
class ScoredTable:
    """A trace beside the table that it came from.

    Attributes:
        trace: The elements, with their scores and constraint.
        table: The file as it was, with its `notes`.
        rows: For each element of the trace, its index in the table.
        frame: The data frame that came in, if one did.
        constraint: The constraint as it was stated.
        reading: How the table was read. Its `id` is the column that gave the ids.
    """

    trace: Trace
    table: Table
    rows: list[int]
    frame: Any = field(default=None, compare=False, repr=False)
    constraint: TableConstraint | None = field(default=None, compare=False, repr=False)
    reading: Reading = field(default_factory=Reading, compare=False, repr=False)

    @property
    def summary(self) -> str:
        """One line on what was read, in which a wrong column or direction is easy to see.

        >>> from lookleap.traces import read_trace
        >>> read_trace(b"id,score\\nAda,$5\\nBen,$9", pick=1).summary
        'Read 2 rows: "score" as numbers in $, from "$9" (best, Ben) to "$5".'
        """
        table, trace, reading = self.table, self.trace, self.reading
        column, _ = score_column(table, reading.scores[0], reading.lowest)
        cells, order = table.column(column), trace.best_first(b"")
        best, worst = (quoted(cells[self.rows[order[end]]]) for end in (0, -1))
        named = f", {printable(trace.elements[order[0]].id[:40])}" if reading.id else ""
        named = " per cost" * bool(self.constraint and self.constraint.per_cost) + named
        parts = [
            f"{quoted(column)} as {table.parsed.get(column, 'numbers')}, "
            f"from {best} (best{named}) to {worst}"
        ]
        parts += [f"{quoted(c)} as {how}" for c, how in table.parsed.items() if c != column][:4]
        if slots := {slot for element in trace.elements for slot in element.slots or ()}:
            parts.append(f"{counted(len(slots), 'slot')} in all")
        if left_out := sum(len(each.rows) for each in table.left_out):
            parts.append(f"{counted(left_out, 'row')} left out")
        return f"Read {counted(len(self.rows), 'row')}: {'; '.join(parts)}."

    @classmethod
    def of(cls, trace: Trace) -> "ScoredTable":
        """Make a table for a trace that came from none.

        Args:
            trace: The trace, whose elements become the rows.
        """
        reads = trace.matroid.reads
        records = [
            dict(element.attributes or {})
            | ({reads: getattr(element, reads)} if reads and reads != "attributes" else {})
            | {"score": score}
            for element, score in zip(trace.elements, trace.scores, strict=True)
        ]
        rows = ({"id": e.id} | record for e, record in zip(trace.elements, records, strict=True))
        return cls(trace, from_records("the trace", enumerate(rows, 1)), list(range(len(records))))

    def outcomes(self, decisions: Mapping[int, Decision]) -> dict[str, list[Any]]:
        """New columns for the table, such as `decision` and `reason`, by name.

        Args:
            decisions: Each decision, by its element's index in the trace.
        """
        each = self._by_row(decisions)
        totals = {n for rows, why in self.table.left_out if why != "no score" for n in rows}
        skips = ["a summary" if number in totals else "no score" for number, _ in self.table.rows]
        pairs = list(zip(each, skips, strict=True))
        columns: dict[str, list[Any]] = {
            "decision": ["skipped" if d is None else d.outcome for d in each],
            "reason": [skip if d is None else d.reason.text for d, skip in pairs],
        }
        if any(decision.standing for decision in decisions.values()):
            columns["explanation"] = [skip if d is None else d.explanation for d, skip in pairs]
        if any(decision.slot for decision in decisions.values()):
            columns["slot"] = [None if d is None else d.slot for d in each]
        if self.trace.declines:
            declined = {self.rows[index] for index in self.trace.declines if decisions.get(index)}
            columns["declined"] = [row in declined for row in range(len(each))]
        return {self._unused(name): values for name, values in columns.items()}

    def to_frame(self, decisions: Mapping[int, Decision]) -> Any:
        """The frame that came in, with `accepted`, the outcomes, and each arrival's `position`.

        Args:
            decisions: Each decision, by its element's index in the trace.

        Returns:
            A new frame. For a file, it is one of pandas, or else of polars.

        Raises:
            FailedPrecondition: If neither library is installed.
        """
        each = self._by_row(decisions)
        added = {self._unused("accepted"): list(map(bool, each))} | self.outcomes(decisions)
        added[self._unused("position")] = [None if d is None else d.position for d in each]
        return with_columns(as_frame(self.table) if self.frame is None else self.frame, added)

    def _by_row(self, decisions: Mapping[int, Decision]) -> list[Any]:
        by_row = {self.rows[index]: decision for index, decision in decisions.items()}
        return list(map(by_row.get, range(len(self.table.rows))))

    def _unused(self, name: str) -> str:
        return self._unused(f"lookleap_{name}") if self.table.has(name) else name
