"""Makes one commit at a time, so that concurrent sessions share the next."""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeVar

from lookleap.server.journal.backend import PATIENCE_SECONDS, Locked
from lookleap.server.journal.store import NO_NOTES, Header, Journal, Record
from lookleap.server.runtime.logs import log

T = TypeVar("T")

_MOST_RECORDS = 128
_QUICK_BYTES = 2**15
_QUICK_SECONDS = 0.002
_LINGER_SECONDS = 0.0003
_MOST_LINGER_SECONDS = 0.003
_MOST_PAUSE_SECONDS = 0.5


class _Waiting(NamedTuple):
    record: Record
    notes: Mapping[str, bytes]
    done: asyncio.Future[bool | None]


class Writer:
    """Writes on a thread. Records that arrive during one commit all go into the next.

    Whatever may take long has other threads, so that it holds up no other session's decisions.
    """

    def __init__(self, journal: Journal, observe_seconds: Callable[[float], None]) -> None:
        self._journal = journal
        self._observe_seconds = observe_seconds
        self._commits = ThreadPoolExecutor(1, "lookleap-commit")
        self._held_up = ThreadPoolExecutor(4, "lookleap-held-up")
        self._short = ThreadPoolExecutor(1, "lookleap-write")
        self._long = ThreadPoolExecutor(4, "lookleap-long-write")
        self._waiting: list[_Waiting] = []
        self._flushing: asyncio.Task[None] | None = None
        self._alone: int | None = None
        """The session that had the last commit to itself, if that commit was quick."""

    async def create(
        self,
        tenant: str,
        name: str,
        session: bytes,
        seed: str,
        deadline: float | None,
        series: str = "",
        limit: int | None = None,
    ) -> Header | None:
        """As `Journal.create`."""
        create = partial(self._journal.create, tenant, name, session, seed, deadline, series, limit)
        here = not self._flushing and self._alone is not None and len(session) <= _QUICK_BYTES
        began = time.perf_counter()
        header = (here and create(at_once=True)) or await self.run(create)
        if header:
            self._alone = header.key if time.perf_counter() - began < _QUICK_SECONDS else None
        return header

    async def append(self, record: Record, notes: Mapping[str, bytes] = NO_NOTES) -> bool:
        """True once the record and the notes are synced, or False if it lost its position."""
        if self._append_here(record, notes):
            return True
        if notes and not self._journal.tables_added:  # Or the whole commit would fail.
            await asyncio.to_thread(self._journal.require_added_tables)
        done: asyncio.Future[bool | None] = asyncio.get_running_loop().create_future()
        self._waiting.append(_Waiting(record, notes, done))
        self._flushing = self._flushing or asyncio.create_task(self._flush())
        if (stored := await done) is None:
            return await _patiently(self._held_up, partial(self._append_alone, record, notes))
        return stored

    async def run(self, write: Callable[[], T]) -> T:
        """Make other writes, one at a time. One that meets a lock is called again."""
        return await _patiently(self._short, write)

    async def run_long(self, write: Callable[[], T]) -> T:
        """Likewise, but side by side: for deleting, and for changing notes."""
        return await _patiently(self._long, write)

    async def close(self) -> None:
        """Nobody waits for an answer now, so every call of the journal is given up."""
        self._journal.interrupt()
        if self._flushing:
            await self._flushing
        for threads in (self._commits, self._held_up, self._short, self._long):
            threads.shutdown(wait=False)

    def _append_alone(self, record: Record, notes: Mapping[str, bytes]) -> bool:
        [stored] = self._journal.append([record], [notes])
        if stored is None:
            raise Locked
        return stored

    def _append_here(self, record: Record, notes: Mapping[str, bytes]) -> bool:
        """With nobody to share a quick commit, waking the thread would cost more than it does."""
        size = len(record.run) + sum(map(len, notes.values()))
        if self._flushing or record.session_key != self._alone or size > _QUICK_BYTES:
            return False
        began = time.perf_counter()
        if stored := self._journal.append_at_once(record, notes):
            self._observe([record], began)
        return stored

    async def _flush(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting[:_MOST_RECORDS], self._waiting[_MOST_RECORDS:]
            await self._commit(batch)
            if 2 < len(batch) < _MOST_RECORDS:
                # A commit costs as much as several calls, so a crowd is given time to gather.
                await asyncio.sleep(min(len(batch) * _LINGER_SECONDS, _MOST_LINGER_SECONDS))
        self._flushing = None

    async def _commit(self, batch: list[_Waiting]) -> None:
        # Replicas that take their rows' locks in one order cannot deadlock.
        batch.sort(key=lambda entry: entry.record.session_key)
        records, notes = [entry.record for entry in batch], [entry.notes for entry in batch]
        began = time.perf_counter()
        try:
            results = await _on(self._commits, partial(self._journal.append, records, notes))
        except Exception as error:
            for entry in batch:
                if not entry.done.cancelled():
                    entry.done.set_exception(error)
            return
        self._observe(records, began)
        for entry, stored in zip(batch, results, strict=True):
            if not entry.done.cancelled():
                entry.done.set_result(stored)

    def _observe(self, records: list[Record], began: float) -> None:
        self._observe_seconds(seconds := time.perf_counter() - began)
        alone = len(records) == 1 and seconds < _QUICK_SECONDS
        self._alone = records[0].session_key if alone else None


def _on(threads: ThreadPoolExecutor, write: Callable[[], T]) -> asyncio.Future[T]:
    return asyncio.get_running_loop().run_in_executor(threads, write)


async def _patiently(threads: ThreadPoolExecutor, write: Callable[[], T]) -> T:
    """Between its tries, a write that is locked out holds neither a thread nor a connection."""
    began = time.monotonic()
    while True:
        try:
            return await _on(threads, write)
        except Locked:
            if (waited := time.monotonic() - began) > PATIENCE_SECONDS:
                log("journal failed", logging.ERROR, cause="a session's row stayed locked")
                raise
        await asyncio.sleep(min(waited / 2, _MOST_PAUSE_SECONDS))
