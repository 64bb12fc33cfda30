"""An interview's --earlier file."""

from collections.abc import Sequence
from dataclasses import replace

from lookleap.cli.dialogue import named_values
from lookleap.cli.terminal import say, warn
from lookleap.engine import Constraint, Element, Quotas
from lookleap.engine.errors import quoted
from lookleap.engine.quotas import has_budget
from lookleap.traces import Reading, TableConstraint
from lookleap.traces.formats.header import Wanted
from lookleap.traces.reader import score_table
from lookleap.traces.table import fold
from lookleap.traces.tabular import as_table


def read_earlier(
    path: str, id: str | None, score: Sequence[str], rules: Constraint
) -> list[Element]:
    """Best first, by score or else as listed, with the attributes and cost that `rules` read."""
    reading, named = Reading(score or "score"), named_values(rules)
    money = rules if isinstance(rules, Quotas) and has_budget(rules) else None
    scores = [column.removesuffix(":lowest") for column in reading.scores]
    wanted = Wanted([id or "name", "id", *scores, *named, *([money.cost] if money else [])])
    table, _ = as_table(path, wanted, reading, earlier=True)
    id = id or ("name" if table.has("name") or not table.has("id") else "id")
    per_cost = bool(money and money.per_cost and (score or table.has("score")))
    order = f"by {', '.join(scores)}{' per cost' * per_cost}"
    if not (score or table.has("score")):
        rows = [(number, [*cells, str(-number)]) for number, cells in table.rows]
        table, order = replace(table, header=[*table.header, "score"], rows=rows), "as listed"
    ranking = TableConstraint(pick=1)
    if money:
        ranking = TableConstraint(budget=money.budget, cost=money.cost, per_cost=per_cost)
    trace = score_table(table, ranking, replace(reading, id=id)).trace
    ids, best_first = [element.id for element in trace.elements], trace.best_first(tie_key=b"")

    attributes = [dict(element.attributes or {}) for element in trace.elements]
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
