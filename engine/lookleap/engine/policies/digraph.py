"""The auxiliary digraph AUX, which the graphic policies share, and its dummy edges.

The paper joins every vertex to an extra root by endless dummy edges, all worse than any real one.
The guarantees fail without them, so they are simulated. A vertex's *badness* is that of its best
dummy edge so far, and a *record* is the arrival of a better one. Each tree of the optimum hangs
from the extra root by its vertex of least badness.
"""

import math
from abc import abstractmethod
from heapq import heappop, heappush
from typing import NamedTuple

from lookleap.engine.element import Reason
from lookleap.engine.matroids import Graphic
from lookleap.engine.matroids.graphic import Forest, ends
from lookleap.engine.policies.base import Arrival, Context, Policy


class Arc(NamedTuple):
    """An improving edge after the sample, pointing away from the extra root."""

    time: float
    tail: str | None
    """None is the extra root, so the edge is a dummy."""
    head: str
    id: str | None = None


class ByGeneration(Policy):
    """Accept an improving edge if it enters AUX with a generation that the policy `keeps`."""

    fit = "graphic matroids"
    kinds = (Graphic,)
    improving_only = True
    quick = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.arcs: list[Arc] = []
        """What the labeling schemes read. There are about ln(1/p) for each vertex."""
        self._generation: dict[str, int] = {}  # Of the arc of AUX that points into a vertex.
        self._forest = Forest()  # The optimum, each tree rooted at its vertex of least badness.
        self._badness: dict[str, float] = {}
        self._records: list[tuple[float, str]] = []  # A heap of each vertex's next one.

    @abstractmethod
    def keeps(self, generation: int) -> bool: ...

    def advance(self, time: float) -> None:
        while self._records and self._records[0][0] <= time:
            now, vertex = heappop(self._records)
            self._badness[vertex] *= 1.0 - self.context.random()
            self._await_record(vertex, now)
            if self._badness[vertex] <= self._badness[self._forest.root(vertex)]:
                self._forest.reroot(vertex)
                self._enter(Arc(now, None, vertex))

    def decide(self, arrival: Arrival) -> Reason:
        if not arrival.improving:
            return Reason.LOOKING if arrival.time < self.p else Reason.OUTRANKED
        tail, head = self._orient(arrival)
        if arrival.time < self.p:
            return Reason.LOOKING
        generation = self._enter(Arc(arrival.time, tail, head, arrival.element.id))
        if generation is not None and self.keeps(generation):
            return Reason.AMONG_BEST
        return Reason.HELD_BACK if arrival.fits else Reason.NO_ROOM

    def _orient(self, arrival: Arrival) -> tuple[str, str]:
        """Bring an improving edge into the rooted forest, and read its direction there."""
        assert arrival.member is not None
        vertices = ends(arrival.element)
        for vertex in vertices:
            if vertex not in self._badness:
                self._badness[vertex] = self._exponential(rate=self.p)
                self._await_record(vertex, self.p)
        self.advance(arrival.time)  # A new vertex has been a tree of its own since time p.
        root = min(map(self._forest.root, vertices), key=self._badness.__getitem__)
        if arrival.displaced:
            self._forest.remove(arrival.displaced)
        self._forest.add(arrival.member)
        self._forest.reroot(root)
        return self._forest.arc(arrival.member)

    def _enter(self, arc: Arc) -> int | None:
        """Add an arc to AUX and return its generation, unless its head already has one."""
        self.arcs.append(arc)
        if arc.head in self._generation:
            return None
        generation = 1 if arc.tail is None else self._generation.get(arc.tail, -1) + 1
        self._generation[arc.head] = generation
        return generation

    def _await_record(self, vertex: str, now: float) -> None:
        if badness := self._badness[vertex]:
            heappush(self._records, (now + self._exponential(rate=badness), vertex))

    def _exponential(self, rate: float) -> float:
        return -math.log(1.0 - self.context.random()) / rate
