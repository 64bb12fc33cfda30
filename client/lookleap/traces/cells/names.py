"""Names of groups, vertices and slots, which people spell in more than one way."""

from lookleap.engine.errors import quoted
from lookleap.traces.cells.lists import read_lists
from lookleap.traces.table import Table, fold


class Names:
    """Gives each name its first spelling, so that "Design" and "design" share one quota."""

    def __init__(self, table: Table, match_case: bool) -> None:
        self._table = table
        self._match_case = match_case
        self._first: dict[str, str] = {}
        self._spellings: dict[str, str] = {}
        self._unpunctuated: dict[str, str] = {}
        self._notes_left = 3

    def column(self, column: str) -> list[str]:
        """One name a row."""
        if "" in (cells := self._table.column(column)):
            raise self._table.error(cells.index(""), column, "", "is empty. Fill it in.")
        return [self._name(index, column, cell) for index, cell in enumerate(cells)]

    def optional(self, column: str) -> list[str | None]:
        """One name a row, or None where the cell is empty."""
        cells = enumerate(self._table.column(column))
        return [self._name(index, column, cell) if cell else None for index, cell in cells]

    def lists(self, column: str, separator: str | None = None) -> list[tuple[str, ...]]:
        """Any number of names a row."""
        return [
            tuple(dict.fromkeys(self._name(index, column, name) for name in names))
            for index, names in enumerate(read_lists(self._table, column, separator))
        ]

    def find(self, name: str) -> str | None:
        """The file's spelling of a name that the user typed."""
        return self._first.get(self._key(name))

    @property
    def known(self) -> list[str]:
        return list(self._first.values())

    def _key(self, name: str) -> str:
        return name.strip() if self._match_case else fold(name)

    def _name(self, index: int, column: str, spelling: str) -> str:
        name = self._spellings.get(spelling)
        if name is None:
            name = self._first.setdefault(self._key(spelling), str(spelling))
            self._spellings[spelling] = name
            alike = self._unpunctuated.setdefault(self._key(name).rstrip(".,;:"), name)
            if name != spelling:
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
