"""From the CONSTRAINT flags and a table's columns to the engine's constraint and elements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from lookleap import engine
from lookleap.engine import Element, Graphic, Linear, Matroid, Quotas, Transversal, Uniform
from lookleap.engine.errors import InvalidArgument, quoted, require_whole
from lookleap.engine.matroids.graphic import is_simple
from lookleap.engine.trace import bounded
from lookleap.traces.cells.names import Names
from lookleap.traces.cells.numbers import read_exact
from lookleap.traces.quotas import Quota, apply_quotas, require_total
from lookleap.traces.table import Table, listed, mentions


@dataclass(frozen=True)
class TableConstraint:
    """Each field is the flag of that name.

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
        for name in ("edge", "slots", "vector"):
            if isinstance(given := getattr(self, name), list | tuple):
                object.__setattr__(self, name, ",".join(map(str, given)))
            elif given is not None:
                object.__setattr__(self, name, str(given))

    @classmethod
    def of(cls, given: "TableConstraint | Uniform | Quotas") -> "TableConstraint":
        """The engine's quotas will do too, where each attribute is a column.

        >>> TableConstraint.of(Quotas(3, {"team": 2}, {"gender": {"F": 1}})).flags()
        ['--pick', '3', '--quota', 'team=2', '--at-least', 'gender:F=1']
        """
        if isinstance(given, Uniform):
            return cls(given.rank)
        if isinstance(given, Quotas):
            return cls(given.rank, _rules(given.at_most), at_least=_rules(given.at_least))
        if not isinstance(given, TableConstraint):
            raise InvalidArgument(
                f"the constraint is {quoted(given)}, which names no column. Give keywords in its "
                'place, such as pick=3, quota="team=2" or edge="from,to".'
            )
        return given

    def flags(self) -> list[str]:
        flags = []
        for name, given in vars(self).items():
            for value in given if isinstance(given, list | tuple) else [given]:
                flags += [] if value is None else [f"--{name.replace('_', '-')}", str(value)]
        return flags

    def columns(self, table: Table | None = None) -> list[str]:
        """The columns that it reads. It raises if the flags state no single constraint.

        Only the table can show that a comma or a colon is part of a column's name.
        """
        require_total(self.pick, self.at_least)
        seats = self.pick is not None or bool(self.quota)
        kinds = sum([seats, *(flag is not None for flag in (self.edge, self.slots, self.vector))])
        if kinds != 1:
            raise InvalidArgument(
                f"{'the constraints do not combine' if kinds else 'a constraint is missing'}. Give "
                "--pick and --quota (either or both), or one of --edge, --slots and --vector."
            )
        if self.field is not None and self.vector is None:
            raise InvalidArgument("--field goes with --vector. Add that, or leave it out.")
        if self.capacity and self.slots is None:
            raise InvalidArgument("--capacity goes with --slots. Add that, or leave it out.")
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

    def mentions(self) -> list[str]:
        """Whatever in it may be a column's name."""
        subjects = [quota.rpartition("=")[0] for quota in (*self.quota, *self.at_least)]
        flags = filter(None, [*subjects, self.edge, self.slots, self.vector])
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
        """The last `earlier` rows are of an earlier round."""
        columns, names = self.columns(table), Names(table, match_case)
        own = len(ids) - earlier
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
            matroid = Transversal(dict(_slot_capacity(text, names) for text in self.capacity))
        else:
            matroid = Linear(self.field)
            vectors = zip(*(self._entries(table, c, decimal) for c in columns), strict=True)
            elements = [Element(id, vector=v) for id, v in zip(ids, vectors, strict=True)]
        return bounded(matroid, elements[:own]), elements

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


def _slot_capacity(text: str, names: Names) -> tuple[str, int]:
    typed, _, capacity = text.rpartition("=")
    slot = names.find(typed)
    if slot is None or not (capacity.strip().isdecimal() and len(capacity) < 10):
        raise InvalidArgument(
            f"--capacity is {quoted(text)}. Write SLOT=2, for one of {listed(names.known, 20)}."
        )
    return slot, int(capacity)
