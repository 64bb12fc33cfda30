"""Users' files: read as people save them, and turned into a trace under a constraint."""

from lookleap.traces.constraint import Constraint, TableConstraint
from lookleap.traces.inspection import Inspection, inspect_table
from lookleap.traces.loading import Loaded, ReadingWarning, load_trace
from lookleap.traces.options import Reading
from lookleap.traces.reader import read_trace
from lookleap.traces.scored import ScoredTable

__all__ = [
    "Constraint",
    "Inspection",
    "Loaded",
    "Reading",
    "ReadingWarning",
    "ScoredTable",
    "TableConstraint",
    "inspect_table",
    "load_trace",
    "read_trace",
]
