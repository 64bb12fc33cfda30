"""Graph files, as a row for each edge: those of networkx, DIMACS and Matrix Market."""

import ast
import re
from typing import Any
from xml.etree import ElementTree

from lookleap.engine.errors import InvalidArgument, printable, quoted
from lookleap.traces.table import LeftOut, Native, Row, Table, from_records, split_lines

EDGE_LINE = re.compile(r"([^{\"]+?)([ \t,;|])(\{(?:'.*)?\})")
"""As `a b {'weight': 5}`."""

DIMACS = re.compile(
    r"(?:(?:c(?:[ \t][^\r\n]*)?)?(?:\r\n|\r(?!\n)|\n))*+p[ \t]+[a-z]+[ \t]+[0-9]+[ \t]+[0-9]+\s"
)
"""Comments, and then a line such as `p sp 4 6`."""

_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")


def read_edge_list(name: str, text: str) -> Table:
    records = []
    for number, line in enumerate(map(str.strip, split_lines(text)), 1):
        if line and not line.startswith("#"):
            if (edge := _edge(line)) is None:
                raise InvalidArgument(
                    f"{name}, row {number}: expected an edge, as a b {{'weight': 5}}. If a name "
                    "holds a space, write the graph with another delimiter, or as GraphML."
                )
            records.append((number, edge))
    return from_records(name, records)


def _edge(line: str) -> dict[str, Any] | None:
    if not (match := EDGE_LINE.fullmatch(line)):
        return None
    # A grid's vertices are pairs, as (0, 1).
    ends = re.findall(rf"\([^()]*\)|[^{match[2]}]+", match[1])
    try:
        data = ast.literal_eval(re.sub(r"\bnp\.\w+(\([^()]*\))", r"\1", match[3]))
        source, target = ends
        return {"source": source, "target": target} | {
            f"{key}_" if key in ("source", "target") else str(key): v for key, v in data.items()
        }
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError):
        return None


def read_dimacs(name: str, text: str) -> Table:
    """A line such as `a 1 2 7` is an edge. The letter stays as the first column."""
    lines = _words(text)
    sizes = next(words for _, words in lines if words[0] == "p")
    edges = [line for line in lines if line[1][0] not in ("c", "p", "n")]
    return _edge_table(name, lines, edges, sizes[3], first=1)


def read_matrix_market(name: str, text: str) -> Table:
    """Each entry of a sparse matrix is an edge. The first line under the comments has its sizes."""
    lines = _words(text)
    data = [line for line in lines if not line[1][0].startswith("%")]
    if "coordinate" not in map(str.lower, lines[0][1]) or not data:
        raise InvalidArgument(
            f"{name} is a dense matrix, which is not read. Save it in the coordinate format."
        )
    sizes = data[0][1]
    table = _edge_table(name, lines, data[1:], sizes[-1], first=0)
    if len(set(sizes[:2])) > 1:
        table.notes.append(
            f"{name}: the matrix is not square, yet a row and a column with the same number were "
            "read as one vertex. If they are two, save the graph as an edge list with other names."
        )
    return table


def _words(text: str) -> list[Row]:
    return [(n, words) for n, line in enumerate(split_lines(text), 1) if (words := line.split())]


def _edge_table(name: str, lines: list[Row], edges: list[Row], stated: str, first: int) -> Table:
    """`first` is the index of an edge's first vertex."""
    width = len(edges[0][1]) if edges else first + 3
    for number, words in edges:
        if len(words) != width or words[:first] != edges[0][1][:first]:
            raise InvalidArgument(
                f"{name}, row {number}: it is no edge like that in row {edges[0][0]}. Correct it."
            )
        words[first + 2 :] = [Native(w) if _NUMBER.fullmatch(w) else w for w in words[first + 2 :]]
    table = Table(name, [str(n + 1) for n in range(width)], edges)
    names = ["source", "target", "weight"][: 3 if width == first + 3 else 2]
    table.aliases = {n: [alias] for n, alias in enumerate(names, first) if n < width}
    used = {number for number, _ in edges}
    table.left_out.append(LeftOut([n for n, _ in lines if n not in used], "no edge"))
    if stated != str(len(edges)):
        table.notes.append(
            f"{name} says that it has {quoted(stated)} edges, but lists {len(edges):,}. Check that "
            "the file is whole."
        )
    return table


def read_graphml(name: str, text: str) -> Table:
    try:
        if "<!ENTITY" in text:
            raise ElementTree.ParseError("it declares entities")
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InvalidArgument(
            f"{name} cannot be read as GraphML ({printable(str(error))}). Write it again."
        ) from None
    keys = {
        key.get("id"): key
        for key in root.iterfind("{*}key")
        if key.get("for", "all") in ("edge", "all") and key.get("attr.name")
    }
    edges = root.findall(".//{*}edge")
    # In a multigraph, networkx gives an edge the id 0 unless it is a parallel one.
    identified = len({edge.get("id") for edge in edges} - {None}) == len(edges)
    given = [(key, key.findtext("{*}default")) for key in keys.values()]
    defaults = dict(_attribute(key, default) for key, default in given if default)

    def record(edge: ElementTree.Element) -> dict[str, str | None]:
        data = ((keys.get(each.get("key")), each.text or "") for each in edge.iterfind("{*}data"))
        own = dict(_attribute(key, text) for key, text in data if key is not None)
        ends = {end: edge.get(end) for end in ("source", "target")}
        return ends | defaults | ({"id": edge.get("id")} if identified else {}) | own

    return from_records(name, enumerate(map(record, edges), 1))


def _attribute(key: ElementTree.Element, text: str) -> tuple[str, str]:
    name, text = key.attrib["attr.name"], text.strip()
    native = key.get("attr.type", "string") != "string" and _NUMBER.fullmatch(text)
    return f"{name}_" if name in ("source", "target") else name, Native(text) if native else text
