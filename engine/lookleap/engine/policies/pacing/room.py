"""Seats, quotas and a budget as room that fractions of a candidate can fill."""

import math
from collections.abc import Hashable, Iterable
from itertools import repeat
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookleap.engine.constraint import Constraint
from lookleap.engine.element import Element
from lookleap.engine.matroids import Matroid
from lookleap.engine.matroids.laminar import Nested
from lookleap.engine.quotas import Quotas, Reserved

EPSILON = 1e-9
"""Less room than this is none, so that the order of a sum cannot change a decision."""

Demand: TypeAlias = tuple[int, float, float]
"""A category, the amount of it that is expected, and the cost of one."""

_SHORT = 24
"""Up to this many demands are quicker to take one by one than to merge."""


class Stretch(Protocol):
    """The demands of a part of the order."""

    def merged(self) -> list[Demand]: ...

    def halves(self) -> tuple["Stretch", "Stretch"]: ...


class Demands(NamedTuple):
    """Many demands, as columns. With no budget, there are no costs."""

    category: NDArray[np.intp]
    amount: NDArray[np.float64]
    cost: NDArray[np.float64] | None

    def part(self, which: slice | NDArray[np.intp]) -> "Demands":
        category, amount, cost = self
        return Demands(category[which], amount[which], None if cost is None else cost[which])

    def halves(self) -> tuple[Stretch, Stretch]:
        middle = len(self.category) // 2
        return self.part(slice(middle)), self.part(slice(middle, None))

    def each(self) -> Iterable[Demand]:
        costs = repeat(0.0) if self.cost is None else self.cost.tolist()
        return zip(self.category.tolist(), self.amount.tolist(), costs, strict=False)

    def merged(self) -> list[Demand]:
        """One demand for each category, at its mean cost."""
        totals = np.bincount(self.category, self.amount).tolist()
        if self.cost is None:
            return [(category, total, 0.0) for category, total in enumerate(totals) if total]
        spent = np.bincount(self.category, self.amount * self.cost).tolist()
        return [(n, total, spent[n] / total) for n, total in enumerate(totals) if total]


class Limit(NamedTuple):
    """Seats that an element must find free: the total, a cap, or those that no minimum keeps."""

    name: Hashable
    seats: int
    minimum: tuple[str, str] | None = None
    """The attribute and value of a minimum that the element serves."""
    kept: int = 0
    """The seats of that minimum, which the element takes first."""


class Limits:
    """Sorts elements into numbered categories. The elements of one have the same limits."""

    def __init__(self, constraint: Constraint) -> None:
        given = constraint.quotas if isinstance(constraint, Reserved) else constraint
        self.quotas = quotas = given if isinstance(given, Quotas) else None
        self.budgeted = quotas if quotas and quotas.budget is not None else None
        self.grouped = bool(quotas.attributes) if quotas else constraint.reads is not None
        """Whether there can be more than one category."""
        self.ordered = self.grouped and not isinstance(constraint, Matroid)
        """Whether the room that is left depends on the order in which elements take theirs."""
        self.of: list[tuple[Limit, ...]] = []
        """By category. The narrowest limit is first, and the total is last."""
        self._constraint = constraint
        self._by_likeness: dict[Hashable, int] = {}
        self._by_limits: dict[tuple[Limit, ...], int] = {}
        if not self.grouped:
            self.of.append(self._total())

    def category(self, element: Element) -> int:
        if not self.grouped:
            return 0
        likeness = self._constraint.likeness(element)
        if (category := self._by_likeness.get(likeness)) is None:
            limits = (*self._quotas_of(element), *self._total())
            category = self._by_limits.setdefault(limits, len(self.of))
            self._by_likeness[likeness] = category
            if category == len(self.of):
                self.of.append(limits)
        return category

    def cost(self, element: Element) -> float:
        return float(self.budgeted.cost_of(element)) if self.budgeted else 0.0

    def _total(self) -> tuple[Limit, ...]:
        seats = self._constraint.rank
        return () if seats is None else (Limit(None, seats),)

    def _quotas_of(self, element: Element) -> Iterable[Limit]:
        if (quotas := self.quotas) is None:
            assert isinstance(self._constraint, Nested)
            chain = self._constraint.chain_of(element)
            yield from (Limit(group, seats) for group, seats in chain if group is not None)
            return
        for attribute, value in zip(quotas.attributes, quotas.values(element), strict=True):
            if (cap := quotas.cap(attribute, value)) is not None:
                yield Limit(("at most", attribute, value), cap)
            if minimums := quotas.at_least.get(attribute):
                spare = (quotas.total or 0) - sum(minimums.values())
                kept = quotas.minimum(attribute, value)
                yield Limit(attribute, spare, (attribute, value) if value and kept else None, kept)


class Room:
    """What is left of each limit and of the budget.

    >>> from lookleap.engine import Uniform
    >>> room = Room(Limits(Uniform(3)))
    >>> room.after([(0, 2.5, 0.0)]).admits(0, 0.0), room.after([(0, 3.5, 0.0)]).admits(0, 0.0)
    (True, False)
    """

    def __init__(self, limits: Limits, budget: float = math.inf) -> None:
        self.budget = budget
        self.placed = 0.0
        """The amount that has found room."""
        self.crowded = False
        """Whether the demands that led to this room were too many for a limit that had some."""
        self._limits = limits
        self._used: dict[Hashable, float] = {}

    def free(self, limit: Limit) -> float:
        return limit.seats - self._used.get(limit.name, 0.0) + self.shortfall(limit)

    def shortfall(self, limit: Limit) -> float:
        return limit.kept and limit.kept - self._used.get(limit.minimum, 0.0)

    def seats_for(self, category: int) -> float:
        return min(map(self.free, self._limits.of[category]), default=math.inf)

    def take(self, category: int, amount: float) -> None:
        used = self._used
        for limit in self._limits.of[category]:
            if kept := min(amount, self.shortfall(limit)):
                used[limit.minimum] = used.get(limit.minimum, 0.0) + kept
            used[limit.name] = used.get(limit.name, 0.0) + amount - kept

    def admits(self, category: int, cost: float) -> bool:
        """Whether any part of a seat is left for such an element, and over half of its cost."""
        affordable = not cost or cost * (1 + EPSILON) < 2 * self.budget
        return affordable and self.seats_for(category) > EPSILON

    def after(self, demands: Iterable[Demand]) -> "Room":
        """The room once each demand in turn has taken what it can."""
        room = Room(self._limits, self.budget)
        room._used, room.placed = self._used.copy(), self.placed
        for category, amount, cost in demands:
            if (seats := room.seats_for(category)) < amount:
                room.crowded = room.crowded or self.seats_for(category) > EPSILON
                amount = seats
            if amount > 0:
                room.take(category, amount)
                room.budget -= amount * cost
                room.placed += amount
        return room

    def after_in_order(self, demands: Stretch, category: int, cost: float) -> "Room":
        """The same for many demands. It may stop once such an element has no room.

        Order matters only where a limit fills up, so any other stretch is taken in one step.
        """
        if not self.admits(category, cost):
            return self
        size = len(demands.category) if isinstance(demands, Demands) else math.inf
        if isinstance(demands, Demands) and size <= _SHORT:
            return self.after(demands.each())
        if size > 4 * len(self._limits.of) and not (room := self.after(demands.merged())).crowded:
            return room
        first, second = demands.halves()
        return self.after_in_order(first, category, cost).after_in_order(second, category, cost)
