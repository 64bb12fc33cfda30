"""Futures of shifts, in which a list of slots that was seen only once is seldom seen again."""

from collections import Counter
from collections.abc import Iterator

from lookleap.engine.element import Element
from lookleap.engine.futures.base import Futures, Stream, pool_at
from lookleap.engine.futures.census import Floats, Indices, chance_of_new
from lookleap.engine.futures.tested import OfAnyMatroid
from lookleap.engine.matroids.transversal import slots_of
from lookleap.engine.policies.base import Context


class OfShifts(OfAnyMatroid):
    def __init__(self, context: Context, willing: float) -> None:
        super().__init__(context, willing)
        self._named: Counter[str] = Counter()
        self._counted = 0
        self._novelty = 0.0

    def fill(self, stream: Stream) -> Futures:
        elements = self.context.seen.elements
        self._named.update(slot for e in elements[self._counted :] for slot in slots_of(e))
        self._counted, times = len(elements), Counter(self._named.values())
        self._novelty = chance_of_new(times[1], times[2])
        return super().fill(stream)

    def imagine(self, x: Floats, codes: Indices) -> Iterator[Element | None]:
        """A new list is as long as the copied one, and takes each slot from a draw of its own."""
        seen, random = self.context.seen, self.context.random
        for code, new, pool in zip(
            codes.tolist(), self.strangers(codes) < 0, pool_at(x, len(seen)).tolist(), strict=True
        ):
            copied = self.census.examples[code]
            if not new:
                yield copied
                continue
            lists = [slots_of(seen[int(random() * pool)]) or (own,) for own in slots_of(copied)]
            slots = tuple(some[int(random() * len(some))] for some in lists)
            if any(self._named[slot] == 1 and random() < self._novelty for slot in slots):
                yield None
            else:
                yield Element(copied.id, slots=slots)
