"""A constraint that the flags alone settle, so that several files can be read under it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from lookleap.engine import Constraint, Element, Graphic, Linear, Quotas, Transversal, Uniform
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.trace import bounded
from lookleap.traces.cells.names import Names
from lookleap.traces.cells.numbers import read_costs
from lookleap.traces.constraint import TableConstraint
from lookleap.traces.quotas import Quota, unused
from lookleap.traces.table import Table, fold, listed, mentions

OTHER = "other "
"""`Quotas` caps either every value of an attribute or the named ones. Where the flags do both for
a column, the values that are not named go in a second attribute, such as "other team"."""


class Spelling:
    """Gives each name the spelling in which it was first seen."""

    def __init__(self, known: Iterable[str] = (), match_case: bool = False) -> None:
        self._match_case = match_case
        self._first: dict[str, str] = {}
        for name in known:
            self(name)

    def __call__(self, name: str) -> str:
        return self._first.setdefault(name if self._match_case else fold(name), name)


def spelt_like(
    elements: Iterable[Element], models: Iterable[Element], match_case: bool
) -> list[Element]:
    """The elements, with their vertices, slots and attributes spelt as the models spell them."""
    spellings: dict[str, Spelling] = {}

    def spell(subject: str, name: str) -> str:
        if subject not in spellings:
            spellings[subject] = Spelling(match_case=match_case)
        return spellings[subject](name)

    def respelt(each: Element) -> Element:
        if each.edge:
            return each._replace(edge=(spell("", each.edge[0]), spell("", each.edge[1])))
        if each.slots:
            return each._replace(slots=tuple(spell("", slot) for slot in each.slots))
        if each.attributes:
            values = each.attributes.items()
            return each._replace(
                attributes={a: spell(a, v) if isinstance(v, str) else v for a, v in values}
            )
        return each

    for model in models:
        respelt(model)
    return list(map(respelt, elements))


def slot_capacities(rules: Iterable[str]) -> dict[str, int]:
    """From the text of --capacity."""
    capacities = {}
    for rule in rules:
        slot, _, number = map(str.strip, rule.rpartition("="))
        if not (slot and number.isdecimal() and len(number) < 10):
            raise InvalidArgument(f"--capacity {quoted(rule)} cannot be read. Write Sat=2.")
        capacities[slot] = int(number)
    return capacities


@dataclass(frozen=True)
class StatedConstraint(TableConstraint):
    """Quotas go by attribute, and a name is spelt as its flag spells it, whatever rows there are.

    Args:
        growing: Whether more rows may come, so that not even a bound on the rank is read off.
        in_force: The constraint to read the rows for, if that is already settled.
    """

    growing: bool = False
    in_force: Constraint | None = None

    def mentions(self) -> list[str]:
        quotas = self.in_force
        read = [*quotas.attributes, quotas.cost] if isinstance(quotas, Quotas) else []
        return [*super().mentions(), *(name for each in read for name in mentions(each))]

    def stated(self, table: Table, match_case: bool) -> Constraint:
        """What the flags say. The table only shows which of their marks belong to a name."""
        columns = self.columns(table)
        if self.edge is not None:
            return Graphic()
        if self.vector is not None:
            return Linear(self.field, max_rank=len(columns))
        if self.slots is not None:
            capacities = slot_capacities(self.capacity)
            places = max(sum(capacities.values()), 1) if self.strict else None
            return Transversal(capacities, bool(self.assign), bool(self.strict), max_rank=places)
        if self.quota or self.at_least or self.budget is not None:
            return self._quotas(table, match_case)
        return Uniform(self.pick or 0)

    def apply(
        self,
        table: Table,
        ids: Sequence[str],
        decimal: str | None,
        match_case: bool,
        separator: str | None = None,
        earlier: int = 0,
    ) -> tuple[Constraint, list[Element]]:
        constraint, own = self.stated(table, match_case), len(ids) - earlier
        kind = (Uniform, Quotas) if isinstance(constraint, Uniform | Quotas) else type(constraint)
        settled = self.in_force is not None and isinstance(self.in_force, kind)
        if self.in_force and settled:
            constraint = self.in_force
        if isinstance(constraint, Uniform):
            return constraint, list(map(Element, ids))
        if isinstance(constraint, Quotas):
            rows = _attributes(table, constraint, decimal, match_case, warn=not settled)
            elements = [Element(id, attributes=row) for id, row in zip(ids, rows, strict=True)]
            if not (self.growing or settled or constraint.total or constraint.budget is not None):
                constraint = replace(constraint, max_rank=_room(constraint, elements[:own]))
            return constraint, elements
        plain = TableConstraint(None, (), self.edge, self.slots, (), self.vector, self.field)
        read, elements = plain.apply(table, ids, decimal, match_case, separator, earlier)
        if isinstance(constraint, Transversal):
            declared = Element("", slots=tuple(constraint.capacities))
            elements = spelt_like(elements, [declared], match_case)
            present = {slot for element in elements for slot in element.slots or ()}
            if not (settled or constraint.strict):
                _note_absent(table, "slot", constraint.capacities, present)
        if self.growing or settled:
            return constraint, elements
        if isinstance(constraint, Transversal):
            return bounded(replace(constraint, max_rank=None), elements[:own]), elements
        return read, elements

    def _quotas(self, table: Table, match_case: bool) -> Quotas:
        attribute_of, spellings = Spelling(), dict[str, Spelling]()
        caps: dict[str, dict[str, int]] = {}
        minimums: dict[str, dict[str, int]] = {}
        for flag, rules, counts in [
            ("--quota", self.quota, caps),
            ("--at-least", self.at_least, minimums),
        ]:
            for rule in rules:
                columns, value, number = Quota.parse(rule, table, flag)
                attribute = attribute_of(",".join(columns))
                spell = spellings.setdefault(attribute, Spelling(match_case=match_case))
                named = counts.setdefault(attribute, {})
                if named.setdefault(spell(value or ""), number) != number:
                    raise InvalidArgument(
                        f"{flag} gives {quoted(attribute)} two numbers. Keep one."
                    )
        for attribute, named in minimums.items():
            if (least := named.pop("", None)) is None:
                continue
            if self.growing:
                raise InvalidArgument(
                    f"--at-least must say which {attribute}, since a longer file may bring new "
                    f"ones. Write {attribute}:VALUE={least} for each."
                )
            for value in filter(None, _values(table, attribute, named, match_case)):
                named.setdefault(spellings[attribute](value), least)
        at_most: dict[str, int | dict[str, int]] = {}
        for attribute, named in caps.items():
            if (every := named.pop("", None)) is not None:
                at_most[OTHER * bool(named) + attribute] = every
            if named:
                at_most[attribute] = named
        cost = unused(self.cost_column, at_most | minimums) if self.cost_column else "cost"
        return Quotas(self.pick, at_most, minimums, self.budget, cost, bool(self.per_cost))


def _attributes(
    table: Table, quotas: Quotas, decimal: str | None, match_case: bool, warn: bool
) -> list[dict[str, str]]:
    columns: dict[str, Sequence[str | None]] = {}
    for attribute in quotas.attributes:
        if not is_other(quotas, attribute):
            named = named_values(quotas, attribute)
            columns[attribute] = _values(table, attribute, named, match_case)
            if warn:
                _note_absent(table, attribute, named, set(columns[attribute]))
    if quotas.budget is not None:
        column = quotas.cost if table.has(quotas.cost) else quotas.cost.rstrip("'")
        if not table.has(column):
            raise InvalidArgument(f"{table.missing(column)} Name the costs with --cost.")
        columns[quotas.cost] = read_costs(table, column, decimal)
    rows = (
        {name: values[n] for name, values in columns.items() if values[n]}
        for n in range(len(table.rows))
    )
    return [with_others(row, quotas) for row in rows]


def is_other(quotas: Quotas, attribute: str) -> bool:
    """Whether this attribute holds the values that another's caps do not name."""
    named = quotas.at_most.get(attribute.removeprefix(OTHER))
    return attribute.startswith(OTHER) and isinstance(named, Mapping)


