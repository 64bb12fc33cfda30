"""The first release's own code, from git, as a client of this server and as a replica beside it."""

import json
import os
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import grpc
import pytest

from lookleap.client import Between, Client, FailedPrecondition, LookleapError, Quotas, Uniform
from lookleap.server import embedded
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.secretary_pb2_grpc import SecretaryServiceStub
from tests.processes import Server, output_of
from tests.released.source import unpack
from tests.server.messages import get, offer, refusal, stored

RELEASE = "95fa572"
NEW_KINDS = {
    "quotas": {"matroid": Quotas(3, at_most={"team": 1})},
    "range": {"count": Between(5, 9)},
    "shared": {"shared": True},
    "earlier": {"earlier": {"old": 1}},
}

CLIENT = """
import json, sys
import lookleap.client as sdk

assert not hasattr(sdk, "Quotas")
with sdk.Client(sys.argv[1]) as client:
    report = {info.name: info.warnings for info in client.list_sessions()}
    for name in sys.argv[2:]:
        try:
            client.get_session(name)
        except sdk.LookleapError:
            report[name] = ["refused", *report[name]]
    for policy in ("auto", "forecast"):
        session = client.create_session(sdk.Uniform(2), count=9, policy=policy, seed=1)
        offers = [sdk.Offer(sdk.Element(str(n)), n * 5 % 9) for n in range(1, 9)]
        decisions = [session.offer("0", score=0), *session.stream(offers)]
        report[policy] = [decision.accepted for decision in decisions]
        assert len(list(session.decisions())) == session.close().arrivals
    print(json.dumps(report))
"""


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """An old replica and a new one on one journal, which the old one made."""
    folder = tmp_path_factory.mktemp("release")
    env = unpack(RELEASE, folder)
    db, command = f"sqlite:///{folder}/journal.db", [sys.executable, "-m", "lookleap.cli"]
    with ExitStack() as stack:
        old = stack.enter_context(Server(db, command=command, env=env)).address
        address = stack.enter_context(embedded(db))
        new = stack.enter_context(Client(address))
        for name, settings in NEW_KINDS.items():
            session = new.create_session(
                **{"matroid": Uniform(3), "count": 9} | settings, name=name
            )
            session.offer("a", score=2)
        yield SimpleNamespace(
            new=new,
            old=stack.enter_context(Client(old)),
            stub=SecretaryServiceStub(stack.enter_context(grpc.insecure_channel(old))),
            address=address,
            env=os.environ | env,
        )


def test_the_first_sdk_lists_every_session_and_opens_none_that_it_would_misread(both):
    out = output_of(sys.executable, "-c", CLIENT, both.address, *NEW_KINDS, env=both.env)
    report = json.loads(out)
    for name in NEW_KINDS:
        assert report[name][0] == "refused"
        assert name == "earlier" or "stand-ins" in report[name][1]
    for policy in ("auto", "forecast"):
        session = both.new.create_session(Uniform(2), count=9, policy=policy, seed=1)
        assert report[policy] == [session.offer(str(n), score=n * 5 % 9).accepted for n in range(9)]
    listed = {info.name: info.settings for info in both.new.list_sessions()}
    assert (listed["range"].horizon, listed["shared"].shared) == (Between(5, 9), True)


def test_the_first_release_audits_the_export_of_a_plain_session(both, lookleap):
    session = both.new.create_session(Uniform(1), count=3, policy="survival")
    for score in (2, 1, 3):
        session.offer(str(score), score=score)
    lookleap("sessions", "export", session.name, "-o", "s.csv", "--server", both.address)
    audit = [sys.executable, "-m", "lookleap.cli", "audit", "s.csv"]
    assert output_of(*audit, env=both.env).startswith("Confirmed")


@pytest.mark.parametrize("name", NEW_KINDS)
def test_an_old_replica_decides_nothing_in_a_session_of_a_new_kind(both, name):
    status = refusal(offer, both.stub, name, 2)
    assert status.startswith(("INVALID_ARGUMENT", "FAILED_PRECONDITION"))
    assert both.new.get_session(name).arrivals == 1


def test_an_old_replica_refuses_a_session_from_its_first_decline_on(both):
    name = both.old.create_session(Uniform(1), count=9, policy="first-come", fill=True).name
    offer(both.stub, name, 1)
    (session := both.new.get_session(name)).offer("e2", rank=1)
    offer(both.stub, name, 3)
    session.decline("e1")
    session.refresh()
    for arrivals in (3, 4, 5):  # At first it has the session in memory.
        assert refusal(offer, both.stub, name, arrivals + 1)
        assert refusal(get, both.stub, name)
        assert refusal(stored, both.stub, name)
        assert refusal(both.stub.CloseSession, pb.CloseSessionRequest(session=name))
        listed = {info.name: info for info in both.old.list_sessions()}
        assert (listed[name].arrivals, listed[name].closed) == (arrivals, False)
        assert session.offer(f"e{arrivals + 1}", rank=1).position == arrivals + 1
    page = pb.ListDecisionsRequest(session=name, page_token="6")
    assert refusal(both.stub.ListDecisions, page)


def test_the_sdk_says_what_an_old_server_lacks(both):
    before = len(both.new.list_sessions())
    for settings in NEW_KINDS.values():
        with pytest.raises(FailedPrecondition, match="the server is too old"):
            both.old.create_session(**{"matroid": Uniform(3), "count": 9} | settings)
    assert len(both.new.list_sessions()) == before
    session = both.old.create_session(Uniform(1), count=9, questions=True)
    for call in (session.decline, session.next_question):
        with pytest.raises(LookleapError, match="the server is too old"):
            call("a")
    assert session.refresh().arrivals == 0
