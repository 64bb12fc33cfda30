"""A bounded cache of sessions, with a lock for each."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from lookleap.server.config import Limits
from lookleap.server.sessions.claims import Claims
from lookleap.server.sessions.outcome import Decided
from lookleap.server.sessions.state import SessionState
from lookleap.server.sessions.target import Address
from lookleap.server.sessions.validation import exceeded
from lookleap.v1 import secretary_pb2 as pb


class Unconfirmed(NamedTuple):
    """Decisions whose commit failed. Their retry can commit them, and so needs no rebuild."""

    state: SessionState
    decided: Decided
    first: Sequence[pb.Arrival]
    """The first arrival of each call."""
    failed_at: float


@dataclass(slots=True)
class CacheEntry:
    """Enter it to have the session to oneself."""

    cache: "Cache"
    address: Address
    state: SessionState | None = None
    """None while memory may be ahead of the journal, so that any failure leaves it dropped."""
    unconfirmed: Unconfirmed | None = None
    rebuild: asyncio.Task[None] | None = None
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    claims: Claims = field(default_factory=Claims)
    users: int = 0
    arrivals: int = 0
    size: int = 0
    """Both as the cache last counted them."""
    worth: float = 0.0

    async def __aenter__(self) -> "CacheEntry":
        self.users += 1
        try:
            await self.lock.acquire()
        except asyncio.CancelledError:
            self.users -= 1
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        self.lock.release()
        self.users -= 1
        self.cache.settle(self)

    @contextmanager
    def pinned(self) -> Iterator[None]:
        """Keep it in the cache, without holding its lock."""
        self.users += 1
        try:
            yield
        finally:
            self.users -= 1
            if not self.users:
                self.cache.settle(self)


class Cache:
    """Forgets the sessions that are least worth their room. The journal is the truth.

    This is GreedyDual-Size. A session's worth is the time to rebuild it, over the room that it
    takes, plus the worth of the last one to be evicted. So one that stays idle leaves in the end.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._entries: dict[Address, CacheEntry] = {}
        self._by_worth: list[tuple[float, Address]] = []
        """A heap with each entry, under a worth that may since have changed."""
        self._evicted_worth = 0.0
        self._arrivals = self._size = 0

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, address: Address) -> CacheEntry:
        entry = self._entries.get(address)
        if entry is None:
            if len(self._by_worth) > 2 * len(self._entries) + 16:  # Most are of deleted entries.
                self._by_worth = [(each.worth, each.address) for each in self._entries.values()]
                heapify(self._by_worth)
            entry = self._entries[address] = CacheEntry(self, address)
            heappush(self._by_worth, (self._evicted_worth, address))
        return entry

    def get(self, address: Address) -> CacheEntry | None:
        """Unlike `cache[address]`, this makes no entry."""
        return self._entries.get(address)

    def settle(self, entry: CacheEntry) -> None:
        """Account for an entry that has just been used, and make room."""
        state = entry.unconfirmed.state if entry.unconfirmed else entry.state
        self._count(entry, state)
        if state is not None:
            limits = self._limits
            room = max(
                1 / limits.cached_sessions,
                entry.size / limits.memory_bytes,
                entry.arrivals / limits.cached_arrivals,
            )
            entry.worth = self._evicted_worth + state.rebuild_seconds / room
        elif not entry.users:
            del self._entries[entry.address]
        self._evict(entry)

    def reserve(self, entry: CacheEntry, state: SessionState, slack: float = 1.0) -> None:
        """Before a session grows: if those in use fill the memory, refuse the largest."""
        self._count(entry, state)
        self._evict(entry)
        over = self._size > self._limits.memory_bytes * slack
        if over and entry.size == max(other.size for other in self._entries.values()):
            fact = f"this session takes {entry.size:,} bytes, and all in use take {self._size:,}"
            raise exceeded(self._limits, "memory_bytes", fact)

    def _count(self, entry: CacheEntry, state: SessionState | None) -> None:
        arrivals, size = state.weight() if state else (0, 0)
        self._arrivals += arrivals - entry.arrivals
        self._size += size - entry.size
        entry.arrivals, entry.size = arrivals, size

    def _evict(self, spared: CacheEntry) -> None:
        """However large `spared` is, it stays: its next arrival would rebuild it."""
        limits, in_use = self._limits, []
        while self._by_worth and (
            len(self._entries) > limits.cached_sessions
            or self._arrivals > limits.cached_arrivals
            or self._size > limits.memory_bytes
        ):
            worth, address = heappop(self._by_worth)
            if (entry := self._entries.get(address)) is None:
                continue
            if entry.users or entry is spared:
                in_use.append((worth, address))
            elif entry.worth > worth:
                heappush(self._by_worth, (entry.worth, address))
            else:
                self._evicted_worth = max(self._evicted_worth, entry.worth)
                self._count(entry, None)
                del self._entries[address]
        for item in in_use:
            heappush(self._by_worth, item)
