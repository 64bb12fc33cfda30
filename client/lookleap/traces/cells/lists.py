"""Cells that list several names, any of which may hold a comma."""

import json
import re
from collections import Counter
from contextlib import suppress
from itertools import pairwise

from lookleap.engine.errors import quoted
from lookleap.traces.cells.languages import is_weekday
from lookleap.traces.cells.marks import is_nothing
from lookleap.traces.cells.timestamps import MONTHS, WEEKDAY
from lookleap.traces.table import Items, Table, as_cell, fold

_FIRM = re.compile(r"[;；؛|•\t\r\n]|<br ?/?>")
_MONTH = rf"(?:{'|'.join(MONTHS)})\b\.?"
_UNBROKEN = re.compile(
    rf"\([^()]*\)|\b{WEEKDAY}, (?={_MONTH}|[0-9])"
    rf"|\b{_MONTH} [0-9]{{1,2}}(?:st|nd|rd|th)?, (?=[0-9]{{4}}\b|[0-9]{{1,2}}(?::| ?[ap]m))",
    re.IGNORECASE,
)
"""Its commas divide nothing: brackets, and the parts of a date."""
_QUOTED = re.compile(
    r"""(?:^|(?<=[,、;|\n])) *(?:"((?:[^"]|"")*)"|'([^']*)'|[“„]([^“”„]*)[“”]|«([^«»]*)»"""
    r"|‘([^‘’]*)’|「([^「」]*)」) *(?=$|[,、;|\r\n])"
)
_WORD_BEFORE_DAY = re.compile(r"(?:^|(?<=,)) ?([^\W\d]{2,12})\.?, (?=[0-9]{1,2}(?:[./]| \w))")
"""As in "Samstag, 6. Juni", if the word is a day of the week."""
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
    stated = {cell: _stated(cell, separator) for cell in cells}
    # In JSON, a lone name may stand where other rows have a list.
    among_lists = any(isinstance(cell, Items) for cell in cells)
    texts = [cell for cell, items in stated.items() if items is None]
    doubts: dict[str, str] = {}
    if separator:
        found = {text: _tidy(text.split(separator)) for text in texts}
    elif among_lists or any(map(_FIRM.search, texts)):
        listed = [items for items in stated.values() if items]
        found = _firmly({text: _tidy(_FIRM.split(text)) for text in texts}, listed, doubts)
    elif spaced := _spaced(texts):
        found = {text: [text] if is_nothing(text) else text.split() for text in texts}
        doubts = {spaced: "was split at its spaces"}
    else:
        found = {text: _tidy(_at_commas(text)) for text in texts}
        doubts = _inseparable(found, Counter(cells)) or _reordered(found)
    for cell, doubt in list(doubts.items())[:1]:
        advice = "If that is wrong, pass --separator, or divide all lists with semicolons."
        table.note(cells.index(cell), column, cell, f"{doubt}. {advice}")
    return [
        _stated(cell) or [] if isinstance(cell, Items) else stated[cell] or found.get(cell, [])
        for cell in cells
    ]


def _spaced(texts: list[str]) -> str | None:
    """A cell which shows that spaces divide the lists: its words are codes, or names elsewhere."""
    if any(len(_at_commas(text)) > 1 for text in texts):
        return None
    lists = {text: fold(text).split() for text in texts if not is_nothing(text)}
    alone = {words[0] for words in lists.values() if len(words) == 1}
    several = {text: words for text, words in lists.items() if len(words) > 1}
    telling = [t for t, words in several.items() if all(w in alone or "_" in w for w in words)]
    return telling[0] if 2 * len(telling) > len(several) else None


def _reordered(found: dict[str, list[str]]) -> dict[str, str]:
    """The words of a name keep their places, while an item of a list may come first or last."""
    if any(len(items) > 1 for items in found.values()):
        return {}
    lists = {text: words for text in found if len(words := fold(text).split()) > 1}
    moving = {words[0] for words in lists.values()} & {words[-1] for words in lists.values()}
    doubtful = [text for text, words in lists.items() if not moving.isdisjoint(words)]
    doubt = "was read as one name, though it may be a list with spaces"
    return {doubtful[0]: doubt} if 2 * len(doubtful) > len(found) > 2 else {}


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
        for a, b in dict.fromkeys(pairwise(items))
        if 1 < names[a] == names[b] == pairs[a, b] and f"{a}, {b}" in text
    }


def is_list(cell: str) -> bool:
    """Whether it is written as a list of several items, in brackets."""
    return (isinstance(cell, Items) or cell[:1] in "[{") and len(_stated(cell) or ()) > 1


def only_item(cell: str) -> str:
    """The item of a list of one, as Python or JSON writes it. Any other cell stays as it is."""
    if cell == "[]":
        return ""
    items = _stated(cell) if cell.startswith(("['", '["')) else None
    return items[0] if items and len(items) == 1 else cell


def _unquoted(cell: str, separator: str | None) -> list[str] | None:
    """The items of a list that has some of them in quotes, which keep an item whole."""
    found = [match[match.lastindex or 0].replace('""', '"') for match in _QUOTED.finditer(cell)]
    if not found or "\1" in cell:
        return None
    rest, items = _QUOTED.sub("\1", cell), iter(found)
    divide = _FIRM.split if _FIRM.search(rest) else _at_commas
    parts = rest.split(separator) if separator else divide(rest)
    return _tidy([re.sub("\1", lambda _: next(items), part) for part in parts])


def _stated(cell: str, separator: str | None = None) -> list[str] | None:
    """The items of a list as JSON, Python, numpy, R, PostgreSQL or a CSV writer writes it."""
    if isinstance(cell, Items):
        return _tidy(cell.items)
    if cell == "character(0)":
        return []
    cell = cell[1:] if cell.startswith('c("') else cell
    if cell[:1] + cell[-1:] not in ("[]", "{}", "()"):
        return _unquoted(cell, separator)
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
    hidden = _WORD_BEFORE_DAY.sub(
        lambda match: match[0].replace(",", "\0") if is_weekday(match[1]) else match[0], hidden
    )
    return [part.replace("\0", ",") for part in re.split("[,，、،]", hidden)]


def _tidy(items: list[str]) -> list[str]:
    return [item for item in map(str.strip, items) if item]
