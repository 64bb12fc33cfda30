"""guarantee, policies, verify and loadtest."""

import json
import signal
import sys
import threading
from importlib.metadata import version

import pytest

from lookleap.client import Client
from lookleap.engine import Reason
from lookleap.engine.policies.catalog import BUILT_IN
from lookleap.engine.policies.graphic_basic import GraphicBasic
from lookleap.engine.policies.greedy_improving import GreedyImproving
from tests.processes import Server, eventually, output_of


@pytest.mark.parametrize(
    ("flags", "p", "each", "share"),
    [
        ("greedy-improving --kind uniform --rank 2", 0.3824, 0.4274, 0.4274),
        ("greedy-improving --kind laminar", 0.5, 0.3069, 0.3069),
        ("greedy-improving --kind graphic", 0.5, None, None),
        ("rank2-mixture --kind linear --rank 2", 0.4067, 0.3462, 0.3462),
        ("graphic-generation --kind graphic", 0.4485, 0.2694, 0.2694),
        ("graphic-mixture --kind graphic --multigraph", 0.5, 0.2504, 0.2504),
        ("threshold --kind partition --rank 10", None, None, 0.7308),
        ("scaled --kind laminar --capacities 200,50", None, None, 0.7223),
        ("scaled --kind laminar --rank 200", None, None, None),
        ("matching --kind transversal", 0.3679, 0.3679, 0.3679),
        ("survival:p=0.5 --kind linear", 0.5, 0.3466, 0.3466),
    ],
)
def test_guarantee_gives_the_best_parameters_and_what_is_proven(lookleap, flags, p, each, share):
    found = lookleap("guarantee", *flags.split(), "--json").json
    assert [found["p"], found["each"], found["share"]] == pytest.approx([p, each, share], abs=1e-4)


def test_policies_lists_every_policy(lookleap):
    listed = lookleap("policies").out
    assert all(f"{rule.name}" in listed and rule.promise in listed for rule in BUILT_IN)


def test_the_version_is_shown(lookleap):
    assert lookleap("--version").out == f"lookleap {version('lookleap')}\n"


def test_help_imports_nothing_heavy():
    code = "import sys, lookleap.cli.main; print(*sys.modules)"
    assert not {"grpc", "numpy", "sqlalchemy"} & set(output_of(sys.executable, "-c", code).split())


def test_verify_confirms_the_paper(lookleap):
    result = lookleap("verify", "--trials", 150, "--workers", 1)
    assert result.status == 0
    assert "claims hold" in result.out


def test_verify_fails_on_a_broken_policy(lookleap, monkeypatch):
    def with_no_sample(self, arrival):
        return Reason.AMONG_BEST if arrival.improving else Reason.OUTRANKED

    monkeypatch.setattr(GreedyImproving, "decide", with_no_sample)
    monkeypatch.setattr(GraphicBasic, "keeps", lambda self, generation: generation == 2)
    result = lookleap("verify", "--trials", 300, "--workers", 1, "--json")
    failed = {claim["claim"] for claim in json.loads(result.out)["claims"] if not claim["holds"]}
    assert result.status == 1
    assert {"c(2, p)", "a(3, p)", "graphic-basic"} <= failed
    assert "survival" not in failed


@pytest.mark.parametrize(
    "flags", ["--workers 1", "--stream --batch 10 --workers 1", "--http --shared"]
)
def test_loadtest_counts_what_the_server_counts_and_leaves_nothing(lookleap, sqlite, flags):
    with Server(sqlite, "--http", "127.0.0.1:0") as server, Client(server.address) as client:
        address, flags = server.addresses["http" if "http" in flags else "listen"], flags.split()
        shape = ["--sessions", 4, "--duration", 0.5, "--arrivals", 50, "--server", address]
        policies = ["--policy", "threshold", "--policy", "graphic-basic"]
        for entry in lookleap("loadtest", *shape, *policies, *flags, "--json").json["policies"]:
            counted = server.metric("lookleap_decisions_total", policy=entry["policy"])
            assert (entry["decisions"], entry["errors"], entry["disallowed"]) == (counted, 0, 0)
            assert 0 < entry["latency_ms"]["p50"] <= entry["latency_ms"]["p99"]
        assert client.list_sessions() == []


def test_loadtest_says_when_it_is_sent_to_the_wrong_door(lookleap, address):
    assert "lookleap serve --http" in lookleap("loadtest", "--http", "--server", address).refusal
    assert "Leave out --stream" in lookleap("loadtest", "--http", "--stream").refusal


def test_an_open_loop_charges_a_stall_to_every_offer_that_it_delayed(lookleap, sqlite):
    def stall(server):
        eventually(lambda: server.metric("lookleap_decisions_total"))
        server.process.send_signal(signal.SIGSTOP)
        threading.Event().wait(1)
        server.process.send_signal(signal.SIGCONT)

    with Server(sqlite) as server:
        (staller := threading.Thread(target=stall, args=[server])).start()
        shape = ["--sessions", 1, "--duration", 4, "--rate", 100, "--server", server.address]
        [entry] = lookleap("loadtest", *shape, "--json").json["policies"]
        staller.join()
    assert entry["decisions"] + entry["unsent"] == pytest.approx(400, abs=1)
    assert (
        entry["latency_ms"]["p99"] > 500
    )  # Timed from its sending, only one in 400 would be late.
