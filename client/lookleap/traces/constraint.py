"""From the CONSTRAINT flags and a table's columns to the engine's constraint and elements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from lookleap import engine
from lookleap.engine import Element, Graphic, Linear, Matroid, Quotas, Transversal, Uniform
from lookleap.engine.costs import amount_of, text_of
from lookleap.engine.errors import InvalidArgument, quoted, require_whole
from lookleap.engine.matroids.graphic import is_simple
from lookleap.engine.trace import bounded
from lookleap.traces.cells.names import Names
from lookleap.traces.cells.numbers import read_costs, read_exact
from lookleap.traces.quotas import Quota, apply_quotas, by_attribute, require_total, unused
from lookleap.traces.table import Table, listed, mentions

_COMPANIONS = {
    "field": "vector",
    "capacity": "slots",
    "assign": "slots",
    "strict": "slots",
    "cost": "budget",
    "per_cost": "budget",
}
"""Each flag that means nothing without another."""


@dataclass(frozen=True)
class TableConstraint:
    """A constraint in terms of a table's columns. Each field is the flag of that name.

    Args:
        pick: How many may be accepted in all.
        quota: Caps, as `team=2`, `dept,team=3` or `team:Design=1`.
        edge: The two columns that hold the ends of a link, as `from,to`.
        slots: The column that lists each row's slots, or a yes/no column for each slot.
        capacity: The slots that hold several, as `Sat=2`.
        vector: The columns that hold a vector's entries.
        field: A prime, to compute vectors modulo it.
        at_least: Minimums, as `gender:F=4`. They need `pick`.
        budget: The most that the costs of those accepted may add up to.
        cost: The column that holds the costs. By default, `cost`.
        per_cost: Whether to rank by score per cost.
        assign: Whether each acceptance names a slot that never changes.
        strict: Whether to refuse a slot that `capacity` does not name.

    Raises:
        InvalidArgument: If a rule is not text, or the budget is no number of 0 or more.

    Example:
        >>> TableConstraint(pick=10, quota=["team=3"]).flags()
        ['--pick', '10', '--quota', 'team=3']
    """

    pick: int | None = None
    quota: Sequence[str] = ()
    edge: str | None = None
    slots: str | None = None
    capacity: Sequence[str] = ()
    vector: str | None = None
    field: int | None = None
    at_least: Sequence[str] = ()
    budget: Decimal | float | str | None = None
    cost: str | None = None
    per_cost: bool = False
    assign: bool = False
    strict: bool = False

    def __post_init__(self) -> None:
        for name in ("quota", "capacity", "at_least"):
            given = getattr(self, name) or ()
            rules = [given] if isinstance(given, str) else given  # One needs no list around it.
            if not isinstance(rules, Sequence) or not all(isinstance(r, str) for r in rules):
                raise InvalidArgument(
                    f'{name} is {quoted(given)}. Give the text of its flag, as in "team:Web=2", or '
                    "a list of such."
                )
            object.__setattr__(self, name, rules)
        if self.budget is not None:
            object.__setattr__(self, "budget", text_of(amount_of(self.budget, "--budget")))
        for name in ("edge", "slots", "vector", "cost"):
            if isinstance(given := getattr(self, name), list | tuple):
                object.__setattr__(self, name, ",".join(map(str, given)))
            elif given is not None:
                object.__setattr__(self, name, str(given))

    @classmethod
    def of(cls, given: "TableConstraint | Uniform | Quotas") -> "TableConstraint":
        """State a constraint in terms of columns.

        Args:
            given: A `TableConstraint`, a `Uniform`, or `Quotas` whose attributes are columns.

        Raises:
            InvalidArgument: If it is any other constraint.

        >>> TableConstraint.of(Quotas(3, {"team": 2}, {"gender": {"F": 1}})).flags()
        ['--pick', '3', '--quota', 'team=2', '--at-least', 'gender:F=1']
        """
        if isinstance(given, Uniform):
            return cls(given.rank)
        if isinstance(given, Quotas):
            stated = cls(given.rank, _rules(given.at_most), at_least=_rules(given.at_least))
            cost = None if given.budget is None else given.cost
            return replace(stated, budget=given.budget, cost=cost, per_cost=given.per_cost)
        if not isinstance(given, TableConstraint):
            raise InvalidArgument(
                f"the constraint is {quoted(given)}, which names no column. Give keywords in its "
                'place, such as pick=3, quota="team=2" or edge="from,to".'
            )
        return given

    def flags(self) -> list[str]:
        """The same constraint as the words of a command line."""
        flags = []
        for name, given in vars(self).items():
            for value in given if isinstance(given, list | tuple) else [given]:
                if value is not None and value is not False:
                    flags += [f"--{name.replace('_', '-')}", *[str(value)] * (value is not True)]
        return flags

    def columns(self, table: Table | None = None) -> list[str]:
        """The columns that the constraint reads.

        Args:
            table: The table, which alone can show that a comma or a colon is part of a name.

        Raises:
            InvalidArgument: If the flags state no single constraint.
        """
        require_total(self.pick, self.at_least)
        for flag, needed in _COMPANIONS.items():
            if getattr(self, flag) not in (None, False, (), []) and getattr(self, needed) is None:
                flag = flag.replace("_", "-")
                raise InvalidArgument(f"--{flag} goes with --{needed}. Add that, or leave it out.")
        seats = self.pick is not None or self.budget is not None or bool(self.quota)
        kinds = sum([seats, *(flag is not None for flag in (self.edge, self.slots, self.vector))])
        if kinds != 1:
            raise InvalidArgument(
                f"{'the constraints do not combine' if kinds else 'a constraint is missing'}. Give "
                "any of --pick, --quota and --budget, or one of --edge, --slots and --vector."
            )
        if self.strict and not self.capacity:
            raise InvalidArgument(
                "--strict allows only the slots that are declared. Declare each, as in --capacity "
                "Sat=1."
            )
        if self.pick is not None:
            require_whole("--pick", self.pick, 1)
        if self.slots is not None:
            return table.split(self.slots) if table and not table.has(self.slots) else [self.slots]
        if seats:
            quotas = [Quota.parse(rule, table) for rule in self.quota]
            quotas += [Quota.parse(rule, table, "--at-least") for rule in self.at_least]
            return [column for quota in quotas for column in quota.columns]
        columns = (table or Table("", [], [])).split(self.edge or self.vector or "")
        if self.edge is not None and (len(set(columns)) < 2 or (table and len(columns) > 2)):
            raise InvalidArgument(f"--edge is {quoted(self.edge)}. Name two columns: from,to.")
        return columns

    @property
    def cost_column(self) -> str | None:
        """The column that holds the costs, if there is a budget."""
        return None if self.budget is None else self.cost or "cost"

    def mentions(self) -> list[str]:
        """Whatever in it may be a column's name."""
        subjects = [quota.rpartition("=")[0] for quota in (*self.quota, *self.at_least)]
        flags = filter(None, [*subjects, self.edge, self.slots, self.vector, self.cost_column])
        return [name for flag in flags for name in mentions(flag)]

    def apply(
        self,
        table: Table,
        ids: Sequence[str],
        decimal: str | None,
        match_case: bool,
        separator: str | None = None,
        earlier: int = 0,
    ) -> tuple[engine.Constraint, list[Element]]:
        """Make the engine's constraint, and an element of each row.

        Args:
            table: The rows.
            ids: The id of each row.
            decimal: The decimal mark of costs and vectors, or None to find it.
            match_case: Whether names that differ only in case are different.
            separator: What divides the slots in a cell, or None to find it.
            earlier: How many rows at the end are of an earlier round.

        Raises:
            InvalidArgument: If a column is missing, or a cell is wrong.
        """
        columns, names = self.columns(table), Names(table, match_case)
        own = len(ids) - earlier
        if self.cost_column is not None:
            return self._with_budget(table, self.cost_column, ids, own, decimal, match_case)
        if self.quota or self.at_least:
            return apply_quotas(table, ids, own, self.pick, self.quota, self.at_least, match_case)
        if self.pick is not None:
            return Uniform(self.pick), list(map(Element, ids))
        matroid: Matroid
        if self.edge is not None:
            edges = zip(ids, *map(names.column, columns), strict=True)
            elements = [Element(id, edge=(u, v)) for id, u, v in edges]
            matroid = Graphic(is_simple(elements[:own]) and is_simple(elements[own:]))
        elif self.slots is not None:
            lists = zip(ids, names.lists(self.slots, separator), strict=True)
            elements = [Element(id, slots=slots) for id, slots in lists]
            matroid = self._transversal(table, self.slots, names, elements)
        else:
            matroid = Linear(self.field)
            vectors = zip(*(self._entries(table, c, decimal) for c in columns), strict=True)
            elements = [Element(id, vector=v) for id, v in zip(ids, vectors, strict=True)]
        return bounded(matroid, elements[:own]), elements

    def _with_budget(
        self,
        table: Table,
        column: str,
        ids: Sequence[str],
        own: int,
        decimal: str | None,
        match_case: bool,
    ) -> tuple[Quotas, list[Element]]:
        if not table.has(column):
            raise InvalidArgument(f"{table.missing(column)} Name the costs with --cost.")
        costs = read_costs(table, column, decimal)
        at_most, at_least, attributes, _ = by_attribute(
            table, own, self.quota, self.at_least, match_case
        )
        name = unused(column, at_most | at_least)
        quotas = Quotas(self.pick, at_most, at_least, self.budget, name, bool(self.per_cost))
        cheapest = min(filter(None, map(Decimal, costs)), default=0)
        if cheapest > Decimal(quotas.budget or 0):
            table.notes.append(
                f"{table.name}: the least cost is {cheapest:f}, which is over the whole budget of "
                f"{self.budget}. Write the budget in the same unit, with no thousands separator."
            )
        rows = zip(ids, attributes, costs, strict=True)
        return quotas, [Element(id, attributes=theirs | {name: cost}) for id, theirs, cost in rows]

    def _transversal(
        self, table: Table, column: str, names: Names, elements: Sequence[Element]
    ) -> Transversal:
        columns = self.columns(table)
        capacities = dict(
            _slot_capacity(text, names, columns, self.strict) for text in self.capacity
        )
        for index, element in enumerate(elements if self.strict else ()):
            if undeclared := [slot for slot in element.slots or () if slot not in capacities]:
                problem = f"was not declared. Use {listed(capacities, 10)}, or add a --capacity."
                raise table.error(index, column, undeclared[0], problem)
        return Transversal(capacities, bool(self.assign), bool(self.strict))

    def _entries(self, table: Table, column: str, decimal: str | None) -> list[int | Fraction]:
        entries = read_exact(table, column, decimal)
        for index, entry in enumerate(entries):
            if self.field and entry.denominator != 1:
                problem = "is not whole. With --field, give integers."
                raise table.error(index, column, table.column(column)[index], problem)
        return entries


Constraint = TableConstraint
"""Its name in earlier releases."""


def _rules(counts: Mapping[str, int | Mapping[str, int]]) -> list[str]:
    rules = []
    for column, given in counts.items():
        if isinstance(given, Mapping):
            rules += [f"{column}:{value}={count}" for value, count in given.items()]
        else:
            rules.append(f"{column}={given}")
    return rules


def _slot_capacity(text: str, names: Names, columns: list[str], strict: bool) -> tuple[str, int]:
    """A slot that no row takes must be a column of a poll, or be declared under --strict."""
    typed, _, capacity = text.rpartition("=")
    slot = names.find(typed) or (typed.strip() if strict or typed.strip() in columns else None)
    if not slot or not (capacity.strip().isdecimal() and len(capacity) < 10):
        raise InvalidArgument(
            f"--capacity is {quoted(text)}. Write SLOT=2, for one of {listed(names.known, 20)}."
        )
    return slot, int(capacity)
