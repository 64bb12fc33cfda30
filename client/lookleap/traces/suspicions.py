"""Warns of scores that are suspicious whatever the cause. It changes nothing that was read."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

from lookleap.engine.errors import quoted
from lookleap.traces.table import LABEL_COLUMNS, Table, row_numbers

_FAR = 5
"""How many times the range of all other scores must lie between them and the best."""


def note_suspicions(table: Table, column: str, scores: Sequence[float], lowest: bool) -> None:
    """`scores` has a number for each row of the table."""

    def note(index: int, problem: str) -> None:
        table.note(index, column, table.column(column)[index], problem)

    if len(scores) < 4:
        return
    if sums := _sums(scores):
        rows = row_numbers([table.rows[index][0] for index in sums])
        others = "all other scores, or nearly" if len(sums) == 1 else "the rows next to it"
        note(sums[0], f"equals the sum of {others}. If that is a total, remove {rows}.")
    elif far := _far_best(scores, lowest):
        second = quoted(table.column(column)[far[1]])
        note(
            far[0], f"is far beyond the next best, {second}. Check it for a typing error or a code."
        )
    elif bare := _bare_summaries(table, scores, lowest):
        rows = row_numbers([table.rows[index][0] for index in bare])
        problem = "is in a row that lacks cells which the others have. If that is a summary or the"
        note(bare[0], f"{problem} maximum marks, remove {rows}.")
    negative = [index for index, score in enumerate(scores) if score < 0]
    if len(negative) == 1 and sum(score > 0 for score in scores) >= 3:
        note(
            negative[0], f"was read as {scores[negative[0]]:g}, the only negative score. Check it."
        )


def note_footer(whole: Table, elements: Table) -> None:
    """Warn of one or two last elements that the table's only empty row sets apart."""
    numbers = [number for number, _ in whole.rows]
    if not whole.header_rows or any("\n" in cell for _, cells in whole.rows[-3:] for cell in cells):
        return
    for count in (1, 2):
        above, below = numbers[:-count], numbers[-count:]
        if len(above) <= count or above[-1] - above[0] >= len(above):
            continue
        gap = above[-1] + 1
        empty = gap < below[0] and not any(gap in rows for rows, _ in whole.left_out)
        if empty and (footer := [n for n, _ in elements.rows[-count:] if n in below]):
            whole.notes.append(
                f"{whole.name}, {row_numbers(footer)}: what follows the empty row was read as part "
                "of the table. If it is a footer, remove it."
            )


def _sums(scores: Sequence[float]) -> list[int]:
    """The one row that is the sum of all others, or the rows that each close or open a block."""
    top, last = scores.index(max(scores)), len(scores) - 1
    # In the middle of a short list of small numbers, it is as likely to be chance.
    telling = (top in (0, last) or last > 6) and sum(score > 0 for score in scores) > 3
    if telling and math.isclose(2 * scores[top], math.fsum(scores), rel_tol=1e-6):
        return [top]
    # At either end, a total may have been rounded, and a few other statistics may follow it.
    others = scores[1:] if top == 0 else scores[:top] if top > last - 3 else []
    rounded = math.isclose(scores[top], math.fsum(others), rel_tol=0.011)
    if rounded and sum(score > 0 for score in others) > 3:
        return [top]
    return _subtotals(scores) or sorted(last - index for index in _subtotals(scores[::-1]))


def _subtotals(scores: Sequence[float]) -> list[int]:
    """Empty unless all the rows fall into blocks that end in their sums, but for a grand total."""
    found, start, running = list[int](), 0, 0.0
    for index, score in enumerate(scores):
        if index - start > 1 and score > 0 and abs(score - running) <= 1e-9 * score:
            found.append(index)
            start, running = index + 1, 0.0
        else:
            running += score
    if len(found) < 2:
        return []
    if start == len(scores) - 1 and math.isclose(running, sum(scores[n] for n in found)):
        found, start = [*found, start], start + 1
    return found if start == len(scores) else []


def _bare_summaries(table: Table, scores: Sequence[float], lowest: bool) -> list[int]:
    """A first or last row that is the best, or rows that are each the mean of those above.

    They count only if they alone leave a column empty.
    """
    best, last = min(scores) if lowest else max(scores), len(scores) - 1
    for place in range(min(len(table.header), LABEL_COLUMNS)):
        gaps = [n for n, (_, cells) in enumerate(table.rows) if not cells[place]]
        if gaps in ([0], [last]) and scores[gaps[0]] == best:
            return gaps
        blocks = [(scores[start + 1 : end], scores[end]) for start, end in pairwise([-1, *gaps])]
        if gaps[-1:] == [last] and all(
            len(block) > 1 and math.isclose(fmean(block), score, rel_tol=2e-3)
            for block, score in blocks
        ):
            return gaps
    return []


def _far_best(scores: Sequence[float], lowest: bool) -> tuple[int, int] | None:
    """The indices of the best and the next best, if the best is out of all proportion."""
    distinct = sorted(set(scores), reverse=not lowest)
    if len(distinct) < 4 or len(scores) < 5:
        return None
    best, second, worst = distinct[0], distinct[1], distinct[-1]
    apart = abs(best - second) > _FAR * abs(second - worst)
    # Close results, such as lap times, have a small range. Their ratio must be large too.
    unlike = best * second <= 0 or not 1 / 3 < best / second < 3
    rare = scores.count(best) <= max(2, len(scores) / 20)
    return (scores.index(best), scores.index(second)) if apart and unlike and rare else None
