"""Futures of shifts, in which a list of slots that was seen only once is seldom seen again."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from lookleap.engine.element import Element
from lookleap.engine.matroids.transversal import Transversal, slots_of
from lookleap.engine.policies.base import Context
from lookleap.engine.policies.simulation.base import Futures, Stream, gain_over_worst, pool_at
from lookleap.engine.policies.simulation.counts import Floats, Indices, chance_of_new, evenness_of
from lookleap.engine.policies.simulation.generic import MatroidSimulator

_TRIES = 4
"""To draw a slot that a new list does not hold yet."""


class SlotSimulator(MatroidSimulator):
    max_elements = 2**10
    smoothing = 0

    def __init__(self, context: Context, willing: float) -> None:
        super().__init__(context, willing)
        assert isinstance(context.constraint, Transversal)
        self._matroid = context.constraint
        self._named: Counter[str] = Counter()
        self._unnamed: list[str] = []
        """The slots that nobody has asked for yet: those that are declared, and made-up ones."""
        self._every: list[str] = []
        self._counted = 0
        self._novelty = self._evenness = 0.0

    def fill(self, stream: Stream) -> Futures:
        seen, named = self.context.seen, self._named
        named.update(slot for e in seen.elements[self._counted :] for slot in slots_of(e))
        self._counted, times = len(seen), Counter(named.values())
        self._novelty = chance_of_new(times[1], times[2])
        declared = sorted(self._matroid.capacities.keys() - named.keys())
        seats = sum(map(self._matroid.capacity, [*named, *declared]))
        unknown = self._unknown(seats, len(declared), times[1])
        self._unnamed = declared + [f"\0{n}" for n in range(min(unknown, len(stream.x)))]
        self._every = [*named, *self._unnamed]

        best = seen.serials(pool := int(pool_at(stream.x, len(seen)).max(initial=0)))[:pool]
        among = Counter(slot for serial in best for slot in slots_of(seen.elements[serial]))
        self._evenness = evenness_of(np.array([among[slot] for slot in self._every] or [0]))
        prior = self.quantile_prior(seats + unknown)
        return super().fill(stream)._replace(empty_gain=gain_over_worst, prior=prior)

    def elements(self, x: Floats, codes: Indices) -> Iterator[Element]:
        """A new list is as long as the copied one, and takes each slot from a draw of its own."""
        seen, random, every = self.context.seen, self.context.random, self._every

        def one_of(slots: list[str]) -> str:
            return slots[int(random() * len(slots))]

        def slot(pool: int) -> str:
            if random() < self._evenness:
                return one_of(every)
            copied = one_of(slots_of(seen[int(random() * pool)]) or every)
            rare = self._unnamed and self._named[copied] == 1
            return one_of(self._unnamed) if rare and random() < self._novelty else copied

        def new_list(length: int, pool: int) -> tuple[str, ...]:
            slots: list[str] = []
            for _ in range(length):
                for _ in range(_TRIES):
                    if (drawn := slot(pool)) not in slots:
                        slots.append(drawn)
                        break
            return tuple(slots)

        for code, new, pool in zip(
            codes.tolist(), self.mark_unseen(codes) < 0, pool_at(x, len(seen)).tolist(), strict=True
        ):
            element = self.counts.examples[code]
            if new:
                element = Element(element.id, slots=new_list(len(slots_of(element)), pool))
            yield element

    def _unknown(self, seats: int, declared: int, once: int) -> int:
        """How many slots there are that are neither named nor declared, at one seat each.

        The rank says, unless it is over twice what the names so far suggest: it is only a bound.
        """
        rank, repeats = self._matroid.rank, self._named.total() - once
        estimate = max(round(len(self._named) * once / max(repeats, 1)) - declared, 0)
        if rank is None or (repeats and rank > 2 * (seats + estimate)):
            return estimate
        return max(rank - seats, 0)
