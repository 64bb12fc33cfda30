"""The code of a8a2f4d, from git, as a client of this server and as a replica beside it."""

import json
import os
import sqlite3
import sys
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import grpc
import httpx
import pytest

from lookleap.client import (
    Between,
    Client,
    Decision,
    Element,
    FailedPrecondition,
    Offer,
    Quotas,
    Round,
    Transversal,
    Uniform,
    Window,
)
from lookleap.server import Config, started
from lookleap.v1.secretary_pb2_grpc import SecretaryServiceStub
from tests.processes import Server, output_of
from tests.released.source import unpack
from tests.server.messages import offer, refusal

NOW = datetime.now(UTC)
WEEK = Window(NOW - timedelta(1), NOW + timedelta(6))
HISTORY = [Round([Offer(Element(str(n)), n) for n in range(9)])]
NEW_KINDS = {
    "history": {"history": HISTORY},
    "series": {"series": "s", "shared": True},
    "budget": {"matroid": Quotas(budget=5)},
    "seats and budget": {"matroid": Quotas(2, budget=5, per_cost=True)},
    "assign": {"matroid": Transversal(assign=True, max_rank=2)},
    "strict": {"matroid": Transversal({"Sat": 1}, strict=True)},
    "expected": {"window": WEEK, "count": Between(3, 9)},
    "kept": {"keep_open": True, "window": WEEK, "count": None},
}

CLIENT = """
import json, sys
import lookleap.client as sdk

assert not hasattr(sdk, "Round")
report = {}
for address in sys.argv[1:]:
    with sdk.Client(address) as client:
        report[address] = [info.name for info in client.list_sessions()]
with sdk.Client(sys.argv[1]) as client:
    for name in report[sys.argv[1]]:
        try:
            report[name] = len(list(client.get_session(name).decisions()))
        except sdk.FailedPrecondition as error:
            report[name] = str(error)
    try:
        client.create_session(sdk.Uniform(3), count=9, name="history")
    except sdk.FailedPrecondition as error:
        report["joining"] = str(error)
    report["joined"] = client.get_session("series").offer("a", score=1).position
print(json.dumps(report))
"""

PLUGIN = """
from lookleap.engine import Policy, Reason

class Second(Policy):
    name = "pacing"

    def decide(self, arrival):
        return Reason.AMONG_BEST if arrival.element.id == "second" else Reason.HELD_BACK
"""


def create(client, kind, name=None):
    return client.create_session(**{"matroid": Uniform(3), "count": 9} | NEW_KINDS[kind], name=name)


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """An old replica and a new one on one journal. The old one has a policy called pacing."""
    folder = tmp_path_factory.mktemp("release")
    env, plugins = unpack("a8a2f4d", folder), folder / "plugins"
    (info := plugins / "second-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: second\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[lookleap.policies]\npacing = second:Second\n")
    (plugins / "second.py").write_text(PLUGIN)
    env["PYTHONPATH"] += os.pathsep + str(plugins)
    db, command = f"sqlite:///{folder}/journal.db", [sys.executable, "-m", "lookleap.cli"]
    with ExitStack() as stack:
        old = stack.enter_context(Server(db, command=command, env=env)).address
        addresses = stack.enter_context(started(Config(db, http="127.0.0.1:0")))
        new = stack.enter_context(Client(addresses["listen"]))
        for kind in NEW_KINDS:
            create(new, kind, kind)
        yield SimpleNamespace(
            new=new,
            old=stack.enter_context(Client(old)),
            stub=SecretaryServiceStub(stack.enter_context(grpc.insecure_channel(old))),
            addresses=[addresses["listen"], old],
            http=addresses["http"],
            env=os.environ | env,
            folder=folder,
            db=db,
        )


def test_an_old_replica_lists_a_session_with_a_new_setting_but_does_not_serve_it(both):
    assert NEW_KINDS.keys() <= {info.name for info in both.old.list_sessions()}
    for name in NEW_KINDS:
        assert refusal(offer, both.stub, name, 1).startswith("FAILED_PRECONDITION")
    with closing(sqlite3.connect(both.folder / "journal.db")) as journal:
        assert journal.execute("SELECT deadline FROM sessions WHERE name = 'kept'").fetchall() == [
            (None,)
        ]
        assert journal.execute("SELECT * FROM lookleap_version").fetchall() == [("1",)]


def test_the_sdk_removes_what_an_old_server_made_without_a_setting_and_nothing_else(both):
    both.old.create_session(Uniform(3), count=9, name="plain")
    before = [info.name for info in both.new.list_sessions()]
    for kind, name in [
        *((kind, "doomed") for kind in NEW_KINDS),
        ("history", None),
        ("history", "plain"),
    ]:
        with pytest.raises(FailedPrecondition, match=r"too old .* Upgrade"):
            create(both.old, kind, name)
    assert [info.name for info in both.new.list_sessions()] == before
    session = both.old.get_session("plain")
    for call in (
        session.runners_up,
        session.notes,
        lambda: session.offer("a", rank=1, notes={"a": "b"}),
    ):
        with pytest.raises(FailedPrecondition, match="too old"):
            call()


def test_the_old_sdk_lists_all_and_is_refused_only_what_it_would_misread(both):
    called = both.new.create_session(
        Uniform(1), count=9, policy="greedy-improving:p=0.99", keep_open=True, name="called", seed=1
    )
    called.offer("a", score=1)
    called.appoint("a")
    report = json.loads(output_of(sys.executable, "-c", CLIENT, *both.addresses, env=both.env))
    assert report[both.addresses[0]] == report[both.addresses[1]]
    refused = {
        name for name in [*NEW_KINDS, "called", "joining"] if "Upgrade the SDK" in str(report[name])
    }
    assert refused == {"history", "budget", "seats and budget", "called", "joining"}
    assert report["joined"] == 1
    for name in refused - {"joining"}:  # curl states no revision either.
        url = f"http://{both.http}/lookleap.v1.SecretaryService/GetSession"
        assert httpx.post(url, json={"session": name}, trust_env=False).status_code == 200


def test_named_tuples_keep_their_lengths():
    assert [len(kind._fields) for kind in (Offer, Element, Decision)] == [4, 7, 8]


def test_a_session_keeps_an_installed_policy_whose_name_is_now_built_in(both):
    both.old.create_session(Uniform(1), count=9, policy="pacing", name="own").offer("first", rank=1)
    plugins = {"PYTHONPATH": str(both.folder / "plugins")}
    with Server(both.db, env=plugins) as server, Client(server.address) as client:
        assert client.get_session("own").offer("second", rank=2)
        assert client.create_session(Uniform(1), count=9, policy="pacing").info.revision == "3.1"
    assert "read-only" in both.new.get_session("own").info.warnings[-1]
