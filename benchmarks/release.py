"""This tree's server against that of the last release, which git supplies. Both get this SDK."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks import service
from benchmarks.measure import Row, in_turn
from benchmarks.transports import http_rate

_RELEASE = "a8a2f4d"
_COPIES = 3
"""Of each server. Two processes of the same code can differ by several percent."""


def against_release() -> Iterator[Row]:
    # Many short rounds, so that a slow spell of the machine hits both servers alike.
    rates: list[tuple[str, Callable[[service.Server], float], int]] = [
        ("One client, unary", partial(service.unary_rate, calls=250), 5),
        ("Streamed replay", partial(service.replay_rate, trace=service.pick(50_000)), 3),
        ("One client, HTTP with JSON", partial(http_rate, calls=250), 7),
        ("32 sessions, unary", lambda server: service.load_32(server, seconds=1)[0], 2),
    ]
    start = partial(service.started, "lookleap", "--http", "127.0.0.1:0")
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        archive = ["git", "archive", _RELEASE, *service.SOURCE_FOLDERS]
        tar = subprocess.check_output(archive, cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "-x", "-C", folder], input=tar, check=True)
        sources = [None, Path(folder)] * _COPIES
        servers = [stack.enter_context(start(source=source)) for source in sources]
        for name, rate, rounds in rates:
            found = in_turn(*(partial(rate, server) for server in servers), rounds=rounds)
            ours, theirs = median(found[::2]), median(found[1::2])
            yield Row(f"{name}, against {_RELEASE}", ours, theirs, "/s", least=0.9)
