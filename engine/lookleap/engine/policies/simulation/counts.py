"""Counts of the groups, values and vertices seen so far, and the estimates made from them."""

import math
from array import array
from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import islice
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookleap.engine.element import Element
from lookleap.engine.order.index import Seen

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
_Names: TypeAlias = Callable[[Element], Sequence[Hashable]]

STALE = 1.03
"""An estimate that reads every element is renewed when their number has grown by this factor."""
_CONCENTRATIONS = 2.0 ** np.arange(-4, 7)


class NameTable:
    """Gives each name, such as a group or a vertex, a code in the order of first appearance."""

    def __init__(self) -> None:
        self.code: dict[Hashable, int] = {}
        self.examples: list[Element] = []
        """By code, the first element with that name."""
        self.totals = array("q")
        """By code, how often the name has appeared."""
        self.codes = array("q")
        """The codes of each element in turn."""
        self.size = 0

    def update(self, elements: Sequence[Element], names: _Names) -> None:
        code, totals = self.code, self.totals
        for element in elements[self.size :]:
            for name in names(element):
                if (number := code.get(name)) is None:
                    number = code[name] = len(code)
                    self.examples.append(element)
                    totals.append(0)
                totals[number] += 1
                self.codes.append(number)
        self.size = len(elements)


class NameCounts:
    """The names of the seen and the held elements. Every element has the same number of names."""

    def __init__(
        self, seen: Seen, held: Mapping[str, Element], names: _Names, table: NameTable | None = None
    ) -> None:
        self._seen, self._held, self._names = seen, held, names
        self._table = table or NameTable()
        self.code, self.examples = self._table.code, self._table.examples
        self._clumping = (0, 0.0)
        """With the number of elements that it was estimated from."""
        self._held_codes, self._held_counted = array("q"), 0

    def update(self) -> None:
        self._table.update(self._seen.elements, self._names)
        for element in islice(self._held.values(), self._held_counted, None):
            self._held_codes.extend(self.code[name] for name in self._names(element))
        self._held_counted = len(self._held)

    def forget_held(self) -> None:
        self._held_codes, self._held_counted = array("q"), 0

    def held(self) -> Indices:
        """The codes of the held elements, one element after another."""
        return np.array(self._held_codes, np.intp)

    def best(self, count: int | None = None) -> Indices:
        """A row of codes for each of the best `count` elements, best first."""
        codes = np.frombuffer(self._table.codes, np.int64).reshape(self._table.size, -1)
        return codes[self._seen.serials(count)[:count]]

    def totals(self) -> Indices:
        """By code, how often the name has appeared."""
        return np.array(self._table.totals, np.intp)

    def novelty(self, smoothing: int) -> Floats:
        """By code, the chance that a copy of the name stands for an unseen name."""
        totals = self.totals()
        once, twice = int((totals == 1).sum()), int((totals == 2).sum())
        return np.where(totals == 1, chance_of_new(once, twice + smoothing), 0.0)

    def clumping(self) -> float:
        """How far an element's names follow from its rank, from 0 to 1."""
        count = self._table.size
        if count > STALE * self._clumping[0] and len(self.code) > len(self._table.codes) // count:
            rows = self.best()
            order = rows @ len(self.code) ** np.arange(rows.shape[1])  # One number for each row.
            totals = np.unique(order, return_counts=True)[1]
            neighbours = int((order[1:] == order[:-1]).sum()) / (count - 1)
            pairs = int(totals @ (totals - 1)) / (count * (count - 1))
            noise = 2 * math.sqrt(pairs * (1 - pairs) / count)
            self._clumping = count, max((neighbours - pairs - noise) / (1 - pairs), 0.0)
        return self._clumping[1]


def chance_of_new(once: int, twice: int) -> float:
    """The Good-Turing chance that a name which was seen once stands for an unseen name."""
    return once / max(once + 2 * twice, 1)


def unseen_names(totals: Indices) -> int:
    """Chao's estimate of how many names have not appeared yet."""
    once, twice = int((totals == 1).sum()), int((totals == 2).sum())
    return once * (once - 1) // (2 * twice + 2)


def evenness_of(counts: Indices) -> float:
    """How much of the variance of these counts is chance alone, from 0 to 1."""
    return float(counts.mean() / max(counts.var(), counts.mean(), 1e-9))


def concentration(totals: Indices, names: int) -> float:
    """The α of a symmetric Dirichlet law over `names` names. It is high where totals are even.

    >>> concentration(np.array([9, 9, 9]), 3) > 10 * concentration(np.array([25, 1, 1]), 3)
    True
    """
    draws, at_least = int(totals.sum()), np.bincount(totals)[:0:-1].cumsum()[::-1]
    likelihood = np.log(_CONCENTRATIONS[:, None] + np.arange(len(at_least))) @ at_least
    likelihood += [math.lgamma(a * names) - math.lgamma(a * names + draws) for a in _CONCENTRATIONS]
    weights = np.exp(likelihood - likelihood.max())
    return math.exp(weights @ np.log(_CONCENTRATIONS) / weights.sum())
