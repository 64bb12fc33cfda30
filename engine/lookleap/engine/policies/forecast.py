"""The best results on ordinary data, with no proof. docs/forecast.md states the method."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from lookleap.engine.element import Element
from lookleap.engine.futures import Futures, imagination_for
from lookleap.engine.matroids import Matroid
from lookleap.engine.policies.base import Arrival, ByStanding, Context

_EMPTY_GAIN = 2.0
"""What it is worth to take a place that would otherwise stay empty."""
_SLACK = 0.25
"""In standard deviations. A future is filled in hindsight, which the real one will not be."""

_FAR = 6
"""A rival at this many times an arrival's quantile is so much worse that it is not looked for."""
_HOPELESS = 1.5
"""Old futures dismiss an arrival at this many times their bar. They never accept one."""
_STALE = 1.25
"""They are drawn anew once what is seen, to come or free has changed by this factor."""
_SLOW_RANK = {"transversal": 200, "linear": 64}


class Forecast(ByStanding):
    """Imagine the rest of the stream, and accept one about as good as whoever would take its place.

    >>> from lookleap.engine import Count, Secretary, Uniform
    >>> secretary = Secretary(Uniform(2), Forecast, Count(12), seed=1)
    >>> for name, score in zip("abcdefg", [5, 3, 6, 2, 4, 1, 9]):
    ...     decision = secretary.offer(name, score=score)
    >>> decision.accepted, decision.standing.rank
    (True, 1)
    """

    name = "forecast"
    fit = "any constraint"
    promise = "none, but the best results on ordinary data"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._imagination = imagination_for(context, self.willing)
        self._old: _Old | None = None

    def bar(self, arrival: Arrival) -> int | None:
        element, seen = arrival.element, len(self.context.seen)
        quantile = (arrival.rank - 0.3) / (seen + 0.4)
        to_come = self.context.clock.expected() + 1
        old, bar, latest = self._recall(element, quantile * to_come, (seen, to_come, self._free()))
        if quantile * to_come <= _HOPELESS * (latest if bar is None else bar):
            if old.state[0] == seen and not old.cut_short(element):
                futures = old.futures  # They were drawn for this very arrival.
            else:
                futures = self._imagination.draw(min(_FAR * quantile * to_come, 1.3 * latest))
            closings = np.minimum(futures.closings(element), futures.reach)
            bar = break_even(closings.tolist()) * to_come
        return None if bar is None else int(min(bar / to_come, 1.0) * (seen + 0.4) + 0.3)

    def seat_freed(self) -> None:
        self._imagination.census.forget_held()
        self._old = None

    def _free(self) -> int:
        rank = self.context.constraint.rank
        return 0 if rank is None else rank - len(self.context.held)

    def _recall(
        self, element: Element, rivals: float, state: tuple[int, float, int]
    ) -> tuple["_Old", float | None, float]:
        """Futures that are recent and long enough to judge by, and their bar and latest closing."""
        old = self._old
        if old is None or old.is_stale(state):
            old = self._draw_old(2 * state[2], state)
        while True:
            bar, latest = old.judge(element, self.context.constraint.likeness(element), rivals)
            if latest < math.inf or rivals > _HOPELESS * (latest if bar is None else bar):
                return old, bar, latest
            if old.length >= _FAR * rivals or not old.cut_short(element):
                return old, bar, latest
            old = self._draw_old(3 * old.length, state)

    def _draw_old(self, length: float, state: tuple[int, float, int]) -> "_Old":
        length = max(length, 32)
        self._old = _Old(self._imagination.draw(length, lasting=True), length, state)
        return self._old

    @classmethod
    def too_slow(cls, matroid: Matroid, count: int | None) -> str | None:
        most = _SLOW_RANK.get(matroid.kind, math.inf)
        return (
            f"past rank {most} on a {matroid.kind} matroid" if (matroid.rank or 0) > most else None
        )


def break_even(closings: Sequence[float]) -> float:
    """The worst quantile that is worth accepting, given those at which its place would be taken."""
    taken = [x for x in closings if x < math.inf]
    count, empty = len(closings), len(closings) - len(taken)

    def worth_it(quantile: float) -> bool:
        gains = [(x - quantile) / (x + quantile) for x in taken]
        mean = (sum(gains) + empty * _EMPTY_GAIN) / count
        square = (math.hypot(*gains) ** 2 + empty * _EMPTY_GAIN**2) / count
        return mean >= -_SLACK * math.sqrt(max(square - mean * mean, 0.0))

    if empty and worth_it(1.0):
        return math.inf
    low, high = max(min(taken), 1e-12), 1.0 if empty else max(taken)
    while high > 1.01 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if worth_it(middle) else (low, middle)
    return math.sqrt(low * high)


@dataclass
class _Old:
    """Futures from a while ago. A quantile is kept as the number of rivals to come above it."""

    futures: Futures
    length: float
    state: tuple[int, float, int]
    """How many were seen, to come and free."""
    _known: dict[Hashable, tuple[float, float]] = field(default_factory=dict)

    def is_stale(self, state: tuple[int, float, int]) -> bool:
        (seen, to_come, free), then = state, self.state
        return (
            seen > _STALE * then[0]
            or not then[1] / _STALE <= to_come <= then[1] * _STALE
            or free * _STALE < then[2]
        )

    def cut_short(self, element: Element) -> bool:
        """Whether a future ended with the element's place open, though more were to come."""
        return bool((self.futures.closings(element) > self.futures.reach).any())

    def judge(self, element: Element, like: Hashable, rivals: float) -> tuple[float | None, float]:
        """Its bar, unless it is too hopeless for that to be worked out, and its latest closing."""
        if known := self._known.get(like):
            return known
        to_come, frugal = self.state[1], len(self._known) >= 16
        if frugal and rivals > _HOPELESS * (latest := self.futures.full * to_come):
            return None, latest
        closings = self.futures.closings(element).tolist()
        if rivals > _HOPELESS * (latest := max(closings) * to_come) and frugal:
            return None, latest
        known = self._known[like] = break_even(closings) * to_come, latest
        return known
