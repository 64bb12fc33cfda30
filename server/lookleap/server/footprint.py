"""Estimates a session's memory from what it stores. Measuring it would cost more than deciding."""

from lookleap.engine.settings import Settings
from lookleap.v1 import secretary_pb2 as pb

_SESSION = 16_000
_ID = 100
_ELEMENT = 500
_KEY = 300
_EXPANSION = 16
"""A group's capacity, a slot or an entry of a vector is this much larger in Python than stored."""


class Footprint:
    def __init__(self, header: bytes, settings: Settings) -> None:
        self._bulky = settings.matroid.reads in ("slots", "vector", "attributes")
        self._shared = settings.shared
        earlier = len(settings.earlier) * (_ELEMENT + _KEY * settings.shared)
        self.shown = _SESSION + _EXPANSION * len(header) + earlier
        """The settings and the accepted set, which are all that a closed session keeps,
        but for the ids of a shared one."""
        self._arrivals = self._stored = self._data = self._largest = 0

    def add(self, run: pb.Run, stored: int) -> None:
        self._arrivals += len(run.arrivals)
        self._stored += stored
        if self._bulky:
            sizes = [each.ByteSize() - len(each.id) for each in run.arrivals]
            self._data += sum(sizes)
            self._largest = max([self._largest, *sizes])

    def accept(self, stored: int) -> None:
        self.shown += _ELEMENT + stored

    def size(self, kept: int) -> int:
        """Every id is remembered, and `kept` elements whole."""
        ids = (_ID + _KEY * self._shared) * self._arrivals + self._stored - self._data
        data = min(self._data, kept * self._largest)
        return self.shown + ids + _ELEMENT * kept + _EXPANSION * data
