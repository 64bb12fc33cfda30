"""JSON and JSON Lines: a list of rows, or any layout that pandas or networkx writes."""

import json
import re
from collections.abc import Sequence
from typing import Any

from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.traces.formats.header import HEADER_WITHIN, Wanted, under_header
from lookleap.traces.table import Native, Table, as_cell, fold, from_records, listed, split_lines


def read_json(name: str, text: str, wanted: Wanted, part: str | None) -> Table:
    try:
        table = _layout(name, _parse(name, text), wanted, part)
    except RecursionError:
        raise InvalidArgument(f"{name} nests too deeply. Give a flat object a row.") from None
    if re.search(r"\\u[dD][89a-fA-F]", text):
        for number, cells in [(1, table.header), *table.rows]:
            if re.search("[\ud800-\udfff]", "".join(cells)):
                raise InvalidArgument(f"{name}, row {number}: it has a broken \\u escape.")
    return table


class _Lines(list[tuple[int, Any]]):
    """JSON Lines, each with its number."""


def _parse(name: str, text: str) -> Any:
    try:
        return _value(name, text, 0)
    except InvalidArgument:
        lines = [(n, line) for n, line in enumerate(split_lines(text), 1) if line.strip()]
        if not lines[0][1].rstrip().endswith("}") or not lines[0][1].lstrip().startswith("{"):
            raise
        return _Lines((n, _value(name, line, n - 1)) for n, line in lines)


def _value(name: str, text: str, lines_before: int) -> Any:
    try:
        return json.loads(text, parse_int=Native, parse_float=Native, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InvalidArgument(
            f"{name}, row {lines_before + error.lineno}, character {error.colno}: this is not "
            f"JSON ({error.msg}). Correct it."
        ) from None


def _layout(name: str, document: Any, wanted: Wanted, part: str | None) -> Table:
    match document:
        case _Lines():
            return _objects(name, document)
        case [list(), *_] if all(type(row) is list for row in document):
            rows = [(n, list(map(as_cell, row))) for n, row in enumerate(document, 1) if row]
            return under_header(name, rows, wanted)
        case list():
            return _objects(name, list(enumerate(document, 1)))
        case {"nodes": list(), "adjacency": list()} | {"elements": {"edges": list()}}:
            raise InvalidArgument(
                f"{name} is a graph in the adjacency or Cytoscape layout, which is not read. Save "
                "it as node-link JSON, GraphML or an edge list."
            )
        case {"columns": [str(), *_] as header, "data": [list(), *_] as data}:
            table = _layout(name, [header, *data], Wanted(header, header=True), None)
            table.rows = [(number - 1, cells) for number, cells in table.rows]
            table.header_rows = []
            return _with_index(table, document.get("index"))
        case {"schema": {"fields": list(fields)}, "data": list(data)}:
            table = _with_orders(_objects(name, list(enumerate(data, 1))), fields)
            match document["schema"].get("primaryKey"):
                case [str(key)] if key != "index" and table.has(key):
                    table.index = key
            return table
    inner = _wrapped(document)
    if len(inner) == 1 and not wanted.hits([*document, *inner[0]]):
        return _layout(name, inner[0], wanted, part)
    kinds = set(map(type, document.values()))
    if kinds == {dict}:
        return _nested(name, document, wanted)
    lists = {key: v for key, v in document.items() if v and type(v) is list and _is_row(v[0])}
    if kinds == {list} and (not lists or Wanted(wanted.names[:1]).hits(document.keys() - lists)):
        if len(set(map(len, document.values()))) > 1:
            raise InvalidArgument(f"{name}: its columns differ in length. Write null for a gap.")
        data = list(map(list, zip(*document.values(), strict=True))) or [[]]
        return _layout(name, {"columns": list(document), "data": data}, wanted, None)
    # Either it wraps the rows, or it is the only line.
    return _layout(
        name, _rows_among(name, lists, wanted, part) if lists else [document], wanted, None
    )


def _wrapped(document: dict[str, Any]) -> list[Any]:
    """An API may put its rows a few objects deep, as in {"data": {"items": [...]}}."""
    if any(map(_are_objects, document.values())):
        return []

    def holds_rows(value: object) -> bool:
        return isinstance(value, dict) and any(
            _are_objects(v) or holds_rows(v) for v in value.values()
        )

    return list(filter(holds_rows, document.values()))


def _are_objects(value: object) -> bool:
    return isinstance(value, list) and len(value) > 1 and isinstance(value[0], dict)


def _is_row(value: object) -> bool:
    return isinstance(value, dict | list)


def _rows_among(name: str, lists: dict[str, list[Any]], wanted: Wanted, part: str | None) -> Any:
    """An object's list of rows. A node-link graph has two, and the wanted columns choose."""
    hits = {
        key: wanted.hits(str(cell) for row in rows[:HEADER_WITHIN] if _is_row(row) for cell in row)
        for key, rows in lists.items()
    }
    keys = [key for key in lists if hits[key] == max(hits.values())]
    keys = [key for key in keys if key in ("links", "edges")] or keys
    if part is not None:
        keys = [key for key in lists if fold(key) == fold(part)]
    if len(keys) != 1:
        problem = "several lists of rows" if keys else f"no list {quoted(part)}"
        raise InvalidArgument(
            f"{name} has {problem}. Choose with --sheet among {listed(lists, 20)}."
        )
    return lists[keys[0]]


def _nested(name: str, document: dict[str, dict[str, Any]], wanted: Wanted) -> Table:
    """Objects in an object: one for each column, or one for each row."""
    inner = dict.fromkeys(key for value in document.values() for key in value)
    columns, rows = (
        (wanted.hits(key for key in keys if not key.isdecimal()), not "".join(keys).isdecimal())
        for keys in (document, inner)
    )
    if columns >= rows:
        by_row: dict[str, dict[str, Any]] = {key: {} for key in inner}
        for column, cells in document.items():
            for key, value in cells.items():
                by_row[key][column] = value
        document = by_row
    return _with_index(from_records(name, enumerate(document.values(), 1)), list(document))


def _objects(name: str, records: list[tuple[int, Any]]) -> Table:
    for number, record in records:
        if not isinstance(record, dict):
            raise InvalidArgument(f'{name}, row {number}: expected an object, as {{"score": 7}}.')
    return from_records(name, records)


def _with_index(table: Table, index: object) -> Table:
    if isinstance(index, list) and all(number <= len(index) for number, _ in table.rows):
        table.add_index([as_cell(index[number - 1]) for number, _ in table.rows])
    return table


def _with_orders(table: Table, fields: Sequence[Any]) -> Table:
    for field in fields:
        match field:
            case {"name": str(column), "ordered": True, "constraints": {"enum": list(values)}}:
                if table.has(column):
                    table.orders[table.place(column)] = list(map(as_cell, reversed(values)))
    return table
