"""The `lookleap` command."""

import atexit
import errno
import gc
import io
import os
import sys
from contextlib import suppress
from typing import Annotated

import typer

from lookleap.cli import sessions
from lookleap.cli.audit import audit
from lookleap.cli.backtest import backtest
from lookleap.cli.compare import compare
from lookleap.cli.generate import generate
from lookleap.cli.guarantee import guarantee
from lookleap.cli.inspect import inspect
from lookleap.cli.interview import interview
from lookleap.cli.loadtest import loadtest
from lookleap.cli.options import Command
from lookleap.cli.policies import policies
from lookleap.cli.replay import replay
from lookleap.cli.serve import serve
from lookleap.cli.token import token
from lookleap.cli.ui import ui
from lookleap.cli.verify import verify

_M_ARENA_MAX = -8
_CLOSED_PIPE = 141
"""What a shell reports for any program whose reader has gone."""

app = typer.Typer(
    help="Accept or reject candidates as they arrive, when a decision cannot be taken back.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (inspect, backtest, replay, compare, ui, interview, generate, serve, token):
    app.command()(command)
for command in (policies, guarantee, verify, loadtest, audit):
    app.command()(command)
app.add_typer(sessions.app, name="sessions")
for registered in (*app.registered_commands, *sessions.app.registered_commands):
    registered.cls = Command


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"lookleap {version('lookleap')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    pass


def _fit_address_cap() -> None:
    """glibc reserves tens of megabytes for each thread, which `ulimit -v` counts."""
    with suppress(ImportError, AttributeError):  # Not every system has the cap, or glibc.
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            import ctypes

            os.environ.setdefault("MALLOC_ARENA_MAX", "2")  # Only a new process reads this.
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)


def _flush() -> None:
    try:
        sys.stdout.flush()
    except OSError as error:
        if error.errno == errno.EINVAL:  # How Windows reports a closed pipe.
            raise BrokenPipeError from None
        raise


def main() -> None:
    """A user's mistake exits with status 2 and one message. A closed pipe says nothing."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    # No matrix here is large. Idle threads would still cost time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # Collecting garbage at exit takes a tenth of a short command.
    _fit_address_cap()
    if isinstance(sys.stdout, io.TextIOWrapper):  # A pipe may have a legacy code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            app(prog_name="lookleap")
        finally:
            _flush()
    except (SystemExit, BrokenPipeError) as end:
        if not any(isinstance(cause, BrokenPipeError) for cause in (end, end.__context__)):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or Python would try the pipe again.
        sys.exit(_CLOSED_PIPE)
    except MemoryError:
        print("lookleap: the memory ran out. Use a part of the input.", file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        from lookleap.engine.errors import LookleapError, printable

        if not isinstance(error, LookleapError | OSError):
            raise
        message = str(error)
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}. Check the path."
        print(f"lookleap: {printable(message)}", file=sys.stderr)
        sys.exit(2)
