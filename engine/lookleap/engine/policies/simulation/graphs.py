"""Futures of a graph: the quantile at which two vertices become linked.

Borůvka's method grows the forests of all futures at once. In each round every component takes its
best edge. Two vertices are linked at the worst edge that their components took while still apart.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lookleap.engine.element import Element
from lookleap.engine.policies.base import Context
from lookleap.engine.policies.simulation.base import (
    Futures,
    Simulator,
    Stream,
    high_gain,
    low_gain,
    pool_at,
)
from lookleap.engine.policies.simulation.counts import Floats, Indices, concentration, unseen_names


class Edges(NamedTuple):
    """The ends of the imagined edges. -1 is a vertex that no other edge touches."""

    u: Indices
    v: Indices
    vertices: int
    """The unseen vertices are numbered after the seen ones."""
    reusable: bool = True
    """Whether these futures can judge an edge that comes after they were drawn."""


class GraphSimulator(Simulator):
    def __init__(self, context: Context, willing: float) -> None:
        super().__init__(context, willing)
        self.empty_gain = high_gain if context.fill else low_gain

    def names(self, element: Element) -> Sequence[Hashable]:
        assert element.edge is not None
        return element.edge

    def fill(self, stream: Stream) -> Futures:
        code, seen, held = self.counts.code, len(self.counts.code), self.counts.held()
        u, v, vertices, reusable = self._edges(stream)
        *_, (tree, _) = _rounds(vertices, held[::2], held[1::2])
        trees = int(tree.max()) + 1

        useful = np.flatnonzero((u >= 0) & (v >= 0) & (tree[u] != tree[v]))
        offset, x = stream.future[useful] * trees, np.append(stream.x[useful], np.inf)
        rounds = list(
            _rounds(stream.futures * trees, tree[u[useful]] + offset, tree[v[useful]] + offset)
        )
        shape = (len(rounds), stream.futures, trees)
        component = np.reshape([labels for labels, _ in rounds], shape)
        taken = x[np.reshape([edges for _, edges in rounds], shape)]

        def numbers(element: Element) -> list[int]:
            """An imagined vertex stands in for one that first came after these were drawn."""
            codes = [code.get(end, seen) for end in self.names(element)]
            return [own if own < seen else seen + n for n, own in enumerate(codes)]

        def closings(element: Element) -> Floats:
            if max(own := numbers(element)) >= (vertices if reusable else seen):
                return np.full(stream.futures, np.inf)
            a, b = tree[own[0]], tree[own[1]]
            worse = np.maximum(taken[:, :, a], taken[:, :, b])
            linked: Floats = np.where(component[:, :, a] == component[:, :, b], 0.0, worse).max(0)
            return linked

        def room(element: Element) -> dict[Hashable, int]:
            known = reusable and max(numbers(element)) < vertices
            return {None: trees, **dict.fromkeys(self.names(element), known)}

        return Futures(closings, room=room, empty_gain=self.empty_gain)

    def _edges(self, stream: Stream) -> Edges:
        """Each end is any vertex, or an end of one of the best edges, as the degrees suggest."""
        degrees, x = self.counts.totals(), stream.x.repeat(2)
        vertices = len(degrees) + self._unseen(degrees)
        alpha = concentration(degrees, vertices)
        ends = 2 * pool_at(x, len(self.context.seen))
        best = self.counts.best(int(ends.max(initial=2)) // 2).ravel()

        # One draw picks among the ends of the best edges and, after them, α more for each vertex.
        drawn = self.uniform(len(x)) * (ends + alpha * vertices)
        anyone = np.minimum((drawn - ends) / alpha, vertices - 1).astype(np.intp)
        codes = np.where(drawn < ends, best.take(drawn.astype(np.intp), mode="clip"), anyone)
        if vertices - len(degrees) > 2 * len(x) / stream.futures:  # Too many to meet again.
            vertices = len(degrees)
            codes[codes >= vertices] = -1
        return Edges(codes[::2], codes[1::2], vertices)

    def _unseen(self, degrees: Indices) -> int:
        """How many vertices are unseen. The rank says, unless the degrees show it to be loose."""
        rank, estimate = self.context.constraint.rank, unseen_names(degrees)
        if rank is not None:
            loose = (degrees > 1).sum() >= 8 and rank > 2 * (len(degrees) + estimate)
            estimate = estimate if loose else max(rank + 1 - len(degrees), 0)
        return min(estimate, int(2 * self.context.clock.expected()))


def _rounds(vertices: int, u: Indices, v: Indices) -> Iterator[tuple[Indices, Indices]]:
    """For edges in order of merit: each vertex's component, and the edge that this takes next.

    `len(u)` stands for no edge. In the last round, none takes any.
    """
    none, edges, labels = len(u), np.arange(len(u)), np.arange(vertices)
    while True:
        own, best = np.arange(vertices), np.full(vertices, len(edges))
        for end in (u, v):
            np.minimum.at(best, end, np.arange(len(edges)))
        yield labels, np.append(edges, none)[best][labels]
        if not len(edges):
            return
        taking = np.flatnonzero(best < len(edges))
        parent = own.copy()
        parent[taking] = u[best[taking]] + v[best[taking]] - taking
        parent = np.where((parent[parent] == own) & (own < parent), own, parent)
        while not np.array_equal(parent, above := parent[parent]):
            parent = above
        renumbered = np.cumsum(parent == own) - 1
        merged, vertices = renumbered[parent], int(renumbered[-1]) + 1
        labels, u, v = merged[labels], merged[u], merged[v]
        apart = np.flatnonzero(u != v)
        u, v, edges = u[apart], v[apart], edges[apart]
