"""Workbooks. Their reader aborts the process if memory runs out, so each is weighed first."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from xml.etree import ElementTree

from lookleap.engine.errors import (
    InvalidArgument,
    LookleapError,
    ResourceExhausted,
    printable,
    quoted,
)
from lookleap.traces.formats.header import HEADER_WITHIN, Wanted, under_header
from lookleap.traces.formats.source import Source
from lookleap.traces.table import Row, Table, as_cell, check_density, fold, listed

_OTHER_ARCHIVES = {
    "word/": "a Word document",
    "ppt/": "a PowerPoint file",
    "Index/": "a Numbers file",
    "": "a zip of several files",
}


@dataclass
class _Weight:
    rows: int = 0
    columns: int = 0
    cells: int = 0
    characters: int = 0

    def check(self, name: str, size: int) -> None:
        check_density(name, self.rows, self.columns, self.cells)
        if self.characters > max(30_000_000, 10 * size):
            raise ResourceExhausted(
                f"{name} repeats long text, {self.characters:,} characters in all. Remove that "
                "column, or shorten it."
            )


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
    if archive and "content.xml" in archive.namelist():  # Its sheets all load at once.
        for weight in _ods_weights(archive):
            weight.check(source.name, size)
    book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    sheets = book.sheet_names
    names = [name for name in sheets if sheet is None or fold(name) == fold(sheet)]
    weights = _xlsx_weights(archive, names) if archive else {}

    def title(name: str) -> str:
        return source.name if len(sheets) == 1 else f"{source.name}, sheet {quoted(name)}"

    def rows(name: str) -> Iterator[Row]:
        weights.get(name, _Weight()).check(title(name), size)
        for number, row in enumerate(book.get_sheet_by_name(name).to_python(False), 1):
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


def _elements(archive: zipfile.ZipFile, path: str, *tags: str) -> Iterator[ElementTree.Element]:
    """The elements with these tags, in any namespace, without keeping them."""
    found = [part for part in archive.namelist() if part.replace("\\", "/").lower() == path.lower()]
    for _, element in ElementTree.iterparse(archive.open(found[0])) if found else ():
        if element.tag.rpartition("}")[2] in tags:
            yield element
            element.clear()


def _attribute(element: ElementTree.Element, name: str, default: str = "") -> str:
    return next((v for key, v in element.items() if key.rpartition("}")[2] == name), default)


@cache
def _column_number(letters: str) -> int:
    return sum((ord(c) - ord("A") + 1) * 26**n for n, c in enumerate(reversed(letters.upper())))


def _xlsx_weights(archive: zipfile.ZipFile, names: list[str]) -> dict[str, _Weight]:
    relations = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    paths = {r.get("Id"): posixpath.join("/xl", r.get("Target", ""))[1:] for r in relations}
    strings = _elements(archive, "xl/sharedStrings.xml", "si")
    lengths = {str(n): sum(map(len, string.itertext())) for n, string in enumerate(strings)}
    weights = {}
    for sheet in _elements(archive, "xl/workbook.xml", "sheet"):
        if (name := sheet.get("name", "")) not in names:
            continue
        weights[name], number = (weight := _Weight()), 0
        for row in _elements(archive, paths[_attribute(sheet, "id")], "row"):
            number, column = int(row.get("r", number + 1)), 0
            for cell in row:
                place = re.fullmatch(r"([A-Za-z]+)([0-9]+)", cell.get("r", ""))
                column = _column_number(place[1]) if place else column + 1
                if len(cell):
                    weight.rows = max(weight.rows, int(place[2]) if place else number)
                    weight.columns = max(weight.columns, column)
                    weight.cells += 1
                    if cell.get("t") == "s":
                        weight.characters += lengths.get((cell[-1].text or "").strip(), 0)
    return weights


def _ods_weights(archive: zipfile.ZipFile) -> Iterator[_Weight]:
    weight, number = _Weight(), 0
    for row in _elements(archive, "content.xml", "table-row", "table"):
        if row.tag.endswith("}table"):
            yield weight
            weight, number = _Weight(), 0
            continue
        down, column = int(_attribute(row, "number-rows-repeated", "1")), 0
        number += down
        for cell in row:
            column += (across := int(_attribute(cell, "number-columns-repeated", "1")))
            if len(cell) or _attribute(cell, "value-type"):
                weight.rows, weight.columns = number, max(weight.columns, column)
                weight.cells += 1
                weight.characters += down * across * sum(map(len, cell.itertext()))
