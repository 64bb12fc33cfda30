"""Futures of a graph: the quantile at which two vertices become linked.

Borůvka's method grows the forests of all futures at once. In each round every component takes its
best edge. Two vertices are linked at the worst edge that their components took while still apart.
"""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from lookleap.engine.element import Element
from lookleap.engine.policies.simulation.base import Futures, Simulator, Stream
from lookleap.engine.policies.simulation.counts import Floats, Indices


class GraphSimulator(Simulator):
    def names(self, element: Element) -> Sequence[Hashable]:
        assert element.edge is not None
        return element.edge

    def fill(self, stream: Stream) -> Futures:
        code, vertices, held = self.counts.code, len(self.counts.code), self.counts.held()
        # New vertices meet again, unless there are too many for that.
        rank = self.context.constraint.rank
        unmet = self.counts.unmet() if rank is None else max(rank + 1 - vertices, 0)
        unmet *= unmet <= len(stream.x) / stream.futures
        *_, (tree, _) = _rounds(vertices + unmet, held[::2], held[1::2])
        trees = int(tree.max()) + 1

        # Vertices count as alike only on good evidence, since a rare one is lost by waiting.
        enough = len(self.context.seen) ** 2 > 30 * len(tree)
        alike = enough and self.counts.evenness(len(tree)) > 2 / 3

        def ends(column: int) -> Indices:
            if alike:
                return (self.uniform(len(stream.x)) * len(tree)).astype(np.intp)
            codes = self.mark_unseen(self.sample_codes(stream.x, column))
            if unmet and (new := np.flatnonzero(codes < 0)).size:
                codes[new] = vertices + self.uniform(new.size) * unmet
            return codes

        # A plain copy would be parallel to a real edge. One to an unseen vertex links no others.
        u, v = ends(0), ends(1)
        useful = np.flatnonzero((u >= 0) & (v >= 0) & (tree[u] != tree[v]))
        offset, x = stream.future[useful] * trees, np.append(stream.x[useful], np.inf)
        rounds = list(
            _rounds(stream.futures * trees, tree[u[useful]] + offset, tree[v[useful]] + offset)
        )
        shape = (len(rounds), stream.futures, trees)
        component = np.reshape([labels for labels, _ in rounds], shape)
        taken = x[np.reshape([edges for _, edges in rounds], shape)]

        def numbers(element: Element) -> list[int]:
            """Where vertices are alike, an imagined one stands in for one that came since."""
            codes = [code.get(end, vertices) for end in self.names(element)]
            return [own if own < vertices else vertices + n for n, own in enumerate(codes)]

        def closings(element: Element) -> Floats:
            if max(own := numbers(element)) >= (len(tree) if alike else vertices):
                return np.full(stream.futures, np.inf)
            a, b = tree[own[0]], tree[own[1]]
            worse = np.maximum(taken[:, :, a], taken[:, :, b])
            linked: Floats = np.where(component[:, :, a] == component[:, :, b], 0.0, worse).max(0)
            return linked

        def room(element: Element) -> dict[Hashable, int]:
            """Unless vertices are alike, an edge says too much of its own ends."""
            met = alike and max(numbers(element)) < len(tree)
            return {None: trees, **dict.fromkeys(self.names(element), met)}

        return Futures(closings, room=room, empty_gain=lambda _: 2 if alike else 4)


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
