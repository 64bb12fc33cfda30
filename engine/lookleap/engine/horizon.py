"""How a stream ends, and the clock that gives each arrival a time between 0 and 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import MAXYEAR, MINYEAR, UTC, datetime, timedelta
from random import Random
from statistics import NormalDist, fmean
from typing import TypeAlias

from lookleap.engine.errors import FailedPrecondition, InvalidArgument, OutOfRange, require_whole

FAR_AHEAD = timedelta(minutes=5)
"""A timestamp that is further ahead of the server's clock is more than a clock's error."""
_LEVELS = [(n + 0.5) / 16 for n in range(16)]
"""The quantiles over which a mean is taken, where it has no closed form."""


@dataclass(frozen=True)
class Count:
    """The stream ends after this many arrivals.

    Args:
        count: The exact number of arrivals, 1 or more.

    >>> Count(30).count
    30
    """

    count: int

    def __post_init__(self) -> None:
        require_whole("count", self.count, 1)


@dataclass(frozen=True)
class Between:
    """A belief that so many will come. It is no limit: the stream runs until it is closed.

    Args:
        low: The fewest arrivals that are expected.
        high: The most.

    >>> Between(25, 60).high
    60
    """

    low: int
    high: int

    def __post_init__(self) -> None:
        require_whole("the low end of the count", self.low, 0)
        require_whole("the high end of the count", self.high, max(self.low, 1))


@dataclass(frozen=True)
class Window:
    """The stream runs from `start` until just before `end`, however many arrive.

    Args:
        start: The first moment, with a time zone.
        end: The first moment after the window.
        expected: How many arrivals are expected. With it, they need not be spread evenly over the
            window, but no guarantee is proven.

    Raises:
        InvalidArgument: If a moment has no time zone, or `end` is not after `start`.

    >>> from datetime import UTC
    >>> may = Window(datetime(2031, 5, 1, tzinfo=UTC), datetime(2031, 6, 1, tzinfo=UTC))
    >>> may.fraction(datetime(2031, 5, 16, 12, tzinfo=UTC))
    0.5
    """

    start: datetime
    end: datetime
    expected: Between | None = None

    def fraction(self, moment: datetime) -> float:
        """How much of the window has passed: 0 at its start, and 1 at its end.

        Args:
            moment: A time with a time zone.
        """
        return (moment - self.start) / (self.end - self.start)

    def __post_init__(self) -> None:
        require_zone("window.start", self.start)
        require_zone("window.end", self.end)
        if not isinstance(self.expected, Between | None):
            raise InvalidArgument(f"window.expected is {self.expected!r}. Give a Between.")
        if self.start >= self.end:
            raise InvalidArgument(
                f"window.end, {self.end}, is not after window.start, {self.start}. Move one."
            )


Horizon: TypeAlias = Count | Between | Window


def require_zone(field: str, moment: object) -> None:
    if not isinstance(moment, datetime) or moment.utcoffset() is None:
        raise InvalidArgument(f"{field} is {moment!r}. Give a datetime with a time zone.")
    if moment.year in (MINYEAR, MAXYEAR):
        try:
            moment.astimezone(UTC)
        except OverflowError:
            raise InvalidArgument(
                f"{field} is {moment}. Give a time in the years 1 to 9999, in UTC."
            ) from None


def horizon_of(count: int | Between | None, window: Window | None) -> Horizon:
    """From a caller's `count` and `window`. Only a range goes with a window."""
    if isinstance(window, Window) and isinstance(count, Between | None):
        return replace(window, expected=count or window.expected)
    if window is None and count is not None:
        return count if isinstance(count, Between) else Count(count)
    raise InvalidArgument(
        "give either a count or a Window, to say how the stream ends. Beside a window, give the "
        "expected count as Between(low, high)."
    )


class CountClock:
    """Draws sorted uniform times one by one, so that the sample's size is binomial."""

    def __init__(self, horizon: Count, random: Random, arrivals: int = 0) -> None:
        self._count, self.remaining = horizon.count, horizon.count - arrivals
        self._random = random
        self._left = 1.0 - arrivals / (horizon.count + 1)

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

    def progress(self) -> float:
        """The last arrival's place in its round, from 0 to 1, with nothing drawn at random."""
        return (self._count - self.remaining) / (self._count + 1)

    def expected(self) -> float:
        """How many are still to come, on average."""
        return self.remaining

    def to_come(self, random: Callable[[], float]) -> int:
        """One draw of how many are still to come."""
        return self.remaining

    def __copy__(self) -> "CountClock":
        """A copy draws from a stream of its own, and so changes no later time."""
        return CountClock(Count(self._count), Random(0), self._count - self.remaining)

    def skip(self, arrivals: int) -> None:
        """Take `arrivals` ticks in one draw: the k-th least of m uniforms is Beta(k, m - k + 1)."""
        self._left *= 1.0 - self._random.betavariate(arrivals, self.remaining - arrivals + 1)
        self.remaining -= arrivals


