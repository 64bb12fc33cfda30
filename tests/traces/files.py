"""Small files made on the spot."""

import csv
import io

from lookleap.traces import Reading, TableConstraint, read_trace
from lookleap.traces.formats.source import Source


def text(rows, **dialect):
    csv.writer(out := io.StringIO(), **dialect).writerows(rows)
    return out.getvalue()


def read(data, constraint=None, **reading):
    source = Source("t.csv", data.encode() if isinstance(data, str) else data)
    return read_trace(source, constraint or TableConstraint(1), Reading(**reading))


def column(name, cells):
    """A file with this column, and scores that rise unless it is theirs."""
    return text(
        [[name, "n" if name == "score" else "score"], *zip(cells, range(len(cells)), strict=True)]
    )


def best_first(scored):
    return [scored.trace.elements[index].id for index in scored.trace.best_first(b"")]
