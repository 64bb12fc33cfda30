"""Stubs here have gRPC's defaults: 4 MiB for a reply, and 8 KB for its metadata."""

import grpc
import pytest

from lookleap.engine.errors import InvalidArgument
from lookleap.server.sessions.manager import SessionManager
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.secretary_pb2_grpc import SecretaryServiceStub
from tests.server.messages import arrival, create, get, refusal, stream
from tests.server.transports import both_transports, stub_of

IDS = [f"{n:01000}" for n in range(1, 5_001)]
SETTINGS = {"matroid": {"uniform": {"k": len(IDS)}}, "count": len(IDS) + 1, "policy": "first-come"}


def groups(count):
    return {"partition": {"groups": {name: {"capacity": 1} for name in IDS[:count]}}}


@pytest.fixture(scope="module")
def large(addresses):
    """A session that accepted 5 MB of ids, which came in one message."""
    with stub_of(addresses, "grpc") as stub:
        name = create(stub, **SETTINGS).name
        replies = list(stream(stub, name, [arrival(int(id), id=id) for id in IDS]))
    assert [decision.id for reply in replies for decision in reply.decisions] == IDS
    return name


def test_every_call_that_returns_a_session_can_return_it_in_parts(stub, large):
    again = pb.CreateSessionRequest(name=large, settings=SETTINGS | {"seed": 1}, view={})
    for part in (
        stub.CreateSession(again).session,
        stub.GetSession(pb.GetSessionRequest(session=large, view={})).session,
        stub.CloseSession(pb.CloseSessionRequest(session=large, view={})).session,
    ):
        assert part.more_accepted
        view = {"accepted_after": part.accepted[-1].position}
        rest = stub.GetSession(pb.GetSessionRequest(session=large, view=view)).session
        assert not rest.more_accepted
        assert [decision.id for decision in (*part.accepted, *rest.accepted)] == IDS


def test_a_caller_that_knows_no_view_gets_the_whole_accepted_set(address, large):
    with grpc.insecure_channel(address, [("grpc.max_receive_message_length", -1)]) as channel:
        session = get(SecretaryServiceStub(channel), large)
    assert [decision.id for decision in session.accepted] == IDS


def test_the_sdk_joins_the_parts(client, large):
    session = client.get_session(large)
    for info in (session.info, session.refresh(), session.close()):
        assert [decision.id for decision in info.accepted] == IDS
        assert info.settings.matroid.k == len(IDS)


@both_transports
def test_a_page_of_decisions_ends_where_it_is_full(stub, large):
    request, ids = pb.ListDecisionsRequest(session=large, page_size=10_000, page_token="1"), []
    while request.page_token:
        page = stub.ListDecisions(request)
        ids += [decision.id for decision in page.run.decisions]
        request.page_token = page.next_page_token
    assert ids == IDS


@pytest.mark.parametrize(("sizes", "without"), [([900] * 7, False), ([1, 4_500, 1], True)])
def test_a_page_of_sessions_ends_where_it_is_full(start, sizes, without):
    stub, view = start(), {"without_matroid": without}
    for name, size in enumerate(sizes):
        settings = SETTINGS | {"matroid": groups(size)}
        stub.CreateSession(pb.CreateSessionRequest(name=str(name), settings=settings, view=view))
    pages = [stub.ListSessions(pb.ListSessionsRequest(view=view))]
    while token := pages[-1].next_page_token:
        pages.append(stub.ListSessions(pb.ListSessionsRequest(page_token=token, view=view)))
    found = [(s.name, len(s.settings.matroid.partition.groups)) for p in pages for s in p.sessions]
    assert found == [(str(name), 0 if without else size) for name, size in enumerate(sizes)]


@both_transports
def test_a_long_refusal_keeps_its_status_its_start_and_its_end(stub, monkeypatch):
    def refuse(*_):
        raise InvalidArgument(f"group is {'😀' * 10_000}. Choose another.")

    monkeypatch.setattr(SessionManager, "get", refuse)
    status = refusal(get, stub, "any")
    assert status.startswith("INVALID_ARGUMENT: group is 😀")
    assert status.endswith("😀. Choose another.")
