"""Opens a database durably, and brings its schema up to date."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError

from lookleap.engine.errors import FailedPrecondition, InvalidArgument, missing_extra, quoted
from lookleap.server.journal.backend import PATIENCE_SECONDS
from lookleap.server.journal.failures import cause
from lookleap.server.journal.schema import ADDED, SQLITE_ADDED, metadata

_MIGRATION_LOCK = 0x6C6F6F6B6C656170  # "lookleap"
_READ_ONLY_TRANSACTION, _INSUFFICIENT_PRIVILEGE = "25006", "42501"
_TIMEOUTS = {
    "connect_timeout": 5,
    # A host that has acknowledged nothing for 10 s is given up, whether data or a reply is due.
    "tcp_user_timeout": 10_000,
    "keepalives_idle": 4,
    "keepalives_interval": 2,
    "keepalives_count": 3,
}
_PRAGMAS = ["synchronous = FULL", "fullfsync = ON", "foreign_keys = ON", "secure_delete = ON"]


def connect(db: str, create: bool = True) -> sa.Engine:
    """Every statement commits by itself. Without `create`, the journal must be there already."""
    url = _parse(db)
    try:
        engine = _sqlite(url, create) if url.drivername == "sqlite" else _postgresql(url)
        try:
            if not (create or sa.inspect(engine).has_table("lookleap_version")):
                raise _absent(url)
            _migrate(engine)
        except BaseException:
            engine.dispose()
            raise
    except (DBAPIError, OSError) as error:
        raise FailedPrecondition(
            f"the journal at {_shown(url)} cannot be opened: {cause(error, url)}. Check --db."
        ) from None
    return engine


def _absent(url: sa.URL) -> FailedPrecondition:
    return FailedPrecondition(f"there is no journal at {_shown(url)}. Check --db.")


def _shown(url: sa.URL) -> str:
    if url.drivername == "sqlite":
        return f"sqlite:///{url.database}"
    return url.difference_update_query(["password", "sslpassword"]).render_as_string()


def _parse(db: str) -> sa.URL:
    try:
        url = sa.make_url(db)
    except (ArgumentError, ValueError):
        url = sa.URL.create("unknown")
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        if "@" in (url.host or "") + (url.database or ""):
            raise InvalidArgument("--db has a stray @. In a password, write @ as %40 and / as %2F.")
        return url.set(drivername="postgresql")
    if url.drivername == "sqlite" and url.database not in (None, "", ":memory:"):
        return _file(db, url)
    raise InvalidArgument(
        "--db is not a journal's URL. Give sqlite:///PATH or postgresql://HOST/DB."
    )


def _file(db: str, url: sa.URL) -> sa.URL:
    """A `%20` or `?` in the name of a folder that exists is part of that name, not of the URL.

    Where a journal was made by reading it as a URL, that journal is still the one.
    """
    written = Path(db.removeprefix("sqlite:///")).expanduser()
    parsed = Path(url.database or "").expanduser()
    with suppress(OSError):
        literal = written.parent != parsed.parent and written.parent.is_dir()
        if literal and (written.exists() or not _is_journal(parsed)):
            return sa.URL.create("sqlite", database=str(written))
    return url.set(database=str(parsed))


def _is_journal(path: Path) -> bool:
    """In doubt it is one, since a second journal beside it would hide its sessions."""
    if not path.is_file():
        return False
    try:
        with closing(sqlite3.connect(path)) as connection:
            return bool(connection.execute("PRAGMA table_info(lookleap_version)").fetchall())
    except sqlite3.Error as error:
        return error.sqlite_errorcode != sqlite3.SQLITE_NOTADB


def _engine(url: sa.URL, **connect_args: object) -> sa.Engine:
    return sa.create_engine(
        url,
        isolation_level="AUTOCOMMIT",
        hide_parameters=True,
        pool_size=8,
        connect_args=connect_args,
    )


def _sqlite(url: sa.URL, create: bool) -> sa.Engine:
    path = Path(url.database or "")
    if not path.exists():
        if not create:
            raise _absent(url)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(0o600)  # It holds the seeds of open sessions.
    engine = _engine(url, timeout=PATIENCE_SECONDS)

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: Any, _: object) -> None:
        # An offer rewrites two pages, so small ones sync sooner. An existing file keeps its own.
        connection.execute("PRAGMA page_size = 2048").close()
        for pragma in _PRAGMAS:
            connection.execute(f"PRAGMA {pragma}").close()

    return engine


def _postgresql(url: sa.URL) -> sa.Engine:
    try:
        return _engine(
            url.set(drivername="postgresql+psycopg"),
            client_encoding="utf8",
            prepare_threshold=None,  # A pooler's next connection would lack the statement.
            **{name: value for name, value in _TIMEOUTS.items() if name not in url.query},
        )
    except ImportError:
        raise missing_extra("A PostgreSQL journal", "postgres") from None


def _migrate(engine: sa.Engine) -> None:
    config = Config()
    config.set_main_option("script_location", "lookleap.server.journal:migrations")
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    with engine.connect() as connection:
        if _format(connection, known) != known[0]:
            with _changing_the_schema(connection):
                config.attributes["connection"] = connection
                command.upgrade(config, "head")
        add_tables(connection)
        if engine.dialect.name == "sqlite":
            _use_write_ahead_log(connection)


def has_added_tables(connection: sa.Connection) -> bool:
    return sa.inspect(connection).has_table(ADDED[0].name)


def add_tables(connection: sa.Connection) -> bool:
    """Add the tables that older releases lack. False if they are missing and it may not write."""
    sqlite = connection.dialect.name == "sqlite"
    try:
        if not has_added_tables(connection):
            with _changing_the_schema(connection):
                if not has_added_tables(connection):
                    metadata.create_all(connection, ADDED)
                    for statement in SQLITE_ADDED if sqlite else ():
                        connection.exec_driver_sql(statement)
    except DBAPIError as error:
        code = getattr(error.orig, "sqlite_errorcode" if sqlite else "sqlstate", None)
        if code not in (sqlite3.SQLITE_READONLY, _READ_ONLY_TRANSACTION, _INSUFFICIENT_PRIVILEGE):
            raise
        return False
    return True


@contextmanager
def _changing_the_schema(connection: sa.Connection) -> Iterator[None]:
    """Servers that start together queue here, and all but the first find nothing to do."""
    try:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.exec_driver_sql("BEGIN ISOLATION LEVEL READ COMMITTED")
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        yield
        connection.exec_driver_sql("COMMIT")
    finally:
        connection.rollback()


def _format(connection: sa.Connection, known: list[str]) -> str | None:
    if not sa.inspect(connection).has_table("lookleap_version"):
        return None
    stored: str | None = connection.scalar(sa.text("SELECT version_num FROM lookleap_version"))
    if stored is not None and stored not in known:
        raise FailedPrecondition(
            f"the journal has format {quoted(stored)}, from a newer Lookleap, and this one reads "
            f"up to {known[0]}. It was left untouched. Upgrade Lookleap."
        )
    return stored


def _use_write_ahead_log(connection: sa.Connection) -> None:
    """This pragma does not wait for a lock as other statements do, so it is retried."""
    for tries_left in reversed(range(100)):
        try:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL").close()
            return
        except OperationalError as error:
            if not tries_left or "locked" not in str(error.orig):
                raise
            time.sleep(0.05)
