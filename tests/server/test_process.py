"""`lookleap serve` as a process: kills, stops, health, logs and metrics."""

import json
import signal
import sqlite3
import threading
import time
from contextlib import closing
from http.client import HTTPConnection
from importlib.metadata import version
from itertools import cycle
from random import Random

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from lookleap.client import Client, NotFound, Partition, Uniform
from lookleap.engine.policies.catalog import BUILT_IN
from lookleap.lab.generate import generate
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.secretary_pb2_grpc import SecretaryServiceStub
from tests.processes import COMMAND, Server, eventually, run
from tests.server.messages import arrival, create, stream
from tests.server.transports import CALLS
from tests.streams import offers_for


def health(address):
    with grpc.insecure_channel(address) as channel:
        request = health_pb2.HealthCheckRequest(service="lookleap.v1.SecretaryService")
        return health_pb2_grpc.HealthStub(channel).Check(request, timeout=10).status


def test_a_replay_that_is_cut_by_sigkill_resumes_and_decides_as_an_unbroken_one(sqlite, client):
    trace, killed_at = generate("applicants", 40_000, 50).trace(), []
    options = {"policy": "greedy-improving", "shuffle": True, "seed": 7}
    with Server(sqlite) as server, Client(server.address) as troubled:

        def kill_once(done):
            if not killed_at:
                server.kill()
                killed_at.append(done)
                server.launch()

        resumed = troubled.replay(trace, progress=kill_once, **options)
        assert server.ready().metric("lookleap_sessions_rebuilt_total") == 1
        assert 0 < server.metric("lookleap_decisions_total") <= 40_000 - killed_at[0]
    assert resumed.decisions == client.replay(trace, **options).decisions


def test_a_session_of_every_policy_carries_on_after_sigkill(sqlite, client):
    with Server(sqlite) as server, Client(server.address) as troubled:
        pairs = []
        for rule, fill in zip(BUILT_IN, cycle([False, True])):
            matroid, offers = offers_for(rule.name)
            settings = {"count": len(offers), "policy": rule.name, "seed": 3, "fill": fill}
            calm, cut = (c.create_session(matroid, **settings) for c in (client, troubled))
            pairs.append((list(calm.stream(offers)), list(cut.stream(offers[:35])), cut, offers))
        server.kill()
        server.start()
        for expected, before, cut, offers in pairs:
            assert before + list(cut.stream(offers[35:])) == expected


def test_sigterm_stops_it_gracefully_and_every_log_line_is_json(sqlite):
    with Server(sqlite, "--health", "127.0.0.1:0") as server, Client(server.address) as client:
        serving = health_pb2.HealthCheckResponse.SERVING
        assert health(server.address) == health(server.addresses["health"]) == serving
        client.create_session(Uniform(1), count=1, name='a "quoted" name')
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0
        lines = [json.loads(line) for line in server.log.splitlines()]
    assert [line["event"] for line in lines] == ["serving", "session created", "stopped"]
    assert lines[0]["version"] == version("lookleap")
    assert lines[1]["session"] == 'a "quoted" name'


@pytest.mark.parametrize("busy", ["computing", "locked out"])
def test_sigterm_ends_it_in_five_seconds_whatever_it_is_doing(sqlite, busy):
    with (
        Server(sqlite, "--health", "127.0.0.1:0", "--http", "127.0.0.1:0") as server,
        closing(HTTPConnection(server.addresses["http"])) as unfinished,
        grpc.insecure_channel(server.address) as channel,
        grpc.insecure_channel(server.addresses["health"]) as probes,
        closing(sqlite3.connect(sqlite.removeprefix("sqlite:///"))) as rival,
    ):
        stub, random = SecretaryServiceStub(channel), Random(1)
        name = create(stub, matroid={"linear": {}}, count=100).name
        rows = [[str(random.getrandbits(1_300)) for _ in range(300)] for _ in range(100)]
        if busy == "locked out":
            rival.execute("BEGIN IMMEDIATE")
        batch = [arrival(n, vector={"entries": row}) for n, row in enumerate(rows, 1)]
        replies = stream(stub, name, batch)
        headers = {"content-type": "application/json", "content-length": "9"}
        unfinished.request("POST", CALLS + "Offer", "{", headers)
        watch = health_pb2_grpc.HealthStub(probes).Watch(health_pb2.HealthCheckRequest())
        assert next(watch).status == health_pb2.HealthCheckResponse.SERVING
        threading.Event().wait(0.5)
        assert not replies.done()
        server.process.send_signal(signal.SIGTERM)
        assert next(watch).status == health_pb2.HealthCheckResponse.NOT_SERVING
        assert server.process.wait(7) == 0  # Two more, for a busy machine.


def test_a_port_in_use_is_a_clear_error(sqlite, address):
    result = run(*COMMAND, "serve", "--db", sqlite, "--listen", address, "--metrics", "off")
    assert result.returncode == 2
    assert f"--listen {address} cannot be used: address already in use" in result.stderr


def test_metrics_count_what_happened_and_hold_no_text_of_users(sqlite):
    began = time.time()
    with Server(sqlite) as server, Client(server.address) as client:
        quota = Partition({"private group": 1})
        session = client.create_session(quota, count=5, policy="first-come", name="private name")
        for id in "abc":
            session.offer(f"private {id}", rank=1, group="private group")
        with pytest.raises(NotFound):
            client.get_session("private absentee")
        decisions = {"name": "lookleap_decisions_total", "policy": "first-come"}
        assert server.metric(**decisions, matroid="partition", outcome="accept") == 1
        assert server.metric(**decisions, matroid="partition", outcome="reject") == 2
        assert server.metric("lookleap_rpc_duration_seconds_count", method="Offer") == 3
        assert server.metric("lookleap_commit_duration_seconds_count") == 3
        assert server.metric("lookleap_errors_total", code="NOT_FOUND") == 1
        assert server.metric("lookleap_sessions_open") == 1
        assert server.metric("lookleap_sessions_cached") == 1
        for name in ("decisions", "rpc_duration_seconds", "commit_duration_seconds"):
            assert server.metric(f"lookleap_{name}_created") >= began
        assert server.metric("lookleap_build_info", version=version("lookleap")) == 1
        assert "private" not in server.scrape()


def test_a_client_that_stops_reading_stalls_itself_and_not_the_server_s_memory(sqlite):
    sent, total = [], 2_000  # Messages of about 0.2 MB each way: 400 MB if all were held.

    with Server(sqlite) as server, grpc.insecure_channel(server.address) as channel:
        stub, memory = SecretaryServiceStub(channel), psutil.Process(server.process.pid).memory_info
        batch = [arrival(position, id=f"{position:0999}") for position in range(1, 201)]
        request = pb.StreamOffersRequest(session=create(stub, count=500).name, arrivals=batch)
        before = memory().rss
        replies = stub.StreamOffers(sent.append(n) or request for n in range(total))

        def stalled():
            count = len(sent)
            threading.Event().wait(1)
            return len(sent) == count

        eventually(stalled)
        assert len(sent) < total / 4
        assert memory().rss - before < 100e6
        assert create(stub).arrivals == 0
        replies.cancel()
