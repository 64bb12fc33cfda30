"""Where revision 1 of `forecast` differs. Stored sessions must get the same decisions for ever."""

import numpy as np

from lookleap.engine.matroids import Graphic, Linear, Transversal
from lookleap.engine.policies import simulation
from lookleap.engine.policies.base import Context
from lookleap.engine.policies.simulation.base import Futures, Simulator, Stream, high_gain, no_room
from lookleap.engine.policies.simulation.counts import (
    STALE,
    Indices,
    evenness_of,
    unseen_names,
)
from lookleap.engine.policies.simulation.generic import MatroidSimulator
from lookleap.engine.policies.simulation.graphs import Edges, GraphSimulator
from lookleap.engine.policies.simulation.quotas import QuotaSimulator
from lookleap.engine.policies.simulation.slots import SlotSimulator
from lookleap.engine.policies.simulation.vectors import DIMENSIONS, VectorSimulator


def simulator_for(context: Context, willing: float) -> Simulator:
    kinds = {Graphic: _Graphs, Transversal: _Slots, Linear: _Vectors}
    for kind, revised in kinds.items():
        if isinstance(context.constraint, kind):
            return revised(context, willing)
    simulator = simulation.simulator_for(context, willing)
    simulator.empty_gain, simulator.refines = high_gain, False
    if isinstance(simulator, QuotaSimulator):
        simulator.many_values = np.inf
    return simulator


class _Graphs(GraphSimulator):
    """Ends are uniform where the degrees are even, and otherwise copied from the best edges."""

    _evenness = (0, 0.0)
    """With the number of edges that it was estimated from."""

    def _edges(self, stream: Stream) -> Edges:
        seen, rank, x = len(self.counts.code), self.context.constraint.rank, stream.x
        unseen = unseen_names(self.counts.totals()) if rank is None else max(rank + 1 - seen, 0)
        unseen *= unseen <= len(x) / stream.futures
        vertices = seen + unseen
        even = len(self.context.seen) ** 2 > 30 * vertices and self._least_even(vertices) > 2 / 3
        self.empty_gain = lambda quantile: 2 if even else 4

        def ends(column: int) -> Indices:
            if even:
                return (self.uniform(len(x)) * vertices).astype(np.intp)
            codes = self.mark_unseen(self.sample_rows(x)[:, column])
            if unseen and (new := np.flatnonzero(codes < 0)).size:
                codes[new] = seen + self.uniform(new.size) * unseen
            return codes

        return Edges(ends(0), ends(1), vertices, reusable=even)

    def _least_even(self, vertices: int) -> float:
        """The least evenness among all the edges, their better half, its better half and so on."""
        if (count := len(self.context.seen)) > STALE * self._evenness[0]:
            order, halvings = self.counts.best(), max(count // 60, 1).bit_length()
            parts = (order[: count >> n].ravel() for n in range(halvings))
            least = min(evenness_of(np.bincount(part, minlength=vertices)) for part in parts)
            self._evenness = count, least
        return self._evenness[1]


class _Slots(SlotSimulator):
    def fill(self, stream: Stream) -> Futures:
        return super().fill(stream)._replace(room=no_room)


class _Vectors(VectorSimulator, MatroidSimulator):
    """A long vector is always a plain copy."""

    projects = False

    def cost(self, elements: float) -> float:
        return elements

    def fill(self, stream: Stream) -> Futures:
        if len(self.counts.examples[0].vector or ()) > DIMENSIONS:
            return MatroidSimulator.fill(self, stream)._replace(empty_gain=high_gain)
        return super().fill(stream)._replace(room=no_room)
