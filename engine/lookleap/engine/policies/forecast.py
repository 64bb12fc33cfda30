"""The best results on ordinary data, with no proof. docs/forecast.md states the method."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import islice

import numpy as np

from lookleap.engine.element import Element
from lookleap.engine.matroids import Matroid
from lookleap.engine.policies.base import Arrival, ByStanding, Context
from lookleap.engine.policies.simulation import Futures, Simulator, revision1, simulator_for
from lookleap.engine.quotas import has_budget

_SLACK = 0.25
"""In standard deviations. A future is filled in hindsight, which the real one will not be."""

_FAR = 6
"""A rival at this many times an arrival's quantile is so much worse that it is not looked for."""
_DISMISS_AT = 1.5
"""Old futures dismiss an arrival at this many times their bar."""
_TO_DISMISS, _TO_ACCEPT = 1 / 4, 1 / 32
"""How much may have changed since futures were drawn, if they are to do either."""
_CLOSE = 1.2
"""An arrival within this factor of its bar is a close call."""
_FOR_CLOSE_CALL, _FOR_NEXT_BAR = 4, 8
"""How many times the usual number of futures are drawn for each."""
_SHORT, _LONG = 128, 1_024
"""The lengths of a future up to which that is done for each."""
_SLOW_RANK = {"transversal": 200, "linear": 64}


class Forecast(ByStanding):
    """Imagine the rest of the stream, and accept one about as good as whoever would take its place.

    >>> from lookleap.engine import Count, Secretary, Uniform
    >>> secretary = Secretary(Uniform(2), Forecast, Count(12), seed=1)
    >>> for name, score in zip("abcdefg", [5, 3, 6, 2, 4, 1, 9]):
    ...     decision = secretary.offer(name, score=score)
    >>> decision.accepted, decision.standing.rank
    (True, 1)

    Its parameters, `willing` and `depth`, are those of `ByStanding`. In the code, `rivals` is how
    many of those to come should be better than an arrival, and a bar is a number of rivals.
    """

    name = "forecast"
    revision = 2
    fit = "any constraint but a budget"
    promise = "none, but the best results on ordinary data"
    assigns = True
    restarts = True
    uses_history = True
    _simulator_for = staticmethod(simulator_for)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._simulator = self._simulator_for(context, self.willing)
        self._old: _CachedFutures | None = None
        self._recent: _CachedFutures | None = None

    def bar(self, arrival: Arrival) -> int | None:
        seen, to_come = len(self.context.seen.elements), self.context.clock.expected() + 1
        rivals = (arrival.rank - 0.3) / (seen + 0.4) * to_come
        choices, best = self._simulator.choices(arrival.element), None
        for slot, element in choices:
            bar, latest = self._screen(element, rivals, seen, to_come)
            if rivals <= _DISMISS_AT * (latest if bar is None else bar):
                # To choose among slots, the futures must go on until the slots fill.
                enough = rivals if len(choices) == 1 else max(rivals, min(bar or latest, to_come))
                bar = self._exact_bar(element, min(_FAR * enough, 1.3 * latest), seen, to_come)
                close = 1 / _CLOSE < rivals / bar < _CLOSE
                if close and latest < _SHORT and self._simulator.refines:
                    futures = self._simulator.draw(1.3 * latest, times=_FOR_CLOSE_CALL)
                    bar = _bar_of(element, futures) * to_come
            if bar is not None and (best is None or bar > best):
                best, arrival.slot = bar, slot
        return None if best is None else _rank_at(best / to_come, seen)

    def next_bar(self, arrival: Arrival) -> int:
        seen, to_come = len(self.context.seen.elements), self.context.clock.expected() + 1
        elements = [element for _, element in self._simulator.choices(arrival.element)]
        screened = (self._screen(element, to_come, seen, to_come) for element in elements)
        length = max(min(_FAR * (bar or latest), 1.3 * latest) for bar, latest in screened)
        times = _FOR_NEXT_BAR if min(length, to_come) < _LONG else 1
        futures = self._simulator.draw(length, times=times)
        return _rank_at(max(_bar_of(element, futures) for element in elements), seen)

    def seat_freed(self) -> None:
        self._simulator.counts.forget_held()
        self._old = self._recent = None

    def _screen(
        self, element: Element, rivals: float, seen: int, to_come: float
    ) -> tuple[float | None, float]:
        """By old futures that are long enough to judge by: its bar, and its latest closing."""
        old = self._old
        if old is None or not old.may_dismiss(seen, to_come):
            old = self._draw_old(max(2 * _free(self.context), old.length / 2 if old else 0))
        while True:
            bar, latest = old.judge(element, rivals)
            if latest < math.inf or rivals > _DISMISS_AT * (latest if bar is None else bar):
                return bar, latest
            if old.reaches(element, _FAR * rivals):
                return bar, latest
            old = self._draw_old(3 * old.length)

    def _exact_bar(self, element: Element, length: float, seen: int, to_come: float) -> float:
        """By recent futures, the most rivals with which to accept it."""
        drawn = self._recent
        if not (
            drawn and drawn.may_accept(element, seen, to_come) and drawn.reaches(element, length)
        ):
            drawn = self._recent = _CachedFutures(self._simulator, length)
        return _bar_of(element, drawn.futures) * to_come

    def _draw_old(self, length: float) -> "_CachedFutures":
        self._old = self._recent = _CachedFutures(self._simulator, max(length, 32), lasting=True)
        return self._old

    @classmethod
    def fits(cls, matroid: Matroid) -> bool:
        return not has_budget(matroid)

    @classmethod
    def too_slow(cls, matroid: Matroid, count: int | None) -> str | None:
        most = _SLOW_RANK.get(matroid.kind, math.inf)
        return (
            f"past rank {most} on a {matroid.kind} matroid" if (matroid.rank or 0) > most else None
        )


