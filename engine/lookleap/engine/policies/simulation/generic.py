"""Futures under a constraint that is only asked what fits, one element at a time."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from lookleap.engine.constraint import Span
from lookleap.engine.element import Element
from lookleap.engine.matroids import Member
from lookleap.engine.policies.simulation.base import Futures, Simulator, Stream
from lookleap.engine.policies.simulation.counts import Floats, Indices


class GenericSimulator(Simulator):
    max_elements = 2**12

    def fill(self, stream: Stream) -> Futures:
        held, rank = list(self.context.held.values()), self.context.constraint.rank
        free = math.inf if rank is None else rank - len(held)
        codes = self.sample_codes(stream.x, clumping=self.counts.clumping())
        futures = [
            self._greedy(held, free, zip(x.tolist(), self.elements(x, some), strict=True))
            for x, some in stream.by_future(codes)
        ]
        ends = [end for _, end in futures]
        closers = [self._closer(held, taken) for taken, _ in futures]

        def closings(element: Element) -> Floats:
            return np.minimum([close(element) for close in closers], ends)

        return Futures(closings, max(ends), empty_gain=self.empty_gain)

    def elements(self, x: Floats, codes: Indices) -> Iterator[Element]:
        """One future's elements."""
        return map(self.counts.examples.__getitem__, codes.tolist())

    def _greedy(
        self, held: list[Element], free: float, future: Iterable[tuple[float, Element]]
    ) -> tuple[list[Member], float]:
        """Those that fit in turn, keyed by quantile, and the quantile at which no seat is left."""
        span, shut_out, taken = self._span(held), dict[int, Element](), []
        for x, element in future:
            if id(element) in shut_out or not span.fits(element):
                shut_out[id(element)] = element
                continue
            span.add(element)
            taken.append(Member(element, x))
            if len(taken) >= free:
                return taken, x
        return taken, math.inf

    def _closer(self, held: list[Element], taken: list[Member]) -> Callable[[Element], float]:
        def close(element: Element) -> float:
            span = self._span(held)
            for member in taken:
                span.add(member.element)
                if not span.fits(element):
                    return member.key
            return math.inf

        return close

    def _span(self, held: list[Element]) -> Span:
        span = self.context.constraint.span()
        for element in held:
            span.add(element)
        return span


class MatroidSimulator(GenericSimulator):
    """Here an element ceases to fit when the last member of its circuit comes."""

    def _closer(self, held: list[Element], taken: list[Member]) -> Callable[[Element], float]:
        basis = self.context.matroid.independent_set()
        for member in [*map(Member, held), *taken]:
            basis.add(member)

        def close(element: Element) -> float:
            circuit = basis.circuit(element)
            return circuit[-1].key if circuit else math.inf

        return close