class RangeClock:
    """Takes every count that is left of the range to be as likely as any other."""

    def __init__(self, horizon: Between, arrivals: int = 0) -> None:
        self._horizon = horizon
        self._arrivals = arrivals

    def check(self, timestamp: datetime | None) -> None:
        if timestamp is not None:
            raise _needless_timestamp()

    def tick(self, timestamp: datetime | None) -> float:
        self._arrivals += 1
        return self.progress()

    def progress(self) -> float:
        return self._arrivals / (self._arrivals + self.expected() + 1)

    def expected(self) -> float:
        return sum(self.left()) / 2

    def to_come(self, random: Callable[[], float]) -> int:
        least, most = self.left()
        return least + int(random() * (most - least + 1))

    def left(self) -> tuple[int, int]:
        low, high = self._horizon.low, self._horizon.high
        return max(low - self._arrivals, 0), max(high - self._arrivals, 0)


class WindowClock:
    """An arrival's time is its place in the window, nudged so that times rise strictly.

    `pace` maps that time to the part of the stream that has come. By default, arrivals are taken
    to be spread evenly.
    """

    def __init__(
        self, window: Window, pace: Callable[[float], float] | None = None, arrivals: int = 0
    ) -> None:
        self.latest = window.start
        self._window = window
        self._pace = pace
        self._time = 0.0
        self._arrivals = arrivals
        self._mean: float | None = None

    def stamp(self, now: datetime) -> datetime:
        """The timestamp of an arrival that gave none. A slightly slow clock is no fault."""
        if now < self._window.start:
            return now
        if self.latest - now > FAR_AHEAD:
            raise OutOfRange(
                f"timestamp is missing, and the last arrival's, {self.latest}, is ahead of the "
                "server's clock. Give a timestamp, or start a new session if that one was wrong."
            )
        return max(now, self.latest)

    def check(self, timestamp: datetime | None) -> None:
        require_zone("timestamp", timestamp)
        assert timestamp is not None
        if timestamp >= self._window.end:
            raise FailedPrecondition(
                f"timestamp {timestamp} is past the window, which closed at {self._window.end}. "
                "Start a new session."
            )
        if timestamp < self.latest:
            start = self._window.start
            what = (
                f"the window's start, {start}"
                if timestamp < start
                else f"the last arrival, {self.latest}"
            )
            raise OutOfRange(f"timestamp {timestamp} is before {what}. Offer it then or later.")

    def tick(self, timestamp: datetime | None) -> float:
        assert timestamp is not None
        self._arrivals += 1
        return self.move_to(timestamp)

    def move_to(self, timestamp: datetime) -> float:
        self.latest, self._mean = timestamp, None
        self._time = max(self._window.fraction(timestamp), math.nextafter(self._time, 1.0))
        return self._time

    def progress(self) -> float:
        return self._time

    def expected(self) -> float:
        if self._mean is None:
            self._mean = self._mean_in_range() if self._window.expected else self._mean_by_time()
        return self._mean

    def to_come(self, random: Callable[[], float]) -> int:
        """By the time that is left. An expected count overrules a draw that is out of its range."""
        count = _negative_binomial(self._arrivals, self._elapsed(), random())
        if (expected := self._window.expected) is None:
            return count
        if not self._plausible(count, expected):
            count = RangeClock(expected, self._arrivals).to_come(random)
        return min(count, int(self._cap(expected) + random()))

    def _mean_by_time(self) -> float:
        return self._arrivals * (1 / self._elapsed() - 1)

    def _mean_in_range(self) -> float:
        expected = self._window.expected
        assert expected is not None
        cap, elapsed = self._cap(expected), self._elapsed()
        least, most = RangeClock(expected, self._arrivals).left()
        by_range = fmean(min(least + (most - least) * level, cap) for level in _LEVELS)
        counts = (_negative_binomial(self._arrivals, elapsed, level) for level in _LEVELS)
        return fmean(min(n, cap) if self._plausible(n, expected) else by_range for n in counts)

    def _plausible(self, to_come: int, expected: Between) -> bool:
        arrivals = self._arrivals
        return arrivals >= expected.high or expected.low <= arrivals + to_come <= expected.high

    def _cap(self, expected: Between) -> float:
        """Near the end, not even a rush can bring more."""
        return 4 * max(expected.high, self._arrivals) * (1 - self._elapsed())

    def _elapsed(self) -> float:
        """An arrival at the very start would otherwise foretell an endless stream."""
        return min(max(self._pace(self._time) if self._pace else self._time, 1e-6), 1.0)


Clock: TypeAlias = CountClock | RangeClock | WindowClock


def clock_of(
    horizon: Horizon,
    random: Random,
    pace: Callable[[float], float] | None = None,
    arrivals: int = 0,
) -> Clock:
    match horizon:
        case Count():
            return CountClock(horizon, random, arrivals)
        case Between():
            return RangeClock(horizon, arrivals)
        case Window():
            return WindowClock(horizon, pace, arrivals)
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
