"""How a stream ends, and the clock that gives each arrival a time between 0 and 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from random import Random
from statistics import NormalDist
from typing import TypeAlias

from lookleap.engine.errors import FailedPrecondition, InvalidArgument, OutOfRange, require_whole


@dataclass(frozen=True)
class Count:
    """The stream ends after this many arrivals."""

    count: int

    def __post_init__(self) -> None:
        require_whole("count", self.count, 1)


@dataclass(frozen=True)
class Between:
    """A belief that so many will come. It is no limit: the stream runs until it is closed."""

    low: int
    high: int

    def __post_init__(self) -> None:
        require_whole("the low end of the count", self.low, 0)
        require_whole("the high end of the count", self.high, max(self.low, 1))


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


Horizon: TypeAlias = Count | Between | Window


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
            raise _needless_timestamp()

    def tick(self, timestamp: datetime | None) -> float:
        self._left *= math.pow(1.0 - self._random.random(), 1.0 / self.remaining)
        self.remaining -= 1
        return 1.0 - self._left

    def expected(self) -> float:
        """How many are still to come, on average."""
        return self.remaining

    def to_come(self, random: Callable[[], float]) -> int:
        """One draw of how many are still to come."""
        return self.remaining

    def skip(self, arrivals: int) -> None:
        """Take `arrivals` ticks in one draw: the k-th least of m uniforms is Beta(k, m - k + 1)."""
        self._left *= 1.0 - self._random.betavariate(arrivals, self.remaining - arrivals + 1)
        self.remaining -= arrivals


class RangeClock:
    """Takes every count that is left of the range to be as likely as any other."""

    def __init__(self, horizon: Between) -> None:
        self._horizon = horizon
        self._arrivals = 0

    def check(self, timestamp: datetime | None) -> None:
        if timestamp is not None:
            raise _needless_timestamp()

    def tick(self, timestamp: datetime | None) -> float:
        self._arrivals += 1
        return self._arrivals / (self._arrivals + self.expected() + 1)

    def expected(self) -> float:
        return sum(self._left()) / 2

    def to_come(self, random: Callable[[], float]) -> int:
        least, most = self._left()
        return least + int(random() * (most - least + 1))

    def _left(self) -> tuple[int, int]:
        low, high = self._horizon.low, self._horizon.high
        return max(low - self._arrivals, 0), max(high - self._arrivals, 0)


class WindowClock:
    """An arrival's time is its place in the window, nudged so that times rise strictly."""

    def __init__(self, window: Window) -> None:
        self._latest = window.start
        self._window = window
        self._time = 0.0
        self._arrivals = 0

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
        self._arrivals += 1
        time = (timestamp - self._window.start) / (self._window.end - self._window.start)
        self._time = max(time, math.nextafter(self._time, 1.0))
        return self._time

    def expected(self) -> float:
        return self._arrivals * (1 / self._elapsed() - 1)

    def to_come(self, random: Callable[[], float]) -> int:
        return _negative_binomial(self._arrivals, self._elapsed(), random())

    def _elapsed(self) -> float:
        """An arrival at the very start would otherwise foretell an endless stream."""
        return min(max(self._time, 1e-6), 1.0)


Clock: TypeAlias = CountClock | RangeClock | WindowClock


def clock_of(horizon: Horizon, random: Random) -> Clock:
    match horizon:
        case Count():
            return CountClock(horizon, random)
        case Between():
            return RangeClock(horizon)
        case Window():
            return WindowClock(horizon)
    raise InvalidArgument(f"horizon is {horizon!r}. Give a Count, a Between or a Window.")


def _negative_binomial(successes: int, chance: float, level: float) -> int:
    """That quantile of the number of failures. A long tail is taken from the like gamma law."""
    mean = successes * (1 / chance - 1)
    if mean > 40:
        spread = 1 / (9 * successes * (1 - chance))
        normal = NormalDist().inv_cdf(max(level, 1e-12))
        return round(mean * max(1 - spread + normal * math.sqrt(spread), 0) ** 3)
    failures, mass = 0, chance**successes
    while (level := level - mass) > 0 and mass:
        failures += 1
        mass *= (1 - chance) * (successes + failures - 1) / failures
    return failures


def _needless_timestamp() -> InvalidArgument:
    return InvalidArgument(
        "timestamp is set, but this session has a count. Leave it out, or use a window."
    )
