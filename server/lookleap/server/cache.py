"""A bounded cache of sessions, with a lock for each."""

import asyncio
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import TypeAlias

from lookleap.server.config import Limits
from lookleap.server.live import LiveSession

Address: TypeAlias = tuple[str, str]
"""A tenant and a session's name."""


@dataclass(slots=True)
class Entry:
    """Enter it to have the session to oneself."""

    cache: "Cache"
    address: Address
    live: LiveSession | None = None
    """None while memory may be ahead of the journal, so that any failure leaves it dropped."""
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    users: int = 0
    weight: int = 0

    async def __aenter__(self) -> "Entry":
        self.users += 1
        await self.lock.acquire()
        return self

    async def __aexit__(self, *_: object) -> None:
        self.lock.release()
        self.users -= 1
        self.cache.settle(self)


class Cache:
    """Forgets the sessions that have been idle longest. The journal is the truth."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._entries: OrderedDict[Address, Entry] = OrderedDict()
        self._weight = 0

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, address: Address) -> Entry:
        entry = self._entries.get(address)
        if entry is None:
            entry = self._entries[address] = Entry(self, address)
        return entry

    def settle(self, entry: Entry) -> None:
        """Account for an entry that has just been used, and make room."""
        weight = entry.live.arrivals if entry.live else 0
        self._weight += weight - entry.weight
        entry.weight = weight
        self._entries.move_to_end(entry.address)
        if entry.live is None and not entry.users:
            self._forget(entry)
        limits = self._limits
        while len(self._entries) > limits.cached_sessions or self._weight > limits.cached_arrivals:
            idlest = next((other for other in self._entries.values() if not other.users), entry)
            if idlest is entry:  # However large, it stays: its next arrival would rebuild it.
                break
            self._forget(idlest)

    def _forget(self, entry: Entry) -> None:
        del self._entries[entry.address]
        self._weight -= entry.weight
