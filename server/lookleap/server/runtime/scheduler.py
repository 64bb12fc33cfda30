"""Divides the processor among tenants.

A tenant that is alone is never held back. Among several, each is charged for the time that its
work takes. A tenant that has used more than its part waits before its next call or slice runs.
"""

import asyncio
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeVar

from lookleap.server.runtime.loop import busy_seconds

A = TypeVar("A")
T = TypeVar("T")

SLICE_SECONDS = 0.1
"""Long work stops this often, between two decisions, to be charged and to let others in."""

_ACTIVE_SECONDS = 2.0
_REVIEW_SECONDS = 0.1
_CREDIT_SECONDS = 0.005
_MOST_CALL_SECONDS = 0.001
_DIVIDED = 0.8
"""The fraction of the processor that is given out. With all of it, calls would queue."""
_BUSY = 0.7
"""While the event loop is busier, all parts shrink. Calls would otherwise queue inside gRPC, where
they have no tenant yet. This makes up for uncharged costs, and for a busy machine."""
_LEAST_SCALE, _REGROWTH = 0.1, 1.05
_STALL_SECONDS = 0.002
_STALL_PRICE = 100
"""A stall holds up every caller, so stalls may use only a hundredth of an allowance."""


class Allowance:
    """One tenant's part of the processor."""

    def __init__(self, threads: int) -> None:
        self.part: float | None = None
        """None while no other tenant is active."""
        self.seen = 0.0
        """When its last call ended."""
        self.used = 0.0
        """Seconds charged since the last review."""
        self.calls = self.pending_bytes = 0
        """Its messages that are under way or waiting, and their size."""
        self._free_at = 0.0
        self._queue = asyncio.Lock()
        self._thread = asyncio.Lock()
        self._threads = asyncio.Semaphore(threads)

    def charge(self, seconds: float) -> None:
        self.used += seconds
        self._owe(seconds)

    def stall(self, step: Callable[[A], T], argument: A) -> T:
        """Take a step on the event loop, where nothing can interrupt it, and charge for it."""
        began = time.thread_time()
        try:
            return step(argument)
        finally:
            self.charge(seconds := time.thread_time() - began)
            self._owe(max(seconds - _STALL_SECONDS, 0) * _STALL_PRICE)

    async def wait(self, seconds: float = 0.0) -> None:
        """Wait until the tenant is back within its part, and then charge `seconds` in advance."""
        async with self._queue:
            while self.part and (owed := self._free_at - time.monotonic()) > 0:
                await asyncio.sleep(min(owed, _REVIEW_SECONDS))
            self.charge(seconds)

    async def compute(self, work: Callable[[], T]) -> T:
        """Do a slice of work on a thread. If cancelled, it still waits for the slice to end."""
        # Each busy thread slows the event loop, so a tenant with neighbours has only one.
        async with self._threads, self._thread if self.part else nullcontext():
            if self.part:
                await self.wait()
            seconds: list[float] = []
            running = asyncio.get_running_loop().run_in_executor(None, _timed, work, seconds)
            try:
                return await asyncio.shield(running)
            finally:
                if not running.done():  # Or short deadlines would buy threads that nobody counts.
                    await asyncio.wait([running])
                self.charge(sum(seconds))

    def _owe(self, seconds: float) -> None:
        if self.part:
            paid = max(self._free_at, time.monotonic() - _CREDIT_SECONDS)
            self._free_at = paid + seconds / self.part


class Scheduler:
    """Gives each active tenant an equal part, or all that the others leave if that is more."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._allowances: dict[str, Allowance] = {}
        self._active: set[Allowance] = set()
        self._calls = 0
        self._call_seconds = _MOST_CALL_SECONDS
        self._scale = 1.0
        self._reviewed = self._loop_seconds = self._busy_seconds = 0.0
        self._review: asyncio.TimerHandle | None = None

    def __getitem__(self, tenant: str) -> Allowance:
        if (allowance := self._allowances.get(tenant)) is None:
            allowance = self._allowances[tenant] = Allowance(self._threads)
        return allowance

    async def admit(self, allowance: Allowance) -> None:
        """Wait for the turn of one call, or of one slice of a large message."""
        if allowance not in self._active:
            self._active.add(allowance)
            self._divide()
        if allowance.part:
            await allowance.wait(self._call_seconds)
            self._calls += 1

    def _divide(self) -> None:
        now, loop_seconds = time.monotonic(), time.thread_time()
        if self._calls:  # Most of a call's cost lies in gRPC, where only the average can be seen.
            average = (loop_seconds - self._loop_seconds) / self._calls
            self._call_seconds = min(average, _MOST_CALL_SECONDS)
        span = max(now - self._reviewed, 1e-3)
        used = sum(allowance.used for allowance in self._active)
        for allowance in list(self._active):
            if not allowance.calls and now - allowance.seen > _ACTIVE_SECONDS:
                self._active.remove(allowance)
                allowance.part = None
        tenants, scale = len(self._active), self._rescale(span)
        for allowance in self._active:
            left = scale * _DIVIDED - (used - allowance.used) / span
            allowance.part = max(scale / tenants, left) if tenants > 1 else None
            allowance.used = 0.0
        self._calls, self._reviewed, self._loop_seconds = 0, now, loop_seconds
        if self._review:
            self._review.cancel()
        if tenants > 1:
            self._review = asyncio.get_running_loop().call_later(_REVIEW_SECONDS, self._divide)

    def _rescale(self, span: float) -> float:
        before, self._busy_seconds = self._busy_seconds, busy_seconds()
        busy = min((self._busy_seconds - before) / span, 1.0)
        factor = (_BUSY / max(busy, _BUSY / _REGROWTH)) ** min(span / _REVIEW_SECONDS, 1.0)
        scale = self._scale * factor if len(self._active) > 1 else 1.0
        self._scale = min(max(scale, _LEAST_SCALE), 1.0)
        return self._scale


def _timed(work: Callable[[], T], seconds: list[float]) -> T:
    began = time.thread_time()
    try:
        return work()
    finally:
        seconds.append(time.thread_time() - began)
