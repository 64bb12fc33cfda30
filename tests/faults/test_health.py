"""A server that cannot write says so within 5 s, and is ready again by itself when it can."""

import resource
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from lookleap.server.journal import Journal, Record
from lookleap.v1.secretary_pb2_grpc import SecretaryServiceStub
from lookleap.v1.status import Unavailable
from tests.faults.cluster import naming_both
from tests.faults.proxy import Proxy
from tests.faults.test_postgresql import offering, unanswered
from tests.faults.test_stalls import holding
from tests.postgres import Postgres, execute
from tests.processes import Server, eventually
from tests.server.journal.test_journal import new_key
from tests.server.messages import create, offer, stored

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the faults need Linux")


class Replica:
    def __init__(self, stack, db):
        self.server = stack.enter_context(Server(db))
        channel = stack.enter_context(grpc.insecure_channel(self.server.address))
        self.stub, self._health = SecretaryServiceStub(channel), HealthStub(channel)
        self.session = create(self.stub, count=10_000).name

    def is_serving(self, service=""):
        answer = self._health.Check(HealthCheckRequest(service=service))
        return answer.status == HealthCheckResponse.SERVING

    def becomes_unready(self):
        eventually(lambda: not self.is_serving(), seconds=5)
        assert self.is_serving("alive")
        assert self.server.metric("lookleap_journal_healthy") == 0

    def becomes_ready(self):
        eventually(self.is_serving)
        assert self.server.metric("lookleap_journal_healthy") == 1


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def primary(stack):
    return stack.enter_context(Postgres())


@pytest.fixture
def standby(stack, primary):
    return stack.enter_context(Postgres(standby_of=primary))


def test_readiness_follows_a_sqlite_journal_that_cannot_grow(stack, sqlite):
    def limit_files(size):
        limits = (size, resource.RLIM_INFINITY)
        resource.prlimit(replica.server.process.pid, resource.RLIMIT_FSIZE, limits)

    replica, position = Replica(stack, sqlite), 1
    limit_files(Path(sqlite.removeprefix("sqlite:///") + "-wal").stat().st_size + 2**15)
    while not (error := offering(replica.stub, replica.session, position).exception()):
        position += 1
    assert error.code() == grpc.StatusCode.UNAVAILABLE
    assert error.details().startswith("the journal's disk is full")
    replica.becomes_unready()
    limit_files(resource.RLIM_INFINITY)
    replica.becomes_ready()
    assert offer(replica.stub, replica.session, position).position == position


def test_readiness_follows_a_stopped_synchronous_standby(stack, primary, standby):
    replica = Replica(stack, primary.url())
    standby.crash()
    call = offering(replica.stub, replica.session, 1)
    replica.becomes_unready()
    assert replica.server.metric("lookleap_commit_age_seconds") > 3
    standby.start()
    assert call.result().decision.position == 1
    replica.becomes_ready()
    assert replica.server.metric("lookleap_commit_age_seconds") < 3


def test_the_probe_fails_for_as_long_as_there_is_no_room_for_a_write_that_failed(db):
    """Small writes still succeed, as when the log has room and the tables have none."""
    with closing(Journal(db)) as journal:
        key = new_key(journal)
        if sqlite := db.startswith("sqlite"):
            journal._backend._execute("PRAGMA max_page_count = 100")
        else:
            full = """CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql
                    AS 'BEGIN RAISE disk_full; END';
                CREATE TRIGGER no_room BEFORE INSERT ON records FOR EACH ROW
                    WHEN (length(new.run) > 200000) EXECUTE FUNCTION no_room()"""
            execute(db, full)
        journal.probe()
        for call in (
            lambda: journal.append([Record(key, 1, 1, None, bytes(2**18))]),
            journal.probe,
        ):
            with pytest.raises(Unavailable, match=r"^the journal's disk is full, so nothing"):
                call()
        if sqlite:
            journal._backend._execute("PRAGMA max_page_count = 100000")
        else:
            execute(db, "DROP TRIGGER no_room ON records")
        journal.probe()
        assert journal.count_open(0.0) == 1


def test_one_locked_session_does_not_fail_the_probe(postgres):
    with closing(Journal(db := postgres.new_database())) as journal:
        record = Record(new_key(journal), 1, 1, None, b"")
        with holding(db, "SELECT FROM sessions FOR UPDATE"):
            assert journal.append([record]) == [None]
            journal.probe()


def test_a_failure_names_a_database_that_is_read_only_or_out_of_reach(postgres):
    db, address = postgres.new_database(), f"127.0.0.1:{postgres.port}"
    Journal(db).close()
    with closing(Journal(f"{db}?options=-cdefault_transaction_read_only=on")) as journal:
        for call in (journal.probe, lambda: new_key(journal)):
            with pytest.raises(Unavailable, match=r"^the journal's database is read-only"):
                call()
    with Proxy(address) as proxy:
        journal = Journal(db.replace(address, proxy.address))
    proxy.cut_at(b"SELECT")
    with (
        closing(journal),
        pytest.raises(Unavailable, match=r"^the journal's database cannot be reached"),
    ):
        journal.find("t", "s")


@pytest.mark.parametrize("silence", ["frozen", "vanished"])
def test_offers_go_on_within_30_s_when_a_silent_primary_is_replaced(
    stack, primary, standby, silence
):
    """A frozen one is in a list of hosts. One that vanished had an address that now moves on."""
    address = f"127.0.0.1:{primary.port}"
    proxy = stack.enter_context(Proxy(address))
    listed, moving = naming_both(primary, standby), primary.url().replace(address, proxy.address)
    replica = Replica(stack, listed if silence == "frozen" else moving)
    first = offer(replica.stub, replica.session, 1)
    standby.crash()  # So that the silence begins while a commit waits for its reply.
    call = offering(replica.stub, replica.session, 2)
    assert unanswered(primary, [call])
    if silence == "vanished":
        proxy.vanish()
        proxy.target = f"127.0.0.1:{standby.port}"
    with primary.frozen():
        began = time.monotonic()
        standby.start()
        standby.promote()
        standby.configure(synchronous_standby_names="")
        eventually(
            lambda: call.done() and not offering(replica.stub, replica.session, 2).exception(), 25
        )
        print(f"\n{silence}: offers resumed after {time.monotonic() - began:.1f} s")
        assert stored(replica.stub, replica.session) == [
            first,
            offer(replica.stub, replica.session, 2),
        ]
        replica.becomes_ready()


def test_a_read_leaves_a_frozen_primary_even_though_no_commit_waits(stack, primary, standby):
    journal = Journal(naming_both(primary, standby) + "&connect_timeout=2")
    stack.callback(journal.close)
    with ThreadPoolExecutor(1) as pool, primary.frozen():
        read = pool.submit(journal.find, "default", "any")  # It takes the only connection.
        standby.promote()
        standby.configure(synchronous_standby_names="")
        journal.probe()
        assert not read.done()
        journal.follow_failover(patience=1)
        assert read.result(timeout=10) is None
