"""The journal on PostgreSQL.

Each call is one statement that commits by itself and brings its own settings. So a paused replica
holds no lock, a reload changes nothing, and a pooler may give every call another connection.
"""

import logging
import secrets
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import TypeVar

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from lookleap.engine.errors import FailedPrecondition
from lookleap.server.journal.backend import Backend, Conflict, Locked, NewSession, Note, Query, Rows
from lookleap.server.journal.failures import NO_STANDBY, READ_ONLY
from lookleap.server.journal.in_flight import InFlight
from lookleap.server.journal.postgresql_connections import Connections
from lookleap.server.journal.schema import sessions
from lookleap.server.runtime.logs import log

T = TypeVar("T")

# As a statement's condition, this runs once and first, even if no row matches. Its settings hold
# through the commit. The warnings are needed: one is the only sign of a cancelled wait.
_SETTINGS = """
    set_config('synchronous_commit', CASE current_setting('synchronous_commit')
        WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, true)
    || set_config('client_min_messages', 'warning', true)
    || set_config('lock_timeout', '25ms', true)"""
_PINNED = f"(SELECT {_SETTINGS}) IS NOT NULL"

# A row is readable before any standby has it, if its commit's wait ended in a restart or was
# cancelled. An empty message in the log makes a read commit too, after all that it saw. It is in
# the same statement, since a second one could reach another server.
_CONFIRMED = f"(SELECT {_SETTINGS} || pg_logical_emit_message(true, 'lookleap', '')) IS NOT NULL"

# The writes are text, since compiling one would cost more than its commit.
_CREATE = f"""
    INSERT INTO sessions (tenant, name, session, seed, deadline)
    SELECT %(tenant)s, %(name)s, %(session)s, %(seed)s, %(deadline)s::float8
    WHERE {_PINNED} AND (SELECT coalesce(max(key), 0) FROM sessions) < %(ceiling)s RETURNING key"""
_CREATE_IN_SERIES = f"""
    WITH created AS ({_CREATE})
    INSERT INTO series_members SELECT key, %(tenant)s, %(series)s, %(name)s, key FROM created
    RETURNING session_key"""
_RECORD = "(%s::bigint, %s::bigint, %s::integer, %s::float8, %s::bytea)"
_REPLACING = "ON CONFLICT (session_key, id) DO UPDATE SET data = excluded.data"
_WITH_NOTES = f"""
    WITH noted AS (
        INSERT INTO notes SELECT * FROM unnest(%b::bigint[], %b::bytea[], %b::bytea[], %b::bytea[])
        {_REPLACING}
    )"""
_SET_NOTES = f"""
    WITH raised AS (
        INSERT INTO note_versions SELECT key, 1 FROM sessions
        WHERE key = %(session_key)s AND {_CONFIRMED}
        ON CONFLICT (session_key) DO UPDATE SET version = note_versions.version + 1
        RETURNING session_key
    ), written AS (
        INSERT INTO notes SELECT session_key, %(id)s, %(id_end)s, %(data)s FROM raised
        WHERE %(data)s <> '' {_REPLACING}
    ), erased AS (
        DELETE FROM notes
        WHERE session_key = (SELECT session_key FROM raised) AND id = %(id)s AND %(data)s = ''
    )
    SELECT count(*) FROM raised"""
_PROBE = f"SELECT current_setting('transaction_read_only') AS probe WHERE {_CONFIRMED}"
# Statements that are sent together are one transaction.
_PADDED = f"""{_PROBE};
    INSERT INTO sessions VALUES ({{key}}, '', '{{key}}', '', '', NULL);
    INSERT INTO records VALUES ({{key}}, 1, 0, NULL, decode('{{run}}', 'hex'));
    DELETE FROM sessions WHERE key = {{key}}"""

_LOCK_NOT_AVAILABLE, _SERIALIZATION_FAILURE, _UNTRANSLATABLE_CHARACTER = "55P03", "40001", "22P05"


