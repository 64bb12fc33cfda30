"""The graph files that networkx writes, as a row for each edge."""

import ast
import re
from typing import Any
from xml.etree import ElementTree

from lookleap.engine.errors import InvalidArgument, printable
from lookleap.traces.table import Native, Table, from_records

EDGE_LINE = re.compile(r"([^{\"]+?)([ \t,;|])(\{(?:'.*)?\})")
"""As `a b {'weight': 5}`."""

_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")


def read_edge_list(name: str, text: str) -> Table:
    records = []
    for number, line in enumerate(map(str.strip, re.split(r"\r\n?|\n", text)), 1):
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
