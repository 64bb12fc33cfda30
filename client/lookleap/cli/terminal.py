"""What commands print. Users' text is never markup, and never a control sequence."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

FLAG_WARNINGS: ContextVar[Sequence[str]] = ContextVar("flag_warnings", default=())
"""About the command line itself. They join the `warnings` of a command's JSON."""


def say(*lines: str) -> None:
    from lookleap.engine.errors import printable

    for line in lines:
        print(_encodable(printable(line)))


def warn(warnings: Iterable[str]) -> None:
    from lookleap.engine.errors import printable

    sys.stdout.flush()
    for warning in warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)


def print_json(value: object) -> None:
    if isinstance(value, dict) and "warnings" in value:
        value = value | {"warnings": [*FLAG_WARNINGS.get(), *value["warnings"]]}
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from lookleap.engine.errors import printable

    columns = (Column(Text(name), overflow="fold") for name in header)
    table = Table(
        *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    for row in rows:
        table.add_row(*(Text(_encodable(printable(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 240).print(table)


@contextmanager
def progress_bar(title: str, total: int | None) -> Iterator[Callable[..., None]]:
    """Yields a function that takes how much is done, and perhaps the total. Terminals only."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(
        console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done, total=total: bar.update(task, completed=done, total=total)


def check_outputs(
    source: str | None,
    html: Path | None = None,
    output: Path | None = None,
    earlier: str | None = None,
    history: Sequence[str] = (),
) -> None:
    """Fail before the work and not after it, and never write over the input."""
    from lookleap.engine.errors import InvalidArgument

    if html:
        import lookleap.lab.render.charts  # noqa: F401 (It raises if the extra is missing.)
    for flag, path in [("--html", html), ("--output", output)]:
        if path is None:
            continue
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InvalidArgument(
                f"{flag} {path} cannot be written. Name a file in a folder of yours."
            )
        inputs = [("the trace itself", source), ("the --earlier file", earlier)]
        for what, read in [*inputs, *(("a --history file", each) for each in history)]:
            if read and path.exists() and Path(read).exists() and path.samefile(read):
                raise InvalidArgument(f"{flag} {path} is {what}. Name another file.")
    if html and output and html.resolve() == output.resolve():
        raise InvalidArgument("--html and --output name one file. Give each its own.")


def _encodable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
