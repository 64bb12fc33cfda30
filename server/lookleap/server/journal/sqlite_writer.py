"""The one connection that writes to a SQLite journal, and the locks around it."""

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from lookleap.server.journal.backend import PATIENCE_SECONDS
from lookleap.server.journal.unused_bytes import ChangedBlocks

try:
    from fcntl import LOCK_EX, LOCK_NB, LOCK_UN, flock
except ImportError:  # On Windows.
    flock = None  # type: ignore[assignment]

T = TypeVar("T")

_POLL_SECONDS = 0.001
_READERS_MILLISECONDS = 10


class SQLiteWriter:
    """Threads take turns on it. Statements go straight to the driver: the event loop may wait."""

    def __init__(self, connection: sqlite3.Connection, stopping: threading.Event) -> None:
        self._connection, self._stopping = connection, stopping
        self.execute, self.executemany = connection.execute, connection.executemany
        self.execute("PRAGMA busy_timeout = 0").close()
        self.path: str = self.execute("PRAGMA database_list").fetchall()[0][2]
        self.page_size = self.pragma("page_size")
        self._turn = threading.Lock()
        self._log = os.open(f"{self.path}-wal", os.O_RDONLY | os.O_CREAT, 0o600)
        self._changed = ChangedBlocks(self._log, self.page_size)
        self._data_version = 0

    def run(self, work: Callable[[], T]) -> T:
        """Wait for other processes here, since nothing can interrupt SQLite's own wait."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        with self._turn:
            while True:
                try:
                    return self._attempt(work)
                except (BlockingIOError, sqlite3.OperationalError) as error:
                    if not _is_busy(error) or time.monotonic() > deadline:
                        raise
                    if self._stopping.wait(_POLL_SECONDS):
                        raise

    def run_at_once(self, work: Callable[[], T]) -> T | None:
        """None if it would have to wait, or failed. `run` raises any failure."""
        if not self._turn.acquire(blocking=False):
            return None
        try:
            return self._attempt(work)
        except (OSError, sqlite3.Error):
            return None
        finally:
            self._turn.release()

    def close(self) -> None:
        with self._turn:
            if self._log >= 0:
                self._connection.close()
                os.close(self._log)
                self._log = -1

    # The rest is for the work that `run` is given.

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.execute("BEGIN IMMEDIATE")
        with self._connection:
            yield

    def pragma(self, text: str) -> int:
        return int(self.execute(f"PRAGMA {text}").fetchall()[0][0])

    def touch(self) -> None:
        """Write a page as it is."""
        self.execute(f"PRAGMA user_version = {self.pragma('user_version')}")

    def empty_the_log(self) -> bool:
        """Move the log into the file. False if a reader still needs the pages as they were."""
        self.pragma(f"busy_timeout = {_READERS_MILLISECONDS}")
        try:
            return not self.pragma("wal_checkpoint(TRUNCATE)")
        finally:
            self.pragma("busy_timeout = 0")

    def log_is_empty(self) -> bool:
        return not os.fstat(self._log).st_size

    def changed_blocks(self) -> set[int] | None:
        """Those since the last call. None if they are not known, as when another has written."""
        blocks, before = self._changed.take(), self._data_version
        self._data_version = self.pragma("data_version")
        return blocks if self._data_version == before else None

    def _attempt(self, work: Callable[[], T]) -> T:
        """Before SQLite 3.51.3, a checkpoint that meets another's write can corrupt the file.

        A commit gives up SQLite's lock before its checkpoint begins. A lock on the log covers both.
        """
        if self._log < 0:
            raise sqlite3.ProgrammingError("the journal is closed")
        if flock is not None:
            flock(self._log, LOCK_EX | LOCK_NB)
        try:
            result = work()
            self._changed.read_the_log()
        except (OSError, sqlite3.OperationalError):
            self._changed.forget()  # The log may hold a commit that was not made.
            raise
        finally:
            if flock is not None:
                flock(self._log, LOCK_UN)
        return result


def _is_busy(error: Exception) -> bool:
    return isinstance(error, BlockingIOError) or "database is locked" in str(error)
