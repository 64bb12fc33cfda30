"""One thread makes every write, so that concurrent sessions share a commit."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from lookleap.server.journal.store import Journal, Record

T = TypeVar("T")

_MOST_RECORDS = 128


class Writer:
    """Records that arrive during one commit all go into the next."""

    def __init__(self, journal: Journal, observe_seconds: Callable[[float], None]) -> None:
        self._journal = journal
        self._observe_seconds = observe_seconds
        self._thread = ThreadPoolExecutor(1, "lookleap-writer")
        self._waiting: list[tuple[Record, asyncio.Future[bool]]] = []
        self._flushing: asyncio.Task[None] | None = None

    def append(self, record: Record) -> asyncio.Future[bool]:
        """Resolves to True once the record is synced, or to False if it lost its position."""
        done: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self._waiting.append((record, done))
        self._flushing = self._flushing or asyncio.create_task(self._flush())
        return done

    def run(self, write: Callable[[], T]) -> asyncio.Future[T]:
        """Make any other write, in its turn."""
        return asyncio.get_running_loop().run_in_executor(self._thread, write)

    async def close(self) -> None:
        if self._flushing:
            await self._flushing
        self._thread.shutdown()

    async def _flush(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting[:_MOST_RECORDS], self._waiting[_MOST_RECORDS:]
            await self._commit(batch)
        self._flushing = None

    async def _commit(self, batch: list[tuple[Record, asyncio.Future[bool]]]) -> None:
        # Replicas that take their rows' locks in one order cannot deadlock.
        batch.sort(key=lambda entry: entry[0].session_key)
        began = time.perf_counter()
        try:
            results = await self.run(lambda: self._journal.append([record for record, _ in batch]))
        except Exception as error:
            for _, done in batch:
                if not done.cancelled():
                    done.set_exception(error)
            return
        self._observe_seconds(time.perf_counter() - began)
        for (_, done), stored in zip(batch, results, strict=True):
            if not done.cancelled():
                done.set_result(stored)
