"""What the XML of a sheet shows and its reader does not: size, hidden rows, formulas, errors."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import TypeAlias
from xml.etree import ElementTree

from lookleap.engine.errors import ResourceExhausted
from lookleap.traces.table import check_density

Range: TypeAlias = tuple[tuple[int, int], tuple[int, int]]
"""The row and column of its first cell and of its last, each from 0."""

_WORKBOOK = "xl/workbook.xml"
_TRUE = ("1", "true")


@dataclass
class Sheet:
    rows: int = 0
    columns: int = 0
    cells: int = 0
    characters: int = 0
    hidden: list[range] = field(default_factory=list)
    """The numbers of the hidden rows."""
    merged: list[Range] = field(default_factory=list)
    unsaved: list[tuple[int, int]] = field(default_factory=list)
    """The row's number and the column's index of each formula whose value was not saved."""
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    """By the same two numbers, each error such as #REF!, which the reader gives as empty."""

    def check(self, name: str, size: int) -> None:
        check_density(name, self.rows, self.columns, self.cells)
        if self.characters > max(30_000_000, 10 * size):
            raise ResourceExhausted(
                f"{name} repeats long text, {self.characters:,} characters in all. Remove that "
                "column, or shorten it."
            )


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


def xlsx_sheets(archive: zipfile.ZipFile, names: list[str]) -> dict[str, Sheet]:
    relations = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    paths = {r.get("Id"): posixpath.join("/xl", r.get("Target", ""))[1:] for r in relations}
    strings = _elements(archive, "xl/sharedStrings.xml", "si")
    lengths = {str(n): sum(map(len, string.itertext())) for n, string in enumerate(strings)}
    # A program that cannot calculate may save each formula as 0, and ask for a calculation.
    stale = any(c.get("fullCalcOnLoad") in _TRUE for c in _elements(archive, _WORKBOOK, "calcPr"))
    return {
        name: _xlsx_sheet(archive, paths[_attribute(sheet, "id")], lengths, stale)
        for sheet in _elements(archive, _WORKBOOK, "sheet")
        if (name := sheet.get("name", "")) in names
    }


def _xlsx_sheet(archive: zipfile.ZipFile, path: str, lengths: dict[str, int], stale: bool) -> Sheet:
    sheet, number, zeros = Sheet(), 0, []
    for row in _elements(archive, path, "row"):
        number, column = int(row.get("r", number + 1)), 0
        if row.get("hidden") in _TRUE:
            sheet.hidden.append(range(number, number + 1))
        for cell in row:
            place = re.fullmatch(r"([A-Za-z]+)([0-9]+)", cell.get("r", ""))
            column = _column_number(place[1]) if place else column + 1
            if not len(cell):
                continue
            sheet.rows = max(sheet.rows, int(place[2]) if place else number)
            sheet.columns = max(sheet.columns, column)
            sheet.cells += 1
            if cell.get("t") == "s":
                sheet.characters += lengths.get((cell[-1].text or "").strip(), 0)
            elif cell.get("t") == "e":
                sheet.errors[number, column - 1] = (cell.findtext("{*}v") or "")[:20]
            if cell[0].tag.rpartition("}")[2] == "f":
                value = cell.findtext("{*}v")
                if value == "0":
                    zeros.append((number, column - 1))
                elif value or (value == "" and cell.get("t") == "str"):
                    stale = False
                elif cell.get("t") != "inlineStr":
                    sheet.unsaved.append((number, column - 1))
    sheet.unsaved += zeros if stale else []
    return sheet


def ods_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, Sheet]]:
    sheet, number = Sheet(), 0
    for row in _elements(archive, "content.xml", "table-row", "table"):
        if row.tag.endswith("}table"):
            yield _attribute(row, "name"), sheet
            sheet, number = Sheet(), 0
            continue
        top, column = number, 0
        number += (down := int(_attribute(row, "number-rows-repeated", "1")))
        if _attribute(row, "visibility") in ("collapse", "filter"):
            sheet.hidden.append(range(top + 1, number + 1))
        for cell in row:
            left = column
            column += (across := int(_attribute(cell, "number-columns-repeated", "1")))
            if len(cell) or _attribute(cell, "value-type"):
                sheet.rows, sheet.columns = number, max(sheet.columns, column)
                sheet.cells += 1
                sheet.characters += down * across * sum(map(len, cell.itertext()))
                tall = int(_attribute(cell, "number-rows-spanned", "1"))
                wide = int(_attribute(cell, "number-columns-spanned", "1"))
                if tall * wide > 1:
                    sheet.merged.append(((top, left), (top + tall - 1, left + wide - 1)))
            elif _attribute(cell, "formula"):
                sheet.unsaved.append((top + 1, left))
