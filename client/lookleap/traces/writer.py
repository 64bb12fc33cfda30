"""Writes rows so that a spreadsheet shows users' text and never runs it."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from lookleap.engine import Decision
from lookleap.engine.errors import InvalidArgument
from lookleap.traces.reader import ScoredTable
from lookleap.traces.table import Native, Table

_FORMULA = re.compile(r"'*(\s*[-=+@＝＋－＠]|[\t\r\n])")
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
    """Without a byte-order mark, Excel reads anything beyond ASCII in a legacy code page."""
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def check_format(path: Path) -> None:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InvalidArgument("--output cannot write a workbook. Name a .csv, which Excel opens.")


def write_back(path: Path, scored: ScoredTable, decisions: Mapping[int, Decision]) -> None:
    """The user's rows in their order, with each decision, given by its element's index."""
    table, suffix = scored.table, path.suffix.lower()
    by_row = {scored.rows[index]: decision for index, decision in decisions.items()}
    added = ["decision", "reason", *(["slot"] if any(d.slot for d in by_row.values()) else [])]
    header = table.header + [_unused(table, name) for name in added]
    rows = [
        cells + _outcome(by_row.get(index))[: len(added)]
        for index, (_, cells) in enumerate(table.rows)
    ]
    if suffix in (".json", ".jsonl", ".ndjson"):
        lines = [_json_object(header, row) for row in rows]
        text = "[\n" + ",\n".join(lines) + "\n]" if suffix == ".json" else "\n".join(lines)
        path.write_text(text + "\n", "utf-8")
    else:
        delimiter = "\t" if suffix == ".tsv" else ";" if table.delimiter == ";" else ","
        save_text(path, as_csv([header, *rows], delimiter))


def _unused(table: Table, name: str) -> str:
    return _unused(table, f"lookleap_{name}") if table.has(name) else name


def _outcome(decision: Decision | None) -> list[str]:
    if decision is None:
        return ["skipped", "no score", ""]
    return [decision.outcome, decision.reason.text, decision.slot or ""]


def _json_object(header: Sequence[str], cells: Sequence[str]) -> str:
    """A cell that was a number stays one, with its very digits."""
    values = (c if isinstance(c, Native) else json.dumps(c, ensure_ascii=False) for c in cells)
    pairs = (f"{json.dumps(key)}: {value}" for key, value in zip(header, values, strict=True))
    return "{" + ", ".join(pairs) + "}"
