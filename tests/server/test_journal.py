"""One contract, on SQLite and on PostgreSQL."""

import asyncio
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from lookleap.engine.errors import FailedPrecondition, InvalidArgument
from lookleap.server.journal import Journal, Record, Writer
from lookleap.server.journal.database import connect
from lookleap.server.journal.schema import metadata
from tests.postgres import PASSWORD


@pytest.fixture
def journal(db):
    with closing(Journal(db)) as journal:
        yield journal


def new_key(journal, name="s", tenant="t", deadline=None):
    journal.create(tenant, name, b"settings", "7", deadline)
    return journal.find(tenant, name).key


def run(key, position, size=1, closed_at=None):
    return Record(key, position, size, closed_at, b"run %d" % position)


def test_a_name_is_taken_once_for_each_tenant(journal):
    key = new_key(journal)
    journal.create("t", "s", b"other settings", "8", None)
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
        assert compare_metadata(context, metadata) == []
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
