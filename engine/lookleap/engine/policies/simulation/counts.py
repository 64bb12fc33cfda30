"""What the seen elements say of those to come."""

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


class NameCounts:
    """Numbers the names that elements bear, such as a group or two vertices, as they first come."""

    def __init__(
        self,
        seen: Seen,
        held: Mapping[str, Element],
        names: Callable[[Element], Sequence[Hashable]],
    ) -> None:
        self.code: dict[Hashable, int] = {}
        self.examples: list[Element] = []
        """By code, the first element that bore the name."""
        self._seen, self._held, self._names = seen, held, names
        self._codes, self._held_codes, self._counts = array("q"), array("q"), array("q")
        self._counted = self._held_counted = 0
        self._clumping = self._evenness = (0, 0.0)
        """Each with the number seen when it was worked out."""

    def update(self) -> None:
        code, counts = self.code, self._counts
        for element in self._seen.elements[self._counted :]:
            for name in self._names(element):
                if (number := code.get(name)) is None:
                    number = code[name] = len(code)
                    self.examples.append(element)
                    counts.append(0)
                counts[number] += 1
                self._codes.append(number)
        for element in islice(self._held.values(), self._held_counted, None):
            self._held_codes.extend(code[name] for name in self._names(element))
        self._counted, self._held_counted = len(self._seen), len(self._held)

    def forget_held(self) -> None:
        self._held_codes, self._held_counted = array("q"), 0

    def held(self) -> Indices:
        """The codes of the held elements, one element after another."""
        return np.array(self._held_codes, np.intp)

    def best(self, count: int | None = None) -> Indices:
        """A row of codes for each of the best so many, or more."""
        codes = np.frombuffer(self._codes, np.int64).reshape(self._counted, -1)
        return codes[self._seen.serials(count)[:count]]

    def novelty(self, smoothing: int) -> Floats:
        """By code, the chance that a copy stands for a name that is still unknown."""
        counts = np.array(self._counts)
        once, twice = int((counts == 1).sum()), int((counts == 2).sum())
        return np.where(counts == 1, chance_of_new(once, twice + smoothing), 0.0)

    def unmet(self) -> int:
        """Chao's estimate of how many names there are besides."""
        once, twice = self._counts.count(1), self._counts.count(2)
        return once * (once - 1) // (2 * twice + 2)

    def evenness(self, names: int) -> float:
        """The least, among all the seen, their better half, its better half and so on."""
        if self._counted > 1.03 * self._evenness[0]:
            order, halvings = self.best(), max(self._counted // 60, 1).bit_length()
            parts = (order[: len(order) >> n].ravel() for n in range(halvings))
            least = min(evenness_of(np.bincount(part, minlength=names)) for part in parts)
            self._evenness = self._counted, least
        return self._evenness[1]

    def clumping(self) -> float:
        """How far an element's name follows from its rank, from 0 to 1. It changes slowly."""
        count = self._counted
        if count > 1.03 * self._clumping[0] and len(self.code) > 1:
            order, counts = self.best(), np.array(self._counts)
            neighbours = int((order[1:] == order[:-1]).sum()) / (count - 1)
            pairs = int(counts @ (counts - 1)) / (count * (count - 1))
            noise = 2 * math.sqrt(pairs * (1 - pairs) / count)
            self._clumping = count, max((neighbours - pairs - noise) / (1 - pairs), 0.0)
        return self._clumping[1]


def chance_of_new(once: int, twice: int) -> float:
    """Good and Turing's: that a name which was seen once stands for one that was never seen."""
    return once / max(once + 2 * twice, 1)


def evenness_of(counts: Indices) -> float:
    """How much of the spread in these counts is chance alone, from 0 to 1."""
    return float(counts.mean() / max(counts.var(), counts.mean(), 1e-9))
