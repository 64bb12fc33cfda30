"""This tree's server against that of the last release, which git supplies. Both get this SDK."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks import service
from benchmarks.measure import Row, in_turn
from benchmarks.transports import http_rate

_RELEASE = "a8a2f4d"


def against_release() -> Iterator[Row]:
    # Many short rounds, so that a slow spell of the machine hits both servers alike.
    rates: list[tuple[str, Callable[[service.Server], float], int]] = [
        ("One client, unary", partial(service.unary_rate, calls=250), 15),
        ("Streamed replay", partial(service.replay_rate, trace=service.pick(50_000)), 7),
        ("One client, HTTP with JSON", partial(http_rate, calls=250), 21),
        ("32 sessions, unary", lambda server: service.load_32(server, seconds=1)[0], 5),
    ]
    start = partial(service.started, "lookleap", "--http", "127.0.0.1:0")
    with tempfile.TemporaryDirectory() as folder:
        archive = ["git", "archive", _RELEASE, *service.SOURCE_FOLDERS]
        tar = subprocess.check_output(archive, cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "-x", "-C", folder], input=tar, check=True)
        with start() as ours, start(source=Path(folder)) as theirs:
            for name, rate, rounds in rates:
                now, then = in_turn(partial(rate, ours), partial(rate, theirs), rounds=rounds)
                yield Row(f"{name}, against {_RELEASE}", now, then, "/s", least=0.9)
