"""Users' files: read as people save them, and turned into a trace under a constraint."""

from lookleap.traces.constraint import Constraint, TableConstraint
from lookleap.traces.loading import Loaded, ReadingWarning, load_trace
from lookleap.traces.options import Reading
from lookleap.traces.reader import read_trace
from lookleap.traces.scored import ScoredTable

__all__ = [
    "Constraint",
    "Loaded",
    "Reading",
    "ReadingWarning",
    "ScoredTable",
    "TableConstraint",
    "load_trace",
    "read_trace",
]
