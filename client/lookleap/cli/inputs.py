"""A command's TRACE: a user's table, or a session's export."""

from dataclasses import dataclass, replace

from lookleap.cli.options import ConstraintOptions, SearchOptions, TraceOptions
from lookleap.engine import Count
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.trace import Trace
from lookleap.lab.audit import as_trace, needs_whole_order
from lookleap.lab.export import Export, is_export, read_export
from lookleap.traces import Reading, ScoredTable, load_trace
from lookleap.traces.formats.source import Source
from lookleap.traces.history import Rounds, read_round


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
    search: SearchOptions | None = None,
) -> Input:
    """For a command that puts the rows in an order of its own."""
    search = search or SearchOptions()
    check_standard_input(path, search.earlier)
    if is_export(source := options.source(path)):
        return from_export(source, options, constraint, search)
    return from_table(source, options, constraint, search, Rounds())


def from_table(
    source: Source,
    options: TraceOptions,
    constraint: ConstraintOptions,
    search: SearchOptions,
    rounds: Rounds,
    series: bool = False,
) -> Input:
    reading = reading_of(options, search)
    scored = read_round(source, constraint.constraint(), reading, rounds, stated=series)
    return Input(source.name, scored.trace, list(dict.fromkeys(scored.table.notes)), scored)


def from_export(
    source: Source,
    options: TraceOptions,
    constraint: ConstraintOptions,
    search: SearchOptions,
    in_order: bool = False,
    policy: str | None = None,
) -> Input:
    """`in_order` says that the stream will keep its order, under this policy or else its own."""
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


def reading_of(options: TraceOptions, search: SearchOptions) -> Reading:
    earlier = None if search.earlier is None else earlier_round(search.earlier, options)
    return replace(options.reading(), count=search.count, earlier=earlier, declines=search.declines)


def earlier_round(path: str, options: TraceOptions) -> Source | Export:
    source = options.source(path)
    return read_export(source) if is_export(source) else source


def check_standard_input(*paths: str | None) -> None:
    if paths.count("-") > 1:
        raise InvalidArgument(
            "standard input holds one table. Give --earlier a file, and --history too."
        )
