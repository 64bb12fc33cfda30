"""Turns whatever `replay` and `compare` are given into a trace."""

import sys
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

from lookleap.engine.errors import InvalidArgument
from lookleap.engine.trace import Trace
from lookleap.traces.options import read_count
from lookleap.traces.reader import read_trace
from lookleap.traces.scored import ScoredTable


class ReadingWarning(UserWarning):
    """Something was assumed in reading a table, or looks suspicious."""


class Loaded(NamedTuple):
    """What `load_trace` returns.

    Attributes:
        trace: The elements, with their scores and constraint.
        scored: The table, if the trace came from one.
    """

    trace: Trace
    scored: ScoredTable | None = None

    @property
    def notes(self) -> list[str]:
        """What was assumed in reading it."""
        return list(dict.fromkeys(self.scored.table.notes)) if self.scored else []


def load_trace(source: Any, constraint: Any = None, reading: Any = None, **flags: Any) -> Loaded:
    """Make a trace of a table, a graph or a trace.

    Args:
        source: What `read_trace` takes or returns, a `Trace`, or a networkx graph.
        constraint: As for `read_trace`, if the source is a table.
        reading: As for `read_trace`, if the source is a table.
        **flags: For a table, the keywords of `read_trace`. Other sources take only `count`, and a
            graph also `lowest` and the attribute that is its `score`.

    Returns:
        The trace, and its table if it has one. A table that is read here also raises a
        `ReadingWarning` for each of its notes.

    Raises:
        InvalidArgument: If the table is wrong, or a keyword does not apply to the source.

    Example:
        >>> load_trace([{"score": 5}, {"score": 9}], pick=1, count="1..4").trace.horizon
        Between(low=1, high=4)
    """
    networkx = sys.modules.get("networkx")
    if networkx and isinstance(source, networkx.Graph):
        graph = Trace.from_graph(source, flags.pop("score", "weight"))
        source = replace(graph, lowest=True) if flags.pop("lowest", False) else graph
    if not isinstance(source, Trace | ScoredTable):
        scored = read_trace(source, constraint, reading, **flags)
        loaded = Loaded(scored.trace, scored)
        for note in loaded.notes:
            warnings.warn(note, ReadingWarning, stacklevel=2)
        return loaded

    trace = source if isinstance(source, Trace) else source.trace
    if (count := flags.pop("count", None)) is not None:
        trace = replace(trace, count=read_count(count))
    if flags or constraint is not None or reading is not None:
        what = next(iter(flags), "reading" if constraint is None else "constraint")
        raise InvalidArgument(
            f"{what} describes a table, but this is a trace or a graph, which has its own "
            "constraint and scores. Leave it out."
        )
    return Loaded(trace, None if isinstance(source, Trace) else source)
