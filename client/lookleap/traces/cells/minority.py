"""A few cells that were read in another way than the rest are often mistakes."""

from collections import Counter
from collections.abc import Sequence

from lookleap.traces.table import Table, counted


def note_minority(table: Table, column: str, cells: Sequence[str], forms: Sequence[str]) -> None:
    """`forms` says how each cell was read, as in "a plain number", or is empty if it was not."""
    counts = Counter(filter(None, forms))
    total = counts.total()
    for form, count in counts.most_common()[1:]:
        if 5 * count <= total and count <= max(3, total / 20):
            [(usual, _)], index = counts.most_common(1), forms.index(form)
            others = f", as {'was' if count == 2 else 'were'} {counted(count - 1, 'other cell')}"
            assumption = f"was read as {form}{others * (count > 1)}, but the usual cell is {usual}."
            table.note(index, column, cells[index], f"{assumption} Check that it means the same.")
