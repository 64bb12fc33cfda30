"""An event loop that knows how busy it is."""

import asyncio
import selectors
import time


class _Selector(selectors.DefaultSelector):
    idle = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout == 0:
            return super().select(0)
        began = time.monotonic()
        ready = super().select(timeout)
        self.idle += time.monotonic() - began
        return ready


class MeteredLoop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        self._meter = _Selector()
        super().__init__(self._meter)

    def busy_seconds(self) -> float:
        """Unlike processor time, this includes its waits for the interpreter and for a core."""
        return time.monotonic() - self._meter.idle


def busy_seconds() -> float:
    """A clock that stands still while the running loop has nothing to do."""
    loop = asyncio.get_running_loop()
    return loop.busy_seconds() if isinstance(loop, MeteredLoop) else time.thread_time()
