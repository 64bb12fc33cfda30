"""The elements that are known, and how many that are still to come each one stands for."""

from array import array
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookleap.engine.policies.base import Context
from lookleap.engine.policies.pacing.blocks import BLOCK, ByBlock
from lookleap.engine.policies.pacing.past import Past
from lookleap.engine.policies.pacing.room import Demand, Demands, Limits, Stretch

OWN = 0.7
"""An arrival stands for the unseen ones just above it, at this part of an arrival's amount."""


class Amounts(NamedTuple):
    """What the known elements stand for at one moment."""

    time: float
    """The elements of the history that came by this time stand for nothing."""
    history: float
    """A later one stands for this many times the weight of its round."""
    arrival: float
    """An arrival of this round stands for this many."""
    budget: float
    """An element that costs more than this stands for nothing."""


class Position(NamedTuple):
    """A point in the order of all known elements, by how many are above it."""

    history: int
    arrivals: int


class Rivals:
    """The expected demand for room from the known elements above a position."""

    def __init__(self, context: Context, limits: Limits, past: Past | None) -> None:
        self._context, self._limits, self._past = context, limits, past
        self.categories, self.costs = array("q"), array("d")
        """Of this round's arrivals, in the order in which they came."""
        self._serving: Counter[tuple[str, str] | None] = Counter()

    def catch_up(self) -> None:
        """Take in the arrivals that have come since the last call."""
        limits = self._limits
        for element in self._context.seen.elements[len(self.categories) :]:
            self.categories.append(category := limits.category(element))
            self.costs.append(limits.cost(element))
            for limit in limits.of[category]:
                if limit.minimum:
                    self._serving[limit.minimum] += 1

    def merged(self, position: Position, amounts: Amounts) -> list[Demand]:
        """The demand of all that are above the position, by category."""
        history: Sequence[Demands] = []
        if past := self._past:
            summed = past.summed(position.history, amounts.time, amounts.budget)
            history = summed or [past.each(slice(position.history), amounts.time)]
        return self._joined(self._serials(position), history, amounts).merged()

    def in_order(self, position: Position, amounts: Amounts) -> Stretch:
        """The demand of all that are above the position, best first."""
        serials, past, best = self._serials(position), self._past, position.history
        if not past:
            return self._joined(serials, [], amounts)
        places = np.asarray(self._context.history_ranks)[serials] - 1

        def each(start: int, stop: int) -> Demands:
            own = slice(*places.searchsorted([start, stop]))
            history = past.each(slice(start, min(stop, best)), amounts.time)
            later = np.flatnonzero(history.amount)
            order = np.argsort(np.concatenate([places[own], later + start]), kind="stable")
            return self._joined(serials[own], [history.part(later)], amounts).part(order)

        if not (summed := past.summed(best, amounts.time, amounts.budget)):
            return each(0, best + 1)
        cells, rest = (len(part.amount) for part in summed)
        blocks = places // BLOCK, past.blocks.block[:cells], np.arange(best - rest, best) // BLOCK
        return ByBlock.of(self._joined(serials, summed, amounts), np.concatenate(blocks), each)

    def serving(self, minimum: tuple[str, str], amounts: Amounts) -> float:
        """How many are still expected, at any rank, who would count towards this minimum."""
        later = self._past.serving(minimum).after(amounts.time) if self._past else 0.0
        return amounts.history * later + amounts.arrival * self._serving[minimum]

    def _serials(self, position: Position) -> NDArray[np.intc]:
        return self._context.seen.serials(position.arrivals)[: position.arrivals]

    def _joined(
        self, serials: NDArray[np.intc], history: Sequence[Demands], amounts: Amounts
    ) -> Demands:
        """Those arrivals, and then parts of the history, which come with their weights."""
        category = [np.frombuffer(self.categories, np.int64)[serials]]
        amount = [np.full(len(serials), amounts.arrival)]
        category += (part.category for part in history)
        amount += (part.amount * amounts.history for part in history)
        if not self._limits.budgeted:
            return Demands(np.concatenate(category), np.concatenate(amount), None)
        costs = [part.cost for part in history if part.cost is not None]
        cost = np.concatenate([np.frombuffer(self.costs)[serials], *costs])
        affordable = cost <= amounts.budget
        return Demands(np.concatenate(category), np.concatenate(amount) * affordable, cost)