def with_others(attributes: Mapping[str, str | None], quotas: Quotas) -> dict[str, str]:
    """The values that are set, and each one again under its `OTHER` attribute if that caps it."""
    given = {name: value for name, value in attributes.items() if value}
    return given | {
        OTHER + name: value
        for name, value in given.items()
        if OTHER + name in quotas.at_most and quotas.cap(name, value) is None
    }


def named_values(quotas: Quotas, attribute: str) -> list[str]:
    """The values of an attribute that have a cap or a minimum of their own."""
    caps = quotas.at_most.get(attribute)
    return [*(caps if isinstance(caps, Mapping) else ()), *quotas.at_least.get(attribute, ())]


def _values(
    table: Table, attribute: str, named: Iterable[str], match_case: bool
) -> list[str | None]:
    columns = tuple([attribute] if table.has(attribute) else table.split(attribute))
    names = [Names(table, match_case) for _ in columns]
    rows = list(zip(*map(Names.optional, names, columns), strict=True))
    spelt = {found: value for value in named for found in Quota(columns, value, 0).values(names)}
    taken = set(spelt.values())
    for row in dict.fromkeys(rows):
        if None not in row and row not in spelt:
            spelt[row] = unused(",".join(map(str, row)), taken)
            taken.add(spelt[row])
    return [None if None in row else spelt[row] for row in rows]


def _note_absent(
    table: Table, subject: str, named: Iterable[str], present: set[str] | set[str | None]
) -> None:
    table.notes += [
        f"no row of {table.name} has the {subject} {quoted(name)}. Check its spelling. The rows "
        f"have {listed(sorted(filter(None, present)), 10) or 'none'}."
        for name in named
        if name not in present
    ]


def _room(quotas: Quotas, elements: Sequence[Element]) -> int:
    """How many seats the tightest attribute leaves room for."""
    room = [len(elements)]
    for attribute in quotas.at_most:
        counts = Counter((element.attributes or {}).get(attribute) for element in elements)
        caps = ((quotas.cap(attribute, value), count) for value, count in counts.items())
        room.append(sum(count if cap is None else cap for cap, count in caps))
    return max(min(room), 1)
