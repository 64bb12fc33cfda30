"""Futures under seats and nested quotas: the quantile at which each quota fills."""

import math
from collections.abc import Hashable

import numpy as np

from lookleap.engine.element import Element
from lookleap.engine.matroids import Nested
from lookleap.engine.policies.base import Context
from lookleap.engine.policies.simulation.base import Futures, Simulator, Stream
from lookleap.engine.policies.simulation.counts import Floats


class NestedSimulator(Simulator):
    refines = True

    def __init__(self, context: Context, willing: float) -> None:
        super().__init__(context, willing)
        assert isinstance(context.constraint, Nested)
        self._quotas = context.constraint
        self._number: dict[Hashable, int] = {}
        self._capacities: list[int] = []
        self._chains = np.empty((0, 1), np.intp)
        """By code and depth, outermost first, the quota's number or -1."""
        self._learn()

    def fill(self, stream: Stream) -> Futures:
        self._learn()
        chains, count = self._chains, len(self._capacities)
        held = chains[self.counts.held() + 1]
        room = np.array(self._capacities, np.intp) - np.bincount(held[held >= 0], minlength=count)
        codes = self.sample_codes(stream.x, clumping=self.counts.clumping())
        if self._quotas.open_ended:
            codes = self.mark_unseen(codes)

        # Greedy is the same as letting each quota, from the innermost out, keep its first few.
        filled_at = np.full((count, stream.futures), np.inf)
        left = np.arange(len(codes))
        for column in chains.T[::-1]:
            quota = column[codes[left] + 1]
            order = np.argsort((quota + 1).astype(np.min_scalar_type(count)), kind="stable")
            order = order[np.count_nonzero(quota < 0) :]
            quota, members = quota[order], left[order]
            future, index = stream.future[members], np.arange(len(order))
            first = np.ones(len(order), bool)
            first[1:] = (quota[1:] != quota[:-1]) | (future[1:] != future[:-1])
            spare = room[quota] - (index - np.maximum.accumulate(index * first))
            last = spare == 1
            filled_at[quota[last], future[last]] = stream.x[members[last]]
            left = np.delete(left, order[spare < 1])

        def numbers(element: Element) -> list[int]:
            return [self._number.get(name, count) for name, _ in self._quotas.chain_of(element)]

        def seats(element: Element) -> dict[Hashable, int]:
            return {number: room[number] if number < count else 0 for number in numbers(element)}

        def closings(element: Element) -> Floats:
            rows = filled_at[[number for number in numbers(element) if number < count]]
            first: Floats = rows.min(axis=0, initial=np.inf)
            return first

        total = self._number.get(None)
        full = math.inf if total is None else float(filled_at[total].max())
        return Futures(closings, full, seats, self.empty_gain)

    def _learn(self) -> None:
        """Add a row for each new group. Row 0 is for unseen groups, which count in the total."""
        known = len(self._chains)
        if known:
            new = [self._quotas.chain_of(e) for e in self.counts.examples[known - 1 :]]
        else:
            total = getattr(self._quotas, "total", None)
            new = [() if total is None else ((None, total),)]
        if not new:
            return
        chains = np.full((known + len(new), max(self._chains.shape[1], *map(len, new))), -1)
        chains[:known, : self._chains.shape[1]] = self._chains
        for row, chain in enumerate(new, known):
            for depth, (name, capacity) in enumerate(reversed(chain)):
                if name not in self._number:
                    self._number[name] = len(self._capacities)
                    self._capacities.append(capacity)
                chains[row, depth] = self._number[name]
        self._chains = chains
