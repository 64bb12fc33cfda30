"""One contract, on SQLite and on PostgreSQL."""

import asyncio
import fcntl
import sqlite3
import threading
from contextlib import closing
from itertools import islice
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from lookleap.engine.errors import FailedPrecondition, InvalidArgument
from lookleap.server.journal import Journal, Record, Writer, open_count
from lookleap.server.journal.database import connect
from lookleap.server.journal.schema import metadata
from tests.postgres import PASSWORD, execute
from tests.processes import eventually


@pytest.fixture
def journal(db):
    with closing(Journal(db)) as journal:
        yield journal


def new_key(journal, name="s", tenant="t", deadline=None):
    return journal.create(tenant, name, b"settings", "7", deadline).key


def run(key, position, size=1, closed_at=None):
    return Record(key, position, size, closed_at, b"run %d" % position)


def test_a_name_is_taken_once_for_each_tenant(journal):
    key = new_key(journal)
    assert journal.create("t", "s", b"other settings", "8", None) is None
    assert journal.find("t", "s") == (key, b"settings", "7", None)
    assert journal.find("u", "s") is None
    assert new_key(journal, tenant="u") != key


def test_records_are_read_from_the_one_that_holds_a_position(journal):
    key = new_key(journal)
    records = [*(run(key, position, 3) for position in range(1, 100, 3)), run(key, 100, 0, 5.0)]
    assert all(journal.append(records))
    for position, first in [(1, 0), (3, 0), (4, 1), (50, 16), (100, 33)]:
        assert list(journal.read(key, position)) == records[first:]


def test_a_lost_race_does_not_fail_the_others_in_its_commit(journal):
    a, b, c = (new_key(journal, name) for name in "abc")
    journal.append([run(b, 1, size=2)])
    assert journal.append([run(a, 1), run(b, 1), run(c, 1)]) == [True, False, True]
    assert list(journal.read(b, 1)) == [run(b, 1, size=2)]


def test_a_deleted_session_takes_no_record_and_its_key_is_never_reused(journal):
    key = new_key(journal)
    journal.append([run(key, 1)])
    assert [journal.delete("u", "s"), journal.delete("t", "s")] == [False, True]
    assert new_key(journal) != key
    assert not journal.delete("t", "s", key)
    assert journal.delete("t", "s", journal.find("t", "s").key)
    assert journal.append([run(key, 2)]) == [False]
    assert list(journal.read(key, 1)) == []


def test_a_session_is_closed_by_a_record_or_by_its_deadline(journal):
    journal.append([run(new_key(journal, "closed"), 1, 4, closed_at=10.0)])
    journal.append([run(new_key(journal, "open"), 1, 2)])
    new_key(journal, "overdue", deadline=20.0)
    found = [summary[1:] for summary in journal.summaries("t", "", 10, now=30.0)]
    assert found == [(4, True), (2, False), (0, True)]
    assert [journal.count_open(15.0), journal.count_open(30.0)] == [2, 1]
    assert [journal.expire(time, limit=10) for time in (5.0, 15.0, 25.0, 1e12)] == [0, 1, 1, 0]


def test_concurrent_sessions_share_a_commit(journal):
    keys, commits = [new_key(journal, str(n)) for n in range(20)], []

    async def append_all():
        writer = Writer(journal, commits.append)
        assert all(await asyncio.gather(*(writer.append(run(key, 1)) for key in keys)))
        await writer.close()

    asyncio.run(append_all())
    assert len(commits) == 1


def test_the_migrations_build_the_schema_and_commits_are_synced(db):
    engine = connect(db)
    with engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "lookleap_version"})
        extra = [(change, table.name) for change, table in compare_metadata(context, metadata)]
        assert extra == [("remove_table", "erasures")] * db.startswith("sqlite")
        durable = {"SHOW synchronous_commit": "on"}
        if db.startswith("sqlite"):
            durable = {"PRAGMA synchronous": 2, "PRAGMA journal_mode": "wal"}
        assert {query: connection.scalar(sa.text(query)) for query in durable} == durable
    engine.dispose()


def test_a_journal_from_a_newer_version_is_refused(db):
    engine = connect(db)
    with engine.connect() as connection:
        connection.execute(sa.text("UPDATE lookleap_version SET version_num = '99'"))
        with pytest.raises(FailedPrecondition, match='format "99", from a newer Lookleap'):
            Journal(db)
        assert connection.scalar(sa.text("SELECT version_num FROM lookleap_version")) == "99"
    engine.dispose()


def test_a_newer_journal_s_file_is_left_untouched(tmp_path):
    path = Path(tmp_path, "newer.db")
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript("CREATE TABLE lookleap_version AS SELECT '99' AS version_num")
    before = path.read_bytes()
    with pytest.raises(FailedPrecondition, match="left untouched"):
        Journal(f"sqlite:///{path}")
    assert path.read_bytes() == before


@pytest.mark.parametrize("url", ["journal.db", "sqlite://", "mysql://localhost/db"])
def test_what_is_no_journal_s_url_is_refused(url):
    with pytest.raises(InvalidArgument, match="Give sqlite:///PATH"):
        Journal(url)


def test_a_failure_to_connect_does_not_show_the_password(postgres):
    with pytest.raises(FailedPrecondition, match='"absent" does not exist') as failure:
        Journal(postgres.url("absent"))
    assert PASSWORD not in str(failure.value)


