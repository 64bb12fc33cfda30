"""TLS, tokens and tenants."""

from types import SimpleNamespace

import pytest
import trustme

from lookleap.client import AlreadyExists, Client, NotFound, Unauthenticated, Unavailable, Uniform
from lookleap.engine.errors import InvalidArgument
from lookleap.server import Config, embedded
from lookleap.server.runtime import auth
from lookleap.v1 import secretary_pb2 as pb
from tests.postgres import PASSWORD, execute
from tests.processes import Server
from tests.server.messages import arrival, create, refusal
from tests.server.transports import both_transports, stub_of

METHODS = [method.name for method in pb.DESCRIPTOR.services_by_name["SecretaryService"].methods]
FAIL_AND_QUOTE_THE_ROW = """
CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN RAISE disk_full USING DETAIL = NEW::text; END';
CREATE TRIGGER fail BEFORE INSERT ON sessions FOR EACH ROW EXECUTE FUNCTION fail()
"""


@pytest.fixture
def pem(tmp_path):
    files, authority = {"ca": tmp_path / "ca.pem"}, trustme.CA()
    authority.cert_pem.write_to_path(files["ca"])
    for name, issuer in [("server", authority), ("client", authority), ("stranger", trustme.CA())]:
        issued = issuer.issue_cert("127.0.0.1")
        files[name], files[f"{name}_key"] = tmp_path / f"{name}.pem", tmp_path / f"{name}.key"
        issued.cert_chain_pems[0].write_to_path(files[name])
        issued.private_key_pem.write_to_path(files[f"{name}_key"])
    return SimpleNamespace(**files)


@pytest.fixture
def tokens(tmp_path):
    file = tmp_path / "tokens"
    return SimpleNamespace(file=file, **{t: auth.issue_token(file, t) for t in ("acme", "rival")})


def call(stub, method):
    """Any RPC, aimed at the session "hiring"."""
    request, rpc = getattr(pb, f"{method}Request")(), getattr(stub, method)
    if hasattr(request, "session"):
        request.session = "hiring"
    if method == "StreamOffers":
        request.arrivals.append(arrival(1))
        return list(rpc(iter([request])))
    if method == "Offer":
        request.arrival.CopyFrom(arrival(1))
    return rpc(request)


@both_transports
def test_every_rpc_needs_a_known_token(serve, transport, tokens):
    addresses, stored_hash = serve(tokens=tokens.file), tokens.file.read_text().split()[1]
    for token in [None, "guess", tokens.acme[:-1], stored_hash]:
        with stub_of(addresses, transport, token) as stub:
            for method in METHODS:
                assert refusal(call, stub, method).startswith("UNAUTHENTICATED")
    assert tokens.acme not in tokens.file.read_text()
    assert tokens.file.stat().st_mode & 0o077 == 0


@both_transports
def test_a_tenant_can_neither_see_nor_touch_another_s_session(serve, transport, tokens):
    addresses = serve(tokens=tokens.file)
    with (
        Client(addresses["listen"], token=tokens.acme) as acme,
        stub_of(addresses, transport, tokens.rival) as rival,
    ):
        session = acme.create_session(Uniform(1), count=5, name="hiring")
        session.offer("e1", rank=1)
        before = session.refresh()
        for method in set(METHODS) - {
            "CreateSession",
            "PlanSession",
            "ListSessions",
            "ListPolicies",
        }:
            assert refusal(call, rival, method).startswith("NOT_FOUND")
        assert not call(rival, "ListSessions").sessions
        assert create(rival, "hiring").arrivals == 0
        call(rival, "DeleteSession")
        assert session.refresh() == before


@both_transports
def test_mutual_tls_admits_only_clients_of_its_authority(serve, transport, pem):
    addresses = serve(tls_cert=pem.server, tls_key=pem.server_key, tls_client_ca=pem.ca)
    with stub_of(addresses, transport, None, pem.ca, pem.client, pem.client_key) as stub:
        assert not call(stub, "ListSessions").sessions
    stranger = (pem.ca, pem.stranger, pem.stranger_key)
    distrustful = (pem.stranger, pem.client, pem.client_key)
    for files in [(), (pem.ca,), stranger, distrustful]:
        with stub_of(addresses, transport, None, *files) as stub:
            assert refusal(call, stub, "ListSessions").startswith("UNAVAILABLE")


