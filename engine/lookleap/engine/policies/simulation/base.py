"""The imagined stream: how good those to come are, and whose data they copy."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from lookleap.engine.element import Element
from lookleap.engine.horizon import CountClock
from lookleap.engine.policies.base import Context
from lookleap.engine.policies.simulation.counts import Floats, Indices, NameCounts, NameTable

_Table = TypeVar("_Table")

_MOST_FUTURES, _FEWEST_FUTURES = 32, 8
_SHORTEST = 64
_IN_FULL = 2**13
"""Past this many elements, or eight a seat, a future thins out, so that its size is bounded."""


def gain_over_worst(quantile: float) -> float:
    """The gain from a place that would otherwise go to the worst element there can be."""
    return (1 - quantile) / (1 + quantile)


def low_gain(quantile: float) -> float:
    """The gain from a place that would stay empty, where a weak element is not worth a risk."""
    return 0.2 + gain_over_worst(quantile)


def high_gain(quantile: float) -> float:
    """The gain from a place that would stay empty, where filling it comes first."""
    return 2


def no_room(element: Element) -> Mapping[Hashable, float]:
    """For futures that may accept only the arrival that they were drawn for."""
    return {None: 0}


class Prior(NamedTuple):
    """A quantile at which an element's place may be supposed to close, and the weight of that."""

    quantile: float
    weight: float


class Futures(NamedTuple):
    closings: Callable[[Element], Floats]
    """For each future, the quantile at which an element ceases to fit, or infinity."""
    full: float = math.inf
    """A quantile by which nothing fits in any of them."""
    room: Callable[[Element], Mapping[Hashable, float]] = no_room
    """The free seats of each thing that an element competes for, or 0 if they do not know."""
    empty_gain: Callable[[float], float] = high_gain
    """By quantile, the worth of a place that they leave empty. docs/forecast.md has the reasons."""
    reach: Floats | float = math.inf
    """For each, the quantile at which it was cut short, or infinity."""
    prior: Prior | None = None
    """What to go by besides, where the futures rest on too few elements."""


class Stream(NamedTuple):
    """The imagined elements of several futures, one future after another and each best first."""

    futures: int
    future: Indices
    x: Floats

    def by_future(self, codes: Indices) -> Iterator[tuple[Floats, Indices]]:
        """Each future's quantiles, and its part of these codes."""
        bounds = np.searchsorted(self.future, np.arange(1, self.futures))
        return zip(np.split(self.x, bounds), np.split(codes, bounds), strict=True)

    def quantiles(self, members: Indices) -> Floats:
        """By future, the quantile of its one element among `members`, or infinity."""
        found = np.full(self.futures, np.inf)
        found[self.future[members]] = self.x[members]
        return found


