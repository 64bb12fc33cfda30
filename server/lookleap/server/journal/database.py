"""Opens a database durably, and brings its schema up to date."""

import time
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError

from lookleap.engine.errors import FailedPrecondition, InvalidArgument, missing_extra, quoted

_MIGRATION_LOCK = 0x6C6F6F6B6C656170  # "lookleap"


def connect(db: str) -> sa.Engine:
    """Every statement commits by itself, so a paused replica never holds a lock on a session."""
    url = _parse(db)
    try:
        engine = _sqlite(url) if url.drivername == "sqlite" else _postgresql(url)
        try:
            _migrate(engine)
        except BaseException:
            engine.dispose()
            raise
    except (DBAPIError, OSError) as error:
        shown = url.difference_update_query(["password", "sslpassword"]).render_as_string()
        raise FailedPrecondition(
            f"the journal at {shown} cannot be opened: {cause(error, url)}. Check --db."
        ) from None
    return engine


def cause(error: Exception, url: sa.URL) -> str:
    """The driver's own first line: never the statement, its values or the password."""
    text = str(getattr(error, "orig", error)).strip().partition("\n")[0]
    for password in filter(None, [url.password, *url.normalized_query.get("password", ())]):
        text = text.replace(password, "***")
    return text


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
        return url
    raise InvalidArgument(
        "--db is not a journal's URL. Give sqlite:///PATH or postgresql://HOST/DB."
    )


def _engine(url: sa.URL, on_connect: list[str], **connect_args: object) -> sa.Engine:
    engine = sa.create_engine(
        url,
        isolation_level="AUTOCOMMIT",
        hide_parameters=True,
        pool_size=8,
        connect_args=connect_args,
    )

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: Any, _: object) -> None:
        for statement in on_connect:
            connection.execute(statement).close()

    return engine


def _sqlite(url: sa.URL) -> sa.Engine:
    path = Path(url.database or "").expanduser()
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(0o600)  # It holds the seeds of open sessions.
    pragmas = ["synchronous = FULL", "fullfsync = ON", "foreign_keys = ON", "secure_delete = ON"]
    return _engine(url.set(database=str(path)), [f"PRAGMA {p}" for p in pragmas], timeout=30)


def _postgresql(url: sa.URL) -> sa.Engine:
    never_unsynced = (
        "SELECT set_config('synchronous_commit', 'on', false) "
        "WHERE current_setting('synchronous_commit') = 'off'"
    )
    patience = {"connect_timeout": 5, "tcp_user_timeout": 15_000, "keepalives_idle": 15}
    unset = {name: value for name, value in patience.items() if name not in url.query}
    try:
        return _engine(url.set(drivername="postgresql+psycopg"), [never_unsynced], **unset)
    except ImportError:
        raise missing_extra("A PostgreSQL journal", "postgres") from None


def _migrate(engine: sa.Engine) -> None:
    config = Config()
    config.set_main_option("script_location", "lookleap.server.journal:migrations")
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    sqlite = engine.dialect.name == "sqlite"
    with engine.connect() as connection:
        if _format(connection, known) != known[0]:
            # Servers that start together queue here, and all but the first find nothing to do.
            connection.exec_driver_sql("BEGIN IMMEDIATE" if sqlite else "BEGIN")
            if not sqlite:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
            connection.exec_driver_sql("COMMIT")
        if sqlite:
            _use_write_ahead_log(connection)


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
