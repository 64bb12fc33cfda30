"""A bounded cache of sessions, with a lock for each."""

import asyncio
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import TypeAlias

from lookleap.server.config import Limits
from lookleap.server.sessions.claims import Claims
from lookleap.server.sessions.state import SessionState
from lookleap.server.sessions.validation import exceeded

Address: TypeAlias = tuple[str, str]
"""A tenant and a session's name."""


@dataclass(slots=True)
class CacheEntry:
    """Enter it to have the session to oneself."""

    cache: "Cache"
    address: Address
    state: SessionState | None = None
    """None while memory may be ahead of the journal, so that any failure leaves it dropped."""
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    claims: Claims = field(default_factory=Claims)
    users: int = 0
    arrivals: int = 0
    size: int = 0
    """Both as the cache last counted them."""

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


class Cache:
    """Forgets the sessions that have been idle longest. The journal is the truth."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._entries: OrderedDict[Address, CacheEntry] = OrderedDict()
        self._arrivals = self._size = 0

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, address: Address) -> CacheEntry:
        entry = self._entries.get(address)
        if entry is None:
            entry = self._entries[address] = CacheEntry(self, address)
        return entry

    def settle(self, entry: CacheEntry) -> None:
        """Account for an entry that has just been used, and make room."""
        self._entries.move_to_end(entry.address)
        self._count(entry, entry.state)
        if entry.state is None and not entry.users:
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
        limits = self._limits
        while (
            len(self._entries) > limits.cached_sessions
            or self._arrivals > limits.cached_arrivals
            or self._size > limits.memory_bytes
        ):
            idlest = next((other for other in self._entries.values() if not other.users), spared)
            if idlest is spared:  # However large, it stays: its next arrival would rebuild it.
                break
            self._count(idlest, None)
            del self._entries[idlest.address]
