"""Takes deleted sessions and replaced notes out of the bytes of a SQLite journal."""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, suppress
from functools import partial
from itertools import accumulate
from typing import TypeVar

from lookleap.server.journal.sqlite_writer import SQLiteWriter
from lookleap.server.journal.unused_bytes import DatabaseFile, database_file
from lookleap.v1.status import Unavailable

T = TypeVar("T")

_STEP_ROWS, _STEP_BYTES = 512, 2**19
_STEP_SECONDS, _PAUSE_SECONDS, _MOST_PAUSE_SECONDS = 0.005, 0.002, 0.5
_WAIT_SECONDS = 5

_NEXT_ROWS = {
    "notes": "SELECT rowid, length(data) FROM notes WHERE session_key = ? LIMIT ?",
    # From the end, so that a reader who is under way never meets a gap.
    "records": """SELECT rowid, length(run) FROM records WHERE session_key = ?
        ORDER BY position DESC LIMIT ?""",
}
# An older release lists its unfinished deletions as the positions of the records of session 0.
_ADOPT = """
    INSERT INTO erasures (session_key)
    SELECT position FROM records WHERE session_key = 0
    UNION SELECT session_key FROM records WHERE session_key = 0"""


class Eraser:
    """Works through the table `erasures` on a thread, in steps between other commits.

    An entry is made in the commit that deletes, and removed only when the bytes are gone. So after
    a kill, the next server to see the entry does the work again.
    """

    def __init__(
        self, writer: SQLiteWriter, reported: Callable[[], AbstractContextManager[None]]
    ) -> None:
        self._writer, self._execute, self._reported = writer, writer.execute, reported
        self._opened = os.stat(writer.path)  # noqa: PTH116
        self._lock, self._erasing = threading.Lock(), threading.Lock()
        self._next: Future[None] | None = None
        self._all_cleared = False
        """Whether the last round cleared all the blocks that it had to."""

    def resume(self) -> None:
        """Take up what another server, or a failure, left unfinished. It is work for the writer."""
        if self._erasing.locked():
            return
        if self._execute("SELECT 1 FROM records WHERE session_key = 0 LIMIT 1").fetchall():
            self._execute(_ADOPT)
        if self._execute("SELECT 1 FROM erasures LIMIT 1").fetchall():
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
            with suppress(Unavailable), self._reported():  # It is logged, and the entries stay.
                self._erase()
        done.set_result(None)

    def _erase(self) -> None:
        run = self._writer.run
        if not (entries := run(lambda: self._execute("SELECT * FROM erasures").fetchall())):
            return
        keys = list({key for _, key in entries if key is not None})
        while keys:
            self._step(partial(self._delete_some, keys))
        self._remove_copies()
        self._until(self._writer.empty_the_log)  # It still holds the pages as they were.
        last = max(number for number, _ in entries)
        run(lambda: self._execute("DELETE FROM erasures WHERE number <= ?", [last]))

    def _step(self, work: Callable[[], T]) -> T:
        time.sleep(_PAUSE_SECONDS)  # Other writers have a turn.
        with self._reported():
            return self._writer.run(work)

    def _until(self, work: Callable[[], bool]) -> None:
        """Repeat a step that a long read keeps from succeeding, less and less often."""
        began = time.monotonic()
        while not self._step(work):
            time.sleep(min(time.monotonic() - began, _MOST_PAUSE_SECONDS))

    def _delete_some(self, keys: list[int]) -> None:
        """Delete some rows of the last keys' sessions, and drop the keys that have none left."""
        deadline = time.monotonic() + _STEP_SECONDS
        with self._writer.transaction():
            while keys:
                if not any(self._delete_rows(table, keys[-1]) for table in _NEXT_ROWS):
                    keys.pop()
                if time.monotonic() > deadline:
                    return

    def _delete_rows(self, table: str, key: int) -> bool:
        rows = self._execute(_NEXT_ROWS[table], (key, _STEP_ROWS)).fetchall()
        before = accumulate((size for _, size in rows), initial=0)
        some = [(id,) for (id, _), size in zip(rows, before, strict=False) if size < _STEP_BYTES]
        self._writer.executemany(f"DELETE FROM {table} WHERE rowid = ?", some)
        return bool(some)

    def _remove_copies(self) -> None:
        """Only a block that has changed since the last round can hold a copy of a row."""
        writer, page_size = self._writer, self._writer.page_size
        known, self._all_cleared = self._all_cleared, False
        changed = writer.run(writer.changed_blocks)
        self._until(writer.empty_the_log)
        file = database_file(writer.path, self._opened)
        if not (file and file.can_be_cleared(page_size)):
            writer.run(lambda: self._execute("VACUUM"))
            return
        blocks = sorted(changed) if known and changed is not None else file.blocks()
        left = [block for block in blocks if any(file.leftovers(block, page_size))]
        while left:
            self._until(partial(self._clear_some, file, left))
        file.sync()
        self._all_cleared = True

    def _clear_some(self, file: DatabaseFile, blocks: list[int]) -> bool:
        """With the write lock held and the log empty, no checkpoint can write to the file."""
        writer = self._writer
        if not writer.empty_the_log():
            return False
        with writer.transaction():
            if not writer.log_is_empty():
                return False
            if not file.can_be_cleared(writer.page_size):
                raise OSError("the file's layout changed during an erasure")
            # A page in a cache would bring its copies back. The commit empties others' caches.
            self._execute("PRAGMA shrink_memory")
            writer.touch()
            deadline = time.monotonic() + _STEP_SECONDS
            file.clear(blocks.pop(), writer.page_size)
            while blocks and time.monotonic() < deadline:
                file.clear(blocks.pop(), writer.page_size)
        return True
