"""A command's TRACE: a user's table, or a session's export."""

from dataclasses import dataclass

from lookleap.cli.options import ConstraintOptions, TraceOptions
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.trace import Trace
from lookleap.lab.audit import as_trace, needs_whole_order
from lookleap.lab.export import is_export, read_export
from lookleap.traces import ScoredTable, read_trace


@dataclass(frozen=True)
class Input:
    name: str
    trace: Trace
    notes: list[str]
    scored: ScoredTable | None = None
    seed: int | None = None
    """An export's own seed."""


def load(
    path: str,
    options: TraceOptions,
    constraint: ConstraintOptions,
    in_order_under: str | None = None,
) -> Input:
    """`in_order_under` is the policy, if the stream will keep its recorded order."""
    source = options.source(path)
    if not is_export(source):
        scored = read_trace(source, constraint.constraint(), options.reading())
        return Input(source.name, scored.trace, list(dict.fromkeys(scored.table.notes)), scored)
    if constraint.constraint().flags() or options != TraceOptions(max_bytes=options.max_bytes):
        raise InvalidArgument(
            f"{source.name} is an export, which has its own constraint and order. Leave out the "
            "options that describe a table."
        )
    export = read_export(source)
    whole_order = in_order_under is None or needs_whole_order(export, in_order_under)
    settings = export.session.settings
    seed = settings.seed if settings.HasField("seed") else None
    return Input(source.name, as_trace(export, whole_order), [], seed=seed)
