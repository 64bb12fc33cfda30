"""Connections are bounded and timed, on every port."""

import asyncio
import json
import resource
import select
import socket
import ssl
import threading
import time
from contextlib import ExitStack

import pytest
import trustme

from lookleap.client import Client, Uniform
from lookleap.server import Limits
from lookleap.server.api.handlers import Handlers
from lookleap.server.runtime import open_files
from lookleap.server.transport import grpc as grpc_transport
from lookleap.server.transport.http import connection, listener
from lookleap.v1 import secretary_pb2 as pb
from tests.processes import COMMAND, Server
from tests.server.transports import CALLS, LIST, connect, head, reply_on, send


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(connection, "_REQUEST_SECONDS", 0.4)
    monkeypatch.setattr(connection, "_IDLE_SECONDS", 0.4)
    monkeypatch.setattr(listener, "_TICK_SECONDS", 0.05)


@pytest.fixture
def waiting(monkeypatch):
    """ListSessions releases the semaphore, and answers once the event is set."""
    entered, go = threading.Semaphore(0), threading.Event()

    async def wait(*arguments):
        entered.release()
        await asyncio.to_thread(go.wait, 30)
        return pb.ListSessionsResponse()

    monkeypatch.setattr(Handlers, "ListSessions", wait)
    yield entered, go
    go.set()


def test_with_more_connections_than_files_everything_still_answers(sqlite):
    limited = ["sh", "-c", 'ulimit -Sn 128 && ulimit -Hn 256 && exec "$@"', "sh", *COMMAND]
    open_files.raise_limit()
    with (
        Server(sqlite, "--http", "127.0.0.1:0", command=limited) as server,
        Client(server.address, retry_for=0) as client,
        ExitStack() as callers,
    ):
        assert resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE) == (256, 256)
        session, http = client.create_session(Uniform(1), count=5), server.addresses["http"]
        for sent in [b"", head(2)[:20], head(2) + b"{"] * 100:
            callers.enter_context(connect(http)).sendall(sent)
        for address in [server.metrics] * 60 + [server.address] * 300:
            callers.enter_context(connect(address))
        assert session.offer("a", rank=1).position == 1
        assert server.metric("lookleap_decisions_total") == 1
        assert [send(http, path, method="GET").status for path in ("/healthz", "/readyz")] == [
            200
        ] * 2
        assert len(send(http, LIST).json["sessions"]) == 1
        events = {json.loads(line)["event"] for line in server.log.splitlines()}
    assert events <= {"serving", "session created", "connections at their limit"}


def test_connections_that_never_finish_a_tls_handshake_make_room_too(serve, tmp_path):
    authority, pem, tls = trustme.CA(), tmp_path / "server.pem", ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    authority.configure_trust(tls)
    http = serve(tls_cert=pem, tls_key=pem, limits=Limits(http_connections=4))["http"]
    with ExitStack() as stack:
        mute = [stack.enter_context(connect(http)) for _ in range(8)]
        assert send(http, LIST, tls=tls).status == 200
        assert select.select(mute, [], [], 0)[0] == mute[:5]


def test_calls_under_way_keep_their_connections_and_leave_room_for_probes(serve, waiting):
    http, (entered, go) = serve(limits=Limits(http_connections=4))["http"], waiting
    with ExitStack() as stack:
        callers = [stack.enter_context(connect(http)) for _ in range(3)]
        for caller in callers:
            caller.sendall(head(2) + b"{}")
            assert entered.acquire(timeout=30)
        for _ in range(4):
            stack.enter_context(connect(http))
        assert send(http, "/readyz", method="GET").status == 200
        assert "--limit http_connections=N" in send(http, CALLS + "ListPolicies").refusal
        go.set()
        assert [reply_on(caller)[0] for caller in callers] == [200] * 3


