"""The journal on SQLite, where one writer at a time has the whole file."""

import logging
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TypeVar, cast

import sqlalchemy as sa

from lookleap.server.journal.backend import (
    PATIENCE_SECONDS,
    Backend,
    NewSession,
    Note,
    Query,
    Row,
    Rows,
)
from lookleap.server.journal.eraser import Eraser
from lookleap.server.journal.schema import sessions

try:
    from fcntl import LOCK_EX, LOCK_NB, LOCK_UN, flock
except ImportError:  # On Windows.
    flock = None  # type: ignore[assignment]

T = TypeVar("T")

_POLL_SECONDS = 0.001

_CREATE = """
    INSERT INTO sessions (tenant, name, session, seed, deadline)
    SELECT ?, ?, ?, ?, ? WHERE (SELECT coalesce(max(key), 0) FROM sessions) < ?"""
_APPEND = "INSERT INTO records VALUES (?, ?, ?, ?, ?)"
_NOTE = """
    INSERT INTO notes VALUES (?, ?, ?, ?)
    ON CONFLICT (session_key, id) DO UPDATE SET data = excluded.data"""
_ERASE_NOTE = "DELETE FROM notes WHERE session_key = ? AND id = ?"
_IS_WRITTEN = "SELECT 1 FROM records WHERE session_key = ? AND position = ?"
_RAISE_VERSION = """
    INSERT INTO note_versions SELECT key, 1 FROM sessions WHERE key = ?
    ON CONFLICT (session_key) DO UPDATE SET version = version + 1"""


class _LogLock:
    """Before 3.51.3, a checkpoint that meets another connection's write can corrupt the file.

    A commit gives up SQLite's lock before its checkpoint begins. This lock covers both, and raises
    `BlockingIOError` while another process has it.
    """

    def __init__(self, path: str) -> None:
        # Not the database itself: to close any handle on that drops SQLite's own locks.
        self._log = os.open(f"{path}-wal", os.O_RDONLY | os.O_CREAT, 0o600)

    def __enter__(self) -> None:
        if flock is not None:
            flock(self._log, LOCK_EX | LOCK_NB)

    def __exit__(self, *_: object) -> None:
        if flock is not None:
            flock(self._log, LOCK_UN)

    def close(self) -> None:
        os.close(self._log)
        self._log = -1


class SQLite(Backend):
    """All writes take turns on one connection. Readers have their own, and never wait."""

    def __init__(self, engine: sa.Engine) -> None:
        super().__init__(engine)
        self._turn = threading.Lock()
        self._writer = engine.raw_connection()
        # Writes go straight to the driver, since the event loop may be waiting.
        self._driver = cast(sqlite3.Connection, self._writer.driver_connection)
        self._run = self._driver.execute
        self._reader = engine.raw_connection()
        self._read_at_once = cast(sqlite3.Connection, self._reader.driver_connection).execute
        for run in (self._run, self._read_at_once):
            run("PRAGMA busy_timeout = 0").close()
        [(_, _, path), *_] = self._run("PRAGMA database_list").fetchall()
        self._among_processes = _LogLock(path)
        # A process that was killed in mid-commit leaves rows that are readable, but not synced.
        self._at_once(lambda: self._run("PRAGMA wal_checkpoint(PASSIVE)").close())
        self._eraser = Eraser(self._driver, self._write)
        self._at_once(self._eraser.resume)

    def read(self, query: Query, values: Mapping[str, object] | None = None) -> Rows:
        with self._reported(), self._engine.connect() as connection:
            return connection.execute(query, values).all()

    glance = read

    def create(self, new: NewSession) -> int | None:
        return self._write(partial(self._create, new))

    def create_at_once(self, new: NewSession) -> int | None:
        return self._at_once(partial(self._create, new))

    def append(self, records: Rows, notes: Sequence[Note]) -> None:
        self._write(partial(self._append, records, notes))

    def append_at_once(self, record: Row, notes: Sequence[Note]) -> bool:
        return bool(self._at_once(partial(self._append, [record], notes)))

    def is_written_at_once(self, key: int, position: int) -> bool | None:
        try:
            return bool(self._read_at_once(_IS_WRITTEN, (key, position)).fetchall())
        except sqlite3.Error:
            return None

    def set_notes(self, note: Note) -> bool:
        found = self._write(partial(self._set_notes, note))
        self._eraser.finish()
        return found

    def delete(self, keys: Sequence[int]) -> int:
        """The session's row goes at once, which ends it for every replica. Its records follow."""
        gone = self._write(partial(self._unlink, keys))
        self._eraser.finish()
        return gone

    def ping(self) -> None:
        with self._reported(logging.DEBUG), self._engine.connect() as connection:
            connection.scalar(sa.select(sa.func.max(sessions.c["key"])))

    def close(self) -> None:
        self.interrupt()
        with self._turn:
            if self._writer.is_valid:
                self._among_processes.close()
                self._reader.close()
                self._writer.close()
        super().close()

    def _write(self, work: Callable[[], T]) -> T:
        """Wait for other processes here, since nothing can interrupt SQLite's own wait."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        with self._turn:
            while time.monotonic() < deadline:
                with self._reported():
                    try:
                        with suppress(BlockingIOError), self._among_processes:
                            return work()
                    except sqlite3.OperationalError as error:
                        if "database is locked" not in str(error):
                            raise
                time.sleep(_POLL_SECONDS)
        raise self._failure("database is locked")

    def _at_once(self, work: Callable[[], T]) -> T | None:
        """None if it would have to wait, or failed. `_write` reports any failure."""
        if not self._turn.acquire(blocking=False):
            return None
        try:
            with self._among_processes:
                return work()
        except (OSError, sqlite3.Error):
            return None
        finally:
            self._turn.release()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._run("BEGIN IMMEDIATE")
        with self._driver:
            yield

    def _create(self, new: NewSession) -> int | None:
        with self._transaction():
            values = (new.tenant, new.name, new.session, new.seed, new.deadline, new.ceiling)
            if not (created := self._run(_CREATE, values)).rowcount:
                return None
            if new.series:
                member = (created.lastrowid, new.tenant, new.series, new.name)
                self._run("INSERT INTO series_members VALUES (?, ?, ?, ?)", member)
            return created.lastrowid

    def _append(self, records: Rows, notes: Sequence[Note]) -> bool:
        if len(records) == 1 and not notes:
            self._run(_APPEND, records[0])
            return True
        with self._transaction():
            self._driver.executemany(_APPEND, records)
            self._driver.executemany(_NOTE, notes)
        return True

    def _set_notes(self, note: Note) -> bool:
        with self._transaction():
            if not self._run(_RAISE_VERSION, [note.session_key]).rowcount:
                return False
            if note.data:
                self._run(_NOTE, note)
            elif self._run(_ERASE_NOTE, (note.session_key, note.id)).rowcount:
                self._run("INSERT INTO erasures (session_key) VALUES (NULL)")
            return True

    def _unlink(self, keys: Sequence[int]) -> int:
        """Delete sessions with no cascade, and store in the same commit what is left to erase."""
        many, rows = self._driver.executemany, [(key,) for key in keys]
        self._run("PRAGMA foreign_keys = OFF")
        try:
            with self._transaction():
                many("INSERT INTO erasures (session_key) VALUES (?)", rows)
                return many("DELETE FROM sessions WHERE key = ?", rows).rowcount
        finally:
            self._run("PRAGMA foreign_keys = ON")
