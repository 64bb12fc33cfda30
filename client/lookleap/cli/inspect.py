import shlex
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from lookleap.cli import options as opt
from lookleap.cli.terminal import print_json, print_table, say, warn

if TYPE_CHECKING:
    from lookleap.traces import Inspection

_MOST_NAMES = 20


@opt.with_groups
def inspect(
    file: Annotated[str, Argument(help="A table in any format, or - for standard input.")],
    constraint: opt.ConstraintOptions,
    reading: opt.TraceOptions,
    search: opt.SearchOptions,
    json: opt.Json = False,
) -> None:
    """Show how a file is read, and decide nothing. With no flags, suggest some."""
    from lookleap.engine.errors import InvalidArgument
    from lookleap.lab.export import is_export
    from lookleap.traces import Reading, inspect_table

    source = reading.source(file)
    if is_export(source):
        raise InvalidArgument(f"{source.name} is a session's export. Check it with lookleap audit.")
    defaults = vars(Reading())
    flags = {name: v for name, v in vars(reading.reading()).items() if v != defaults[name]}
    flags |= {name: v for name, v in (vars(constraint) | vars(search)).items() if v is not None}
    if search.earlier:
        flags["earlier"] = reading.source(search.earlier)
    found = inspect_table(source, **flags)
    if json:
        left_out = [each._asdict() for each in found.left_out]
        print_json(asdict(found) | {"left_out": left_out, "suggested": _flags(found.suggested)})
    else:
        _show_table(found)
        _show_rows(found)
        if found.suggested:
            say("", f"Suggested flags, used above: {shlex.join(_flags(found.suggested))}")
            say("They are a guess from the columns. Change them to fit your decision.")
        warn(found.warnings)
    if found.refusal and not found.suggested:
        raise InvalidArgument(found.refusal)
    if found.refusal and not json:
        warn([f"these flags are not enough. {found.refusal}"])


def _flags(keywords: dict[str, Any]) -> list[str]:
    pairs = ([f"--{name}"] + [str(value)] * (value is not True) for name, value in keywords.items())
    return [word for pair in pairs for word in pair]


def _show_table(found: "Inspection") -> None:
    from lookleap.traces.table import counted, row_numbers

    header = f", with the header in {row_numbers(found.header_rows)}" if found.header_rows else ""
    say(f"{found.name} is {found.format}{header}. It has {counted(found.rows, 'row')}.")
    say(*(f"Left out: {row_numbers(rows)} ({reason})." for rows, reason in found.left_out), "")
    print_table(
        ["Column", "Role", "Values"],
        ([c.name, c.role or "not used", c.read_as] for c in found.columns),
    )


def _show_rows(found: "Inspection") -> None:
    if found.best:
        say("")
        print_table(
            [
                "",
                "Row",
                "Id",
                *(f"{n} as {how}" for n in found.best[0].typed for how in ("typed", "read")),
            ],
            (
                [end, str(row.row), row.id]
                + [text for n in row.typed for text in (row.typed[n], _text(row.read[n]))]
                for end, rows in [("best", found.best), ("worst", found.worst)]
                for row in rows
            ),
        )
    for title, counts in [*found.groups.items(), *([("Slot", found.slots)] if found.slots else [])]:
        say("")
        rows = [[name or "(no group)", f"{count:,}"] for name, count in counts.items()]
        print_table([title, "Rows"], rows[:_MOST_NAMES])
        if len(rows) > _MOST_NAMES:
            say(f"… and {len(rows) - _MOST_NAMES:,} more, which --json lists.")


def _text(value: object) -> str:
    if isinstance(value, list):
        return " | ".join(value) or "(no slot)"
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "(no group)" if value is None else str(value)
