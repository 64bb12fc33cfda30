"""The other ways in: many callers on one shared session, and HTTP with JSON."""

import json
import secrets
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from random import Random

from benchmarks.measure import Row, in_turn
from benchmarks.service import Server, pick, started
from lookleap.lab import loadtest
from lookleap.lab.load.driver import Load

_CALLERS = 32


def shared_session() -> Iterator[Row]:
    def rate(server: Server, shared: bool) -> float:
        trace = pick(2_000 * (_CALLERS if shared else 1))  # The same arrivals for each caller.
        load = Load(server.address, {}, "auto", trace, _CALLERS, seconds=4, shared=shared)
        result = loadtest.run(load, "auto", processes=1)
        assert not result.errors, result.errors
        return result.decisions_per_second

    with started("lookleap") as ours:
        shared, own = in_turn(partial(rate, ours, True), partial(rate, ours, False), rounds=5)
    yield Row("32 callers on one shared session, against their own", shared, own, "/s", least=0.8)


def http_rate(server: Server, calls: int = 1_000) -> float:
    """One caller, with the standard library's client, on one connection."""

    def post(method: str, **request: object) -> None:
        path, headers = (
            f"/lookleap.v1.SecretaryService/{method}",
            {"content-type": "application/json"},
        )
        connection.request("POST", path, json.dumps(request).encode(), headers)
        reply = json.load(response := connection.getresponse())
        assert response.status == 200, reply

    name, random = secrets.token_hex(8), Random(1)
    with closing(HTTPConnection(server.http)) as connection:
        post(
            "CreateSession", name=name, settings={"matroid": {"uniform": {"k": 10}}, "count": calls}
        )
        began = time.perf_counter()
        for position in range(1, calls + 1):
            arrival = {
                "position": position,
                "id": str(position),
                "rank": random.randint(1, position),
            }
            post("Offer", session=name, arrival=arrival)
        return calls / (time.perf_counter() - began)


def http_offer() -> Iterator[Row]:
    with started("lookleap", "--http", "127.0.0.1:0") as ours, started("ASGI echo") as echo:
        rate, baseline = in_turn(partial(http_rate, ours), partial(http_rate, echo), rounds=15)
    yield Row("One client, HTTP with JSON, durable", rate, baseline, "/s", least=0.7)
