"""Writes rows so that a spreadsheet shows users' text and never runs it."""

import csv
import gzip
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from lookleap.engine import Decision
from lookleap.engine.errors import InvalidArgument
from lookleap.traces.formats.frames import as_frame
from lookleap.traces.formats.parquet import import_parquet
from lookleap.traces.scored import ScoredTable
from lookleap.traces.table import Table, as_json

_FORMULA = re.compile(r"'*(\s*[-=+@＝＋－＠]|[\t\r\n])")
_WORDS = {None: "", True: "yes", False: "no"}
_NUMBER = re.compile(r"[-+]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?%?")


def defuse(cell: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula.

    >>> defuse("=1+1"), defuse("-0.5"), restore(defuse("'=1+1"))
    ("'=1+1", '-0.5', "'=1+1")
    """
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def restore(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def as_csv(rows: Iterable[Sequence[str]], delimiter: str = ",") -> str:
    """Where a spreadsheet might split on another separator than ours, every cell is quoted."""
    safe = [[defuse(cell) for cell in row] for row in rows]
    risky = any(re.search(r"[;,\t]\s*[-=+@]", cell) for row in safe for cell in row)
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=delimiter, quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL
    )
    writer.writerows(safe)
    return text.getvalue()


def save_text(path: Path, text: str) -> None:
    path.write_bytes(_encoded(text))


def check_format(path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".xls", ".ods"):
        raise InvalidArgument("--output cannot write a workbook. Name a .csv, which Excel opens.")
    if suffix in (".graphml", ".zip", ".bz2", ".xz"):
        raise InvalidArgument(f"--output cannot write {suffix}. Name a .csv, .json or .csv.gz.")
    if suffix == ".parquet":
        import_parquet()


def write_back(path: Path, scored: ScoredTable, decisions: Mapping[int, Decision]) -> None:
    """The user's rows in their order, with each decision, given by its element's index."""
    table, added = scored.table, scored.outcomes(decisions)
    table.complete()
    packed = path.suffix.lower() == ".gz"
    suffix = Path(path.stem if packed else path.name).suffix.lower()
    header = [*table.header, *added]
    rows = [
        (number, [*cells, *(_WORDS.get(cell, cell) for cell in outcome)])
        for (number, cells), *outcome in zip(table.rows, *added.values(), strict=True)
    ]
    if suffix == ".parquet" and not packed:
        import_parquet().write_table(as_frame(Table(table.name, header, rows), "pyarrow"), path)
        return
    if suffix in (".json", ".jsonl", ".ndjson"):
        lines = [_json_object(header, cells) for _, cells in rows]
        text = "[\n" + ",\n".join(lines) + "\n]" if suffix == ".json" else "\n".join(lines)
        data = f"{text}\n".encode()
    else:
        delimiter = "\t" if suffix == ".tsv" else ";" if table.delimiter == ";" else ","
        data = _encoded(as_csv([header, *(cells for _, cells in rows)], delimiter))
    path.write_bytes(gzip.compress(data) if packed else data)


def _encoded(text: str) -> bytes:
    """Without a byte-order mark, Excel reads anything beyond ASCII in a legacy code page."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _json_object(header: Sequence[str], cells: Sequence[str]) -> str:
    pairs = (f"{json.dumps(key)}: {as_json(cell)}" for key, cell in zip(header, cells, strict=True))
    return "{" + ", ".join(pairs) + "}"
