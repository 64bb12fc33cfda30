"""Futures under a constraint that is only asked what fits, one element at a time."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from lookleap.engine.constraint import Span
from lookleap.engine.element import Element
from lookleap.engine.futures.base import Imagination, Stream
from lookleap.engine.futures.census import Floats
from lookleap.engine.matroids import Member


class OfAnyConstraint(Imagination):
    work = 2**12

    def fill(self, stream: Stream) -> tuple[Callable[[Element], Floats], float]:
        held, rank = list(self.context.held.values()), self.context.constraint.rank
        free = None if rank is None else rank - len(held)
        codes = self.copies(stream.x, clumping=self.census.clumping())
        bounds = np.searchsorted(stream.future, np.arange(1, stream.futures))
        futures = [
            list(self._taken(held, free, xs.tolist(), some.tolist()))
            for xs, some in zip(np.split(stream.x, bounds), np.split(codes, bounds), strict=True)
        ]
        ends = [taken[-1].key if taken and len(taken) == free else math.inf for taken in futures]
        closers = [self._closer(held, taken) for taken in futures]
        return lambda element: np.minimum([close(element) for close in closers], ends), max(ends)

    def _taken(
        self, held: list[Element], free: int | None, xs: list[float], codes: list[int]
    ) -> Iterator[Member]:
        """The imagined elements that fit in their turn, each with its quantile as its key."""
        span, shut_out, taken = self._span(held), set[int](), 0
        for x, code in zip(xs, codes, strict=True):
            if code in shut_out:
                continue
            if not span.fits(element := self.census.examples[code]):
                shut_out.add(code)
                continue
            span.add(element)
            yield Member(element, x)
            if (taken := taken + 1) == free:
                return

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


class OfAnyMatroid(OfAnyConstraint):
    """Here an element ceases to fit when the last member of its circuit comes."""

    def _closer(self, held: list[Element], taken: list[Member]) -> Callable[[Element], float]:
        basis = self.context.matroid.independent_set()
        for member in [*map(Member, held), *taken]:
            basis.add(member)

        def close(element: Element) -> float:
            circuit = basis.circuit(element)
            return circuit[-1].key if circuit else math.inf

        return close