def test_every_command_takes_the_credentials(serve, pem, lookleap, monkeypatch):
    token = lookleap("token", "acme", "--tokens", "tokens").out.strip()
    lookleap("generate", "-o", "trace.csv")
    secured = {"tls_cert": pem.server, "tls_key": pem.server_key, "tls_client_ca": pem.ca}
    addresses = serve(tokens=pem.ca.with_name("tokens"), **secured)
    flags = ["--server", addresses["listen"], "--tls-ca", pem.ca]
    flags += ["--tls-cert", pem.client, "--tls-key", pem.client_key]
    assert "pass --token" in lookleap("policies", *flags).refusal
    monkeypatch.setenv("LOOKLEAP_TOKEN", token)
    for command in [
        "policies",
        "replay trace.csv --pick 3 --session s",
        "sessions list",
        *(f"sessions {verb} s" for verb in ("show", "export", "close", "delete")),
        "loadtest --duration 0.1 --sessions 1",
    ]:
        assert lookleap(*command.split(), *flags).status == 0
    flags[1] = addresses["http"]
    load = lookleap("loadtest", "--http", "--duration", 0.1, "--sessions", 1, "--json", *flags)
    assert load.json["policies"][0]["errors"] == 0


@pytest.mark.parametrize(
    ("host", "options", "allowed"),
    [
        ("127.0.0.1", "", True),
        ("::1", "", True),
        ("0.0.0.0", "", False),
        ("::", "", False),
        ("lookleap.example", "", False),
        ("0.0.0.0", "tls_cert", False),
        ("0.0.0.0", "tokens", False),
        ("0.0.0.0", "tls_cert tokens", True),
        ("0.0.0.0", "tls_cert tls_client_ca", True),
        ("0.0.0.0", "insecure", True),
    ],
)
def test_beyond_loopback_needs_tls_and_authentication(host, options, allowed):
    config = Config("sqlite:///unused", **dict.fromkeys(options.split(), True))
    if allowed:
        assert auth.check_exposure(config, host) is None
    else:
        with pytest.raises(InvalidArgument, match="pass --insecure"):
            auth.check_exposure(config, host)


@pytest.mark.parametrize("flag", ["listen", "http"])
def test_serve_makes_that_check_before_it_opens_anything(tmp_path, flag):
    with pytest.raises(InvalidArgument, match=f"--{flag} 0.0.0.0 is beyond loopback"):
        embedded(f"sqlite:///{tmp_path}/never.db", **{flag: "0.0.0.0:0"}).__enter__()
    assert not (tmp_path / "never.db").exists()


def test_a_key_of_another_certificate_is_a_clear_error(pem):
    with pytest.raises(InvalidArgument, match="the TLS files cannot be used"):
        embedded(tls_cert=pem.server, tls_key=pem.client_key).__enter__()


def test_no_token_password_or_open_seed_reaches_a_log_a_metric_or_an_error(postgres, tokens):
    db, seed, said = postgres.new_database(), 918273645546372819, []
    with (
        Server(db, "--tokens", tokens.file, "--log-level", "debug") as server,
        Client(server.address, token=tokens.acme, retry_for=0) as client,
        Client(server.address, token=tokens.acme + "x") as mistyped,
    ):

        def fails(error, call, *arguments, **keywords):
            with pytest.raises(error) as failure:
                call(*arguments, **keywords)
            said.append(str(failure.value))

        settings = {"matroid": Uniform(1), "count": 5, "name": "s"}
        said.append(repr(client.create_session(**settings, seed=seed).info))
        fails(AlreadyExists, client.create_session, **settings, seed=1)
        fails(NotFound, client.get_session, "absent")
        fails(Unauthenticated, mistyped.list_sessions)
        execute(db, FAIL_AND_QUOTE_THE_ROW)
        fails(Unavailable, client.create_session, Uniform(1), count=5, seed=seed)
        said += [server.scrape(), server.log]
    assert "journal failed" in said[-1]
    for secret in [tokens.acme, PASSWORD, str(seed)]:
        assert secret not in "\n".join(said)
