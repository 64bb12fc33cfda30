"""Whatever is done to PostgreSQL, nothing is answered that it could still lose."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import grpc
import pytest

from lookleap.client import Client, Uniform
from lookleap.server.journal import Journal
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import Unavailable
from tests.faults.cluster import waiting_calls
from tests.postgres import PgBouncer, Postgres, execute
from tests.processes import Server, eventually
from tests.server.messages import arrival, create, get, offer, refusal, stored


@pytest.fixture(scope="module")
def primary():
    with Postgres() as primary:
        yield primary


@pytest.fixture
def standby(primary):
    with Postgres(standby_of=primary) as standby:
        yield standby
    primary.configure(synchronous_standby_names="", synchronous_commit="on")


def offering(stub, name, position):
    return stub.Offer.future(pb.OfferRequest(session=name, arrival=arrival(position)))


def unanswered(primary, calls):
    """Whether each call ends up waiting for the standby, and not with an answer."""
    eventually(lambda: waiting_calls(primary) + sum(call.done() for call in calls) >= len(calls))
    return not any(call.done() for call in calls)


def test_answers_survive_a_crash_after_synchronous_commit_is_turned_off(start, primary):
    server = start(db := primary.new_database())
    name = create(server, count=100).name
    primary.configure(synchronous_commit="off", wal_writer_delay="10s")
    answers = [offer(server, name, position) for position in range(1, 31)]
    primary.crash()
    primary.start()
    primary.configure(synchronous_commit="on")
    assert stored(start(db), name) == answers


def test_an_offer_waits_for_the_standby_though_synchronous_commit_is_local(start, primary, standby):
    primary.configure(synchronous_commit="local")
    server = start(primary.new_database())
    name = create(server).name
    standby.crash()
    call = offering(server, name, 1)
    assert unanswered(primary, [call])
    standby.start()
    assert call.result().decision.position == 1


@pytest.mark.parametrize("mishap", ["restart", "cancel"])
def test_a_seat_that_the_standby_lacks_is_given_only_once(start, primary, standby, mishap):
    primary.configure(client_min_messages="error")  # It hides that a wait was cancelled.
    server = start(db := primary.new_database())
    name = create(server).name
    standby.crash()
    assert unanswered(primary, [first := offering(server, name, 1)])
    if mishap == "restart":
        primary.crash()
        primary.start()
    else:
        primary.waiting("SyncRep", then="pg_cancel_backend(pid)")
    assert first.exception().code() == grpc.StatusCode.UNAVAILABLE
    assert execute(db, "SELECT count(*) FROM records") == [(1,)]
    assert unanswered(primary, [offering(server, name, 1)])
    primary.crash()
    standby.start()
    standby.promote()
    standby.configure(synchronous_standby_names="")
    assert offer(start(standby.url(db.rpartition("/")[2])), name, 1, id="other").id == "other"
    primary.start()


def test_no_kind_of_answer_comes_from_rows_that_the_standby_lacks(start, primary, standby):
    server, other = (start(db) for db in [primary.new_database()] * 2)
    for name in ("raced", "got", "listed", "closed", "deleted", "missed"):
        create(server, name)
    standby.crash()
    primary.configure(synchronous_standby_names="")
    for name in ("raced", "got", "listed"):
        offer(other, name, 1)
    settings = create(other, "created").settings
    settings.seed = 1
    other.CloseSession(pb.CloseSessionRequest(session="closed"))
    for name in ("deleted", "missed"):
        other.DeleteSession(pb.DeleteSessionRequest(session=name))
    primary.configure(synchronous_standby_names="*")
    calls = [
        offering(server, "raced", 1),  # Its memory is behind, so it loses on the key.
        server.GetSession.future(pb.GetSessionRequest(session="got")),
        server.ListDecisions.future(pb.ListDecisionsRequest(session="listed")),
        server.ListSessions.future(pb.ListSessionsRequest()),
        server.CreateSession.future(pb.CreateSessionRequest(name="created", settings=settings)),
        server.CloseSession.future(pb.CloseSessionRequest(session="closed")),
        server.DeleteSession.future(pb.DeleteSessionRequest(session="deleted")),
        server.GetSession.future(pb.GetSessionRequest(session="missed")),
    ]
    assert unanswered(primary, calls)
    standby.start()
    assert [call.code().name for call in calls] == ["OK"] * 6 + ["NOT_FOUND"] * 2


def test_a_standby_can_be_read_by_a_command_but_serves_nothing(primary, standby):
    with closing(Journal(db := primary.new_database())) as journal:
        journal.create("t", "s", b"", "1", None)
    copy = standby.url(db.rpartition("/")[2])
    primary.configure(synchronous_commit="remote_apply")
    execute(db, "UPDATE sessions SET seed = '2'")
    with closing(Journal(copy, create=False)) as journal:
        assert journal.find("t", "s").seed == "2"
    with closing(Journal(copy)) as journal:
        for call in (journal.probe, lambda: journal.find("t", "s")):
            with pytest.raises(Unavailable):
                call()


def test_concurrent_clients_share_a_pooler_and_leave_no_setting_behind(start, primary):
    def decide(server):
        name = create(server).name
        answers = [offer(server, name, position) for position in range(1, 21)]
        return answers == stored(server, name) and get(server, name).closed

    with PgBouncer(primary) as pooler, ThreadPoolExecutor(8) as pool:
        db = pooler.before(primary.new_database())
        assert all(pool.map(decide, [start(db), start(db)] * 4))
        left = "SELECT name FROM pg_settings WHERE source = 'session' AND name ~ 'commit|lock|mess'"
        assert [execute(db, left) for _ in range(8)] == [[]] * 8


def test_a_connection_that_was_closed_while_idle_costs_nothing(primary):
    with Server(primary.new_database()) as server, Client(server.address) as client:
        session = client.create_session(Uniform(1), count=9)
        for position in range(1, 4):
            primary.close_connections()
            assert session.offer(str(position), rank=1).position == position
        assert server.metric("lookleap_errors_total") == 0
        assert server.metric("lookleap_sessions_rebuilt_total") == 0


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_in_another_encoding_keeps_what_it_can_and_says_what_not(
    start, primary, encoding
):
    server = start(primary.new_database(encoding))
    assert offer(server, create(server, "Zoë").name, 1, id="李") == stored(server, "Zoë")[0]
    if encoding == "SQL_ASCII":
        assert get(server, create(server, "招聘").name).name == "招聘"
    else:
        assert re.match("FAILED_PRECONDITION: .* encoding .* UTF8", refusal(create, server, "招聘"))
