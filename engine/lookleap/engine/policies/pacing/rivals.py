"""The elements that are known, and how many that are still to come each one stands for."""

from array import array
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lookleap.engine.policies.base import Context
from lookleap.engine.policies.pacing.past import Past
from lookleap.engine.policies.pacing.room import Demand, Limits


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
        self.categories, self.costs = array("i"), array("d")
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
        """One demand for each category, at its mean cost."""
        serials = self._context.seen.serials(position.arrivals)[: position.arrivals]
        categories = np.frombuffer(self.categories, np.intc)[serials]
        weights = np.full(len(serials), amounts.arrival)
        if past := self._past:
            above = position.history
            categories = np.concatenate([categories, past.category[:above]])
            weights = np.concatenate([weights, past.weights(above, amounts.time) * amounts.history])
        if not self._limits.budgeted:
            totals = enumerate(np.bincount(categories, weights).tolist())
            return [(category, total, 0.0) for category, total in totals if total]
        costs = np.frombuffer(self.costs)[serials]
        if past:
            costs = np.concatenate([costs, past.cost[: position.history]])
        weights *= costs <= amounts.budget
        spent = np.bincount(categories, weights * costs).tolist()
        totals = enumerate(np.bincount(categories, weights).tolist())
        return [(category, total, spent[category] / total) for category, total in totals if total]

    def in_order(self, position: Position, amounts: Amounts) -> Iterator[Demand]:
        """One demand for each element, best first."""
        history_ranks, start = self._context.history_ranks, 0
        for serial in self._context.seen.serials(position.arrivals)[: position.arrivals].data:
            if self._past and (end := min(history_ranks[serial] - 1, position.history)) > start:
                yield from self._of_history(start, end, amounts)
                start = end
            if self.costs[serial] <= amounts.budget:
                yield self.categories[serial], amounts.arrival, self.costs[serial]
        if self._past:
            yield from self._of_history(start, position.history, amounts)

    def serving(self, minimum: tuple[str, str], amounts: Amounts) -> float:
        """How many are still expected, at any rank, who would count towards this minimum."""
        later = self._past.serving(minimum).after(amounts.time) if self._past else 0.0
        return amounts.history * later + amounts.arrival * self._serving[minimum]

    def _of_history(self, start: int, end: int, amounts: Amounts) -> Iterator[Demand]:
        assert self._past
        rows = self._past.rows
        for index in range(start, end):
            time, category, weight, cost = rows[index]
            if time > amounts.time and cost <= amounts.budget:
                yield category, weight * amounts.history, cost
