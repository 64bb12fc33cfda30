"""What the journal's health is judged by: the commits in flight, and those that failed."""

from collections.abc import Callable
from typing import TypeVar

from lookleap.server.journal.backend import Backend, Locked
from lookleap.server.journal.in_flight import InFlight
from lookleap.v1.status import Unavailable

T = TypeVar("T")

_LEAST_PADDING, _MOST_PADDING = 2**16, 2**20


class Commits:
    """Any thread may call it."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._in_flight = InFlight()
        self._padding = 0

    def age(self) -> float:
        """Of the oldest commit in flight, in seconds, or 0."""
        return self._in_flight.age()

    def make(self, commit: Callable[[], T], size: int) -> T:
        """Call `commit`, which writes about `size` bytes."""
        try:
            return self._in_flight.run(commit)
        except Locked:
            raise
        except Unavailable:
            self._padding = max(self._padding, min(size + _LEAST_PADDING, _MOST_PADDING))
            raise

    def probe(self) -> None:
        """After a failure, it needs room for what failed: a full disk may still take a page."""
        padding = self._padding
        self._in_flight.run(lambda: self._backend.probe(padding))
        if self._padding == padding:
            self._padding = 0
