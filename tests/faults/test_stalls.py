"""What blocks or takes long in the database holds up no other session, and no shutdown."""

import asyncio
import sqlite3
import threading
from contextlib import closing, contextmanager

import psycopg

from lookleap.server.journal import Journal, Writer
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import Unavailable
from tests.faults.proxy import Proxy
from tests.postgres import execute
from tests.processes import eventually
from tests.server.journal.test_journal import new_key, run
from tests.server.messages import arrival, create, offer, stored


@contextmanager
def holding(db, statement):
    """Someone else's transaction, which keeps its locks."""
    file = db.removeprefix("sqlite:///")
    with closing(psycopg.connect(db) if file == db else sqlite3.connect(file)) as connection:
        connection.execute(statement)
        yield


def test_a_locked_row_holds_up_only_its_own_session(start, postgres):
    server = start(db := postgres.new_database())
    for name in ("locked", "locked too", "free"):
        create(server, name)
    with holding(db, "SELECT FROM sessions WHERE name LIKE 'locked%' FOR UPDATE"):
        blocked = [
            server.Offer.future(pb.OfferRequest(session="locked", arrival=arrival(1))),
            server.DeleteSession.future(pb.DeleteSessionRequest(session="locked too")),
        ]
        eventually(lambda: postgres.waiting("Lock"))
        for position in range(1, 11):
            request = pb.OfferRequest(session="free", arrival=arrival(position))
            assert server.Offer(request, timeout=10).decision.position == position
        assert offer(server, create(server).name, 1).position == 1
        assert not any(call.done() for call in blocked)
    assert [call.code().name for call in blocked] == ["OK", "OK"]
    assert stored(server, "locked") == [blocked[0].result().decision]


def test_records_that_share_a_commit_with_a_locked_one_are_stored_without_it(postgres):
    async def append_all():
        writer = Writer(journal, lambda _: None)
        with holding(db, f"SELECT FROM sessions WHERE key = {keys[0]} FOR UPDATE"):
            locked, *others = (asyncio.create_task(writer.append(run(key, 1))) for key in keys)
            assert await asyncio.gather(*others) == [True] * 4
        assert await locked
        await writer.close()

    with closing(Journal(db := postgres.new_database())) as journal:
        keys = [new_key(journal, name) for name in "abcde"]
        asyncio.run(append_all())


def test_a_locked_session_does_not_keep_others_from_expiring(postgres):
    with closing(Journal(db := postgres.new_database())) as journal:
        for name in "abc":
            new_key(journal, name, deadline=1.0)
        with holding(db, "SELECT FROM sessions WHERE name = 'a' FOR UPDATE"):
            assert journal.expire(2.0, limit=10) == 2


def test_others_go_on_during_a_long_delete_on_postgresql(postgres):
    """A trigger makes it last until the test lets it end."""

    async def delete_and_append():
        writer = Writer(journal, lambda _: None)
        deleting = asyncio.create_task(writer.run_long(lambda: journal.delete("t", "large")))
        await asyncio.to_thread(eventually, lambda: postgres.waiting("PgSleep"))
        assert await writer.append(run(await writer.run(lambda: new_key(journal)), 1))
        assert list(journal.read(large, 1)) == [run(large, 1)]
        execute(db, "INSERT INTO enough DEFAULT VALUES")
        assert await deleting
        await writer.close()

    with closing(Journal(db := postgres.new_database())) as journal:
        journal.append([run(large := new_key(journal, "large"), 1)])
        slow = """CREATE TABLE enough ();
            CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN
                WHILE NOT EXISTS (SELECT FROM enough) LOOP PERFORM pg_sleep(0.05); END LOOP;
                RETURN NULL; END';
            CREATE TRIGGER slow AFTER DELETE ON records EXECUTE FUNCTION slow()"""
        execute(db, slow)
        asyncio.run(delete_and_append())


def test_on_sqlite_a_large_session_goes_at_once_and_is_erased_between_other_commits(sqlite):
    def left():
        return raw.execute(f"SELECT count(*) FROM records WHERE session_key = {large}").fetchone()[
            0
        ]

    with closing(sqlite3.connect(sqlite.removeprefix("sqlite:///"))) as raw:
        with closing(Journal(sqlite)) as journal:
            large, other = new_key(journal, "large"), new_key(journal, "other")
            with raw:
                rows = (run(large, position) for position in range(1, 100_001))
                raw.executemany("INSERT INTO records VALUES (?, ?, ?, ?, ?)", rows)
            deleting = threading.Thread(target=journal.delete, args=["t", "large"])
            deleting.start()
            eventually(lambda: journal.find("t", "large") is None)
            assert journal.append([run(other, 1), run(large, 100_001)]) == [True, False]
        deleting.join()
        assert left() > 0
        last = f"SELECT max(position) FROM records WHERE session_key = {large}"
        assert raw.execute(last).fetchone() == (left(),)  # No gap.
        with closing(Journal(sqlite)):  # The next start finishes it.
            eventually(lambda: raw.execute("SELECT * FROM records").fetchall() == [run(other, 1)])


def gives_up_on_closing(journal, key):
    """Block a commit and three other calls, and then close the writer."""

    async def block_and_close():
        writer = Writer(journal, lambda _: None)
        calls = [
            writer.append(run(key, 1)),
            writer.run(lambda: journal.create("t", "new", b"", "1", None)),
            *(writer.run_long(lambda: journal.delete("t", "s")) for _ in range(2)),
        ]
        ended = asyncio.gather(*calls, return_exceptions=True)
        assert (await asyncio.wait([ended], timeout=0.3))[1]
        await writer.close()
        return await ended

    # Left alone, none of them would end for 30 s.
    errors = asyncio.run(asyncio.wait_for(block_and_close(), 20))
    return all(isinstance(error, Unavailable) for error in errors)


def test_closing_does_not_wait_for_a_lock(db):
    with closing(Journal(db)) as journal:
        key = new_key(journal)
        lock = "BEGIN IMMEDIATE" if db.startswith("sqlite") else "LOCK sessions, records"
        with holding(db, lock):
            assert gives_up_on_closing(journal, key)


def test_closing_does_not_wait_for_a_database_that_has_gone_silent(postgres):
    address = f"127.0.0.1:{postgres.port}"
    with Proxy(address) as proxy:
        db = postgres.new_database().replace(address, proxy.address) + "?connect_timeout=60"
        with closing(Journal(db)) as journal:
            key = new_key(journal)
            proxy.silent = True  # One call has a connection, and the others are making theirs.
            assert gives_up_on_closing(journal, key)
