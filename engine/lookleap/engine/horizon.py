"""How a stream ends, and the clock that gives each arrival a time between 0 and 1."""

import math
from dataclasses import dataclass
from datetime import datetime
from random import Random
from typing import TypeAlias

from lookleap.engine.errors import FailedPrecondition, InvalidArgument, OutOfRange, require_whole


@dataclass(frozen=True)
class Count:
    """The stream ends after this many arrivals."""

    count: int

    def __post_init__(self) -> None:
        require_whole("count", self.count, 1)


@dataclass(frozen=True)
class Window:
    """The stream runs from `start` until just before `end`, however many arrive."""

    start: datetime
    end: datetime

    def __post_init__(self) -> None:
        require_zone("window.start", self.start)
        require_zone("window.end", self.end)
        if self.start >= self.end:
            raise InvalidArgument(
                f"window.end, {self.end}, is not after window.start, {self.start}. Move one."
            )


Horizon: TypeAlias = Count | Window


def require_zone(field: str, moment: object) -> None:
    if not isinstance(moment, datetime) or moment.utcoffset() is None:
        raise InvalidArgument(f"{field} is {moment!r}. Give a datetime with a time zone.")


class CountClock:
    """Draws sorted uniform times one by one, so that the sample's size is binomial."""

    def __init__(self, horizon: Count, random: Random) -> None:
        self.remaining = self._count = horizon.count
        self._random = random
        self._left = 1.0

    def check(self, timestamp: datetime | None) -> None:
        if not self.remaining:
            raise FailedPrecondition(
                f"the stream has ended: its count was {self._count}. Start a new session."
            )
        if timestamp is not None:
            raise InvalidArgument(
                "timestamp is set, but this session has a count. Leave it out, or use a window."
            )

    def tick(self, timestamp: datetime | None) -> float:
        self._left *= math.pow(1.0 - self._random.random(), 1.0 / self.remaining)
        self.remaining -= 1
        return 1.0 - self._left

    def skip(self, arrivals: int) -> None:
        """Take `arrivals` ticks in one draw: the k-th least of m uniforms is Beta(k, m - k + 1)."""
        self._left *= 1.0 - self._random.betavariate(arrivals, self.remaining - arrivals + 1)
        self.remaining -= arrivals


class WindowClock:
    """An arrival's time is its place in the window, nudged so that times rise strictly."""

    def __init__(self, window: Window) -> None:
        self._latest = window.start
        self._window = window
        self._time = 0.0

    def stamp(self, now: datetime) -> datetime:
        """The timestamp of an arrival that gave none. A clock that is behind does not refuse it."""
        return max(now, self._latest) if now >= self._window.start else now

    def check(self, timestamp: datetime | None) -> None:
        require_zone("timestamp", timestamp)
        assert timestamp is not None
        if timestamp >= self._window.end:
            raise FailedPrecondition(
                f"timestamp {timestamp} is past the window, which closed at {self._window.end}. "
                "Start a new session."
            )
        if timestamp < self._latest:
            what = "the window's start" if timestamp < self._window.start else "the last arrival"
            raise OutOfRange(
                f"timestamp {timestamp} is before {what}, {self._latest}. Offer it then or later."
            )

    def tick(self, timestamp: datetime | None) -> float:
        assert timestamp is not None
        self._latest = timestamp
        time = (timestamp - self._window.start) / (self._window.end - self._window.start)
        self._time = max(time, math.nextafter(self._time, 1.0))
        return self._time


Clock: TypeAlias = CountClock | WindowClock
