"""Whatever a program may hold in place of a table: a path, a buffer, a data frame or rows."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, is_dataclass
from typing import Any

from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.traces.formats.detect import read_table
from lookleap.traces.formats.frames import eager, read_frame
from lookleap.traces.formats.header import Wanted
from lookleap.traces.formats.source import Source
from lookleap.traces.options import Reading
from lookleap.traces.table import Table, from_records


def as_table(
    given: Any, wanted: Wanted, reading: Reading, earlier: bool = False
) -> tuple[Table, Any]:
    """The table, and the data frame if it was one."""
    the = "the earlier" if earlier else "the"
    if isinstance(given, bytes | bytearray):
        given = Source(f"{the} buffer", bytes(given))
    elif isinstance(given, str | os.PathLike) or callable(getattr(given, "readline", None)):
        given = _read(given)
    if isinstance(given, Source):
        return read_table(given, wanted, reading.encoding, reading.sheet), None
    if not isinstance(given, list | tuple) and (frame := eager(given)) is not None:
        return read_frame(frame, f"{the} data frame"), frame
    if not isinstance(given, Iterable) or isinstance(given, Mapping):
        raise _no_table(f"{the} trace", given)
    name = f"{the} list of rows"
    records = ((n, _record(f"row {n} of {name}", row)) for n, row in enumerate(given, 1))
    if not (table := from_records(name, records)).rows:
        raise InvalidArgument(f"{name} is empty. Give a row for each element.")
    return table, None


def _read(given: Any) -> Source:
    if isinstance(given, str) and "\n" in given:
        raise InvalidArgument(
            f"the path {quoted(given)} looks like a table's own text. Wrap it in io.StringIO."
        )
    return Source.read(given)


def _record(name: str, row: Any) -> dict[str, object]:
    if is_dataclass(row) and not isinstance(row, type):
        row = asdict(row)
    elif hasattr(row, "_asdict"):
        row = row._asdict()
    if not hasattr(row, "keys"):
        raise _no_table(name, row)
    return {str(key): value for key, value in dict(row).items()}


def _no_table(name: str, given: object) -> InvalidArgument:
    return InvalidArgument(
        f"{name} has the type {type(given).__name__}. Give a path, an open file, a data frame of "
        'pandas or polars, or a list of rows such as {"id": "Ada", "score": 71}.'
    )
