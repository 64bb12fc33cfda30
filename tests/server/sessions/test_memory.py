"""The estimate of a session's memory holds, and so the limits bound a real process."""

import gc
import re
import tracemalloc
from random import Random

import grpc
import psutil
import pytest

from lookleap.engine.theory import thresholds
from lookleap.server import Limits
from lookleap.server.journal import Header, records
from lookleap.server.sessions.state import SessionState
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.secretary_pb2_grpc import SecretaryServiceStub
from tests.processes import Server
from tests.reference import ROOT
from tests.server.messages import arrival, create, refusal, stream

random = Random(1)


def edge():
    return {"edge": {"u": "a", "v": str(random.random())}}


def slots():
    return {"slots": {"names": [f"s{n}" for n in random.sample(range(200), 3)]}}


def vector():
    return {"vector": {"entries": [str(random.randrange(1_000)) for _ in range(20)]}}


def attributes():
    return {"attributes": {name: str(random.randrange(999)) for name in "ab"}}


CROSSING = {"quotas": {"total": 10, "at_most": {"a": {"each": 2}, "b": {"each": 2}}}}
SHAPES = [
    ({"uniform": {"k": 10}}, "threshold", dict, 2_000),
    ({"uniform": {"k": 200}}, "threshold", dict, 5),
    ({"uniform": {"k": 10}}, "survival", dict, 2_000),
    ({"uniform": {"k": 10}}, "forecast", dict, 2_000),
    ({"uniform": {"k": 10}}, "threshold", lambda: {"key": random.random(), "rank": 0}, 2_000),
    (CROSSING, "forecast", attributes, 2_000),
    ({"uniform": {"k": 2_000}}, "first-come", dict, 2_000),
    ({"graphic": {}}, "greedy-improving", edge, 2_000),
    ({"transversal": {}}, "matching", slots, 300),
    ({"linear": {}}, "greedy-improving", vector, 30),
    ({"linear": {}}, "survival", lambda: {"vector": {"entries": ["0.5"] * 10}}, 500),
]


@pytest.mark.parametrize(("matroid", "policy", "data", "count"), SHAPES)
def test_a_session_takes_no_more_memory_than_is_estimated(stub, matroid, policy, data, count):
    batch = [arrival(n, **{"rank": random.randint(1, n)} | data()) for n in range(1, count + 1)]
    comparison = pb.COMPARISON_RANKS if batch[0].rank else pb.COMPARISON_KEYS
    created = create(stub, matroid=matroid, policy=policy, count=count + 1, comparison=comparison)
    check_estimate(created, batch)


@pytest.mark.parametrize("size", [100, 5_000])
def test_the_estimate_counts_a_history_that_is_small_when_stored(stub, size):
    rounds = [pb.Round(ranks=range(first, 4 * size + 1, 4), size=size) for first in (1, 2, 3, 4)]
    created = create(stub, matroid={"uniform": {"k": 10}}, policy="pacing", history=rounds)
    created.settings.history.extend(rounds)
    check_estimate(created, [arrival(1, history_rank=size)])


def check_estimate(created, batch):
    thresholds._small.cache_clear()
    tracemalloc.start()
    session = SessionState(Header(1, created.SerializeToString(), "1", None), Limits())
    session.decide([batch])
    gc.collect()
    taken, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert session.arrivals == len(batch)
    assert taken <= session.weight()[1] <= 10 * taken


def test_a_server_stays_near_its_memory_limit_however_much_it_is_sent(sqlite):
    def send(count):
        name = create(stub, count=count + 1).name
        arrivals = [arrival(n, id=f"{n:01000}") for n in range(1, count + 1)]
        return list(stream(stub, name, *(arrivals[n : n + 250] for n in range(0, count, 250))))

    limit = 20_000_000
    with (
        Server(sqlite, "--limit", f"memory_bytes={limit}") as server,
        grpc.insecure_channel(server.address) as channel,
    ):
        stub, process = SecretaryServiceStub(channel), psutil.Process(server.process.pid)
        send(1_000)
        before = process.memory_info().rss
        for _ in range(8):
            send(5_000)
        assert "--limit memory_bytes=N" in refusal(send, 20_000)
        assert process.memory_info().rss - before < 1.5 * limit  # Of 3 times the limit in ids.


@pytest.mark.parametrize(
    ("file", "pattern"),
    [
        ("kubernetes.yaml", r"limits: { memory: (\d+)Gi }"),
        ("compose.yaml", r"mem_limit: (\d+)g"),
        ("lookleap.service", r"MemoryMax=(\d+)G"),
    ],
)
def test_the_default_limits_fit_the_memory_that_deploy_gives(file, pattern):
    """The budget of docs/operations.md."""
    [gibibytes], limits = re.findall(pattern, (ROOT / "deploy" / file).read_text()), Limits()
    program = 200 * 2**20
    sessions = 1.1 * limits.memory_bytes
    caches = records._KEPT_BYTES + 64 * 2**20 + 6 * thresholds.table_bytes(2_000)
    requests = 8 * limits.pending_bytes
    assert program + sessions + caches + requests <= int(gibibytes) * 2**30
