"""From a file's bytes to a table."""

from lookleap.traces.formats.detect import read_table

__all__ = ["read_table"]
