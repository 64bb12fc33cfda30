"""The tables that older releases lack, on SQLite and on PostgreSQL."""

import asyncio
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from lookleap.engine.errors import FailedPrecondition
from lookleap.server.journal import Journal, TooManySessions, Writer
from lookleap.server.journal.database import connect
from tests.postgres import PASSWORD, execute
from tests.server.journal.test_journal import journal, new_key, run  # noqa: F401

# ruff: noqa: F811


def as_an_older_release_left_it(db):
    with (engine := connect(db)).connect() as connection:
        if db.startswith("sqlite"):
            connection.exec_driver_sql("DROP TRIGGER session_deleted")
            connection.exec_driver_sql("DROP TABLE erasures")
        for table in ("series_members", "notes", "note_versions"):
            connection.exec_driver_sql(f"DROP TABLE {table}")
        connection.exec_driver_sql("INSERT INTO sessions VALUES (100, 't', 'old', '', '7', NULL)")
    engine.dispose()
    return db


def test_a_series_is_read_newest_first_and_listed_by_name(journal):
    c, a, b = (
        journal.create("t", name, name.encode(), "7", deadline, "daily")
        for name, deadline in [("c", None), ("a", 1.0), ("b", 1e12)]
    )
    assert journal.create("t", "a", b"", "7", None, "weekly") is None
    journal.create("u", "a", b"", "7", None, "daily")
    new_key(journal, "alone")
    journal.append([run(c.key, 1, 4, closed_at=5.0), run(b.key, 1, 2)])
    assert journal.series("t", "daily", None, 9) == [(b, 2, False), (a, 0, True), (c, 4, True)]
    assert journal.series("t", "daily", b.key, 1) == [(a, 0, True)]
    assert journal.series("t", "weekly", None, 9) == []
    assert journal.summaries("t", "a", 9, 0.0, "daily") == [(b"b", 2, False), (b"c", 4, True)]
    journal.delete("t", "a")
    assert [member.header for member in journal.series("t", "daily", None, 9)] == [b, c]


def test_a_tenant_s_limit_counts_its_own_sessions_on_every_replica(db, journal):
    async def create_all():
        writer = Writer(journal, lambda _: None)
        for name in "abcde":
            new_key(other, name, tenant="u")
        for name in "ab":
            assert await writer.create("t", name, b"", "7", None, limit=3) == other.find("t", name)
        new_key(other, "c")
        with pytest.raises(TooManySessions):
            await writer.create("t", "d", b"", "7", None, limit=3)
        assert await writer.create("t", "a", b"", "7", None, limit=3) is None
        other.delete("t", "a")
        assert await writer.create("t", "d", b"", "7", None, "daily", limit=3)
        await writer.close()

    with closing(Journal(db)) as other:
        asyncio.run(create_all())


def test_a_record_and_its_notes_are_stored_together_or_not_at_all(journal):
    async def append_all():
        writer = Writer(journal, lambda _: None)
        assert await writer.append(run(a, 1), {"x": b"first"})
        assert not await writer.append(run(a, 1), {"x": b"lost", "y": b"lost"})
        together = [
            writer.append(run(a, 1), {"z": b"lost"}),
            writer.append(run(b, 1), {"x": b"won", "empty": b""}),
        ]
        assert await asyncio.gather(*together) == [False, True]
        assert [journal.notes(key, None) for key in (a, b)] == [{"x": b"first"}, {"x": b"won"}]
        await writer.close()

    a, b = (new_key(journal, name) for name in "ab")
    journal.set_notes(b, "x", b"before it arrived")
    asyncio.run(append_all())


def test_notes_are_read_by_id_or_in_pages_and_go_with_their_session(journal):
    key, notes = new_key(journal), {id: id.encode() + b"!" for id in ["", "B", "a", "a\0", "李"]}
    journal.append([run(key, 1)], [notes])
    assert list(journal.notes(key, None).items()) == list(notes.items())
    assert list(journal.notes(key, None, after="", limit=2)) == ["B", "a"]
    assert list(journal.notes(key, None, after="a")) == ["a\0", "李"]
    assert journal.notes(key, []) == {}
    assert journal.set_notes(key, "a", b"new")
    assert journal.set_notes(key, "B", b"")
    assert journal.notes(key, ["a", "B", "", "absent"]) == {"a": b"new", "": b"!"}
    journal.delete("t", "s")
    assert not journal.set_notes(key, "a", b"late")
    assert journal.notes(key, None) == {}


