"""The slots that each row can take: from lists of names, or from a column for each slot."""

import re
from collections import Counter

from lookleap.traces.cells.lists import read_lists
from lookleap.traces.cells.marks import is_denial, is_maybe, is_nothing, meanings
from lookleap.traces.table import Fields, Table, fold

_EVERY = re.compile(r"all( of (the above|these|them))?|any(time| time| day)?|both|either|alle|tous")


def read_slots(table: Table, columns: list[str], separator: str | None) -> list[list[str]]:
    """Each row's slots, as they are spelt."""
    cells = {column: table.column(column) for column in columns}
    counts = Counter(cell for each in cells.values() for cell in each)
    meant = meanings(counts)
    if mark := _only_mark(cells, meant):
        column = next(column for column in columns if mark in cells[column])
        assumption = "is the only mark in these columns, and was read as yes. If not, write no."
        table.note(cells[column].index(mark), column, mark, assumption)
        meant[mark] = True
    if _are_marks(counts, meant, several=len(columns) > 1):
        each = [_marked(table, column, cells[column], meant) for column in columns]
    else:
        each = [_listed(table, column, separator) for column in columns]
    rows = [[name for names in row for name in names] for row in zip(*each, strict=True)]
    repeats = [
        n for n, row in enumerate(rows if len(columns) > 1 else ()) if len({*row}) < len(row)
    ]
    if 4 * len(repeats) > len(rows):
        name = Counter(rows[repeats[0]]).most_common(1)[0][0]
        advice = "If each column is a slot, mark it with yes or no."
        assumption = f"is in several of these columns, and was read as a slot's name. {advice}"
        table.note(repeats[0], ",".join(columns), name, assumption)
    elif len(columns) > 1 and all(name.isdecimal() for row in rows for name in row) and any(rows):
        index = next(n for n, row in enumerate(rows) if row)
        assumption = "was read as a slot's name. If each column is a slot, mark it with yes or no."
        table.note(index, ",".join(columns), rows[index][0], assumption)
    return rows


def _only_mark(cells: dict[str, list[str]], meant: dict[str, bool]) -> str | None:
    """An unknown word that stands in several columns, where every other cell is a no or empty."""
    filled = [
        {cell for cell in set(each) if meant.get(cell, not is_nothing(cell))}
        for each in cells.values()
    ]
    marks = set[str]().union(*filled)
    alone = len(marks) == 1 and sum(map(bool, filled)) > 1 and marks.isdisjoint(meant)
    return min(marks) if alone and not is_maybe(min(marks)) else None


def _are_marks(counts: Counter[str], meant: dict[str, bool], several: bool) -> bool:
    """Slots may also be numbered or lettered, so 1 and Y are marks only among other marks."""
    rest = [c for c in counts if c not in meant and not (is_nothing(c) or is_maybe(c))]
    if any(re.fullmatch(r"[0-9.]+|[A-Za-z]", cell) for cell in rest):
        return False
    if several:
        return sum(counts[cell] for cell in meant) > sum(counts[cell] for cell in rest)
    clear = any(meant[cell] and not re.fullmatch(r"[0-9.]+|[A-Za-z]", cell) for cell in meant)
    return not rest and (clear or set(map(fold, meant)) in ({"y", "n"}, {"x"}))


def _marked(table: Table, column: str, cells: list[str], meant: dict[str, bool]) -> list[list[str]]:
    for cell in dict.fromkeys(cells):
        if is_maybe(cell):
            table.note(cells.index(cell), column, cell, "was read as no. If it counts, write yes.")
        elif cell not in meant and not is_nothing(cell):
            problem = "is neither a yes nor a no, as the other cells are. Write one of those."
            raise table.error(cells.index(cell), column, cell, problem)
    table.parsed[column] = "a slot, marked yes or no"
    slot = table.header[table.place(column)] if column.isdecimal() else column
    return [[slot] if meant.get(cell) else [] for cell in cells]


def _listed(table: Table, column: str, separator: str | None) -> list[list[str]]:
    """A word such as None is no slot, unless some row lists it beside another."""
    cells = table.column(column)
    if any(isinstance(cell, Fields) for cell in cells):
        lists = [_keys_marked_yes(table, column, n, cell) for n, cell in enumerate(cells)]
    else:
        lists = read_lists(table, column, separator)
    names = Counter(name for row in lists for name in row)
    shared = {name for row in lists if len(row) > 1 for name in row}
    empty = {name for name in names if is_nothing(name)}
    empty -= {name for name in shared if name.isalpha() and len(name) < 4}  # NA may be a region.
    doubtful = {name for name in names.keys() - shared - empty if is_denial(name)}
    if all(map(str.isupper, names)) and len(names) > 1:
        doubtful |= empty & {"NA", "NO"}
    if len(names) > 1 and [name for name in names if name.isdecimal()] == ["0"]:
        doubtful |= {"0"} - shared
    solitary = _solitary(lists, names, shared)

    def note(name: str, assumption: str) -> None:
        table.note(next(n for n, row in enumerate(lists) if name in row), column, name, assumption)

    for name in names:
        if _EVERY.fullmatch(fold(name)) and len(names) > 1:
            note(name, "was read as one slot. If it means several, list them.")
        elif name in doubtful:
            note(name, "was read as no slot. If it is a slot, give it another name.")
        elif name in solitary and name not in empty:
            advice = "If it means that the row has no slot, leave the cell empty."
            note(name, f"was read as a slot, though it is never listed beside another. {advice}")
    table.parsed[column] = "lists of slots"
    empty |= doubtful
    return [[name for name in row if name not in empty] for row in lists]


def _solitary(lists: list[list[str]], names: Counter[str], shared: set[str]) -> set[str]:
    """The names that always come alone, too often for that to be chance."""
    chance_alone = sum(len(row) == 1 for row in lists) / max(names.total(), 1)
    return {name for name in names.keys() - shared if chance_alone ** names[name] < 0.001}


def _keys_marked_yes(table: Table, column: str, index: int, cell: str) -> list[str]:
    """The slots of an object such as {"Sat": true, "Sun": false}."""
    marks = cell.fields if isinstance(cell, Fields) else {}
    meant = meanings(marks.values()) | {"": False}
    if not (isinstance(cell, Fields) or cell == "") or not meant.keys() >= set(marks.values()):
        advice = f"Name the field that lists the slots, as in --slots {column}.FIELD."
        raise table.error(index, column, cell, f"does not mark each slot with yes or no. {advice}")
    return [slot for slot, mark in marks.items() if meant[mark]]
