"""A command's TRACE: a user's table, or a session's export."""

from dataclasses import dataclass
from typing import Any

from lookleap.cli.options import ConstraintOptions, SearchOptions, TraceOptions
from lookleap.engine import Count
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.trace import Trace
from lookleap.lab.audit import as_trace, needs_whole_order
from lookleap.lab.export import Export, is_export, read_export
from lookleap.traces import ScoredTable, load_trace, read_trace


@dataclass(frozen=True)
class Input:
    name: str
    trace: Trace
    notes: list[str]
    scored: ScoredTable | None = None
    export: Export | None = None


def load(
    path: str,
    options: TraceOptions,
    constraint: ConstraintOptions,
    in_order: bool = False,
    policy: str | None = None,
    search: SearchOptions | None = None,
) -> Input:
    """`in_order` says that the stream will keep its order, under this policy or else its own."""
    search = search or SearchOptions()
    if path == search.earlier == "-":
        raise InvalidArgument("standard input holds one table. Give --earlier a file.")
    source = options.source(path)
    if not is_export(source):
        earlier = None if search.earlier is None else options.source(search.earlier)
        if earlier and is_export(earlier):
            raise InvalidArgument(
                f"{earlier.name} is an export, which has no scores. Give --earlier a table."
            )
        flags: dict[str, Any] = vars(search) | {"earlier": earlier}
        scored = read_trace(source, constraint.constraint(), options.reading(), **flags)
        return Input(source.name, scored.trace, list(dict.fromkeys(scored.table.notes)), scored)
    bare = TraceOptions(max_bytes=options.max_bytes), SearchOptions(search.count)
    if constraint.constraint().flags() or (options, search) != bare:
        raise InvalidArgument(
            f"{source.name} is an export, which has its own constraint and order. Leave out the "
            "options that describe a table."
        )
    export, notes = read_export(source), []
    whole_order = not in_order or needs_whole_order(export, policy or export.policy)
    trace = as_trace(export, whole_order, as_recorded=in_order and not (policy or search.count))
    trace, horizon = load_trace(trace, count=search.count).trace, export.settings.horizon
    if isinstance(horizon, Count) and not search.count and horizon != trace.horizon:
        notes.append(
            f"the session had only {len(trace.elements):,} of its {horizon.count:,} arrivals. "
            "Here they are the whole stream, so the decisions differ from its own."
        )
    return Input(source.name, trace, notes, export=export)
