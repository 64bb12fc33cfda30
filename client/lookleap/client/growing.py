"""A replay that is kept open: how a longer file goes on from what its session holds."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from lookleap.client.values import Entry, SessionInfo
from lookleap.engine import Count, Element, Window
from lookleap.engine.errors import AlreadyExists, FailedPrecondition, quoted
from lookleap.engine.trace import Timing, Trace

NEEDS_AN_END = (
    "--keep-open must know how the stream will end, since the file may grow. Give --count, or "
    "--time with --until."
)


class Schedule(NamedTuple):
    """The elements' indices in order of arrival, and under a window their timestamps."""

    order: list[int]
    timestamps: Sequence[datetime | None] | None


def continued(trace: Trace, info: SessionInfo, entries: Sequence[Entry]) -> Schedule:
    """Those who were decided come first, wherever the file has them now, and then the new rows.

    Raises:
        LookleapError: If the file has lost or changed a decided row, or the session cannot take
            every new one.
    """
    index_of = {element.id: n for n, element in enumerate(trace.elements)}
    order = []
    for element, _, decision in entries:
        if element.id not in index_of:
            raise changed(info, decision.position, element.id, "is not in the file")
        if not _same_data(element, trace.elements[index_of[element.id]]):
            raise changed(info, decision.position, element.id, "had other data then")
        order.append(index_of.pop(element.id))
    scheduled, moments = trace.schedule(info.tie_key, shuffle=False)
    new = [n for n, index in enumerate(scheduled) if trace.elements[index].id in index_of]
    order += [scheduled[n] for n in new]
    horizon = info.settings.horizon
    if isinstance(horizon, Count) and len(order) > horizon.count:
        raise FailedPrecondition(
            f"the file has {len(order):,} rows, but the count of session {quoted(info.name)} is "
            f"{horizon.count:,}. Raise it with `lookleap sessions amend --count`."
        )
    if not (isinstance(horizon, Window) and trace.timing and moments):
        return Schedule(order, None)
    timestamps = [entry.decision.timestamp or horizon.start for entry in entries]
    for n in new:
        latest = timestamps[-1] if timestamps else horizon.start
        _check_time(trace, trace.timing, scheduled[n], latest, horizon, info.name)
        timestamps.append(min(max(moments[n], latest), horizon.end - timedelta.resolution))
    return Schedule(order, timestamps)


def _check_time(
    trace: Trace, timing: Timing, index: int, latest: datetime, window: Window, name: str
) -> None:
    """A row that has only a date may come at any moment of that day."""
    time, id = timing.times[index], quoted(trace.elements[index].id)
    if time >= window.end:
        raise FailedPrecondition(
            f"the time of {id}, {time}, is past the closing date of session {quoted(name)}, "
            f"{window.end}. Move that with `lookleap sessions amend --until`, or remove the row."
        )
    if time + (timing.unit or timedelta.resolution) <= latest:
        raise FailedPrecondition(
            f"{id} is new, but its time, {time}, is before {latest}, which session {quoted(name)} "
            "has reached. Give it the time at which it was entered, or remove the row."
        )


def _same_data(stored: Element, row: Element) -> bool:
    """An amendment may have added an attribute or dropped one."""
    then, now = stored.attributes or {}, row.attributes or {}
    return all(str(now.get(name, value)) == str(value) for name, value in then.items()) and all(
        tuple(getattr(stored, name) or ()) == tuple(getattr(row, name) or ())
        for name in ("group", "edge", "slots", "vector")
    )


def changed(info: SessionInfo, position: int, id: str, how: str) -> AlreadyExists:
    return AlreadyExists(
        f"session {quoted(info.name)} decided {quoted(id)} at position {position}, who {how}. Keep "
        "the decided rows as they were, and give --id unless new rows only come at the end."
    )
