"""The journal on SQLite, where one writer at a time has the whole file."""

import logging
import sqlite3
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeVar, cast

import sqlalchemy as sa

from lookleap.server.journal.backend import Backend, NewSession, Note, Query, Row, Rows
from lookleap.server.journal.eraser import Eraser
from lookleap.server.journal.sqlite_writer import SQLiteWriter

T = TypeVar("T")

_CREATE = """
    INSERT INTO sessions (tenant, name, session, seed, deadline)
    SELECT ?, ?, ?, ?, ? WHERE (SELECT coalesce(max(key), 0) FROM sessions) < ?"""
_APPEND = "INSERT INTO records VALUES (?, ?, ?, ?, ?)"
_IS_WRITTEN = "SELECT 1 FROM records WHERE session_key = ? AND position = ?"
_NOTE = """
    INSERT INTO notes VALUES (?, ?, ?, ?)
    ON CONFLICT (session_key, id) DO UPDATE SET data = excluded.data"""
_DELETE_NOTE = "DELETE FROM notes WHERE session_key = ? AND id = ?"
_RAISE_VERSION = """
    INSERT INTO note_versions SELECT key, 1 FROM sessions WHERE key = ?
    ON CONFLICT (session_key) DO UPDATE SET version = version + 1"""
_UNERASED_NOTE = "SELECT 1 FROM erasures WHERE session_key IS NULL LIMIT 1"
_TO_ERASE = "INSERT INTO erasures (session_key) VALUES (?)"


class SQLite(Backend):
    """All writes take turns on one connection. Readers have their own, and never wait."""

    def __init__(self, engine: sa.Engine) -> None:
        super().__init__(engine)
        self._reader = _connection(engine)
        self._reader.execute("PRAGMA busy_timeout = 0").close()
        self._writer = writer = SQLiteWriter(_connection(engine), self._interrupted)
        self._execute = writer.execute
        # A process that was killed in mid-commit leaves rows that are readable, but not synced.
        writer.run_at_once(lambda: writer.pragma("wal_checkpoint(PASSIVE)"))
        self._eraser = Eraser(writer, self._reported)
        writer.run_at_once(self._eraser.resume)

    def read(self, query: Query, values: Mapping[str, object] | None = None) -> Rows:
        return self.with_connection(lambda connection: connection.execute(query, values).all())

    glance = read

    def create(self, new: NewSession) -> int | None:
        return self._write(partial(self._create, new))

    def create_at_once(self, new: NewSession) -> int | None:
        return self._writer.run_at_once(partial(self._create, new))

    def append(self, records: Rows, notes: Sequence[Note]) -> None:
        self._write(partial(self._append, records, notes))

    def append_at_once(self, record: Row, notes: Sequence[Note]) -> bool:
        return bool(self._writer.run_at_once(partial(self._append, [record], notes)))

    def is_written_at_once(self, key: int, position: int) -> bool | None:
        try:
            return bool(self._reader.execute(_IS_WRITTEN, (key, position)).fetchall())
        except sqlite3.Error:
            return None

    def set_notes(self, note: Note) -> bool:
        found, unerased = self._write(partial(self._set_notes, note))
        if unerased:
            self._eraser.finish()
        return found

    def delete(self, keys: Sequence[int]) -> int:
        """The session's row goes at once, which ends it for every replica. Its records follow."""
        gone = self._write(partial(self._unlink, keys))
        self._eraser.finish()
        return gone

    def probe(self, padding: int) -> None:
        def write() -> None:
            with self._writer.transaction():
                if not padding:
                    self._writer.touch()
                else:
                    self._execute("INSERT INTO sessions VALUES (-1, '', '', '', '', NULL)")
                    self._execute(_APPEND, (-1, 1, 0, None, bytes(padding)))
                    self._execute("DELETE FROM sessions WHERE key = -1")

        self._write(write, logging.DEBUG)
        self._write(self._eraser.resume, logging.DEBUG)

    def close(self) -> None:
        self.interrupt()
        self._reader.close()
        self._writer.close()
        super().close()

    def _write(self, work: Callable[[], T], level: int = logging.ERROR) -> T:
        with self._reported(level):
            return self._writer.run(work)

    def _create(self, new: NewSession) -> int | None:
        with self._writer.transaction():
            values = (new.tenant, new.name, new.session, new.seed, new.deadline, new.ceiling)
            if not (created := self._execute(_CREATE, values)).rowcount:
                return None
            if new.series:
                member = (created.lastrowid, new.tenant, new.series, new.name, created.lastrowid)
                self._execute("INSERT INTO series_members VALUES (?, ?, ?, ?, ?)", member)
            return created.lastrowid

    def _append(self, records: Rows, notes: Sequence[Note]) -> bool:
        if len(records) == 1 and not notes:
            self._execute(_APPEND, records[0])
            return True
        with self._writer.transaction():
            self._writer.executemany(_APPEND, records)
            self._writer.executemany(_NOTE, notes)
        return True

    def _set_notes(self, note: Note) -> tuple[bool, bool]:
        """Whether the session is there, and whether old text is left, as a retry may find too."""
        with self._writer.transaction():
            if not self._execute(_RAISE_VERSION, [note.session_key]).rowcount:
                return False, False
            if note.data:
                self._execute(_NOTE, note)
            elif self._execute(_DELETE_NOTE, (note.session_key, note.id)).rowcount:
                self._execute(_TO_ERASE, [None])
            return True, bool(self._execute(_UNERASED_NOTE).fetchall())

    def _unlink(self, keys: Sequence[int]) -> int:
        """Delete sessions with no cascade, and store in the same commit what is left to erase."""
        rows = [(key,) for key in keys]
        self._execute("PRAGMA foreign_keys = OFF")
        try:
            with self._writer.transaction():
                self._writer.executemany(_TO_ERASE, rows)
                return self._writer.executemany("DELETE FROM sessions WHERE key = ?", rows).rowcount
        finally:
            self._execute("PRAGMA foreign_keys = ON")


def _connection(engine: sa.Engine) -> sqlite3.Connection:
    """One that the pool has set up, and no longer counts."""
    pooled = engine.raw_connection()
    connection = cast(sqlite3.Connection, pooled.driver_connection)
    pooled.detach()
    return connection
