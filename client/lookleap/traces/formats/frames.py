"""Data frames of any library."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from typing import Any

from lookleap.engine.errors import (
    FailedPrecondition,
    InvalidArgument,
    printable,
    quoted,
)
from lookleap.traces.cells.numbers import are_plain
from lookleap.traces.formats.arrow import arrow_cells, arrow_order, stored_order
from lookleap.traces.table import LABEL_COLUMNS, Items, Native, Table, as_cell


def eager(given: object) -> Any:
    """The frame in its own library, with a lazy one collected. None if it is no frame."""
    import narwhals as nw

    try:
        frame: Any = nw.from_native(given, pass_through=True)
    except ValueError as error:
        problem = printable(" ".join(str(error).split()))
        raise InvalidArgument(f"the data frame cannot be read ({problem}). Rename one.") from None
    if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
        return None
    return (frame.collect() if isinstance(frame, nw.LazyFrame) else frame).to_native()


def read_frame(native: Any, name: str) -> Table:
    """A column is converted when it is first used, so that the others cannot fail or slow it."""
    import narwhals as nw

    frame = nw.from_native(native, eager_only=True)
    rows = [(number, [""] * len(frame.columns)) for number in range(1, len(frame) + 1)]
    table = Table(name, list(map(str, frame.columns)), rows, format="a data frame")
    for place, series in enumerate(frame.iter_columns()):
        table.pending[place] = partial(_fill, table, place, series)
        if (order := _order(native, place, series)) is not None:
            table.orders[place] = order
        if place < LABEL_COLUMNS and series.dtype in (nw.String, nw.Categorical, nw.Object):
            with suppress(InvalidArgument):
                table.cells(place)
    if (index := nw.maybe_get_index(frame)) is not None and rows:
        for level, label in enumerate(index.names):
            if label is not None or index.nlevels == 1:
                add_labels(table, label, list(map(as_cell, index.get_level_values(level))))
        table.index = table.index if index.nlevels == 1 else None
    return table


def add_labels(table: Table, name: object, labels: list[str]) -> None:
    """Add a level of a frame's index as a column."""
    if name is None:
        table.add_index(labels)
    elif str(name) not in table.header:
        table.header.append(str(name))
        table.index = str(name)
        for (_, cells), label in zip(table.rows, labels, strict=True):
            cells.append(label)


def _fill(table: Table, place: int, series: Any) -> None:
    try:
        values = _cells(series, table.orders.get(place))
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A panic in polars is no Exception.
        raise InvalidArgument(
            f"{table.name}: column {quoted(table.header[place])} cannot be read "
            f"({printable(str(error))}). Correct its values, or store them as text."
        ) from None
    for (_, cells), value in zip(table.rows, values, strict=True):
        cells[place] = value


def _cells(series: Any, order: list[str] | None) -> list[str]:
    if (arrow := _arrow(series)) is not None:
        return arrow_cells(arrow)
    if order and series.implementation.is_pandas():  # Beside a gap, it respells 1 as 1.0.
        return [order[~code] if code >= 0 else "" for code in series.to_native().cat.codes]
    return list(map(as_cell, series.to_list()))


def _arrow(series: Any) -> Any:
    """The Arrow column that holds a series of pyarrow, or one of pandas with an ArrowDtype."""
    native = series.to_native()
    if series.implementation.is_pyarrow():
        return native
    return native.array.__arrow_array__() if hasattr(native.dtype, "pyarrow_dtype") else None


def _order(native: Any, place: int, series: Any) -> list[str] | None:
    import narwhals as nw

    if series.implementation.is_pyarrow():
        return stored_order(native.schema.field(place), native.column(place))
    if (arrow := _arrow(series)) is not None:
        return arrow_order(arrow) if getattr(arrow.type, "ordered", False) else None
    if isinstance(series.dtype, nw.Enum):
        return list(map(as_cell, reversed(series.dtype.categories)))
    return None


def with_columns(native: Any, added: Mapping[str, Sequence[object]]) -> Any:
    import narwhals as nw

    frame = nw.from_native(native, eager_only=True)
    series = (nw.new_series(k, v, backend=frame.implementation) for k, v in added.items())
    return frame.with_columns(*series).to_native()


def as_frame(table: Table, library: str | None = None) -> Any:
    """A column that holds plain numbers, or lists, is so again. Others are text."""
    import narwhals as nw

    if not (library := library or next(filter(find_spec, ["pandas", "polars"]), None)):
        raise FailedPrecondition("a data frame needs pandas or polars. Install one.")
    columns: dict[str, list[Any]] = {}
    for place, name in enumerate(table.header):
        cells: list[Any] = table.cells(place)
        kinds = {type(cell) for cell in cells if cell}
        if kinds == {Native} or are_plain([cell for cell in cells if cell]):
            whole = all(len(c) < 19 and c.lstrip("-").isdecimal() for c in cells if c)
            cells = [(int if whole else float)(cell) if cell else None for cell in cells]
        elif kinds == {Items}:
            cells = [list(map(str, cell.items)) if cell else [] for cell in cells]
        else:
            cells = [str(cell) or None for cell in cells]
        columns[name if name and name not in columns else f"{name}_{place + 1}"] = cells
    backend: Any = library
    return nw.from_dict(columns, backend=backend).to_native()
