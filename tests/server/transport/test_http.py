"""What only the HTTP transport has: its checks, its probes and its files."""

import asyncio
import json
import sys
import threading

import pytest
from grpc_health.v1.health_pb2 import HealthCheckResponse

from lookleap.engine.errors import FailedPrecondition, InvalidArgument
from lookleap.server import Config, Limits, run, started
from lookleap.server.api.handlers import Handlers
from lookleap.server.api.service import SERVICE
from lookleap.server.runtime import auth
from lookleap.server.transport import health
from lookleap.server.transport.http import app, probes
from lookleap.server.transport.http.headers import Refusal
from lookleap.server.transport.http.origin_check import OriginCheck
from lookleap.v1 import secretary_pb2 as pb
from tests.processes import eventually, output_of
from tests.server.messages import create, get, refusal
from tests.server.transports import CALLS, LIST, connect, head, reply_on, send


def test_a_rejection_says_so_and_both_transports_see_one_session(addresses, stub):
    name = create(stub).name
    offer = {"session": name, "arrival": {"position": 1, "id": "<b>Zoë", "rank": 1}}
    decision = send(addresses["http"], CALLS + "Offer", json.dumps(offer)).json["decision"]
    assert (decision["id"], decision["accepted"]) == ("<b>Zoë", False)
    assert decision["reason"] == "REASON_STILL_LOOKING"
    assert get(stub, name).arrivals == 1


def test_a_refusal_has_the_very_message_that_grpc_gives(addresses, stub):
    message = refusal(get, stub, "absent").removeprefix("NOT_FOUND: ")
    reply = send(addresses["http"], CALLS + "GetSession", '{"session": "absent"}')
    assert reply.refusal == f"404 not_found: {message}"


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"host": "rebound.example:8050"}, '403 permission_denied: Host is "rebound.example'),
        ({"origin": "https://other.example"}, "403 permission_denied: Origin is"),
        ({"content-type": "text/plain"}, "415 invalid_argument: content-type"),
        ({"content-type": "text/plain; application/json"}, "415"),
        ({"content-type": "application/x-www-form-urlencoded"}, "415"),
        ({"content-type": "application/json; charset=latin-1"}, "415"),
        ({"content-type": "application/json; charset=utf-8; charset=utf-16"}, "415"),
        ({"content-type": ""}, "415"),
        ({"content-encoding": "br"}, "415 unimplemented: content-encoding"),
    ],
)
def test_a_request_that_another_site_could_send_changes_nothing(addresses, stub, headers, expected):
    name = create(stub).name
    body = json.dumps({"session": name})
    reply = send(addresses["http"], CALLS + "CloseSession", body, headers)
    assert reply.refusal.startswith(expected)
    assert not get(stub, name).closed


@pytest.mark.parametrize(
    ("listen", "options", "host", "origin", "allowed"),
    [
        ("127.0.0.1", {}, "localhost:8050", "http://localhost:8050", True),
        ("127.0.0.1", {}, "LOCALHOST", None, True),
        ("::1", {}, "[::1]:8050", "http://[::1]:8050", True),
        ("127.0.0.1", {}, "localhost:8050", "http://localhost:3000", False),
        ("127.0.0.1", {}, "localhost:8050", "null", False),
        ("127.0.0.1", {}, "localhost.example", None, False),
        ("127.0.0.1", {}, "127.0.0.1.example", None, False),
        ("127.0.0.1", {}, "localhost:1@other.example", None, False),
        ("127.0.0.1", {}, "", None, False),
        ("127.0.0.1", {}, "192.0.2.7", None, False),
        ("0.0.0.0", {}, "192.0.2.7:8050", None, True),
        ("0.0.0.0", {}, "panel.example", None, False),
        ("0.0.0.0", {"http_hosts": ["Panel.example"]}, "panel.example:8050", None, True),
        ("::1", {"http_hosts": ["panel.example"]}, "[::1]", "https://panel.example", True),
        ("0.0.0.0", {"tls_cert": True}, "panel.example", "https://panel.example", True),
        ("0.0.0.0", {"tls_cert": True}, "panel.example", "https://other.example", False),
        ("0.0.0.0", {"tokens": True}, "panel.example", "https://other.example", True),
    ],
)
def test_without_tokens_only_the_server_s_own_names_and_pages_are_let_in(
    listen, options, host, origin, allowed
):
    guard = OriginCheck(Config("unused", **options), listen)
    headers = {"host": host} | ({"origin": origin} if origin else {})
    if allowed:
        assert guard.check_site(headers) is None
    else:
        with pytest.raises(Refusal):
            guard.check_site(headers)


def test_a_bad_flag_is_a_clear_error(serve, addresses):
    with pytest.raises(InvalidArgument, match="Give a bare name"):
        serve(http_hosts=("https://panel.example",))
    with pytest.raises(InvalidArgument, match='--http is "8050"'):
        serve(http="8050")
    with pytest.raises(FailedPrecondition, match=r"--http .* already in use"):
        serve(http=addresses["http"])


