"""Times calls while they run, so that one which never returns can be noticed."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class InFlight:
    """Any thread may call it."""

    def __init__(self) -> None:
        self._began: dict[object, float] = {}

    def age(self) -> float:
        """Of the oldest call that is running, in seconds, or 0."""
        began = self._began.copy().values()
        return time.monotonic() - min(began) if began else 0.0

    def run(self, call: Callable[[], T]) -> T:
        self._began[token := object()] = time.monotonic()
        try:
            return call()
        finally:
            del self._began[token]
