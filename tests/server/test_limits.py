import queue
from dataclasses import fields

import pytest

from lookleap.engine.errors import InvalidArgument
from lookleap.server import Limits
from lookleap.v1 import secretary_pb2 as pb
from tests.processes import eventually
from tests.reference import ROOT
from tests.server.messages import arrival, create, offer, refusal, stream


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
def test_a_limit_admits_its_own_size_and_names_itself_past_it(start, limit, bring):
    stub = start(limits=Limits.parse([f"{limit}=18"]))
    assert bring(stub, 18)
    status = refusal(bring, stub, 19)
    assert status.startswith("RESOURCE_EXHAUSTED")
    assert f"--limit {limit}=N" in status


def test_a_message_past_the_limit_is_refused(start):
    stub = start(limits=Limits(message_bytes=500))
    assert refusal(offer, stub, create(stub).name, 1, id="x" * 600).startswith("RESOURCE_EXHAUSTED")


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
