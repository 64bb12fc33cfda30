"""Parquet, with the index and the ordered categories that pandas notes in it."""

import io
from typing import Any

from lookleap.engine.errors import InvalidArgument, LookleapError, missing_extra, printable
from lookleap.traces.formats.arrow import arrow_cells, arrow_order, polars_order
from lookleap.traces.formats.frames import add_labels, read_frame
from lookleap.traces.formats.source import Source
from lookleap.traces.table import Native, Table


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
        pandas = schema.pandas_metadata or {}
        index = pandas.get("index_columns", [])
        unnamed = [name for name in frame.column_names if name.startswith("__index_level_")]
        table = read_frame(frame.drop_columns(unnamed), source.name)
        table.format = "Parquet"
        _add_index(table, frame, index or unnamed)
        _check_orders(table, frame, chunks, pandas, about.created_by or "")
    except (LookleapError, MemoryError):
        raise
    except Exception as error:  # Arrow's errors have no base but their kind's.
        raise InvalidArgument(
            f"{source.name} cannot be read as Parquet ({printable(str(error))}). Write it again."
        ) from None
    return table


def _add_index(table: Table, frame: Any, levels: list[Any]) -> None:
    """pandas stores each level as a column, or a RangeIndex as its bounds."""
    match levels:
        case [{"kind": "range", "name": name, "start": start, "stop": stop, "step": step}]:
            if len(numbers := range(start, stop, step)) == len(table.rows):  # Else rows were cut.
                add_labels(table, name, [Native(number) for number in numbers])
        case [str(name)] if name in table.header:
            table.index = name
        case [str(name)] if name in frame.column_names:
            add_labels(table, None, arrow_cells(frame[name]))


def _check_orders(table: Table, frame: Any, chunks: list[Any], pandas: Any, writer: str) -> None:
    """Parquet has no categories. Their order survives only as that of a dictionary of text."""
    noted = {
        column.get("field_name", column.get("name"))
        for column in pandas.get("columns", [])
        if column.get("pandas_type") == "categorical" and (column["metadata"] or {}).get("ordered")
    }
    plain = {chunk.path_in_schema for chunk in chunks if not chunk.has_dictionary_page}
    for place, name in enumerate(table.header):
        if not (name in noted or place in table.orders) or polars_order(frame.field(name)):
            continue
        order = [] if name in plain else arrow_order(frame[name])
        # Other writers make a new dictionary, in the order in which the values first come.
        if not writer.startswith(("parquet-cpp", "fastparquet")):
            first_come = list(dict.fromkeys(filter(None, table.cells(place))))
            order = [] if order[::-1] == first_come else order
        table.orders[place] = order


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
