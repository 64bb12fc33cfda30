"""From --quota flags and a table's columns to a tree of groups."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from lookleap.engine import Group, Laminar, Matroid, Partition
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.traces.names import Names
from lookleap.traces.table import Table, fold, listed

_UNLIMITED = "(no quota)"


class Quota(NamedTuple):
    """`team=2`, `dept,team=3` or `team:Design=1`."""

    columns: tuple[str, ...]
    value: str | None
    capacity: int

    @classmethod
    def parse(cls, text: str, table: Table | None = None, flag: str = "--quota") -> "Quota":
        """With a table, the longest reading that names its columns wins, whatever marks they hold.

        >>> Quota.parse("Team::Web=1", Table("t", ["Team:"], []))
        Quota(columns=('Team:',), value='Web', capacity=1)
        """
        subject, _, capacity = text.rpartition("=")
        table, subject = table or Table("", [], []), subject.strip()
        colons = [n for n, mark in enumerate(subject[:-1]) if mark == ":"]
        ends = (
            n
            for n in [len(subject), *colons[::-1]]
            if all(map(table.has, table.split(subject[:n])))
        )
        end = next(ends, colons[0] if colons else len(subject))
        columns = tuple(table.split(subject[:end]))
        if not (any(columns) and capacity.strip().isdecimal() and len(capacity) < 10):
            raise InvalidArgument(
                f"{flag} {quoted(text)} cannot be read. Write team=2, dept,team=3 or team:Design=1."
            )
        return cls(columns, subject[end + 1 :].strip() or None, int(capacity))

    def values(self, names: Sequence[Names]) -> Iterator[tuple[str | None, ...]]:
        """Each way to read `value` as a name for each column, in the file's spelling."""
        parts = (self.value or "").split(",")
        for cuts in combinations(range(1, len(parts)), len(names) - 1):
            typed = (",".join(parts[a:b]) for a, b in pairwise([0, *cuts, len(parts)]))
            yield tuple(map(Names.find, names, typed))


class _Members(NamedTuple):
    name: str
    capacity: int
    rows: list[int]


def nest(
    table: Table, quotas: Sequence[Quota], total: int | None, match_case: bool
) -> tuple[Matroid, list[str]]:
    """The simplest matroid that says this, and each row's innermost group."""
    groups: dict[str, Group] = {}
    rows_of: dict[str, list[int]] = {}
    innermost = [_UNLIMITED] * len(table.rows)
    for name, capacity, rows in sorted(_groups(table, quotas, match_case), key=_largest_first):
        around = dict.fromkeys(innermost[row] for row in rows)
        if len(around) > 1:
            rival = next(g for g in around if g in rows_of and not set(rows) <= set(rows_of[g]))
            raise InvalidArgument(
                f"{table.name}: the groups {quoted(rival)} and {quoted(name)} cross: they share "
                "some rows, and neither holds the other. Quotas must nest. Drop one, or set the "
                "inner one on each combination, as in --quota dept,team=3."
            )
        while name in groups:  # Values that hold ", " can spell another group's name.
            name += "'"
        parent = innermost[rows[0]]
        groups[name] = Group(capacity, None if parent == _UNLIMITED else parent)
        rows_of[name] = rows
        for row in rows:
            innermost[row] = name
    if _UNLIMITED in innermost:
        groups[_UNLIMITED] = Group(None)
    if total is None and not any(group.parent for group in groups.values()):
        return Partition({name: group.capacity for name, group in groups.items()}), innermost
    return Laminar(groups, total), innermost


def _largest_first(group: _Members) -> tuple[int, int, str]:
    return -len(group.rows), -group.capacity, group.name


def _groups(table: Table, quotas: Sequence[Quota], match_case: bool) -> list[_Members]:
    names = {fold(column): Names(table, match_case) for q in quotas for column in q.columns}
    by_columns = defaultdict(list)
    for quota in quotas:
        by_columns[tuple(map(fold, quota.columns))].append(quota)

    groups = []
    for keys, alike in by_columns.items():
        columns = alike[0].columns
        cells = [names[key].optional(column) for key, column in zip(keys, columns, strict=True)]
        rows: dict[tuple[str | None, ...], list[int]] = defaultdict(list)
        for row, combination in enumerate(zip(*cells, strict=True)):
            if None not in combination:  # A row with no group is under no group's quota.
                rows[combination].append(row)

        capacities: dict[tuple[str | None, ...], int] = {}  # The key () stands for every value.
        for quota in alike:
            values: tuple[str | None, ...] = ()
            if quota.value is not None:
                readings = quota.values([names[key] for key in keys])
                if not (values := next(filter(rows.__contains__, readings), ())):
                    raise InvalidArgument(
                        f"--quota names {quoted(quota.value)}, but no row of {table.name} has it. "
                        f"The values are {listed((','.join(map(str, v)) for v in rows), 20)}."
                    )
            if capacities.setdefault(values, quota.capacity) != quota.capacity:
                raise InvalidArgument(
                    f"--quota gives {quoted(columns[0])} two capacities. Keep one."
                )
        for values, members in rows.items():
            if (capacity := capacities.get(values, capacities.get(()))) is not None:
                name = ", ".join(f"{key}={value}" for key, value in zip(keys, values, strict=True))
                groups.append(_Members(name, capacity, members))
    return groups
