"""Data frames of any library, and Parquet, which is one on disk."""

import io
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

from lookleap.engine.errors import (
    FailedPrecondition,
    InvalidArgument,
    LookleapError,
    missing_extra,
    printable,
)
from lookleap.traces.cells.numbers import are_plain
from lookleap.traces.formats.source import Source
from lookleap.traces.table import Items, Native, Table, as_cell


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
    import narwhals as nw

    frame = nw.from_native(native, eager_only=True)
    header, columns, orders = list(map(str, frame.columns)), [], {}
    for place, series in enumerate(frame.iter_columns()):
        columns.append(list(map(as_cell, series.to_list())))
        if isinstance(series.dtype, nw.Enum):
            orders[place] = list(map(as_cell, reversed(series.dtype.categories)))
            if frame.implementation.is_pandas():  # Beside a gap, it respells 1 as 1.0.
                codes = series.to_native().cat.codes
                columns[place] = [orders[place][~code] if code >= 0 else "" for code in codes]
        elif frame.implementation.is_pyarrow():
            orders |= _arrow_order(place, native.schema.field(place), native.column(place))
    index = nw.maybe_get_index(frame)
    for level, label in enumerate([] if index is None else index.names):
        if index is not None and label is not None and str(label) not in header:
            header.append(str(label))
            columns.append(list(map(as_cell, index.get_level_values(level))))
    rows = list(enumerate(map(list, zip(*columns, strict=True)), 1))
    table = Table(name, header, rows, orders=orders)
    if index is not None and list(index.names) == [None] and rows:
        table.add_index(list(map(as_cell, index)))
    return table


def _arrow_order(place: int, field: Any, column: Any) -> dict[int, list[str]]:
    values, packed = [], (field.metadata or {}).get(b"_PL_ENUM_VALUES2")
    while packed:  # polars writes each value after its length, as 3;low4;high.
        length, _, rest = packed.partition(b";")
        values.append(rest[: int(length)].decode())
        packed = rest[int(length) :]
    if not values and getattr(field.type, "ordered", False) and column.chunks:
        values = column.unify_dictionaries().chunks[0].dictionary.to_pylist()
    return {place: list(map(as_cell, reversed(values)))} if values else {}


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
        cells: list[Any] = [row[place] for _, row in table.rows]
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


def read_parquet(source: Source) -> Table:
    parquet = import_parquet()
    from pyarrow import types

    try:
        about = parquet.read_metadata(io.BytesIO(source.data))
        groups = map(about.row_group, range(about.num_row_groups))
        chunks = [group.column(n) for group in groups for n in range(group.num_columns)]
        size = sum(8 * chunk.num_values + chunk.total_uncompressed_size for chunk in chunks)
        source.check_size(size)
        # Text stays packed until it is weighed, since one long value may fill a whole column.
        schema = parquet.read_schema(io.BytesIO(source.data))
        packed = [field.name for field in schema if types.is_dictionary(field.type)]
        texts = [column.path for column in about.schema if column.path not in packed]
        file = parquet.ParquetFile(io.BytesIO(source.data), read_dictionary=texts)
        frame = file.read(use_threads=False)
        source.check_size(size + sum(_length(c) for column in frame.columns for c in column.chunks))
        unnamed = [name for name in frame.column_names if name == "__index_level_0__"]
        table = read_frame(frame.drop_columns(unnamed), source.name)
        for name in unnamed:
            table.add_index(list(map(as_cell, frame[name].to_pylist())))
    except (LookleapError, MemoryError):
        raise
    except Exception as error:  # Arrow's errors have no base but their kind's.
        raise InvalidArgument(
            f"{source.name} cannot be read as Parquet ({printable(str(error))}). Write it again."
        ) from None
    return table


def _length(array: Any) -> int:
    """Of all the packed text in an Arrow array, once it is unpacked."""
    from pyarrow import compute, types

    if types.is_dictionary(array.type):
        return compute.binary_length(array.dictionary).take(array.indices).sum().as_py() or 0
    if types.is_struct(array.type):
        return sum(map(_length, array.flatten()))
    return _length(array.values) if types.is_nested(array.type) else 0


def import_parquet() -> Any:
    try:
        from pyarrow import parquet
    except ImportError:
        raise missing_extra("Parquet", "parquet") from None
    return parquet
