import queue
from dataclasses import fields

import grpc
import pytest

from lookleap.client import Client, Linear
from lookleap.engine.errors import InvalidArgument, ResourceExhausted
from lookleap.server import Limits, embedded
from lookleap.v1 import arrivals, constraints
from lookleap.v1 import secretary_pb2 as pb
from tests.processes import eventually
from tests.reference import ROOT
from tests.server.messages import arrival, create, offer, refusal, stream
from tests.server.transports import both_transports


def chain(length):
    groups = {str(n): {"parent": str(n - 1) if n else None} for n in range(length)}
    return {"laminar": {"groups": groups, "total": 1}}


def groups(count):
    return {"partition": {"groups": {str(n): {"capacity": 1} for n in range(count)}}}


def first_offer(matroid, **data):
    return lambda stub: offer(stub, create(stub, matroid=matroid).name, 1, **data)


def edges(stub, count):
    name = create(stub, matroid={"graphic": {}}).name
    return [offer(stub, name, n, edge={"u": "hub", "v": str(n)}) for n in range(1, count + 1)]


SIZED = [
    ("id_length", lambda stub, n: first_offer({"uniform": {"k": 1}}, id="x" * n)(stub)),
    ("id_length", lambda stub, n: first_offer({"graphic": {}}, edge={"v": "x" * n})(stub)),
    ("count", lambda stub, n: create(stub, count=n)),
    ("rank", lambda stub, n: create(stub, matroid={"uniform": {"k": n}})),
    ("rank", edges),
    ("groups", lambda stub, n: create(stub, matroid=groups(n))),
    ("depth", lambda stub, n: create(stub, matroid=chain(n))),
    ("vector_length", lambda s, n: first_offer({"linear": {}}, vector={"entries": ["1"] * n})(s)),
    ("digits", lambda stub, n: first_offer({"linear": {}}, vector={"entries": ["1" * n]})(stub)),
    ("slots", lambda stub, n: first_offer({"transversal": {}}, slots={"names": ["a"] * n})(stub)),
]


@pytest.mark.parametrize(("limit", "bring"), SIZED)
@both_transports
def test_a_limit_admits_its_own_size_and_names_itself_past_it(start, limit, bring):
    stub = start(limits=Limits.parse([f"{limit}=18"]))
    assert bring(stub, 18)
    status = refusal(bring, stub, 19)
    assert status.startswith("RESOURCE_EXHAUSTED")
    assert f"--limit {limit}=N" in status


@both_transports
def test_a_message_past_the_limit_is_refused(start):
    stub = start(limits=Limits(message_bytes=500))
    status = refusal(offer, stub, create(stub).name, 1, id="x" * 600)
    assert status.startswith("RESOURCE_EXHAUSTED")
    assert "--limit message_bytes=N" in status


def test_the_sdk_names_the_limit_where_grpc_or_python_refuses_first():
    with embedded(limits=Limits(message_bytes=500)) as address, Client(address) as client:
        session = client.create_session(Linear(), count=1)
        with pytest.raises(ResourceExhausted, match="--limit message_bytes=N"):
            session.offer("x" * 5_000_000, rank=1, vector=[1])
        with pytest.raises(ResourceExhausted, match="--limit digits=N"):
            session.offer("x", rank=1, vector=[10**5_000])


@both_transports
def test_what_will_be_refused_is_not_converted_first(start, monkeypatch):
    stub, vector = start(limits=Limits(groups=5)), {"entries": ["1"] * 5_000}
    uniform, linear = create(stub).name, create(stub, matroid={"linear": {}}).name
    offer(stub, linear, 1, vector={"entries": ["1"]})
    monkeypatch.setattr(arrivals, "_exact_number", None)
    monkeypatch.setattr(constraints, "_groups_from", None)
    assert "has no use for it" in refusal(offer, stub, uniform, 1, vector=vector)
    assert "with another vector" in refusal(offer, stub, linear, 1, vector=vector)
    assert "--limit vector_length=N" in refusal(offer, stub, linear, 2, vector=vector)
    assert "--limit groups=N" in refusal(create, stub, matroid=groups(6))
    assert "--limit groups=N" in refusal(create, stub, uniform, matroid=groups(100))


def test_bytes_that_are_no_request_are_refused(address):
    with grpc.insecure_channel(address) as channel:
        call = channel.unary_unary("/lookleap.v1.SecretaryService/Offer")
        assert refusal(call, b"\xff").startswith("INVALID_ARGUMENT")


@both_transports
def test_a_session_that_began_under_a_higher_count_carries_on(start, sqlite):
    name = create(start(sqlite), count=20).name
    stub = start(sqlite, limits=Limits(count=1))
    assert [offer(stub, name, position).position for position in (1, 2)] == [1, 2]


@both_transports
def test_a_deletion_makes_room_for_another_session(start):
    stub = start(limits=Limits(sessions=2))
    names = [create(stub).name for _ in range(2)]
    assert "--limit sessions=N" in refusal(create, stub)
    assert create(stub, names[0]).name == names[0]
    stub.DeleteSession(pb.DeleteSessionRequest(session=names[0]))
    assert create(stub).arrivals == 0


def test_a_stream_that_ends_makes_room_for_another(start):
    stub, requests = start(limits=Limits(streams=1)), queue.Queue()
    name = create(stub).name
    requests.put(pb.StreamOffersRequest(session=name, arrivals=[arrival(1)]))
    held = stub.StreamOffers(iter(requests.get, None))
    next(held)
    assert "--limit streams=N" in refusal(list, stream(stub, name, [arrival(2)]))
    held.cancel()
    requests.put(None)
    eventually(lambda: stream(stub, name).code().name == "OK")


def test_an_unknown_limit_lists_the_real_ones():
    with pytest.raises(InvalidArgument, match="message_bytes, id_length"):
        Limits.parse(["size=3"])


def test_every_limit_is_documented_with_its_default():
    text = (ROOT / "docs" / "operations.md").read_text()
    for limit in fields(Limits):
        assert f"| `{limit.name}` | {limit.default:,} |" in text
