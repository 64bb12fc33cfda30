"""From the CONSTRAINT flags and a table's columns to a matroid and its elements."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from lookleap.engine import Element, Graphic, Linear, Matroid, Transversal, Uniform
from lookleap.engine.errors import InvalidArgument, quoted, require_whole
from lookleap.engine.matroids.graphic import is_simple
from lookleap.engine.trace import bounded
from lookleap.traces.names import Names
from lookleap.traces.numbers import read_exact
from lookleap.traces.quotas import Quota, nest
from lookleap.traces.table import Table, listed, mentions


@dataclass(frozen=True)
class Constraint:
    """Each field is the flag of that name.

    >>> Constraint(pick=10, quota=["team=3"]).flags()
    ['--pick', '10', '--quota', 'team=3']
    """

    pick: int | None = None
    quota: Sequence[str] = ()
    edge: str | None = None
    slots: str | None = None
    capacity: Sequence[str] = ()
    vector: str | None = None
    field: int | None = None

    def __post_init__(self) -> None:
        for name in ("quota", "capacity"):  # One rule needs no list around it.
            if isinstance(given := getattr(self, name), str):
                object.__setattr__(self, name, [given])

    def flags(self) -> list[str]:
        flags = []
        for name, given in vars(self).items():
            for value in given if isinstance(given, list | tuple) else [given]:
                flags += [] if value is None else [f"--{name}", str(value)]
        return flags

    def columns(self, table: Table | None = None) -> list[str]:
        """The columns that it reads. It raises if the flags state no single matroid.

        Only the table can show that a comma or a colon is part of a column's name.
        """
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
            return [self.slots]
        if seats:
            return [column for quota in self.quota for column in Quota.parse(quota, table).columns]
        columns = (table or Table("", [], [])).split(self.edge or self.vector or "")
        if self.edge is not None and (len(set(columns)) < 2 or (table and len(columns) > 2)):
            raise InvalidArgument(f"--edge is {quoted(self.edge)}. Name two columns: from,to.")
        return columns

    def mentions(self) -> list[str]:
        """Whatever in it may be a column's name."""
        subjects = [quota.rpartition("=")[0] for quota in self.quota]
        flags = filter(None, [*subjects, self.edge, self.slots, self.vector])
        return [name for flag in flags for name in mentions(flag)]

    def apply(
        self,
        table: Table,
        ids: Sequence[str],
        decimal: str | None,
        match_case: bool,
        separator: str | None = None,
    ) -> tuple[Matroid, list[Element]]:
        columns, names = self.columns(table), Names(table, match_case)
        matroid: Matroid
        if self.quota:
            quotas = [Quota.parse(quota, table) for quota in self.quota]
            matroid, groups = nest(table, quotas, self.pick, match_case)
            elements = list(map(Element, ids, groups))
        elif self.pick is not None:
            return Uniform(self.pick), list(map(Element, ids))
        elif self.edge is not None:
            edges = zip(ids, *map(names.column, columns), strict=True)
            elements = [Element(id, edge=(u, v)) for id, u, v in edges]
            matroid = Graphic(is_simple(elements))
        elif self.slots is not None:
            lists = zip(ids, names.lists(self.slots, separator), strict=True)
            elements = [Element(id, slots=slots) for id, slots in lists]
            matroid = Transversal(dict(_slot_capacity(text, names) for text in self.capacity))
        else:
            matroid = Linear(self.field)
            vectors = zip(*(self._entries(table, c, decimal) for c in columns), strict=True)
            elements = [Element(id, vector=v) for id, v in zip(ids, vectors, strict=True)]
        return bounded(matroid, elements), elements

    def _entries(self, table: Table, column: str, decimal: str | None) -> list[int | Fraction]:
        entries = read_exact(table, column, decimal)
        for index, entry in enumerate(entries):
            if self.field and entry.denominator != 1:
                problem = "is not whole. With --field, give integers."
                raise table.error(index, column, table.column(column)[index], problem)
        return entries


def _slot_capacity(text: str, names: Names) -> tuple[str, int]:
    typed, _, capacity = text.rpartition("=")
    slot = names.find(typed)
    if slot is None or not (capacity.strip().isdecimal() and len(capacity) < 10):
        raise InvalidArgument(
            f"--capacity is {quoted(text)}. Write SLOT=2, for one of {listed(names.known, 20)}."
        )
    return slot, int(capacity)
