"""Proxies, and replicas under one DNS name."""

import asyncio
import socket
from contextlib import ExitStack

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from lookleap.client import AsyncClient, Client, Element, Offer, Unavailable, Uniform
from lookleap.server import embedded
from tests.client.names import Names
from tests.postgres import PASSWORD, execute
from tests.processes import eventually, free_port


@pytest.fixture
def proxy(monkeypatch):
    """It takes connections, and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for name in ("grpc_proxy", "no_grpc_proxy", "no_proxy"):
            monkeypatch.delenv(name, raising=False)
        for name in ("http_proxy", "https_proxy"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{listener.getsockname()[1]}")
        yield listener


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "dns:///localhost", "ipv4:127.0.0.1"])
def test_this_machine_is_never_dialled_through_a_proxy(proxy, address, host):
    with Client(address.replace("127.0.0.1", host), timeout=5, retry_for=0) as client:
        assert client.list_policies()


def test_another_machine_still_is(proxy):
    with Client("lookleap.test:1", timeout=0.5, retry_for=0) as client, pytest.raises(Unavailable):
        client.list_policies()
    proxy.settimeout(5)
    with proxy.accept()[0] as line:
        assert line.recv(100).startswith(b"CONNECT lookleap.test:1")


def health(address, service=""):
    with grpc.insecure_channel(address) as channel:
        status = HealthStub(channel).Check(HealthCheckRequest(service=service)).status
    return HealthCheckResponse.ServingStatus.Name(status)


def test_a_replica_that_lost_its_database_says_so_and_is_left(postgres):
    db, port = postgres.new_database(), free_port()
    role = db.rpartition("/")[2]
    execute(db, f"CREATE ROLE {role} SUPERUSER LOGIN PASSWORD '{PASSWORD}'")
    with (
        embedded(db.replace("lookleap:", f"{role}:"), listen=f"127.0.0.1:{port}") as lost,
        embedded(db, listen=f"127.0.0.2:{port}") as sound,
        Names("127.0.0.1") as names,
        Client(names.target(port)) as unary,
        Client(names.target(port)) as streaming,
    ):
        first, second = (c.create_session(Uniform(1), count=5) for c in (unary, streaming))
        names.hosts = ["127.0.0.1", "127.0.0.2"]
        execute(db, f"ALTER ROLE {role} NOLOGIN")
        postgres.close_connections()
        assert first.offer("a", score=1).position == 1
        assert [each.position for each in second.stream([Offer(Element("a"), 1)])] == [1]

        eventually(lambda: health(lost, "lookleap.v1.SecretaryService") == "NOT_SERVING")
        assert [health(lost), health(lost, "alive")] == ["NOT_SERVING", "SERVING"]
        assert health(sound) == "SERVING"
        execute(db, f"ALTER ROLE {role} LOGIN")
        eventually(lambda: health(lost) == "SERVING")


def test_a_replaced_replica_is_found_at_once_by_every_call_under_way(sqlite):
    async def replace(names, old):
        async with AsyncClient(names.target(port), retry_for=5) as client:
            sessions = [await client.create_session(Uniform(1), count=5) for _ in range(8)]
            await asyncio.to_thread(old.close)
            asyncio.get_running_loop().call_later(0.3, setattr, names, "hosts", ["127.0.0.2"])
            return await asyncio.gather(*(session.offer("a", score=1) for session in sessions))

    port = free_port()
    with ExitStack() as old, Names("127.0.0.1") as names:
        old.enter_context(embedded(sqlite, listen=f"127.0.0.1:{port}"))
        with embedded(sqlite, listen=f"127.0.0.2:{port}"):
            assert [each.position for each in asyncio.run(replace(names, old))] == [1] * 8
