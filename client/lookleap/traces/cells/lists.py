"""Cells that list several names, any of which may hold a comma."""

import json
import re
from collections import Counter
from contextlib import suppress
from itertools import pairwise

from lookleap.engine.errors import quoted
from lookleap.traces.cells.timestamps import MONTHS, WEEKDAY
from lookleap.traces.table import Items, Table, as_cell, fold

_FIRM = re.compile(r"[;|\r\n]")
_MONTH = rf"(?:{'|'.join(MONTHS)})\b\.?"
_UNBROKEN = re.compile(
    rf"\([^()]*\)|\b{WEEKDAY}, (?={_MONTH}|[0-9])"
    rf"|\b{_MONTH} [0-9]{{1,2}}(?:st|nd|rd|th)?, (?=[0-9]{{4}}\b|[0-9]{{1,2}}(?::| ?[ap]m))",
    re.IGNORECASE,
)
"""Its commas divide nothing: brackets, and the parts of a date."""
_ITEM = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|([^,'"\s][^,]*)""")


def split_list(text: str) -> list[str]:
    """One list by itself, as in a flag.

    >>> split_list("Good,Fair"), split_list("Yes, at once; No"), split_list("['a, b', 'c']")
    (['Good', 'Fair'], ['Yes, at once', 'No'], ['a, b', 'c'])
    """
    items = _stated(text)
    return (
        _tidy(_FIRM.split(text) if _FIRM.search(text) else _at_commas(text))
        if items is None
        else items
    )


def read_lists(table: Table, column: str, separator: str | None) -> list[list[str]]:
    """The whole column shows what divides its items: `;`, `|` or new lines, or else commas."""
    cells = table.column(column)
    stated = {cell: _stated(cell) for cell in cells}
    # In JSON, a lone name may stand where other rows have a list.
    among_lists = any(isinstance(cell, Items) for cell in cells)
    texts = [cell for cell, items in stated.items() if items is None]
    doubts: dict[str, str] = {}
    if separator:
        found = {text: _tidy(text.split(separator)) for text in texts}
    elif among_lists or any(map(_FIRM.search, texts)):
        listed = [items for items in stated.values() if items]
        found = _firmly({text: _tidy(_FIRM.split(text)) for text in texts}, listed, doubts)
    else:
        found = {text: _tidy(_at_commas(text)) for text in texts}
        doubts = _inseparable(found, Counter(cells))
    for cell, doubt in list(doubts.items())[:1]:
        advice = "If that is wrong, pass --separator, or divide all lists with semicolons."
        table.note(cells.index(cell), column, cell, f"{doubt}. {advice}")
    return [
        _stated(cell) or [] if isinstance(cell, Items) else stated[cell] or found.get(cell, [])
        for cell in cells
    ]


def _firmly(
    found: dict[str, list[str]], listed: list[list[str]], doubts: dict[str, str]
) -> dict[str, list[str]]:
    """A comma is part of a name here, unless what it joins is also a name by itself."""
    alone = {fold(item) for items in [*found.values(), *listed] for item in items}
    whole = {fold(item) for items in found.values() if len(items) > 1 for item in items}
    whole |= {fold(item) for items in listed for item in items}
    for text, items in found.items():
        found[text] = []
        for item in items:
            parts = _tidy(_at_commas(item))
            divided = len(parts) > 1 and not alone.isdisjoint(map(fold, parts))
            found[text] += parts if divided else [item]
            if divided or (len(parts) > 1 and fold(item) not in whole):
                reading = f"{len(parts)} names" if divided else "one name"
                doubts[text] = f"has {quoted(item)}, which was read as {reading}"
    return found


def _inseparable(found: dict[str, list[str]], copies: Counter[str]) -> dict[str, str]:
    """Two names that never come apart may be the halves of one."""
    names, pairs = Counter[str](), Counter[tuple[str, str]]()
    for text, items in found.items():
        names.update(dict.fromkeys(items, copies[text]))
        pairs.update(dict.fromkeys(pairwise(items), copies[text]))
    return {
        text: f"was split at the comma, though {quoted(a)} and {quoted(b)} never come apart"
        for text, items in found.items()
        for a, b in pairwise(items)
        if f"{a}, {b}" in text and 1 < names[a] == names[b] == pairs[a, b]
    }


def _stated(cell: str) -> list[str] | None:
    """The items of a list as JSON, Python, numpy or PostgreSQL writes it."""
    if isinstance(cell, Items):
        return _tidy(cell.items)
    if cell[:1] + cell[-1:] not in ("[]", "{}", "()"):
        return None
    with suppress(ValueError, RecursionError):
        if isinstance(items := json.loads(cell, parse_float=str, parse_int=str), list):
            return _tidy([as_cell(item).encode(errors="replace").decode() for item in items])
    inside = cell[1:-1]
    if cell[0] == "[" and re.fullmatch(r"[-0-9. ]+", inside):
        return inside.split()
    if re.search(r"[\[\](){};|]", re.sub(r"'[^']*'|\"[^\"]*\"", "", inside)):
        return None
    return _tidy([re.sub(r"\\(['\"\\])", r"\1", "".join(item)) for item in _ITEM.findall(inside)])


def _at_commas(text: str) -> list[str]:
    hidden = _UNBROKEN.sub(lambda match: match[0].replace(",", "\0"), text)
    return [part.replace("\0", ",") for part in hidden.split(",")]


def _tidy(items: list[str]) -> list[str]:
    return [item for item in map(str.strip, items) if item]
