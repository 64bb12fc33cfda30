"""Tells a file's format by what it holds."""

import re
from dataclasses import replace

from lookleap.engine.errors import InvalidArgument
from lookleap.traces.formats.delimited import read_delimited
from lookleap.traces.formats.graphs import (
    DIMACS,
    EDGE_LINE,
    read_dimacs,
    read_edge_list,
    read_graphml,
    read_matrix_market,
)
from lookleap.traces.formats.header import Wanted
from lookleap.traces.formats.json import read_json
from lookleap.traces.formats.parquet import read_parquet
from lookleap.traces.formats.source import ZIP, Source
from lookleap.traces.formats.workbooks import read_workbook
from lookleap.traces.table import Table

_OLE = b"\xd0\xcf\x11\xe0"
_JSON = re.compile(r"\s*(\{|\[\s*[\[{\]])")
_FENCE = re.compile(r"\s*```\w*\s*?\n")
_COMMENTS = re.compile(r"\s*((//|# )[^,;\t\n]*\n)+")
_GRAPHML = re.compile(r"\s*(<[?!][^>]*>\s*)*<graphml\b")
_OTHER_BYTES = {
    rb"%PDF-": "a PDF",
    rb"SQLite format 3\0": "an SQLite database",
    rb".{8}DUCK[\0-\x7f]\0": "a DuckDB database",
    rb"ARROW1\0|FEA1\0|\xff{4}..\0\0": "an Arrow or Feather file",
    rb"ORC[\0-\x1f]": "an ORC file",
    rb"Obj\x01": "an Avro file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"RD[XA][23]\n|X\n\0\0\0": "an R data file",
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>|[q-s][\x01\x02]\x01\0": "a Stata file",
    rb"\0{12}\xc2\xea\x81\x60": "a SAS file",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb".{257}ustar[\0 ]": "a tar archive",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"\{\\rtf": "an RTF document",
}
_OTHER_TEXT = {
    r"(<[?!][^>]*>\s*)*<(!doctype html|html|table)\b": "an HTML page",
    r"(<[?!][^>]*>\s*)*<gexf\b": "a graph in GEXF",
    r"<\?xml|<\w+[^>\n]*>\s*<": "XML",
    r"(creator .*\s+)?graph\s*\[": "a graph in GML",
    r"(strict\s+)?(di)?graph\b[^,;\n]*\{": "a graph in DOT",
    r"\*(vertices|network)\s": "a graph in Pajek's format",
    r">>(graph|sparse)6<<": "a graph in graph6",
    r"#.*\n# GMT .*\n# ": "an adjacency list",
    r"(---\s+)?- \w+: ": "YAML",
}


def read_table(
    source: Source, wanted: Wanted, encoding: str | None = None, sheet: str | None = None
) -> Table:
    """The table in a file, whose format is told from its content.

    Args:
        source: The file's bytes and name.
        wanted: The columns that will be read, by which the header and the sheet are found.
        encoding: That of a text file. By default, it is detected.
        sheet: The sheet of a workbook. By default, the one with those columns.
    """
    source = source.unpacked()
    if source.data.startswith((ZIP, _OLE)):
        return read_workbook(source, wanted, sheet)
    if source.data.startswith(b"PAR1\x15"):
        return read_parquet(source)
    for sign, kind in _OTHER_BYTES.items():
        if re.match(sign, source.data, re.DOTALL):
            raise _unsupported(source, kind)
    text, notes = source.text(encoding)
    text = _unwrapped(text)
    head = text[:2_000].lstrip()
    if _JSON.match(text):
        table = replace(read_json(source.name, text, wanted, sheet), format="JSON")
    elif _GRAPHML.match(head):
        table = replace(read_graphml(source.name, text), format="GraphML")
    elif DIMACS.match(text):
        table = replace(read_dimacs(source.name, text), format="a DIMACS graph")
    elif head.lower().startswith("%%matrixmarket"):
        table = replace(read_matrix_market(source.name, text), format="a Matrix Market file")
    elif other := [kind for sign, kind in _OTHER_TEXT.items() if re.match(sign, head, re.I)]:
        raise _unsupported(source, other[0])
    elif EDGE_LINE.fullmatch(re.sub(r"(?m)^#.*", "", head).strip().partition("\n")[0].strip()):
        table = replace(read_edge_list(source.name, text), format="an edge list")
    else:
        table = read_delimited(source.name, text, wanted)
    table.notes += notes
    return table


def _unwrapped(text: str) -> str:
    """Without a Markdown fence around it, or comments above JSON. Lines keep their numbers."""
    if (opening := _FENCE.match(text)) and (body := text.rstrip()).endswith("\n```"):
        text = "\n" * opening[0].count("\n") + body[opening.end() : -3]
    if (comments := _COMMENTS.match(text)) and _JSON.match(text, comments.end()):
        text = "\n" * comments[0].count("\n") + text[comments.end() :]
    return text


def _unsupported(source: Source, kind: str) -> InvalidArgument:
    graph = "graph" in kind or "adjacency" in kind
    formats = "GraphML, node-link JSON or an edge list" if graph else "CSV, JSON, Parquet or xlsx"
    return InvalidArgument(f"{source.name} is {kind}, which is not read. Save it as {formats}.")
