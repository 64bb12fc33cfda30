"""From --quota and --at-least to a tree of groups, or else to quotas by attribute."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

from lookleap.engine import Constraint, Element, Group, Laminar, Matroid, Partition, Quotas, Uniform
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.trace import bounded
from lookleap.traces.cells.names import Names
from lookleap.traces.table import Table, fold, from_records, listed

_UNLIMITED = "(no quota)"
_Values = tuple[str, ...]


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
            forms = "team=2, dept,team=3 or team:Design=1" if flag == "--quota" else "gender:F=4"
            raise InvalidArgument(f"{flag} {quoted(text)} cannot be read. Write {forms}.")
        return cls(columns, subject[end + 1 :].strip() or None, int(capacity))

    def values(self, names: Sequence[Names]) -> Iterator[tuple[str | None, ...]]:
        """Each way to read `value` as a name for each column, in the file's spelling."""
        parts = (self.value or "").split(",")
        for cuts in combinations(range(1, len(parts)), len(names) - 1):
            typed = (",".join(parts[a:b]) for a, b in pairwise([0, *cuts, len(parts)]))
            yield tuple(map(Names.find, names, typed))


class _Limits(NamedTuple):
    """The quotas on one set of columns, and the rows under each combination of their values."""

    names: tuple[str, ...]
    rows: dict[_Values, list[int]]
    caps: dict[_Values, int]
    """The key () stands for every value."""
    minimums: dict[_Values, int]

    def cap(self, values: _Values) -> int | None:
        return self.caps.get(values, self.caps.get(()))


class _Attributed(NamedTuple):
    at_most: dict[str, int | dict[str, int]]
    at_least: dict[str, dict[str, int]]
    attributes: list[dict[str, str]]
    """Each row's."""
    room: int
    """How many seats the tightest attribute leaves room for."""


def apply_quotas(
    table: Table,
    ids: Sequence[str],
    own: int,
    total: int | None,
    at_most: Sequence[str],
    at_least: Sequence[str],
    match_case: bool,
) -> tuple[Constraint, list[Element]]:
    """A matroid of groups if there are only caps and they nest, or else quotas by attribute.

    The rows after the first `own` are of an earlier round, and so can take no seat.
    """
    ruled = _read_rules(table, at_most, at_least, match_case)
    if not at_least and (nested := _nest(ruled, total, len(ids))):
        elements = list(map(Element, ids, nested[1]))
        return bounded(nested[0], elements[:own]), elements
    caps, minimums, attributes, room = _by_attribute(ruled, len(ids), own)
    quotas = Quotas(total, caps, minimums, max_rank=max(room, 1) if total is None else None)
    return quotas, [Element(id, attributes=a) for id, a in zip(ids, attributes, strict=True)]


def by_attribute(
    table: Table, own: int, at_most: Sequence[str], at_least: Sequence[str], match_case: bool
) -> _Attributed:
    """The rules as `Quotas` takes them, even where they would nest."""
    return _by_attribute(_read_rules(table, at_most, at_least, match_case), len(table.rows), own)


def without_table(
    total: int | None, at_most: Sequence[str], at_least: Sequence[str], attributes: bool
) -> Constraint:
    """The quotas of a live search, whose candidates may have values that no rule names.

    Caps on one attribute become a matroid of groups, unless `attributes` are needed.
    """
    quotas = [Quota.parse(rule) for rule in at_most]
    quotas += [Quota.parse(rule, flag="--at-least") for rule in at_least]
    if any(len(quota.columns) > 1 for quota in quotas):
        raise InvalidArgument("an interview takes one attribute in each rule, as in team=2.")
    require_total(total, at_least)
    if not quotas:
        return Uniform(total or 0)
    named = from_records("the rules", enumerate({q.columns[0]: q.value} for q in quotas))
    ruled = _read_rules(named, at_most, at_least, match_case=False)
    if len(ruled) == 1 and not (at_least or attributes):
        default = ruled[0].caps.get(())
        caps = {values[0]: cap for values, cap in ruled[0].caps.items() if values}
        if total is None:
            return Partition(caps, default)
        groups = {value: Group(cap) for value, cap in caps.items()}
        return Laminar(groups, total, total if default is None else default)
    for [attribute], _, capped, minimums in ruled:
        if () in capped and len(capped) > 1:
            raise InvalidArgument(
                f"--quota caps every {attribute}, and some by name as well. Beside another "
                "attribute, --at-least, --budget, --earlier or --keep-open, give one or the other."
            )
        if () in minimums:
            raise InvalidArgument(f"--at-least must say which {attribute}, as in gender:F=1.")
    stated = _by_attribute(ruled, len(named.rows), 0)
    return Quotas(total, stated.at_most, stated.at_least)


