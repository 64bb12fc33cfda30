"""Futures of shifts, in which a list of slots that was seen only once is seldom seen again."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np

from lookleap.engine.element import Element
from lookleap.engine.matroids import Member
from lookleap.engine.matroids.transversal import Seating, Transversal, slots_of
from lookleap.engine.policies.base import Context
from lookleap.engine.policies.simulation.base import (
    Futures,
    Simulator,
    Stream,
    gain_over_worst,
    pool_at,
)
from lookleap.engine.policies.simulation.counts import Floats, Indices, chance_of_new, evenness_of

_TRIES = 4
"""To draw a slot that a new list does not hold yet."""


class _Requests:
    """How many of the first `size` seen elements list each slot."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.size = 0


class SlotSimulator(Simulator):
    max_elements = 2**10
    smoothing = 0

    def __init__(self, context: Context, willing: float) -> None:
        super().__init__(context, willing)
        assert isinstance(context.constraint, Transversal)
        self._matroid = context.constraint
        self._requests = self.shared(_Requests)
        self._named = self._requests.counts
        self._unnamed: list[str] = []
        """The slots that nobody has asked for yet: those that are declared, and made-up ones."""
        self._every: list[str] = []
        self._novelty = self._evenness = 0.0

    def choices(self, element: Element) -> Sequence[tuple[str | None, Element]]:
        """Of two slots that are judged alike, the one with fewer requests a seat comes first."""
        if not self._matroid.assign:
            return super().choices(element)
        self._count_requests()
        taken = Counter(self.context.slots.values())
        room = {slot: self._matroid.capacity(slot) - taken[slot] for slot in slots_of(element)}
        slots = sorted((s for s in room if room[s] > 0), key=lambda s: self._named[s] / room[s])
        return [(slot, element._replace(slots=(slot,))) for slot in slots]

    def fill(self, stream: Stream) -> Futures:
        context, seats = self.context, self._estimate(stream)
        left, movable = self._left_by_holders()
        free = (context.constraint.rank or math.inf) - len(context.held)
        codes = self.sample_codes(stream.x, self.counts.clumping())
        ends, closed = [], []
        for x, some in stream.by_future(codes):
            future = _Future(left, movable)
            ends.append(future.take(map(Member, self.elements(x, some), x.tolist()), free))
            closed.append(future.closings())

        def closings(element: Element) -> Floats:
            slots = [slot for slot in slots_of(element) if left.capacity(slot)]
            found = [max([each.get(s, math.inf) for s in slots], default=0) for each in closed]
            return np.minimum(found, ends)

        known, empty = {*self._every}, max(seats - len(context.held), 1)
        part = 1 if self._matroid.assign else empty / max(seats, 1)

        def room(element: Element) -> dict[Hashable, float]:
            """Unless slots are fixed, each is taken to be as full as all are together."""
            found: dict[Hashable, float] = {None: min(free, empty)}
            for slot in slots_of(element):
                found[slot] = part * (left.capacity(slot) or 1) if slot in known else 0
            return found

        return Futures(closings, max(ends), room, gain_over_worst, prior=self.quantile_prior(seats))

    def _left_by_holders(self) -> tuple[Transversal, list[Element]]:
        """The seats without those that are taken for good, and the holders who can still move."""
        matroid, held = self._matroid, [*self.context.held.values()]
        if matroid.assign:
            taken = Counter(self.context.slots.values())
            left, held = {slot: matroid.capacity(slot) - n for slot, n in taken.items()}, []
        else:
            left = {slot: 0 for slot, x in _Future(matroid, held).closings().items() if not x}
            held = [element for element in held if not left.keys() >= {*slots_of(element)}]
        return Transversal({**matroid.capacities, **left}), held

    def _count_requests(self) -> None:
        elements = self.context.seen.elements
        self._named.update(slot for e in elements[self._requests.size :] for slot in slots_of(e))
        self._requests.size = len(elements)

    def _estimate(self, stream: Stream) -> int:
        """Update what `elements` draws from, and return the number of seats."""
        self._count_requests()
        seen, named, times = self.context.seen, self._named, Counter(self._named.values())
        self._novelty = chance_of_new(times[1], times[2])
        declared = sorted(self._matroid.capacities.keys() - named.keys())
        seats = sum(map(self._matroid.capacity, [*named, *declared]))
        unknown = self._unknown(seats, len(declared), times[1])
        self._unnamed = declared + [f"\0{n}" for n in range(min(unknown, len(stream.x)))]
        self._every = [*named, *self._unnamed]

        best = seen.serials(pool := int(pool_at(stream.x, len(seen)).max(initial=0)))[:pool]
        among = Counter(slot for serial in best for slot in slots_of(seen.elements[serial]))
        self._evenness = evenness_of(np.array([among[slot] for slot in self._every] or [0]))
        return seats + unknown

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


class _Future(Seating):
    """A matching that only grows, so a slot that a search finds closed is never searched again."""

    def __init__(self, matroid: Transversal, held: Iterable[Element]) -> None:
        super().__init__(matroid)
        self._closed: dict[str, Iterable[str]] = {}
        """For each closed slot, the slots that its occupants also list."""
        for element in held:
            self.add(Member(element))

    def take(self, members: Iterable[Member], free: float) -> float:
        """Add each that fits. Returns the quantile at which no seat is left, or infinity."""
        closed = self._closed
        for member in members:
            if all(map(closed.__contains__, member.element.slots or ())):
                continue
            slot, reached = self._search(member.element)
            if slot is None:
                closed |= {s: self._movers.pop(s, ()) for s in reached if s not in closed}
                continue
            self.add(member)
            if not (free := free - 1):
                return member.key
        return math.inf

    def closings(self) -> dict[str, float]:
        """By slot, the worst quantile among the occupants whom one more in it could displace."""
        sources: dict[str, list[str]] = {}
        for slot, others in (*self._closed.items(), *self._movers.items()):
            for other in others:
                sources.setdefault(other, []).append(slot)

        def worst(slot: str) -> float:
            occupants = self._occupants.get(slot, [])
            if len(occupants) < self._capacity(slot):
                return math.inf
            return occupants[-1].key if occupants else 0.0

        found: dict[str, float] = {}
        for x, start in sorted(((worst(s), s) for s in {*sources, *self._occupants}), reverse=True):
            pending = [start]
            for slot in pending:
                if slot not in found:
                    found[slot] = x
                    pending += sources.get(slot, ())
        return found