def test_the_record_that_closed_a_session_is_found(journal):
    key = new_key(journal)
    journal.append([run(key, 1)])
    assert journal.closing(key) is None
    journal.append([last := run(key, 2, closed_at=5.0)])
    assert journal.closing(key) == last


def test_a_page_of_sessions_is_bounded_in_bytes_too(journal):
    for name in "abcde":
        journal.create("t", name, name.encode() * 3 * 2**20, "7", None)
    page = journal.summaries("t", "a", 10, now=0.0)
    assert [summary.session[:1] for summary in page] == [b"b", b"c", b"d"]


def add_closed_sessions(db, count):
    engine = connect(db)
    with engine.connect() as connection:
        connection.exec_driver_sql(
            f"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count}) "
            "INSERT INTO sessions (tenant, name, session, seed) SELECT 't', 'n' || i, '', '' FROM n"
        )
        connection.exec_driver_sql(
            "INSERT INTO records SELECT key, 1, 1, 1, '' FROM sessions WHERE seed = ''"
        )
    engine.dispose()


@pytest.mark.parametrize("analyzed", [False, True])
def test_postgresql_reads_only_the_pages_that_are_asked_for(postgres, analyzed):
    def rows_read():
        """A connection reports what it read when it ends."""
        others = "datname = current_database() AND backend_type = 'client backend'"
        eventually(lambda: len(execute(db, f"SELECT 1 FROM pg_stat_activity WHERE {others}")) == 1)
        tables = "(SELECT sum(seq_tup_read) FROM pg_stat_user_tables)"
        return execute(db, f"SELECT sum(idx_tup_read) + {tables} FROM pg_stat_user_indexes")[0][0]

    add_closed_sessions(db := postgres.new_database(), 5_000)
    old_and_new = "CASE WHEN key <= 4200 THEN 'old' ELSE 'new' END"
    members = f"SELECT key, 't', {old_and_new}, name, key FROM sessions"
    execute(db, f"INSERT INTO series_members {members}")
    execute(db, "INSERT INTO notes SELECT key, '', '', 'text' FROM sessions")
    execute(db, "INSERT INTO note_versions SELECT key, 1 FROM sessions")
    if analyzed:
        execute(db, "ANALYZE")
    execute(db, "INSERT INTO records SELECT 1, generate_series(2, 5000), 1, NULL, ''")
    before = rows_read()
    with closing(Journal(db)) as journal:
        assert len(journal.summaries("t", "", 100, now=0.0)) == 100
        assert len(list(islice(journal.read(1, 2), 100))) == 100
        assert len(journal.series("t", "old", None, 8)) == 8
        assert len(journal.series("t", "old", 100, 8)) == 8
        assert len(journal.summaries("t", "", 8, 0.0, "new")) == 8
        assert len(journal.heads(range(1, 9))) == 8
        assert journal.notes(7, None) == journal.notes(7, [""]) == {"": b"text"}
    assert 200 <= rows_read() - before < 1_000


def test_a_large_journal_is_not_counted_again_for_every_scrape(db, journal, monkeypatch):
    new_key(journal, "first")
    add_closed_sessions(db, 2_000)
    with monkeypatch.context() as patch:
        patch.setattr(open_count, "monotonic", lambda: 0.0)
        assert journal.count_open(0.0) == 1
        new_key(journal, "second")
        assert [journal.count_open(0.0) for _ in range(100)] == [1] * 100
    eventually(lambda: journal.count_open(0.0) == 2)


def test_sqlite_s_writes_and_checkpoints_wait_for_those_of_another_process(sqlite, tmp_path):
    with closing(Journal(sqlite)) as journal, (tmp_path / "journal.db-wal").open() as log:
        key = new_key(journal)
        fcntl.flock(log, fcntl.LOCK_EX)
        assert not journal.append_at_once(run(key, 1))
        appending = threading.Thread(target=journal.append, args=[[run(key, 1)]])
        appending.start()
        appending.join(0.1)
        assert list(journal.read(key, 1)) == []
        fcntl.flock(log, fcntl.LOCK_UN)
        appending.join()
        assert list(journal.read(key, 1)) == [run(key, 1)]


@pytest.mark.parametrize("name", ["my%20data", "what?", "a?b=c#d"])
def test_a_folder_s_name_is_taken_as_it_is_written(tmp_path, name):
    (tmp_path / name).mkdir()
    Journal(f"sqlite:///{tmp_path}/{name}/journal.db").close()
    assert sorted(tmp_path.rglob("*")) == [tmp_path / name, tmp_path / name / "journal.db"]


@pytest.mark.parametrize("name", ["my%20data", "what?"])
def test_a_journal_that_was_made_by_reading_the_folder_as_a_url_is_still_found(tmp_path, name):
    with closing(Journal(db := f"sqlite:///{tmp_path}/{name}/journal.db")) as journal:
        new_key(journal)
    (tmp_path / name).mkdir()
    with closing(Journal(db)) as journal:
        assert journal.find("t", "s")
    assert not any((tmp_path / name).iterdir())


def test_a_journal_that_must_exist_is_not_created(db, tmp_path):
    for _ in range(2):
        with pytest.raises(FailedPrecondition, match="there is no journal at") as failure:
            Journal(db, create=False)
    assert PASSWORD not in str(failure.value)
    assert not any(tmp_path.iterdir())
    Journal(db).close()
    Journal(db, create=False).close()
