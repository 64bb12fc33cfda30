"""Text whose cells are divided by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from lookleap.engine.errors import InvalidArgument
from lookleap.traces.formats.header import HEADER_WITHIN, Wanted, under_header
from lookleap.traces.table import Row, Table, split_lines

_DELIMITERS = {"\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars", " ": "spaces"}
_NAMED_ROWS = re.compile(r'"[^"\n]*"\r?\n"[^"\n]*" [^ ,;\t|]')
"""One column, as R writes it after the rows' names."""
_COMMENTS_FIRST = re.compile(r"(?:[#%] .*\n)*")


def read_delimited(name: str, text: str, wanted: Wanted) -> Table:
    csv.field_size_limit(2**31 - 1)
    delimiter = _delimiter(text[:1_000_000], wanted)
    if delimiter == " ":
        text = _spaced(text, wanted)
    elif wanted.by_number:
        text = _COMMENTS_FIRST.sub(lambda lines: "\n" * lines[0].count("\n"), text, count=1)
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
    quoted = text.lstrip().startswith('"') and text.rstrip().rpartition("\n")[2].startswith('"')
    table = under_header(name, rows, wanted, delimiter, quoted)
    table.format = f"text divided by {_DELIMITERS[delimiter]}"
    return table


def _delimiter(text: str, wanted: Wanted) -> str:
    if _NAMED_ROWS.match(text):
        return " "

    def head(delimiter: str) -> list[Row]:
        records = _records(_spaced(text, wanted) if delimiter == " " else text, delimiter, False)
        return [(first, cells) for first, _, cells in islice(records, HEADER_WITHIN)]

    heads = {delimiter: head(delimiter) for delimiter in _DELIMITERS}
    merits = {delimiter: wanted.best(rows)[0] for delimiter, rows in heads.items()}
    # With one column they all tie, and the tab then leaves a decimal comma whole.
    best = max("\t,;|", key=merits.__getitem__)
    if merits[best][0] and merits[best][0] >= merits[" "][0]:
        return best

    def width(delimiter: str) -> int:
        widths = Counter(len(cells) for _, cells in heads[delimiter])
        return max(widths, key=lambda width: (widths[width], width), default=0)

    if merits[" "][0] and merits[" "][1] == width(" "):
        return " "
    # No header shows it, so take one that divides most rows, and is the least common in text.
    return next((delimiter for delimiter in "\t;|, " if width(delimiter) > 1), best)


def _spaced(text: str, wanted: Wanted) -> str:
    """Single spaces divide it, and its comments are gone unless one is the header."""
    lines, begun, given = [], False, split_lines(text)
    width = next((len(line.split()) for line in given if line.strip() and line[0] not in "#%"), 0)
    for line in given:
        words = line.split()
        if line.startswith(("# ", "% ") if begun else ("#", "%")):  # Later, #1 may be a place.
            words = line.lstrip("#%").split()
            if begun or wanted.by_number or wanted.hits(words) <= (len(words) != width):
                words = []
        begun = begun or bool(words)
        lines.append(" ".join(words))
    return "\n".join(lines)


def _records(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, int, list[str]]]:
    """Each record that is not empty, with its first and last line."""
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    first = 1
    for cells in reader:
        if "".join(cells).strip():
            yield first, reader.line_num, cells
        first = reader.line_num + 1
