"""Users' files: read as people save them, and turned into a trace under a matroid."""

from lookleap.traces.constraint import Constraint
from lookleap.traces.reader import ScoredTable, read_trace
from lookleap.traces.reading import Reading

__all__ = ["Constraint", "Reading", "ScoredTable", "read_trace"]
