"""A count of the open sessions that costs a caller the same, however many are stored."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from time import monotonic

from lookleap.v1.status import Unavailable

_FEW = 1_000
"""Up to this many stored sessions are counted for every caller."""
_RESTING_SECONDS_EACH = 0.0005
"""A count of more stands this long for each, which is hundreds of times what it took."""
_WAIT_SECONDS = 2


class OpenCount:
    """To count reads every session, so a large journal is counted seldom, and on a thread."""

    def __init__(self, count: Callable[[float], Sequence[int]]) -> None:
        """`count` gives the number of stored sessions, and of those that are open at a time."""
        self._count = count
        self._lock = threading.Lock()
        self._counting = threading.Thread()
        self._open: int | None = None
        self._stored = 0
        self._due = 0.0

    def open(self, now: float) -> int:
        with self._lock:
            few = self._stored <= _FEW
            if not self._counting.is_alive() and (few or monotonic() >= self._due):
                self._counting = threading.Thread(target=self._recount, args=[now], daemon=True)
                self._counting.start()
            if few:
                self._counting.join(_WAIT_SECONDS)
            if (found := self._open) is None or (few and self._counting.is_alive()):
                raise Unavailable("the journal has not counted its sessions.")
            return found

    def _recount(self, now: float) -> None:
        found = None
        with suppress(Unavailable):  # It is logged.
            self._stored, found = self._count(now)
            self._due = monotonic() + self._stored * _RESTING_SECONDS_EACH
        self._open = found
