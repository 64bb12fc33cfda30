"""Estimates a session's memory from what it stores. Measuring it would cost more than deciding."""

from lookleap.engine.matroids import Nested
from lookleap.engine.matroids.laminar import finite_capacities
from lookleap.engine.settings import Settings
from lookleap.engine.theory.thresholds import table_bytes
from lookleap.v1 import secretary_pb2 as pb

_SESSION = 32_000
_ID = 100
_ELEMENT = 500
_KEY = 300
_IN_HISTORY, _HISTORY_TABLES = 64, 2**19
_FUTURES, _FUTURES_OF_VECTORS = 2**19, 2**22
_EXPANSION = {"settings": 16, "attributes": 16, "vector": 32, "slots": 64}
"""How much larger each is in Python than stored."""


class MemoryEstimate:
    def __init__(self, header: bytes, settings: Settings, policy: str) -> None:
        self._expansion = _EXPANSION.get(
            settings.matroid.reads or "attributes" * settings.keep_open, 0
        )
        self._shared = settings.shared
        earlier = len(settings.earlier) * (_ELEMENT + _KEY * settings.shared)
        self.shown = _SESSION + _EXPANSION["settings"] * len(header) + earlier
        """The settings and the accepted set, which are all that a closed session keeps,
        but for the ids of a shared one."""
        self._tables = _tables(settings, policy)
        if settings.history:
            self._tables += _HISTORY_TABLES + _IN_HISTORY * len(settings.history)
        self._arrivals = self._stored = self._data = self._largest = 0

    def add(self, run: pb.Run, arrivals: int, stored: int) -> None:
        self._arrivals += arrivals
        self._stored += stored
        if self._expansion:
            sizes = [each.ByteSize() - len(each.id) for each in run.arrivals]
            self._data += sum(sizes)
            self._largest = max([self._largest, *sizes])

    def accept(self, stored: int) -> None:
        self.shown += _ELEMENT + stored

    def size(self, kept: int) -> int:
        """Every id is remembered, and `kept` elements whole."""
        ids = (_ID + _KEY * self._shared) * self._arrivals + self._stored - self._data
        data = min(self._data, kept * self._largest)
        return self.shown + self._tables + ids + _ELEMENT * kept + self._expansion * data


def _tables(settings: Settings, policy: str) -> int:
    """What a policy holds however few have arrived. A shared table counts for each holder."""
    constraint = settings.matroid.simplest()
    if policy == "threshold" and isinstance(constraint, Nested):
        return sum(map(table_bytes, finite_capacities(constraint)))
    if policy == "forecast":
        return _FUTURES_OF_VECTORS if constraint.reads == "vector" else _FUTURES
    return 0