def test_ids_that_are_too_long_for_an_index_have_notes_too(journal):
    start = "".join(chr(0x20000 + n * 7919 % 40_000) for n in range(999))
    key, notes = new_key(journal), {start[:256]: b"0", start + "a": b"1", start + "b": b"2"}
    journal.append([run(key, 1)], [notes])
    assert journal.notes(key, list(notes)) == journal.notes(key, None) == notes
    assert [len(journal.notes(key, None, id)) for id in journal.notes(key, None)] == [2, 1, 0]


def test_only_sqlite_tells_at_once_whether_another_replica_has_written(db, journal):
    with closing(Journal(db)) as other:
        other.append([run(key := new_key(journal), 1)])
    told = [journal.is_written_at_once(key, position) for position in (1, 2)]
    assert told == ([True, False] if db.startswith("sqlite") else [None, None])


def test_heads_follow_records_and_notes_on_any_replica(db, journal):
    a, b, c = (new_key(journal, name) for name in "abc")
    with closing(Journal(db)) as other:
        other.append([run(a, 1, 3), run(a, 4, 2)])
        other.set_notes(b, "x", b"text")
        other.set_notes(b, "x", b"")
        other.delete("t", "c")
    assert journal.heads([a, b, c]) == {a: (4, 0), b: (0, 2)}
    assert journal.heads([]) == {}


def test_heads_commit_nothing_on_postgresql(postgres):
    next_transaction = "SELECT pg_snapshot_xmax(pg_current_snapshot())::text::bigint"
    with closing(Journal(db := postgres.new_database())) as journal:
        key, [(before,)] = new_key(journal), execute(db, next_transaction)
        assert all(journal.heads([key]) for _ in range(50))
        assert execute(db, next_transaction)[0][0] - before < 25  # Other tests share the server.


def test_notes_go_with_a_session_that_is_deleted_with_foreign_keys_off(sqlite):
    with (
        closing(Journal(sqlite)) as journal,
        closing(sqlite3.connect(sqlite.removeprefix("sqlite:///"))) as older,
    ):
        journal.set_notes(journal.create("t", "s", b"", "7", None, "daily").key, "x", b"text")
        with older:
            assert older.execute("DELETE FROM sessions").rowcount == 1
        for table in ("notes", "note_versions", "series_members"):
            assert older.execute(f"SELECT * FROM {table}").fetchall() == []


def test_servers_that_start_together_add_the_tables_and_keep_the_version(db):
    with ThreadPoolExecutor(4) as pool:
        journals = list(pool.map(Journal, [as_an_older_release_left_it(db)] * 4))
    for each in journals:
        with closing(each):
            assert each.set_notes(100, "", b"text")
    with (engine := connect(db)).connect() as connection:
        assert connection.exec_driver_sql("SELECT * FROM lookleap_version").all() == [("1",)]
    engine.dispose()


def test_a_journal_that_may_not_get_the_tables_is_still_read(postgres):
    db = as_an_older_release_left_it(postgres.new_database())
    with closing(Journal(f"{db}?options=-cdefault_transaction_read_only=on", False)) as journal:
        assert journal.heads([100]) == {100: (0, 0)}
        assert journal.notes(100, None) == {}
        assert journal.series("t", "daily", None, 9) == []
        assert len(journal.summaries("t", "", 9, 0.0)) == 1
        with closing(Journal(db)) as primary:
            primary.set_notes(100, "", b"text")
        assert journal.notes(100, None) == {"": b"text"}


def test_a_role_that_may_not_add_the_tables_serves_all_but_series_and_notes(postgres):
    db = as_an_older_release_left_it(postgres.new_database())
    execute(db, f"CREATE ROLE modest LOGIN PASSWORD '{PASSWORD}' IN ROLE pg_read_all_data")
    execute(db, "GRANT pg_write_all_data TO modest")
    with closing(Journal(db.replace("//lookleap:", "//modest:"))) as journal:
        assert journal.append([run(new_key(journal), 1)]) == [True]
        with pytest.raises(FailedPrecondition, match="Allow its database role to create tables"):
            journal.set_notes(100, "", b"text")
