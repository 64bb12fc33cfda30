"""Futures of shifts, in which a list of slots that was seen only once is seldom seen again."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from lookleap.engine.element import Element
from lookleap.engine.futures.base import Futures, Stream, against_the_worst, pool_at
from lookleap.engine.futures.census import Floats, Indices, chance_of_new, evenness_of
from lookleap.engine.futures.tested import OfAnyMatroid
from lookleap.engine.matroids.transversal import slots_of
from lookleap.engine.policies.base import Context


class OfShifts(OfAnyMatroid):
    work = 2**10
    doubt = 0

    def __init__(self, context: Context, willing: float) -> None:
        super().__init__(context, willing)
        self._named: Counter[str] = Counter()
        self._counted = 0
        self._novelty = self._evenness = 0.0

    def fill(self, stream: Stream) -> Futures:
        seen, named = self.context.seen, self._named
        named.update(slot for e in seen.elements[self._counted :] for slot in slots_of(e))
        self._counted, times = len(seen), Counter(named.values())
        self._novelty = chance_of_new(times[1], times[2])
        best = seen.serials(pool := int(pool_at(stream.x, len(seen)).max(initial=0)))[:pool]
        among = Counter(slot for serial in best for slot in slots_of(seen.elements[serial]))
        self._evenness = evenness_of(np.array([among[slot] for slot in named] or [0]))
        return super().fill(stream)._replace(empty_gain=against_the_worst)

    def imagine(self, x: Floats, codes: Indices) -> Iterator[Element | None]:
        """A new list is as long as the copied one, and takes each slot from a draw of its own."""
        seen, random, known = self.context.seen, self.context.random, list(self._named)

        def slot(own: str, pool: int) -> str:
            even = random() < self._evenness
            some = known if even else slots_of(seen[int(random() * pool)]) or [own]
            return some[int(random() * len(some))]

        for code, new, pool in zip(
            codes.tolist(), self.strangers(codes) < 0, pool_at(x, len(seen)).tolist(), strict=True
        ):
            copied = self.census.examples[code]
            if not new:
                yield copied
                continue
            slots = tuple(slot(own, pool) for own in slots_of(copied))
            if any(self._named[slot] == 1 and random() < self._novelty for slot in slots):
                yield None
            else:
                yield Element(copied.id, slots=slots)
