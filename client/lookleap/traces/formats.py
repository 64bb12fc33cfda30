"""CSV, TSV, JSON, JSON Lines and workbooks, told apart by what they hold."""

import csv
import io
import json
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from lookleap.engine.errors import InvalidArgument, LookleapError, printable, quoted
from lookleap.traces.source import Source
from lookleap.traces.table import (
    HEADER_WITHIN,
    Native,
    Row,
    Table,
    find_header,
    fold,
    listed,
    under_header,
)

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_JSON = re.compile(r"\s*(\{|\[\s*[\[{\]])")


def read_table(
    source: Source, wanted: Sequence[str], encoding: str | None = None, sheet: str | None = None
) -> Table:
    """`wanted` names the columns that will be asked for, which shows where the header is."""
    if source.data.startswith((_ZIP, _OLE)):
        return _workbook(source, wanted, sheet)
    text, notes = source.text(encoding)
    table = _json(source.name, text) if _JSON.match(text) else _delimited(source.name, text, wanted)
    table.notes += notes
    return table


def _delimited(name: str, text: str, wanted: Sequence[str]) -> Table:
    csv.field_size_limit(2**31 - 1)

    def merit(delimiter: str) -> tuple[int, int]:
        head = islice(_records(text[:1_000_000], delimiter, strict=False), HEADER_WITHIN)
        return find_header([(first, cells) for first, _, cells in head], wanted)[0]

    # With one column they all tie, and the tab then leaves a decimal comma whole.
    delimiter = max("\t,;|", key=merit)
    try:
        rows = [(first, cells) for first, _, cells in _records(text, delimiter, strict=True)]
    except csv.Error:
        # A stray space after a closing quote is harmless. A quote that swallows rows is not.
        rows = []
        for first, last, cells in _records(text + "\n\n", delimiter, strict=False):
            if last > first:
                raise InvalidArgument(
                    f"{name}, row {first}: a quote opens here and does not close where its cell "
                    "ends. Close it, and double any quote inside a cell."
                ) from None
            rows.append((first, cells))
    table = under_header(name, rows, wanted)
    table.delimiter = delimiter
    return table


def _records(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, int, list[str]]]:
    """Each record that is not empty, with its first and last line."""
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    first = 1
    for cells in reader:
        if "".join(cells).strip():
            yield first, reader.line_num, cells
        first = reader.line_num + 1


def _json(name: str, text: str) -> Table:
    try:
        document = _parse(name, text, 0)
    except InvalidArgument:
        lines = [(n, line) for n, line in enumerate(re.split(r"\r\n?|\n", text), 1) if line.strip()]
        if not lines[0][1].rstrip().endswith("}") or not lines[0][1].lstrip().startswith("{"):
            raise
        return _objects(name, [(n, _parse(name, line, n - 1)) for n, line in lines])
    if isinstance(document, dict):  # Either it wraps the rows, or it is the only line.
        wrapped = [v for v in document.values() if v and isinstance(v, list) and type(v[0]) is dict]
        document = wrapped[0] if len(wrapped) == 1 else [document]
    assert isinstance(document, list)
    return _objects(name, list(enumerate(document, 1)))


def _parse(name: str, text: str, lines_before: int) -> object:
    try:
        return json.loads(text, parse_int=Native, parse_float=Native, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InvalidArgument(
            f"{name}, row {lines_before + error.lineno}, character {error.colno}: this is not "
            f"JSON ({error.msg}). Correct it."
        ) from None
    except RecursionError:
        raise InvalidArgument(f"{name} nests too deeply. Give a flat object a row.") from None


def _objects(name: str, records: list[tuple[int, object]]) -> Table:
    header: dict[str, str] = {}
    rows = []
    for number, record in records:
        if not isinstance(record, dict):
            raise InvalidArgument(f'{name}, row {number}: expected an object, as {{"score": 7}}.')
        cells = {fold(key): _cell(value) for key, value in record.items()}
        if len(cells) < len(record):
            raise InvalidArgument(
                f"{name}, row {number}: two keys differ only by case. Rename one."
            )
        if not cells.keys() <= header.keys():
            header |= {fold(key): key for key in record if fold(key) not in header}
        try:
            "".join([*record, *cells.values()]).encode()
        except UnicodeError:
            raise InvalidArgument(f"{name}, row {number}: it has a broken \\u escape.") from None
        if any(cells.values()):
            rows.append((number, cells))
    table = [(number, [cells.get(key, "") for key in header]) for number, cells in rows]
    return Table(name, list(header.values()), table)


def _cell(value: object) -> str:
    """A value from JSON or a workbook, as text."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return Native(repr(value).removesuffix(".0"))
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return ";".join(value)
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    return "" if value is None else str(value)


def _workbook(source: Source, wanted: Sequence[str], sheet: str | None) -> Table:
    sheets = _sheets(source)
    names = list(sheets)
    if sheet is not None:
        names = [name for name in sheets if fold(name) == fold(sheet)]
    elif sheets:
        hits = {name: find_header(rows, wanted)[0][0] for name, rows in sheets.items()}
        names = [name for name in sheets if hits[name] == max(hits.values())]
        names = names if hits[names[0]] else names[:1]
    if len(names) != 1:
        problem = "has several sheets with these columns" if names else "has no such sheet"
        raise InvalidArgument(
            f"{source.name} {problem}. Choose with --sheet among {listed(names or sheets, 20)}."
        )
    name = source.name if len(sheets) == 1 else f"{source.name}, sheet {quoted(names[0])}"
    return under_header(name, sheets[names[0]], wanted)


def _sheets(source: Source) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook

    def rows(values: Iterable[Iterable[object]]) -> list[Row]:
        numbered = enumerate(([_cell(value) for value in row] for row in values), 1)
        return [(number, cells) for number, cells in numbered if "".join(cells).strip()]

    try:
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            source.check_size(sum(part.file_size for part in archive.infolist()))
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        return {
            name: rows(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in book.sheet_names
        }
    except (LookleapError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in the reader is no Exception.
        raise InvalidArgument(
            f"{source.name} cannot be read as a workbook ({printable(str(error))}). Save it again "
            "as xlsx or CSV, with no password."
        ) from None
