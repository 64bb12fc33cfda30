"""Takes deleted sessions and replaced notes out of the bytes of a SQLite journal."""

import sqlite3
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from itertools import accumulate
from typing import Protocol, TypeVar

from lookleap.v1.status import Unavailable

T = TypeVar("T")

_STEP_ROWS, _STEP_BYTES = 512, 2**19
_PAUSE_SECONDS = 0.002
_READER_SECONDS = 0.02
_WAIT_SECONDS = 5

# From the end, so that a reader who is under way never meets a gap.
_LAST_ROWS = {
    "notes": "SELECT rowid, length(data) FROM notes WHERE session_key = ? LIMIT ?",
    "records": """SELECT rowid, length(run) FROM records WHERE session_key = ?
        ORDER BY position DESC LIMIT ?""",
}
# Older releases list their unfinished deletions as the positions of the records of session 0.
_ADOPT = """
    INSERT INTO erasures (session_key)
    SELECT position FROM records WHERE session_key = 0
    UNION SELECT session_key FROM records WHERE session_key = 0"""


class Write(Protocol):
    def __call__(self, work: Callable[[], T]) -> T:
        """Do some work with the connection, while no other thread or replica writes."""


class Eraser:
    """Works through the table `erasures` on a thread, in steps between other commits.

    An entry is made in the commit that deletes, and removed only when the bytes are gone. So after
    a kill, the next server to see the entry does the work again.
    """

    def __init__(self, connection: sqlite3.Connection, write: Write) -> None:
        self._run, self._write = connection.execute, write
        self._lock, self._erasing = threading.Lock(), threading.Lock()
        self._next: Future[None] | None = None

    def resume(self) -> None:
        """Take up what another server left unfinished. Call it through `write`."""
        if self._run("SELECT 1 FROM records WHERE session_key = 0").fetchone():
            self._run(_ADOPT)
        if self._run("SELECT 1 FROM erasures").fetchone():
            self._request()

    def finish(self) -> None:
        """Erase all that has been entered. After 5 s, return and leave the rest to the thread."""
        wait([self._request()], _WAIT_SECONDS)

    def _request(self) -> Future[None]:
        """All requests that come during one round share the next."""
        with self._lock:
            if self._next is None:
                self._next = Future()
                threading.Thread(target=self._round, args=[self._next], daemon=True).start()
            return self._next

    def _round(self, done: Future[None]) -> None:
        with self._erasing:
            with self._lock:
                self._next = None
            with suppress(Unavailable):  # It is logged, and the entries stay.
                self._erase()
        done.set_result(None)

    def _erase(self) -> None:
        entries = self._write(lambda: self._run("SELECT * FROM erasures ORDER BY 1").fetchall())
        if not entries:
            return
        keys = list({key for _, key in entries if key is not None})
        while keys:
            self._step(partial(self._delete_some, keys))
        while not self._step(self._empty_the_log):
            time.sleep(_READER_SECONDS)
        self._write(lambda: self._run("DELETE FROM erasures WHERE number <= ?", entries[-1][:1]))

    def _step(self, work: Callable[[], T]) -> T:
        time.sleep(_PAUSE_SECONDS)  # Other writers have a turn.
        return self._write(work)

    def _delete_some(self, keys: list[int]) -> None:
        """Delete some rows of the last key's session, or drop that key if none are left."""
        for table, query in _LAST_ROWS.items():
            if rows := self._run(query, (keys[-1], _STEP_ROWS)).fetchall():
                before = accumulate((size for _, size in rows), initial=0)
                some = [
                    id for (id, _), size in zip(rows, before, strict=False) if size < _STEP_BYTES
                ]
                self._run(f"DELETE FROM {table} WHERE rowid IN ({','.join('?' * len(some))})", some)
                return
        keys.pop()

    def _empty_the_log(self) -> bool:
        """It still holds the pages as they were. A reader of those keeps it from being emptied."""
        return not self._run("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()[0][0]
