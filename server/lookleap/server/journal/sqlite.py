"""The journal on SQLite, where one writer at a time has the whole file."""

import logging
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from itertools import accumulate, chain
from typing import TypeVar, cast

import sqlalchemy as sa
from sqlalchemy.exc import OperationalError

from lookleap.server.journal.backend import PATIENCE_SECONDS, Backend, Query, Row, Rows
from lookleap.server.journal.schema import DELETED, records, sessions
from lookleap.v1.status import Unavailable

try:
    from fcntl import LOCK_EX, LOCK_NB, LOCK_UN, flock
except ImportError:  # On Windows.
    flock = None  # type: ignore[assignment]

T = TypeVar("T")

_POLL_SECONDS = 0.001
_STEP_ROWS, _STEP_BYTES = 512, 2**19
_ERASING_SECONDS = 5
"""How long a delete waits for its records to be erased. After that, it goes on unwatched."""

_NOTES = records.c.session_key == DELETED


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
        self._erasing = threading.Lock()
        self._writer = engine.connect()
        self._driver = cast(sqlite3.Connection, self._writer.connection.driver_connection)
        self._writer.exec_driver_sql("PRAGMA busy_timeout = 0").close()
        unerased = self._writer.scalars(sa.select(records.c.position).where(_NOTES)).all()
        [(_, _, path), *_] = self._writer.exec_driver_sql("PRAGMA database_list").all()
        self._among_processes = _LogLock(path)
        # A process that was killed in mid-commit leaves rows that are readable, but not synced.
        with suppress(BlockingIOError, OperationalError), self._among_processes:
            self._writer.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").close()
        if unerased:
            self._start_erasing(unerased)

    def read(self, query: Query, values: Mapping[str, object] | None = None) -> Rows:
        with self._reported(), self._engine.connect() as connection:
            return connection.execute(query, values).all()

    def glance(self, query: Query) -> Rows:
        return self.read(query)

    def insert(self, table: sa.Table, columns: Sequence[str], rows: Rows) -> None:
        self._write(partial(self._insert, table, columns, rows))

    def insert_at_once(self, table: sa.Table, columns: tuple[str, ...], row: Row) -> bool:
        """Straight to the driver, since the event loop waits. `insert` reports any failure."""
        if not self._turn.acquire(blocking=False):
            return False
        try:
            with self._among_processes:
                self._driver.execute(_insertion(table.name, columns, 1), row)
        except (OSError, sqlite3.Error):
            return False
        finally:
            self._turn.release()
        return True

    def delete(self, keys: Sequence[int]) -> int:
        """The session's row goes at once, which ends it for every replica. Its records follow."""
        if gone := self._write(partial(self._unlink, keys)):
            self._start_erasing(gone).join(_ERASING_SECONDS)
        return len(gone)

    def ping(self) -> None:
        with self._reported(logging.DEBUG), self._engine.connect() as connection:
            connection.scalar(sa.select(sa.func.max(sessions.c["key"])))

    def close(self) -> None:
        self.interrupt()
        with self._turn:
            if not self._writer.closed:
                self._among_processes.close()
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
                    except OperationalError as error:
                        if "database is locked" not in str(error.orig):
                            raise
                time.sleep(_POLL_SECONDS)
        raise self._failure("database is locked")

    def _insert(self, table: sa.Table, columns: Sequence[str], rows: Rows) -> None:
        text = _insertion(table.name, tuple(columns), len(rows))
        self._writer.exec_driver_sql(text, tuple(chain(*rows)))

    def _unlink(self, keys: Sequence[int]) -> Sequence[int]:
        """Delete sessions with no cascade, and note in the same commit what is left to erase."""
        run, chosen = self._writer.exec_driver_sql, sessions.c["key"].in_(keys)
        run("PRAGMA foreign_keys = OFF")
        try:
            run("BEGIN IMMEDIATE")
            if gone := self._writer.scalars(sa.select(sessions.c["key"]).where(chosen)).all():
                self._writer.execute(sessions.delete().where(chosen))
                notes = [(DELETED, key, 0, b"") for key in gone]
                self._insert(records, ["session_key", "position", "size", "run"], notes)
            run("COMMIT")
            return gone
        finally:
            self._writer.rollback()
            run("PRAGMA foreign_keys = ON")

    def _start_erasing(self, keys: Sequence[int]) -> threading.Thread:
        thread = threading.Thread(target=self._erase, args=[keys], daemon=True)
        thread.start()
        return thread

    def _erase(self, keys: Sequence[int]) -> None:
        forget = records.delete().where(_NOTES, records.c.position.in_(keys))
        with suppress(Unavailable):  # The notes stay, so the next start goes on from here.
            while self._step(partial(self._erase_some, keys)):
                time.sleep(_POLL_SECONDS)
            while not self._step(self._empty_the_log):
                time.sleep(20 * _POLL_SECONDS)
            self._write(partial(self._writer.execute, forget))

    def _step(self, work: Callable[[], bool]) -> bool:
        """However many sessions are being erased, other writers have a turn before each step."""
        with self._erasing:
            time.sleep(2 * _POLL_SECONDS)
            return self._write(work)

    def _erase_some(self, keys: Sequence[int]) -> bool:
        """From the end, so that a reader who is under way never meets a gap."""
        rowid = sa.literal_column("rowid", sa.Integer)
        last = self._writer.execute(
            sa.select(rowid, sa.func.length(records.c.run))
            .where(records.c.session_key.in_(keys))
            .order_by(records.c.session_key.desc(), records.c.position.desc())
            .limit(_STEP_ROWS)
        ).all()
        before = accumulate((size for _, size in last), initial=0)
        step = [row for (row, _), size in zip(last, before, strict=False) if size < _STEP_BYTES]
        if step:
            self._writer.execute(records.delete().where(rowid.in_(step)))
        return bool(step)

    def _empty_the_log(self) -> bool:
        """It still holds the pages as they were. A reader of those keeps it from being emptied."""
        return not self._writer.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar()


@lru_cache(256)
def _insertion(table: str, columns: tuple[str, ...], rows: int) -> str:
    values = ", ".join([f"({', '.join('?' * len(columns))})"] * rows)
    return f"INSERT INTO {table} ({', '.join(columns)}) VALUES {values}"