def test_silent_callers_are_cut_off_but_a_long_call_is_not(serve, impatient, waiting):
    http, (entered, go) = serve()["http"], waiting
    with connect(http) as patient:
        patient.sendall(head(2) + b"{}")
        assert entered.acquire(timeout=30)
        with connect(http) as mute, connect(http) as in_head, connect(http) as in_body:
            in_head.sendall(head(2)[:20])
            in_body.sendall(head(2) + b"{")
            assert [each.recv(1) for each in (mute, in_head, in_body)] == [b""] * 3
        go.set()
        assert reply_on(patient)[0] == 200
        assert patient.recv(1) == b""


@pytest.mark.parametrize("start", [b"GET / HTTP/1.1\r\nlong: ", head(10_000)], ids=["head", "body"])
def test_a_caller_cannot_keep_its_connection_by_sending_a_byte_at_a_time(serve, impatient, start):
    with connect(serve()["http"]) as slow:
        slow.sendall(start)
        for _ in range(200):
            if select.select([slow], [], [], 0.05)[0]:
                break
            slow.sendall(b" ")
        else:
            pytest.fail("It stayed open.")


def test_a_body_that_keeps_coming_may_take_longer_than_a_pause(serve, impatient):
    def slowly():
        for _ in range(16):
            time.sleep(0.05)
            yield b" " * 1_000
        yield b"{}"

    assert send(serve()["http"], LIST, slowly()).status == 200


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        (b"GET / HTTP/1.1\r\nlong: " + b"x" * 2**16, "The headers are longer than 65,536 bytes."),
        (b"CONNECT /here HTTP/1.1\r\n\r\n", "The request is not valid HTTP/1.1."),
        (b"Hello\r\n", "The request is not valid HTTP/1.1."),
    ],
    ids=range(3),
)
def test_what_is_no_request_is_refused(addresses, sent, expected):
    with connect(addresses["http"]) as caller:
        caller.sendall(sent)
        assert reply_on(caller) == (400, expected)


def test_an_offer_of_http_2_is_answered_in_http_1_wherever_a_read_ends(addresses):
    request = head(2, "Connection: Upgrade\r\nUpgrade: h2c\r\n").replace(b"Sessions", b"Policies")
    request += b"{}"
    with connect(addresses["http"]) as caller:
        caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for end in range(request.index(b"\r\nUpgrade"), len(request) + 1):
            caller.sendall(request[:end])
            time.sleep(0.01)
            caller.sendall(request[end:])
            assert reply_on(caller)[0] == 200


def test_requests_that_are_sent_together_are_all_answered(addresses):
    offering = head(2, "Connection: Upgrade\r\nUpgrade: h2c\r\n") + b"{}"
    requests = offering * 2 + head(2, "Connection: close\r\n") + b"{}"
    with connect(addresses["http"]) as caller, caller.makefile("rb") as replies:
        caller.sendall(requests.replace(b"Sessions", b"Policies"))
        assert replies.read().count(b"HTTP/1.1 200 OK") == 3


def test_a_silent_grpc_connection_is_closed(serve, monkeypatch):
    monkeypatch.setattr(grpc_transport, "_HANDSHAKE_MS", 200)
    with connect(serve()["listen"]) as mute:
        while mute.recv(2**16):  # Its settings come first.
            pass
        assert mute.recv(1) == b""


@pytest.mark.parametrize(("least_ms", "answered"), [(20, True), (60_000, False)])
def test_an_idle_grpc_client_may_ping_at_the_allowed_rate(serve, monkeypatch, least_ms, answered):
    def frame(kind, flags=0, payload=b""):
        return len(payload).to_bytes(3) + bytes([kind, flags, 0, 0, 0, 0]) + payload

    def ping(number):
        time.sleep(0.05)
        caller.sendall(frame(6, 0, number.to_bytes(8)))
        heard = b""
        while frame(6, 1, number.to_bytes(8)) not in heard and (more := caller.recv(2**16)):
            heard += more
        return heard and b"too_many_pings" not in heard

    monkeypatch.setattr(grpc_transport, "_PING_MS", least_ms)
    with connect(serve()["listen"]) as caller:
        caller.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(4) + frame(4, 1))
        assert all(ping(number) for number in range(8)) is answered
