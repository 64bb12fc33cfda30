"""Workbooks. Their reader aborts the process if memory runs out, so each is weighed first."""

import io
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import suppress

from lookleap.engine.errors import (
    InvalidArgument,
    LookleapError,
    ResourceExhausted,
    printable,
    quoted,
)
from lookleap.traces.formats.header import HEADER_WITHIN, Wanted, under_header
from lookleap.traces.formats.sheet_xml import Range, Sheet, ods_sheets, xlsx_sheets
from lookleap.traces.formats.source import Source
from lookleap.traces.table import Row, Table, as_cell, counted, fold, listed, row_numbers

_OTHER_ARCHIVES = {
    "word/": "a Word document",
    "ppt/": "a PowerPoint file",
    "Index/": "a Numbers file",
    "": "a zip of several files",
}


def read_workbook(source: Source, wanted: Wanted, sheet: str | None) -> Table:
    try:
        return _read(source, wanted, sheet)
    except (LookleapError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A panic in the reader is no Exception.
        raise InvalidArgument(
            f"{source.name} cannot be read as a workbook ({printable(str(error))}). Save it again "
            "as xlsx or CSV, with no password."
        ) from None


def _read(source: Source, wanted: Wanted, sheet: str | None) -> Table:
    from python_calamine import CalamineWorkbook

    archive, size = _archive(source)
    found: dict[str, Sheet] = {}
    if archive and "content.xml" in archive.namelist():  # Its sheets all load at once.
        for name, each in ods_sheets(archive):
            each.check(source.name, size)
            found[name] = each
    book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    sheets = book.sheet_names
    names = [name for name in sheets if sheet is None or fold(name) == fold(sheet)]
    found |= xlsx_sheets(archive, names) if archive else {}
    merged: dict[str, list[Range]] = {}

    def title(name: str) -> str:
        return source.name if len(sheets) == 1 else f"{source.name}, sheet {quoted(name)}"

    def rows(name: str) -> Iterator[Row]:
        found.setdefault(name, Sheet()).check(title(name), size)
        loaded = book.get_sheet_by_name(name)
        merged[name] = loaded.merged_cell_ranges or found[name].merged
        for number, row in enumerate(loaded.to_python(False), 1):
            if row.count("") < len(row) and any(map(str.strip, cells := list(map(as_cell, row)))):
                yield number, cells

    hits, unread = {}, []
    for name in names if len(names) > 1 else []:
        try:
            head = [row for row, _ in zip(rows(name), range(HEADER_WITHIN), strict=False)]
            hits[name] = wanted.best(head)[0][0]
        except ResourceExhausted as error:
            unread.append(error)
    if unread and not any(hits.values()):
        raise unread[0]
    if hits:
        names = [name for name in hits if hits[name] == max(hits.values())]
        names = names if hits[names[0]] else names[:1]
    if len(names) != 1:
        problem = "has several sheets with these columns" if names else "has no such sheet"
        raise InvalidArgument(
            f"{source.name} {problem}. Choose with --sheet among {listed(names or sheets, 20)}."
        )
    table = under_header(title(names[0]), list(rows(names[0])), wanted)
    table.format = f"a workbook, sheet {quoted(names[0])}"
    _fill_errors(table, found[names[0]])
    _fill_merged(table, found[names[0]], merged[names[0]], size, wanted.names[0])
    _note_hidden(table, found[names[0]])
    _mark_unsaved(table, found[names[0]])
    if unread:
        table.notes.append(
            f"{table.name} was read, and {listed((n for n in sheets if n not in hits), 20)} was "
            "too vast to look at. If that is right, pass --sheet."
        )
    return table


def _archive(source: Source) -> tuple[zipfile.ZipFile | None, int]:
    """The workbook's parts, unless it is in the old binary format, and their size."""
    with suppress(zipfile.BadZipFile):
        archive = zipfile.ZipFile(io.BytesIO(source.data))
        parts = archive.namelist()
        if not any(part.lower().startswith(("xl/", "xl\\", "content.xml")) for part in parts):
            kinds = (k for at, k in _OTHER_ARCHIVES.items() if any(p.startswith(at) for p in parts))
            raise InvalidArgument(
                f"{source.name} is {next(kinds, 'an empty zip')}, which is not read. Give one "
                "table, as CSV or xlsx."
            )
        source.check_size(size := sum(part.file_size for part in archive.infolist()))
        return archive, size
    return None, len(source.data)


def _fill_errors(table: Table, sheet: Sheet) -> None:
    """An empty cell would put its row under no quota without a word."""
    rows = dict(table.rows) if sheet.errors else {}
    for (number, place), error in sheet.errors.items():
        if number in rows and place < len(table.header):
            rows[number][place] = error


def _fill_merged(table: Table, sheet: Sheet, merged: list[Range], size: int, score: str) -> None:
    """A merged cell's value belongs to every row and column that it covers."""
    numbers, width = [number for number, _ in table.rows], len(table.header)
    scores = {n for n, name in enumerate(table.header) if fold(name) == fold(score)}
    room = len(numbers) * width
    for (top, left), (bottom, right) in merged:
        first, end = bisect_left(numbers, top + 1), bisect_right(numbers, bottom + 1)
        if first == end or numbers[first] != top + 1 or left >= width:
            continue
        value, across = table.rows[first][1][left], min(right + 1, width) - left
        if across == width > 1:  # A heading across the whole table belongs to no column.
            continue
        if (room := room - across * (end - first)) < 0:
            raise InvalidArgument(f"{table.name} has merged cells that overlap. Save it again.")
        if left in scores and end - first > 1:
            scores.clear()  # One note is enough.
            assumption = "is merged over several rows, and each was read as an element."
            table.note(first, score, value, f"{assumption} If they are one, keep one row.")
        sheet.characters += len(value) * across * (end - first)
        for _, cells in table.rows[first:end]:
            cells[left : left + across] = [value] * across
    sheet.check(table.name, size)


def _note_hidden(table: Table, sheet: Sheet) -> None:
    numbers = [number for number, _ in table.rows]
    runs = (
        numbers[bisect_left(numbers, r.start) : bisect_left(numbers, r.stop)] for r in sheet.hidden
    )
    if hidden := [number for run in runs for number in run]:
        table.notes.append(
            f"{table.name} has {counted(len(hidden), 'hidden row')} ({row_numbers(hidden)}), and "
            "hidden rows were read like the others. To leave them out, copy the visible rows to a "
            "new sheet."
        )


def _mark_unsaved(table: Table, sheet: Sheet) -> None:
    """A column with such a formula is refused only if it is used."""
    ignored = {number for rows, _ in table.left_out for number in rows}
    for number, place in sheet.unsaved:
        if number > max(table.header_rows, default=0) and number not in ignored:
            table.faults.setdefault(
                place,
                f"{table.name}, row {number}: the formula in column {place + 1} has no saved "
                "value. Open the workbook in Excel or LibreOffice, let it calculate, and save it.",
            )
