"""Arrow's columns as cells, whether or not pandas is installed."""

from decimal import Decimal
from typing import Any

from lookleap.traces.table import as_cell

_POLARS_ENUM = (b"_PL_ENUM_VALUES2", b"_PL_ENUM_VALUES")


def arrow_cells(column: Any) -> list[str]:
    """Python's own times hold no nanoseconds, and end with the year 9999."""
    import pyarrow as pa

    if getattr(column.type, "unit", None) == "ns" and pa.types.is_duration(column.type):
        counts = column.cast(pa.int64()).to_pylist()
        return ["" if n is None else f"{Decimal(n).scaleb(-9).normalize():f}s" for n in counts]
    if getattr(column.type, "unit", None) == "ns":
        stamped = pa.types.is_timestamp(column.type)
        coarser = pa.timestamp("us", column.type.tz) if stamped else pa.time64("us")
        column = column.cast(coarser, safe=False)
    try:
        return list(map(as_cell, column.to_pylist()))
    except (OverflowError, ValueError):
        return list(map(_cell, column))


def _cell(scalar: Any) -> str:
    try:
        return as_cell(scalar.as_py())
    except (OverflowError, ValueError):
        return "(out of range)"


def stored_order(field: Any, column: Any) -> list[str] | None:
    """The categories, greatest first, or None if they are not ordered."""
    old_enum = (field.metadata or {}).get(b"POLARS.CATEGORICAL_TYPE") == b"ENUM"
    ordered = old_enum or getattr(field.type, "ordered", False)
    return polars_order(field) or (arrow_order(column) if ordered else None)


def polars_order(field: Any) -> list[str]:
    """polars writes each value of an enum after its length, as 3;low4;high."""
    values, packed = [], next(filter(None, map((field.metadata or {}).get, _POLARS_ENUM)), b"")
    while packed:
        length, _, rest = packed.partition(b";")
        values.append(rest[: int(length)].decode())
        packed = rest[max(int(length), 0) :]
    return values[::-1]


def arrow_order(column: Any) -> list[str]:
    """The values of its dictionary, greatest first. Empty if its chunks state no single order."""
    if not hasattr(column.type, "ordered"):
        return []
    orders = [arrow_cells(chunk.dictionary) for chunk in column.chunks]
    longest = max(orders, key=len, default=[])
    for order in orders:
        rest = iter(longest)
        if not all(value in rest for value in order):
            return []
    return longest[::-1]
