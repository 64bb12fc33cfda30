"""An interview's --earlier file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from lookleap.cli.terminal import say, warn
from lookleap.engine import Element
from lookleap.engine.errors import quoted
from lookleap.traces import Reading, TableConstraint
from lookleap.traces.formats.header import Wanted
from lookleap.traces.reader import score_table
from lookleap.traces.table import fold
from lookleap.traces.tabular import as_table


def read_earlier(
    path: str, id: str | None, score: Sequence[str], named: Mapping[str, Sequence[str]]
) -> list[Element]:
    """Best first, by score or else as listed. `named` spells each attribute's values."""
    reading = Reading(score or "score")
    scores = [column.removesuffix(":lowest") for column in reading.scores]
    table, _ = as_table(path, Wanted([id or "name", "id", *scores, *named]), reading, earlier=True)
    id = id or ("name" if table.has("name") or not table.has("id") else "id")
    order = f"by {', '.join(scores)}"
    if not (score or table.has("score")):
        rows = [(number, [*cells, str(-number)]) for number, cells in table.rows]
        table, order = replace(table, header=[*table.header, "score"], rows=rows), "as listed"
    trace = score_table(table, TableConstraint(pick=1), replace(reading, id=id)).trace
    ids, best_first = [element.id for element in trace.elements], trace.best_first(tie_key=b"")

    attributes: list[dict[str, str]] = [{} for _ in ids]
    for attribute, values in named.items():
        spelt = {fold(value): value for value in values}
        for theirs, cell in zip(attributes, table.column(attribute), strict=True):
            if cell:
                theirs[attribute] = spelt.setdefault(fold(cell), str(cell))
        found = {theirs.get(attribute) for theirs in attributes}
        table.notes += [
            f"nobody in {table.name} has the {attribute} {quoted(value)}. Check its spelling."
            for value in values
            if value not in found
        ]
    best, worst = ids[best_first[0]], ids[best_first[-1]]
    say(f"Earlier round: {len(ids):,} ranked {order}, from {best} (the best) to {worst}.")
    warn(dict.fromkeys(table.notes))
    return [Element(ids[row], attributes=attributes[row] or None) for row in best_first]
