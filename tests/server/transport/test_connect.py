"""The Connect protocol beyond plain JSON: binary bodies, gzip and deadlines."""

import asyncio
import gzip
import threading

import grpc
import pytest
from connectrpc.client import ConnectClientSync
from connectrpc.code import Code
from connectrpc.compat import google_protobuf_binary_codec, google_protobuf_json_codec
from connectrpc.errors import ConnectError
from connectrpc.method import IdempotencyLevel, MethodInfo, StreamType

from lookleap.server import Limits
from lookleap.server.api.handlers import Handlers
from lookleap.server.api.service import SERVICE
from lookleap.v1 import secretary_pb2 as pb
from tests.processes import eventually
from tests.server.messages import arrival, create, get, offer, stored
from tests.server.transports import CALLS, LIST, connect, head, metric, send, stub_of

GZIP = {"content-encoding": "gzip"}
EXPIRED = "lookleap_deadlines_expired_total"


class ConnectStub:
    """The official client, called as its generated code calls it."""

    def __init__(self, address, codec=google_protobuf_binary_codec, **options):
        self._client = ConnectClientSync(f"http://{address}", codec=codec(), **options)

    def __getattr__(self, name):
        method = MethodInfo(
            name=name,
            service_name=SERVICE,
            input=getattr(pb, f"{name}Request"),
            output=getattr(pb, f"{name}Response"),
            idempotency_level=IdempotencyLevel.UNKNOWN,
            stream_type=StreamType.UNARY,
        )
        return lambda request: self._client.execute_unary(request=request, method=method)


@pytest.fixture
def hanging(monkeypatch):
    """ListSessions never answers. The semaphores count the calls that began and that ended."""
    began, ended = threading.Semaphore(0), threading.Semaphore(0)

    async def hang(*arguments):
        began.release()
        try:
            await asyncio.Event().wait()
        finally:
            ended.release()

    monkeypatch.setattr(Handlers, "ListSessions", hang)
    return began, ended


@pytest.mark.parametrize("codec", [google_protobuf_binary_codec, google_protobuf_json_codec])
def test_the_official_client_works_with_its_default_compression(addresses, stub, codec):
    official = ConnectStub(addresses["http"], codec, timeout_ms=30_000)
    name = create(official).name
    decision = offer(official, name, 1, id="Zoë")
    assert (decision.id, stored(stub, name)) == ("Zoë", [decision])
    with pytest.raises(ConnectError, match="absent") as caught:
        get(official, "absent")
    assert caught.value.code is Code.NOT_FOUND


def test_a_binary_body_that_looks_like_headers_arrives_unchanged(addresses, stub):
    id = "a\r\nUpgrade: h2c\r\n\r\n"
    body = pb.OfferRequest(session=create(stub).name, arrival=arrival(1, id=id)).SerializeToString()
    reply = send(addresses["http"], CALLS + "Offer", body, {"content-type": "application/proto"})
    assert reply.headers["content-type"] == "application/proto"
    assert pb.OfferResponse.FromString(reply.body).decision.id == id


@pytest.mark.parametrize(
    ("headers", "body"),
    [
        ({"content-type": "application/json;"}, b"{}"),
        ({"content-type": 'Application/JSON ; Charset="UTF-8"; v=1'}, b"{}"),
        ({"content-encoding": "Identity"}, b"{}"),
        ({"content-encoding": ""}, b"{}"),
        ({"content-encoding": "GZIP"}, gzip.compress(b"{") + gzip.compress(b"}")),
        ({"content-type": "application/proto"} | GZIP, b""),
    ],
    ids=range(6),
)
def test_each_lawful_spelling_of_a_request_is_taken(addresses, headers, body):
    assert send(addresses["http"], CALLS + "ListPolicies", body, headers).status == 200


@pytest.mark.parametrize(
    ("headers", "body", "expected"),
    [
        (GZIP, b"{}", "is not gzip"),
        (GZIP, gzip.compress(b"{}")[:-4], "is damaged"),
        (GZIP, gzip.compress(b"{}") + b"more", "is damaged"),
        ({"content-type": "application/proto"}, b"{}", "not a ListSessionsRequest in binary"),
        ({"connect-timeout-ms": "1.5"}, b"{}", "Give whole milliseconds"),
        ({"connect-timeout-ms": "1" * 11}, b"{}", "Give whole milliseconds"),
    ],
    ids=range(6),
)
def test_a_damaged_request_is_refused_with_its_cause(addresses, headers, body, expected):
    reply = send(addresses["http"], LIST, body, headers)
    assert (reply.status, expected in reply.refusal) == (400, True)


def test_the_limits_on_size_apply_after_unpacking(serve, hanging):
    http = serve(limits=Limits(message_bytes=100_000, pending_bytes=150_000))["http"]
    policies, large = CALLS + "ListPolicies", gzip.compress(b" " * 99_998 + b"{}")
    for size in (99_999, 5_000_000):
        too_large = gzip.compress(b" " * size + b"{}")
        assert "--limit message_bytes=N" in send(http, policies, too_large, GZIP).refusal
    assert send(http, policies, large, GZIP).status == 200
    with connect(http) as held:
        held.sendall(head(len(large), "content-encoding: gzip\r\n") + large)
        assert hanging[0].acquire(timeout=30)
        assert "--limit pending_bytes=N" in send(http, policies, large, GZIP).refusal
    assert hanging[1].acquire(timeout=30)
    with connect(http) as held:
        held.sendall(head(2) + b"{}")
        assert hanging[0].acquire(timeout=30)
        assert send(http, policies, large, GZIP).status == 200


def test_a_call_ends_at_its_deadline_and_is_counted_on_either_transport(serve, hanging):
    addresses = serve(metrics="127.0.0.1:0")
    for milliseconds in ("0", "50"):
        reply = send(addresses["http"], LIST, headers={"connect-timeout-ms": milliseconds})
        assert reply.refusal.startswith("504 deadline_exceeded")
    assert metric(addresses, EXPIRED) == 2
    with pytest.raises(ConnectError) as caught:
        ConnectStub(addresses["http"], timeout_ms=700).ListSessions(pb.ListSessionsRequest())
    assert caught.value.code is Code.DEADLINE_EXCEEDED
    with stub_of(addresses, "grpc") as stub:
        create(stub)
        with pytest.raises(grpc.RpcError):
            stub.ListSessions(pb.ListSessionsRequest(), timeout=0.7)
    eventually(lambda: metric(addresses, EXPIRED) == 4, 10)


def test_a_call_whose_caller_hangs_up_ends_and_is_no_expired_deadline(serve, hanging):
    addresses, (began, ended) = serve(metrics="127.0.0.1:0"), hanging
    with connect(addresses["http"]) as connection, stub_of(addresses, "grpc") as stub:
        connection.sendall(head(2, "connect-timeout-ms: 600000\r\n") + b"{}")
        call = stub.ListSessions.future(pb.ListSessionsRequest(), timeout=600)
        assert began.acquire(timeout=30) & began.acquire(timeout=30)
        call.cancel()
    assert ended.acquire(timeout=30) & ended.acquire(timeout=30)
    assert metric(addresses, EXPIRED) == 0
