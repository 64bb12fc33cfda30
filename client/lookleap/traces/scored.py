"""A trace beside the table that it came from, so that decisions can go back into the rows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lookleap.engine import Decision
from lookleap.engine.trace import Trace
from lookleap.traces.formats.frames import as_frame, with_columns
from lookleap.traces.table import Table, from_records


@dataclass(frozen=True)
class ScoredTable:
    trace: Trace
    table: Table
    """The file as it was, with its `notes`."""
    rows: list[int]
    """For each element of the trace, its index in the table."""
    frame: Any = field(default=None, compare=False, repr=False)
    """The data frame that came in, if one did."""

    @classmethod
    def of(cls, trace: Trace) -> "ScoredTable":
        """For a trace that came from no table."""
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
        """New columns for the table, from each decision by its element's index."""
        each = self._by_row(decisions)
        columns: dict[str, list[Any]] = {
            "decision": ["skipped" if d is None else d.outcome for d in each],
            "reason": ["no score" if d is None else d.reason.text for d in each],
        }
        if any(decision.standing for decision in decisions.values()):
            columns["explanation"] = ["no score" if d is None else d.explanation for d in each]
        if any(decision.slot for decision in decisions.values()):
            columns["slot"] = [None if d is None else d.slot for d in each]
        if self.trace.declines:
            declined = {self.rows[index] for index in self.trace.declines if decisions.get(index)}
            columns["declined"] = [row in declined for row in range(len(each))]
        return {self._unused(name): values for name, values in columns.items()}

    def to_frame(self, decisions: Mapping[int, Decision]) -> Any:
        """The frame that came in, with `accepted`, the outcomes, and each arrival's `position`.

        For a file, it is a frame of pandas, or else of polars.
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
