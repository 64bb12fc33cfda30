from typing import Annotated

from typer import Argument, Exit

from lookleap.cli import options as opt
from lookleap.cli.terminal import print_json, say


def audit(
    file: Annotated[str, Argument(help="An export of a closed session, or - for standard input.")],
    max_bytes: opt.MaxBytes = 2**30,
    json: opt.Json = False,
) -> None:
    """Rerun an export offline, and confirm each decision."""
    from lookleap.lab import audit as lab
    from lookleap.lab.export import read_export
    from lookleap.traces.formats.source import Source

    export = read_export(Source.read(file, max_bytes))
    difference, count = lab.audit(export), len(export.entries)
    if json:
        found = difference and vars(difference)
        print_json({"confirmed": difference is None, "decisions": count, "difference": found})
    elif difference:
        say(f"Not confirmed: {difference.text}.")
    else:
        say(
            f"Confirmed: every decision of session {export.session.name} ({count:,}) follows from "
            f"its settings, seed and comparisons. Its tie key is {export.session.tie_key.hex()}."
        )
    raise Exit(1 if difference else 0)
