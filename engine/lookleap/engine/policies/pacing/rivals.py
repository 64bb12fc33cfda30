"""The elements that are known, and how many that are still to come each one stands for."""

from array import array
from collections import Counter
from typing import NamedTuple

import numpy as np

from lookleap.engine.policies.base import Context
from lookleap.engine.policies.pacing.past import Past
from lookleap.engine.policies.pacing.room import Demands, Limits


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

    def above(self, position: Position, amounts: Amounts, in_order: bool = False) -> Demands:
        """The demand of each element above the position, best first if that is asked for."""
        context, past, best = self._context, self._past, position.history
        serials = context.seen.serials(position.arrivals)[: position.arrivals]
        category = np.frombuffer(self.categories, np.int64)[serials]
        amount = np.full(len(serials), amounts.arrival)
        cost = np.frombuffer(self.costs)[serials] if self._limits.budgeted else None
        if past:
            category = np.concatenate([category, past.category[:best]])
            amount = np.concatenate([amount, past.weights(best, amounts.time) * amounts.history])
            cost = None if cost is None else np.concatenate([cost, past.cost[:best]])
        if cost is not None:
            amount *= cost <= amounts.budget
        demands = Demands(category, amount, cost)
        if not (in_order and past):
            return demands
        ranks = np.concatenate([np.asarray(context.history_ranks)[serials] - 1, np.arange(best)])
        order = np.argsort(ranks, kind="stable")
        return demands.part(order[amount[order] > 0])

    def serving(self, minimum: tuple[str, str], amounts: Amounts) -> float:
        """How many are still expected, at any rank, who would count towards this minimum."""
        later = self._past.serving(minimum).after(amounts.time) if self._past else 0.0
        return amounts.history * later + amounts.arrival * self._serving[minimum]
