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
    """Something was assumed in reading a table."""


class Loaded(NamedTuple):
    trace: Trace
    scored: ScoredTable | None = None
    """The table, if it came from one."""

    @property
    def notes(self) -> list[str]:
        """What was assumed in reading it."""
        return list(dict.fromkeys(self.scored.table.notes)) if self.scored else []


def load_trace(source: Any, constraint: Any = None, reading: Any = None, **flags: Any) -> Loaded:
    """Take what `read_trace` takes or gives, a `Trace`, or a networkx graph.

    A table that is read here raises a `ReadingWarning` for each of its notes. The others take only
    a `count`, and a graph also `lowest` and the attribute that is its `score`.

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
