"""An event loop that knows how busy it is, and a thread that runs one."""

import asyncio
import selectors
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, contextmanager
from typing import Generic, TypeVar

T = TypeVar("T")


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


class LoopThread(threading.Thread, Generic[T]):
    """Enters a context on an event loop of its own, and leaves it once `stop` is set."""

    def __init__(self, context: AbstractAsyncContextManager[T]) -> None:
        super().__init__(daemon=True)
        self._entering = context
        self.entered: Future[T] = Future()
        self.stop: Future[None] = Future()

    def run(self) -> None:
        with asyncio.Runner(loop_factory=MeteredLoop) as runner:
            runner.run(self._stay())

    async def _stay(self) -> None:
        try:
            async with self._entering as value:
                self.entered.set_result(value)
                await asyncio.wrap_future(self.stop)
        except Exception as error:
            if self.entered.done():
                raise
            self.entered.set_exception(error)


@contextmanager
def on_own_loop(context: AbstractAsyncContextManager[T]) -> Iterator[T]:
    thread = LoopThread(context)
    thread.start()
    try:
        yield thread.entered.result()
    finally:
        thread.stop.set_result(None)
        thread.join()
