"""Names of groups, vertices and slots, which people spell in more than one way."""

import re
from decimal import Decimal

from lookleap.engine.errors import quoted
from lookleap.traces.cells.lists import is_list, only_item
from lookleap.traces.cells.slots import read_slots
from lookleap.traces.table import Fields, Table, counted, fold

_WHOLE = re.compile(r"(-?[0-9]+)(?:\.0+|,00?)")
"""As pandas writes a whole number in a column that has a gap."""
_MISSING = re.compile(r"#?n/a|nan|null|<na>|[-–—?]|#[a-z/0]+[!?]")
_DITTO = re.compile(r"""-?(["”〃]|''|,,)-?|ditt?o|idem|同上""")
_NUMBER = re.compile(r"[0-9]{1,30}(\.[0-9]{1,30})?(e[-+]?[0-9]{1,2})?")
_FIRM_JOINT = re.compile(r" ?[;|,\n] ?")
_SYMBOL_JOINT = re.compile(r"(?<=\S) ?[/\\+・·^~] ?(?=[\w(])")
_JOINT = re.compile(r" ?[/&+] ?| (?:and|or|und|oder|et|ou|y|e|o|en|och|og|и) ")


class Names:
    """Gives each name its first spelling, so that "Design" and "design" share one quota."""

    def __init__(self, table: Table, match_case: bool) -> None:
        self._table = table
        self._match_case = match_case
        self._first: dict[str, str] = {}
        self._spellings: dict[str, str] = {}
        self._alike: dict[str | Decimal, str] = {}
        self._notes_left = 3

    def column(self, column: str) -> list[str]:
        """One name a row."""
        if "" in (cells := self._table.column(column)):
            raise self._table.error(cells.index(""), column, "", "is empty. Fill it in.")
        names = self._distinct(column, cells)
        self._table.parsed[column] = counted(len(set(names.values())), "name")
        return [names[cell] for cell in cells]

    def optional(self, column: str) -> list[str | None]:
        """One group a row, or None where the cell is empty."""
        cells = self._table.column(column)
        unwrapped = {cell: only_item(cell) for cell in set(cells)}
        cells = [unwrapped[cell] for cell in cells]
        names = self._distinct(column, cells)
        for cell in names:
            if is_list(cell) and not isinstance(cell, Fields):
                problem = "is a list, but a quota needs one group a row. Give each group a column"
                raise self._table.error(cells.index(cell), column, cell, f"{problem} of its own.")
            if self._notes_left and (parts := self._parts(cell, loosely=False)):
                problem = f"was read as one group, though {parts}. A quota needs one group a row."
                self._note(cells.index(cell), column, cell, problem)
        gaps = cells.count("")
        if 1 < len(names) == len(cells) - gaps and 3 * gaps >= len(cells) and cells[0]:
            problem = (
                f"is empty, so it is under no quota, like {counted(gaps, 'row')} in all. If a name "
                "also stands for the rows below it, as in a merged cell, repeat it in each."
            )
            self._note(cells.index(""), column, "", problem)
        self._table.parsed[column] = counted(len(set(names.values())), "group")
        return list(map(names.get, cells))

    def lists(self, column: str, separator: str | None = None) -> list[tuple[str, ...]]:
        """Any number of slots a row, from one column or several."""
        columns = [column] if self._table.has(column) else self._table.split(column)
        rows = [
            tuple(dict.fromkeys(self._name(index, column, name) for name in names))
            for index, names in enumerate(read_slots(self._table, columns, separator))
        ]
        for name in self.known if set(self.known).isdisjoint(columns) else ():
            if self._notes_left and (parts := self._parts(name, loosely=True)):
                index = next(n for n, row in enumerate(rows) if name in row)
                problem = (
                    f"was read as one slot, though {parts}. If it is a list, pass --separator."
                )
                self._note(index, column, name, problem)
        return rows

    def find(self, name: str) -> str | None:
        """The file's spelling of a name that the user typed."""
        return self._first.get(self._key(name))

    @property
    def known(self) -> list[str]:
        return list(self._first.values())

    def _key(self, name: str) -> str:
        if whole := _WHOLE.fullmatch(name.strip()):
            return whole[1]
        return name.strip() if self._match_case else fold(name)

    def _distinct(self, column: str, cells: list[str]) -> dict[str, str]:
        """The name in each cell that is not empty."""
        names = {}
        for index, cell in enumerate(cells):
            if cell and cell not in names:
                names[cell] = self._name(index, column, cell)
                if _MISSING.fullmatch(fold(cell)):
                    problem = "was read as a name. If it means that there is none, remove it."
                    self._note(index, column, cell, problem)
                elif index and _DITTO.fullmatch(fold(cell)):
                    problem = "was read as a name. If it stands for the name above, write that."
                    self._note(index, column, cell, problem)
        return names

    def _parts(self, name: str, loosely: bool) -> str | None:
        """Words that say which other names this one joins, if it does."""
        if _WHOLE.fullmatch(name):
            return None
        ways = [(_FIRM_JOINT.split(name), any), (_JOINT.split(name), all)]
        if loosely and len(name) < 200:
            ways += [(name.split(), all), (_SYMBOL_JOINT.split(name), any)]
            ways += [
                ([name[: m.start()], name[m.end() :]], all) for m in re.finditer("[- _:]", name)
            ]
            ways += [([name[:n], name[n:]], all) for n in range(3, len(name) - 2)]
        for parts, enough in ways:
            if len(parts) > 1 and enough(found := [self.find(part) for part in parts]):
                known = [quoted(each) for each in dict.fromkeys(found) if each]
                return f"{' and '.join(known)} also {'come' if known[1:] else 'comes'} alone"
        return None

    def _name(self, index: int, column: str, spelling: str) -> str:
        name = self._spellings.get(spelling)
        if name is None:
            name = self._first.setdefault(self._key(spelling), str(spelling))
            self._spellings[spelling] = name
            alike = self._alike.setdefault(_likeness(self._key(name)), name)
            if name != spelling and not (_WHOLE.fullmatch(name) or _WHOLE.fullmatch(spelling)):
                problem = f"was read as {quoted(name)}. To keep them apart, pass --match-case."
                self._note(index, column, spelling, problem)
            elif alike != name:
                problem = f"was kept apart from {quoted(alike)}. If they are one, spell them alike."
                self._note(index, column, spelling, problem)
        return name

    def _note(self, index: int, column: str, spelling: str, problem: str) -> None:
        if self._notes_left:
            self._notes_left -= 1
            self._table.note(index, column, spelling, problem)


def _likeness(key: str) -> str | Decimal:
    """What names share that may be one name, such as "Web." and "Web", or 02 and 2."""
    bare = key.rstrip(".,;:")
    return Decimal(bare) if _NUMBER.fullmatch(bare) else bare
