import signal
import socket

import pytest

from lookleap.client import Client, DeadlineExceeded, Element, Offer, Unavailable, Uniform
from lookleap.server.sessions.manager import SessionManager
from tests.faults.proxy import Proxy
from tests.processes import Server


@pytest.fixture
def closed_port():
    """Bound, so that it is nobody else's, but not listening."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


def test_an_address_that_does_not_answer_is_named(closed_port):
    with Client(closed_port, retry_for=0) as client, pytest.raises(Unavailable, match=closed_port):
        client.list_policies()


@pytest.mark.parametrize("streamed", [False, True])
def test_an_error_leads_with_the_cause_that_any_server_gave(
    closed_port, address, monkeypatch, streamed
):
    async def fail(*arguments, **options):
        raise Unavailable("its disk is full.")

    with Client([address, closed_port], retry_for=0) as client:
        session = client.create_session(Uniform(1), count=5)
        monkeypatch.setattr(SessionManager, "offer", fail)
        with pytest.raises(Unavailable) as caught:
            list(session.stream([Offer(Element("a"), 1)])) if streamed else session.offer(
                "a", score=1
            )
    assert str(caught.value) == f"its disk is full. (From the server at {address}.)"


def test_the_client_moves_on_to_an_address_that_answers(closed_port, address):
    with Client(f"{closed_port}, {address.replace('127.0.0.1', 'localhost')}") as client:
        assert client.list_policies()[0].name == "greedy-improving"


def test_one_name_with_several_addresses_fails_over(sqlite):
    """gRPC's `ipv4:` scheme resolves to a list, as a DNS name with several records does."""
    with (
        Server(sqlite) as first,
        Server(sqlite) as second,
        Client([f"ipv4:{first.address},{second.address}"]) as client,
    ):
        session = client.create_session(Uniform(1), count=5)
        session.offer("a", score=1)
        (first if first.metric("lookleap_decisions_total") else second).kill()
        assert session.offer("b", score=2).position == 2


def test_a_paused_server_meets_the_deadline(sqlite):
    with Server(sqlite) as server, Client(server.address, timeout=2, retry_for=0) as client:
        session = client.create_session(Uniform(1), count=5, policy="first-come")
        server.process.send_signal(signal.SIGSTOP)
        with pytest.raises(DeadlineExceeded, match=r"^the call to .* timed out after 2 s"):
            session.offer("a", score=1)
        server.process.send_signal(signal.SIGCONT)
        assert session.offer("a", score=1).position == 1


@pytest.mark.parametrize("streamed", [False, True])
def test_an_answer_that_is_lost_after_its_commit_is_fetched_again(address, streamed):
    with Proxy(address) as proxy, Client(proxy.address) as client:
        session = client.create_session(Uniform(1), count=5)
        proxy.cut_at(b"the one")
        if streamed:
            [decision] = session.stream([Offer(Element("the one"), 1)])
        else:
            decision = session.offer("the one", score=1)
        assert proxy.cuts == 1
        assert [entry.decision for entry in session.decisions()] == [decision]