def require_total(total: int | None, at_least: Sequence[str]) -> None:
    if at_least and total is None:
        raise InvalidArgument("--at-least holds back some of the seats in all. Give --pick.")


def _nest(
    ruled: Sequence[_Limits], total: int | None, size: int
) -> tuple[Matroid, list[str]] | None:
    """The simplest matroid that says this, and each row's innermost group. None if groups cross."""
    capped = [
        (", ".join(map("{}={}".format, map(fold, columns.names), values)), capacity, rows)
        for columns in ruled
        for values, rows in columns.rows.items()
        if (capacity := columns.cap(values)) is not None
    ]
    groups: dict[str, Group] = {}
    innermost = [_UNLIMITED] * size
    for name, capacity, rows in sorted(capped, key=lambda g: (-len(g[2]), -g[1], g[0])):
        parent = innermost[rows[0]]
        if any(innermost[row] != parent for row in rows):
            return None
        name = unused(name, groups)
        groups[name] = Group(capacity, None if parent == _UNLIMITED else parent)
        for row in rows:
            innermost[row] = name
    if _UNLIMITED in innermost:
        groups[_UNLIMITED] = Group(None)
    if total is None and not any(group.parent for group in groups.values()):
        return Partition({name: group.capacity for name, group in groups.items()}), innermost
    return Laminar(groups, total), innermost


def _by_attribute(ruled: Sequence[_Limits], size: int, own: int) -> _Attributed:
    at_most: dict[str, int | dict[str, int]] = {}
    at_least: dict[str, dict[str, int]] = {}
    attributes: list[dict[str, str]] = [{} for _ in range(size)]
    room = []
    for columns in ruled:
        attribute = unused(",".join(columns.names), at_most | at_least)
        caps, minimums, spelt, seats = {}, {}, set[str](), own
        for values, rows in columns.rows.items():
            spelt.add(value := unused(", ".join(values), spelt))
            for row in rows:
                attributes[row][attribute] = value
            present = bisect_left(rows, own)
            if (cap := columns.cap(values)) is not None:
                caps[value] = cap
                seats += cap - present if present else 0
            if least := columns.minimums.get(values, columns.minimums.get(()) if present else 0):
                minimums[value] = least
        if columns.caps:
            at_most[attribute] = columns.caps[()] if list(columns.caps) == [()] else caps
        if minimums:
            at_least[attribute] = minimums
        room.append(seats)
    return _Attributed(at_most, at_least, attributes, min(room, default=own))


def unused(name: str, taken: Container[str]) -> str:
    """Values that hold a comma can spell another's name."""
    return unused(f"{name}'", taken) if name in taken else name


def _read_rules(
    table: Table, at_most: Sequence[str], at_least: Sequence[str], match_case: bool
) -> list[_Limits]:
    names = defaultdict[str, Names](lambda: Names(table, match_case))
    ruled: dict[tuple[str, ...], _Limits] = {}
    for flag, rules in [("--quota", at_most), ("--at-least", at_least)]:
        for quota in (Quota.parse(rule, table, flag) for rule in rules):
            keys = tuple(map(fold, quota.columns))
            spellings = [names[key] for key in keys]
            if keys not in ruled:
                ruled[keys] = _Limits(quota.columns, _rows(spellings, quota.columns), {}, {})
            rows, values = ruled[keys].rows, _Values()
            if quota.value is not None:
                readings = list(quota.values(spellings))
                values = next((v for v in rows if v in readings), (quota.value,))
            if values and not rows.get(values):
                absent = (
                    f"{flag} names {quoted(quota.value)}, but no row of {table.name} has it. The "
                    f"values are {listed((','.join(v) for v in rows if rows[v]), 20)}."
                )
                if flag == "--quota":
                    raise InvalidArgument(absent)
                table.notes.append(absent)  # Nobody came to meet it, which a search must bear.
                rows[values] = []
            counts = ruled[keys].caps if flag == "--quota" else ruled[keys].minimums
            if counts.setdefault(values, quota.capacity) != quota.capacity:
                raise InvalidArgument(
                    f"{flag} gives {quoted(quota.columns[0])} two numbers. Keep one."
                )
    return list(ruled.values())


def _rows(names: Sequence[Names], columns: Sequence[str]) -> dict[_Values, list[int]]:
    rows: dict[Any, list[int]] = {}
    for row, values in enumerate(zip(*map(Names.optional, names, columns), strict=True)):
        if None not in values:  # A row with no group is under no group's quota.
            rows.setdefault(values, []).append(row)
    return rows