class PostgreSQL(Backend):
    def __init__(self, engine: sa.Engine, standby_will_do: bool) -> None:
        super().__init__(engine)
        self._connections = Connections(engine, self._interrupted)
        self._calls = InFlight()
        [(standby, fsync)] = self.glance(sa.select(sa.func.pg_is_in_recovery(), _setting("fsync")))
        self._confirmed = sa.text("true" if standby and standby_will_do else _CONFIRMED)
        if fsync == "off":
            log("fsync is off in PostgreSQL, so a power cut can lose decisions", logging.WARNING)

    def read(self, query: Query, values: Mapping[str, object] | None = None) -> Rows:
        confirmed = query.where(self._confirmed)
        return self._call(lambda connection: connection.execute(confirmed, values).all())

    def glance(self, query: Query, values: Mapping[str, object] | None = None) -> Rows:
        return self._call(lambda connection: connection.execute(query, values).all())

    def create(self, new: NewSession) -> int | None:
        return self._number(_CREATE_IN_SERIES if new.series else _CREATE, new._asdict())

    def append(self, records: Rows, notes: Sequence[Note]) -> None:
        given = ", ".join([_RECORD] * len(records))
        text = f"INSERT INTO records SELECT * FROM (VALUES {given}) AS given WHERE {_PINNED}"
        values = (*map(list, zip(*notes, strict=True)), *chain(*records))
        if notes:
            text = f"{_WITH_NOTES} {text}"
        self._call(lambda connection: connection.exec_driver_sql(text, [values]))

    def set_notes(self, note: Note) -> bool:
        values = note._asdict()
        with suppress(Conflict):  # The session went meanwhile. A repeat confirms that it is gone.
            return bool(self._number(_SET_NOTES, values))
        return bool(self._number(_SET_NOTES, values))

    def delete(self, keys: Sequence[int]) -> int:
        statement = sessions.delete().where(sessions.c["key"].in_(keys), self._confirmed)
        return self._call(lambda connection: connection.execute(statement).rowcount)

    def probe(self, padding: int) -> None:
        text = _PROBE
        if padding:  # Random, so that it cannot be compressed.
            text = _PADDED.format(key=-1 - secrets.randbits(62), run=secrets.token_hex(padding))
        read_only = self._call(
            lambda connection: connection.exec_driver_sql(text).scalar(), logging.DEBUG
        )
        if read_only == "on":
            raise self._failure(READ_ONLY, READ_ONLY, logging.DEBUG)

    def follow_failover(self, patience: float) -> None:
        # Reads count too: one can hold its session for ever, while commits reach the new primary.
        if self._calls.age() > patience:
            self._connections.follow_failover()

    def interrupt(self) -> None:
        super().interrupt()
        self._engine.dispose()
        self._connections.cut_all()

    def _number(self, text: str, values: Mapping[str, object]) -> int | None:
        return self._call(lambda connection: connection.exec_driver_sql(text, values).scalar())

    def _call(self, work: Callable[[sa.Connection], T], level: int = logging.ERROR) -> T:
        with self._reported(level):
            try:
                return self._attempt(work)
            except DBAPIError as error:
                if not error.connection_invalidated:
                    raise
            # It may have been closed while idle. If the statement did commit, its repeat finds
            # the key taken or the row gone, as the loser of a race does.
            return self._attempt(work)

    def _attempt(self, work: Callable[[sa.Connection], T]) -> T:
        try:
            with self._engine.connect() as connection:
                result = self._calls.run(partial(work, connection))
                if connection.info.pop("unconfirmed", False):
                    raise self._failure(
                        NO_STANDBY, "the wait for a synchronous standby was cancelled"
                    )
                return result
        except DBAPIError as error:
            state = getattr(error.orig, "sqlstate", None)
            if state in (_LOCK_NOT_AVAILABLE, _SERIALIZATION_FAILURE):
                raise Locked from None
            if state == _UNTRANSLATABLE_CHARACTER:
                raise FailedPrecondition(
                    "the name has a character that the encoding of the journal's database lacks. "
                    "Choose another name, or move the journal to a database in UTF8."
                ) from None
            raise


def _setting(name: str) -> sa.Function[str]:
    return sa.func.current_setting(name)