class Simulator(ABC):
    """Draws futures for one kind of constraint."""

    max_elements: ClassVar[int] = 2**14
    """Fewer futures are drawn where they would hold more elements than this."""
    refines = False
    """Whether short futures are so cheap that a close call is worth more of them."""
    smoothing: ClassVar[int] = 1
    """How many names are supposed to have come twice, besides those that did."""

    def __init__(self, context: Context, willing: float) -> None:
        self.context = context
        self.counts = NameCounts(context.seen, context.held, self.names, self.shared(NameTable))
        exact = isinstance(context.clock, CountClock)
        self.empty_gain = low_gain if exact and not context.fill else high_gain
        self._willing = willing
        # Sessions are rebuilt by rerunning. numpy keeps this raw stream, unlike a Generator's.
        self._bits = np.random.PCG64(int(context.random() * 2**53))

    def names(self, element: Element) -> Sequence[Hashable]:
        return (self.context.constraint.likeness(element),)

    def choices(self, element: Element) -> Sequence[tuple[str | None, Element]]:
        """Each slot that the element could be fixed in, with the element as it would be there."""
        return ((None, element),)

    def shared(self, kind: type[_Table]) -> _Table:
        """A table that later simulators of this session take over, so that a restart is cheap.

        It must depend on the constraint and the seen elements alone, whenever it is updated.
        """
        constraint, memo = self.context.constraint, self.context.seen.memo
        key = type(self).__name__, kind.__name__
        if key not in memo or memo[key][0] is not constraint:
            memo[key] = constraint, kind()
        table: _Table = memo[key][1]
        return table

    def draw(self, length: float, lasting: bool = False, times: int = 1) -> Futures:
        """Futures of about so many elements each. More work goes into those that will last.

        `times` multiplies their number.
        """
        self.counts.update()
        ranks = self._ranks(int(min(length, 1e12)) + _SHORTEST)
        size = self.cost(min(len(ranks), self.context.clock.expected() + 1))
        futures = times * int(
            np.clip(
                self.max_elements * (8 if lasting else 1) / size, _FEWEST_FUTURES, _MOST_FUTURES
            )
        )
        counts = [self.context.clock.to_come(self.context.random) for _ in range(futures)]
        ranks = ranks[: max(np.searchsorted(ranks, max(counts), "right"), 1)]

        # Sorted uniforms, as a clock draws them: the gaps of -ln(1 - x) are exponential.
        left = np.array(counts, float)[:, None] - (ranks - 1)
        gaps = np.log(self.uniform(left.size)).reshape(left.shape) / left.clip(1)
        gaps[:, 1:] *= np.diff(ranks)
        x, present = -np.expm1(gaps.cumsum(axis=1)), left >= 1
        if self._willing < 1:
            present &= self.uniform(left.size).reshape(left.shape) < self._willing
        future = np.arange(futures).repeat(np.count_nonzero(present, axis=1))
        filled = self.fill(Stream(futures, future, x[present]))
        return filled._replace(reach=np.where(left[:, -1] > 1, x[:, -1], np.inf))

    def cost(self, elements: float) -> float:
        """What a future of so many elements counts for against `max_elements`."""
        return elements

    @abstractmethod
    def fill(self, stream: Stream) -> Futures:
        """Give the elements data and take each that fits."""

    def sample_rows(self, x: Floats, clumping: float = 0.0) -> Indices:
        """For elements at these quantiles, the rows of codes of the seen ones that they copy."""
        seen = len(self.context.seen)
        pool = pool_at(x, seen)
        index = self.uniform(len(x)) * pool
        if clumping:
            index = np.where(self.uniform(len(x)) < clumping, np.minimum(x * seen, seen - 1), index)
        return self.counts.best(int(pool.max(initial=1))).take(index.astype(np.intp), axis=0)

    def sample_codes(self, x: Floats, clumping: float = 0.0) -> Indices:
        """The same, where each element has one name."""
        if len(self.counts.code) == 1:
            return np.zeros(len(x), np.intp)
        return self.sample_rows(x, clumping)[:, 0]

    def mark_unseen(self, codes: Indices) -> Indices:
        """The same, with -1 for each that stands for a new name."""
        novelty = self.counts.novelty(self.smoothing)
        if not novelty.any():
            return codes
        return np.where(self.uniform(len(codes)) < novelty[codes], -1, codes)

    def quantile_prior(self, seats: int) -> Prior:
        """The bar of `quantile`, which counts for less as more are seen for each seat."""
        context = self.context
        seats = min(seats, context.constraint.rank or seats)
        free, to_come = max(seats - len(context.held), 1), self._willing * context.clock.expected()
        return Prior(min(free / (to_come + 1), 1.0), seats / (seats + len(context.seen)))

    def uniform(self, count: int) -> Floats:
        halves = self._bits.random_raw((count + 1) // 2).astype("<u8", copy=False).view("<u4")
        uniform: Floats = (halves[:count] + 0.5) * 2.0**-32
        return uniform

    def _ranks(self, length: int) -> Floats:
        """Which of the elements to come are imagined, by their rank among them."""
        in_full = max(_IN_FULL, 8 * (self.context.constraint.rank or 0))
        ranks = np.arange(1.0, min(length, in_full) + 1)
        if length <= in_full:
            return ranks
        steps = np.arange(1, in_full * math.log(length / in_full) + 1)
        return np.concatenate([ranks, in_full * np.exp(steps / in_full)])


def pool_at(x: Floats, seen: int) -> Indices:
    """An element at quantile x copies one of the best so many."""
    return np.minimum(2 * seen * x + 60, seen).astype(np.intp)
