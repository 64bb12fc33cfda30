"""What `replay` does with anything that is not yet a `Trace`. Only this needs the file reader."""

import sys
import warnings
from dataclasses import replace
from typing import Any

from lookleap.client.growing import NEEDS_AN_END
from lookleap.client.values import SessionInfo
from lookleap.engine import Between, Constraint, Count, Horizon, Quotas, Uniform, Window
from lookleap.engine.errors import AlreadyExists, InvalidArgument, quoted
from lookleap.engine.events import Amended
from lookleap.engine.trace import Trace
from lookleap.traces import (
    Loaded,
    Reading,
    ReadingWarning,
    ScoredTable,
    TableConstraint,
    load_trace,
)
from lookleap.traces.cells.dates import Calendar, read_end, read_times
from lookleap.traces.cells.zones import Zones
from lookleap.traces.history import Rounds, as_stated, read_round, with_rounds
from lookleap.traces.options import read_count
from lookleap.traces.reader import with_flags


def load(
    source: Any,
    flags: dict[str, Any],
    series: bool,
    keep_open: bool,
    stored: SessionInfo | None,
) -> tuple[Loaded, Amended | None]:
    """The trace, and for a file that may grow, the settings that its session begins with."""
    rounds = Rounds(**{name: flags.pop(name, None) for name in Rounds.__dataclass_fields__})
    constraint, reading = flags.pop("constraint", None), flags.pop("reading", None)
    networkx, began = sys.modules.get("networkx"), None
    if isinstance(source, Trace | ScoredTable) or (networkx and isinstance(source, networkx.Graph)):
        loaded = load_trace(source, constraint, reading, **flags)
        return loaded._replace(trace=with_rounds(loaded.trace, rounds)), None
    constraint, reading = with_flags(constraint, reading, flags)
    if keep_open:
        scored, began = _read_growing(source, constraint, reading, rounds, stored)
    else:
        scored = read_round(source, constraint, reading, rounds, stated=series)
    loaded = Loaded(scored.trace, scored)
    for note in loaded.notes:
        warnings.warn(note, ReadingWarning, stacklevel=2)
    return loaded, began


def _read_growing(
    source: Any,
    constraint: TableConstraint,
    reading: Reading,
    rounds: Rounds,
    stored: SessionInfo | None,
) -> tuple[ScoredTable, Amended]:
    """The table, and the constraint and the horizon that its session began or begins with.

    A stored session may have been amended since. Then the rows are read for the settings in force,
    and the flags may state any settings that it has had.
    """
    if reading.count is None and not (reading.until or rounds.every):
        raise InvalidArgument(NEEDS_AN_END)
    if stored is None:
        scored = read_round(source, as_stated(constraint, growing=True), reading, rounds)
        ends = scored.trace.horizon if reading.until or rounds.every else read_count(reading.count)
        return scored, Amended(scored.trace.matroid, ends)
    flags = as_stated(constraint, growing=True, in_force=stored.settings.matroid)
    open_ended = replace(reading, count=None, until=None)
    scored = read_round(source, flags, open_ended, rounds)
    began = stored.initial or Amended(stored.settings.matroid, stored.settings.horizon)
    had = [began, *(change for _, change in stored.changes if isinstance(change, Amended))]
    stated = flags.stated(scored.table, reading.match_case)
    if not any(_same_rules(stated, each.constraint) for each in had):
        raise _other(stored, "constraint")
    _check_horizon(scored, reading, stored, [each.horizon for each in had])
    return scored, began


def _same_rules(stated: Constraint, stored: Constraint) -> bool:
    """`Uniform(3)` becomes `Quotas(3)` when its last quota is lifted."""
    return stated == stored or (isinstance(stated, Uniform) and stored == Quotas(stated.k))


def _check_horizon(
    scored: ScoredTable, reading: Reading, stored: SessionInfo, had: list[Horizon]
) -> None:
    windows = [each for each in had if isinstance(each, Window)]
    if reading.count is not None:
        count = read_count(reading.count)
        expected = Between(count.count, count.count) if isinstance(count, Count) else count
        if count not in had and all(each.expected != expected for each in windows):
            raise _other(stored, "count")
    if (timing := scored.trace.timing) and reading.time:
        if reading.start and all(each.start != timing.window.start for each in windows):
            raise _other(stored, "start")
        if reading.until:
            calendar = Calendar(reading.dates, Zones(reading.zones), timing.window.start)
            rows = [scored.table.rows[n] for n in scored.rows]
            read_times(replace(scored.table, rows=rows, notes=[]), reading.time, calendar)
            if read_end(reading.until, calendar) not in [each.end for each in windows]:
                raise _other(stored, "closing date")


def _other(stored: SessionInfo, setting: str) -> AlreadyExists:
    return AlreadyExists(
        f"session {quoted(stored.name)} has another {setting}. Give the flags that it began with, "
        "change it with `lookleap sessions amend`, or choose another name."
    )