class Forecast1(Forecast):
    """The first revision, for the sessions that began under it."""

    revision = 1
    assigns = restarts = uses_history = False
    _simulator_for = staticmethod(revision1.simulator_for)


def break_even(closings: Sequence[float], futures: Futures) -> float:
    """The worst quantile that is worth accepting, given those at which its place would be taken."""
    taken = [x for x in closings if x < math.inf]
    count, empty, prior = len(closings), len(closings) - len(taken), futures.prior

    def worth_it(quantile: float) -> bool:
        gains = [(x - quantile) / (x + quantile) for x in taken]
        unopposed = futures.empty_gain(quantile)
        mean = (sum(gains) + empty * unopposed) / count
        square = (math.hypot(*gains) ** 2 + empty * unopposed**2) / count
        spread = math.sqrt(max(square - mean * mean, 0.0))
        if prior:
            mean += prior.weight * (
                (prior.quantile - quantile) / (prior.quantile + quantile) - mean
            )
        return mean >= -_SLACK * spread

    if empty and worth_it(1.0):
        return math.inf
    ends = [*taken, prior.quantile] if prior else taken
    low, high = max(min(ends), 1e-12), 1.0 if empty else max(ends)
    while high > 1.01 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if worth_it(middle) else (low, middle)
    return math.sqrt(low * high)


def _bar_of(element: Element, futures: Futures) -> float:
    """A future that was cut short counts as closing the element's place where it ends."""
    return break_even(np.minimum(futures.closings(element), futures.reach).tolist(), futures)


def _rank_at(quantile: float, seen: int) -> int:
    return int(min(quantile, 1.0) * (seen + 0.4) + 0.3)


def _free(context: Context) -> int:
    rank = context.constraint.rank
    return 0 if rank is None else rank - len(context.held)


class _CachedFutures:
    """Futures of about `length` elements, and how things stood when they were drawn."""

    def __init__(self, simulator: Simulator, length: float, lasting: bool = False) -> None:
        self.futures, self.length = simulator.draw(length, lasting), length
        self._context = context = simulator.context
        self._seen, self._held = len(context.seen), len(context.held)
        self._to_come = context.clock.expected() + 1
        self._most_held = self._held + (_free(context) * _TO_DISMISS or math.inf)
        self._judged: dict[Hashable, tuple[float, float]] = {}

    def may_dismiss(self, seen: int, to_come: float) -> bool:
        return len(self._context.held) <= self._most_held and self._near(seen, to_come, _TO_DISMISS)

    def may_accept(self, element: Element, seen: int, to_come: float) -> bool:
        """Not if they never met its group or vertex, which would look free for ever."""
        if seen == self._seen:
            return True
        if not self._near(seen, to_come, _TO_ACCEPT):
            return False
        held, room = self._context.held, self.futures.room
        since = islice(held.values(), self._held, None)
        taken = Counter(name for accepted in since for name in room(accepted))
        return all(taken[name] < seats * _TO_ACCEPT for name, seats in room(element).items())

    def reaches(self, element: Element, length: float) -> bool:
        """Whether they are so long, or else none was cut short with the element's place open."""
        futures = self.futures
        return self.length >= length or not (futures.closings(element) > futures.reach).any()

    def judge(self, element: Element, rivals: float) -> tuple[float | None, float]:
        """Its bar, unless it is too weak for that to be worked out, and its latest closing."""
        if known := self._judged.get(like := self._context.constraint.likeness(element)):
            return known
        to_come, cache_full = self._to_come, len(self._judged) >= 16
        if cache_full and rivals > _DISMISS_AT * (latest := self.futures.full * to_come):
            return None, latest
        closings = self.futures.closings(element).tolist()
        if rivals > _DISMISS_AT * (latest := max(closings) * to_come) and cache_full:
            return None, latest
        known = self._judged[like] = break_even(closings, self.futures) * to_come, latest
        return known

    def _near(self, seen: int, to_come: float, change: float) -> bool:
        factor = 1 + change
        return seen <= self._seen * factor and 1 / factor <= to_come / self._to_come <= factor
