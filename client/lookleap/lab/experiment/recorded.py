"""Reads a log as a list of rounds, each with a trace of its own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from lookleap.engine import Constraint, Element, Graphic, Quotas
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.matroids.graphic import is_simple
from lookleap.lab.results.rounds import RecordedRound
from lookleap.traces.options import read_count
from lookleap.traces.reader import id_column, read_ids, read_trace, read_yes_no, with_flags
from lookleap.traces.rounds import check_split, split_rounds


class Log(NamedTuple):
    rounds: list[RecordedRound]
    notes: list[str]
    """What was assumed in reading it."""
    summary: Sequence[str] = ()
    """What was read, if it was a table."""


def read_log(
    source: Any,
    every: str | None,
    column: str | None,
    actual: str | None,
    constraint: Any = None,
    reading: Any = None,
    **flags: Any,
) -> Log:
    """The table is read whole, so that its scores and names mean the same in every round."""
    constraint, reading = with_flags(constraint, reading, flags)
    check_split(reading, every, column)
    if reading.earlier is not None:
        raise InvalidArgument(
            "a backtest takes its history from the file itself. Leave out --earlier, and put "
            "those rows at the start of the file."
        )
    scored = read_trace(source, constraint, replace(reading, count=None), numbered=True)
    whole = scored.trace
    table = replace(scored.table, rows=[scored.table.rows[index] for index in scored.rows])
    chosen = set(read_yes_no(table, actual, blank=False)) if actual is not None else None
    named = id_column(table, reading)
    count = None if reading.count is None else read_count(reading.count)
    rounds, matroid = [], None
    for label, rows, timing in split_rounds(table, whole.timing, reading, every, column):
        own = replace(table, rows=[table.rows[index] for index in rows])
        ids = read_ids(own, named) if named else map(str, range(1, len(rows) + 1))
        elements = [whole.elements[n]._replace(id=id) for n, id in zip(rows, ids, strict=True)]
        matroid = _as_known(whole.matroid, matroid, elements)
        try:
            trace = replace(
                whole,
                matroid=matroid,
                elements=elements,
                scores=[whole.scores[index] for index in rows],
                timing=timing,
                count=count,
                declines=[n for n, index in enumerate(rows) if index in whole.declines],
            )
        except InvalidArgument as error:
            raise InvalidArgument(f"in round {quoted(label)}, {error}") from None
        taken = None if chosen is None else [n for n, index in enumerate(rows) if index in chosen]
        rounds.append(RecordedRound(label, trace, taken))
    notes = list(dict.fromkeys(table.notes))
    if not (count or every or (reading.start and reading.until)):
        notes.append(_hindsight(timed=whole.timing is not None))
    return Log(rounds, notes, [scored.summary])


def _hindsight(timed: bool) -> str:
    if timed:
        return (
            "Each round's window was taken from its first or last row, which is hindsight that a "
            "live session lacks. To set the windows, pass --every, or --from and --until."
        )
    return (
        "Each round was told its exact count, which is hindsight that a live session may lack. To "
        "do without it, pass --time with --every, or a range such as --count 25..60."
    )


def _as_known(whole: Constraint, before: Constraint | None, new: Sequence[Element]) -> Constraint:
    """What the reader learnt from all the rows, learnt from the rounds so far alone."""
    if whole.max_rank is not None:
        rank = max(_rank(whole, new), before.max_rank or 1 if before else 1)
        whole = replace(whole, max_rank=rank)
    if isinstance(whole, Graphic):
        return replace(whole, simple=getattr(before, "simple", True) and is_simple(new))
    return whole


def _rank(constraint: Constraint, elements: Sequence[Element]) -> int:
    """A bound on the size of an allowed set. Under quotas, a greedy set may not be the largest."""
    if not isinstance(constraint, Quotas):
        return len(constraint.greedy(elements))
    room = [len(elements)]
    for name in constraint.at_most:
        counts = Counter((element.attributes or {}).get(name) for element in elements)
        caps = ((constraint.cap(name, value), count) for value, count in counts.items())
        room.append(sum(count if cap is None else cap for cap, count in caps))
    return min(room)