def test_only_a_post_to_a_unary_rpc_is_a_call(addresses):
    asked = send(addresses["http"], LIST, method="OPTIONS")
    assert (asked.status, asked.headers["allow"]) == (405, "POST")
    assert not [name for name in asked.headers if name.startswith("access-control")]
    assert send(addresses["http"], LIST, method="GET").status == 405
    assert "Streams need gRPC" in send(addresses["http"], CALLS + "StreamOffers").refusal


def test_the_page_needs_no_token_and_may_load_nothing_from_elsewhere(serve, tmp_path, monkeypatch):
    (page := tmp_path / "page").mkdir()
    (page / "index.html").write_text("<p>Hello")
    (page / "main.js").write_text("export {}")
    (tmp_path / "outside.js").write_text("private")
    monkeypatch.setattr(app, "_PAGE", page)
    auth.issue_token(tmp_path / "tokens", "acme")
    http = serve(tokens=tmp_path / "tokens")["http"]
    index = send(http, "/", method="GET")
    assert index.body == b"<p>Hello"
    assert send(http, "/", method="HEAD").headers["content-length"] == "8"
    assert send(http, "/", headers={"connection": "close"}, method="HEAD").status == 200
    assert "default-src 'none'" in index.headers["content-security-policy"]
    assert "unsafe" not in index.headers["content-security-policy"]
    assert "text/javascript" in send(http, "/main.js", method="GET").headers["content-type"]
    assert send(http, "/../outside.js", method="GET").status == 404
    assert send(http, LIST).headers["www-authenticate"] == "Bearer"


def test_a_body_past_a_limit_is_refused_before_it_has_all_come(serve):
    http = serve(limits=Limits(message_bytes=5_000, pending_bytes=6_000))["http"]
    with connect(http) as declared:
        declared.sendall(head(10**9))
        status, text = reply_on(declared)
        assert (status, "--limit message_bytes=N" in text) == (429, True)
    assert "--limit message_bytes=N" in send(http, LIST, iter([b" " * 3_000] * 2)).refusal
    assert "bytes for each value" in send(http, LIST, "[" + "[]," * 1_500 + "0]").refusal

    large = " " * 4_000 + "{}"
    with connect(http) as unfinished:
        unfinished.sendall(head(4_500) + b" " * 4_000)
        eventually(lambda: b"--limit pending_bytes=N" in send(http, LIST, large).body)
    eventually(lambda: send(http, LIST, large).status == 200)


@pytest.mark.parametrize("port", ["http", "metrics"])
def test_the_probes_follow_the_health_service_and_need_no_token_or_host(serve, monkeypatch, port):
    async def with_the_journal_lost():
        checks = await serving()
        await checks.set(SERVICE, HealthCheckResponse.NOT_SERVING)
        return checks

    async def never(*arguments):
        await asyncio.Event().wait()

    def statuses():
        address = serve(metrics="127.0.0.1:0")[port]
        asked = [("/healthz", "GET"), ("/readyz", "GET"), ("/readyz", "HEAD")]
        return [send(address, p, headers={"host": "pool"}, method=m).status for p, m in asked]

    assert statuses() == [200, 200, 200]
    serving = health.serving
    monkeypatch.setattr(health, "serving", with_the_journal_lost)
    monkeypatch.setattr(health, "follow", never)
    assert statuses() == [200, 503, 503]


def test_metrics_answer_and_liveness_fails_while_the_event_loop_is_stuck(serve, monkeypatch):
    entered, released = threading.Event(), threading.Event()

    async def stuck(*arguments):
        entered.set()
        released.wait(30)

    monkeypatch.setattr(Handlers, "ListSessions", stuck)
    monkeypatch.setattr(probes, "_PATIENCE_SECONDS", 0.1)
    addresses = serve(metrics="127.0.0.1:0")
    with connect(addresses["http"]) as connection:
        connection.sendall(head(2) + b"{}")
        assert entered.wait(30)
        replies = [send(addresses["metrics"], p, method="GET") for p in ("/metrics", "/healthz")]
        released.set()
    assert [reply.status for reply in replies] == [200, 503]


def test_a_stop_answers_calls_under_way_and_tells_the_rest_to_try_again(sqlite, monkeypatch):
    entered = threading.Event()

    async def slow(*arguments):
        entered.set()
        await asyncio.sleep(0.4)
        return pb.ListSessionsResponse()

    monkeypatch.setattr(Handlers, "ListSessions", slow)
    monkeypatch.setattr(run, "_GRACE_SECONDS", 1)
    with started(Config(sqlite, http="127.0.0.1:0")) as addresses:
        idle, late, busy = (connect(addresses["http"]) for _ in range(3))
        late.sendall(head(2))
        busy.sendall(head(2) + b"{}")
        assert entered.wait(30)
    with idle, late, busy:
        assert (idle.recv(1), reply_on(late)[0], reply_on(busy)[0]) == (b"", 503, 200)


def test_without_the_flag_no_port_is_opened_and_no_web_library_is_imported():
    code = """
import sys, tempfile
from lookleap.server import Config, started
with tempfile.TemporaryDirectory() as folder, started(Config(f"sqlite:///{folder}/j")) as found:
    print(*found, *{"starlette", "uvicorn"} & set(sys.modules))
"""
    assert output_of(sys.executable, "-c", code) == "listen\n"
