"""Futures under quotas by attribute: the quantiles at which each cap and minimum is reached."""

import math
from collections.abc import Hashable, Iterable
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from lookleap.engine.element import Element
from lookleap.engine.policies.base import Context
from lookleap.engine.policies.simulation.base import Futures, Simulator, Stream
from lookleap.engine.policies.simulation.counts import Floats
from lookleap.engine.quotas import Quotas


class _Term(NamedTuple):
    """What the quotas say of one value of one attribute."""

    attribute: str
    key: tuple[str, str | None]
    cap: float
    least: int


class QuotaSimulator(Simulator):
    max_elements = 2**12

    def __init__(self, context: Context, willing: float, quotas: Quotas) -> None:
        super().__init__(context, willing)
        self._quotas = quotas
        self._by_code: list[list[_Term]] = []

    def fill(self, stream: Stream) -> Futures:
        by_code = self._by_code
        by_code += map(self._terms, self.counts.examples[len(by_code) :])
        now = _Future(self._quotas, self.context.constraint.rank or math.inf)
        now.take((0.0, by_code[code]) for code in self.counts.held().tolist())
        codes = self.sample_codes(stream.x, clumping=self.counts.clumping())
        futures = [
            now.branch().take(zip(x.tolist(), map(by_code.__getitem__, some.tolist()), strict=True))
            for x, some in stream.by_future(codes)
        ]

        def closings(element: Element) -> Floats:
            terms = self._terms(element)
            return np.array([future.closing(terms) for future in futures])

        return Futures(closings, max(f.end for f in futures), lambda e: now.room(self._terms(e)))

    def _terms(self, element: Element) -> list[_Term]:
        quotas = self._quotas
        return [
            _Term(key[0], key, math.inf if cap is None else cap, quotas.minimum(*key))
            for key in zip(quotas.attributes, quotas.values(element), strict=True)
            for cap in [quotas.cap(*key)]
        ]


class _Future:
    def __init__(self, quotas: Quotas, seats: float) -> None:
        self.end, self._free = math.inf, seats
        self._counts: dict[Hashable, int] = {}
        self._spare = {
            name: (quotas.total or math.inf) - sum(quotas.at_least.get(name, {}).values())
            for name in quotas.attributes
        }
        """By attribute, the seats that are neither taken nor kept for a minimum."""
        self._capped: dict[Hashable, float] = {}
        self._met: dict[Hashable, float] = {}
        self._tight = {name: 0.0 for name, spare in self._spare.items() if not spare}

    def branch(self) -> Self:
        other = copy(self)
        vars(other).update({k: v.copy() for k, v in vars(self).items() if isinstance(v, dict)})
        return other

    def take(self, elements: Iterable[tuple[float, list[_Term]]]) -> Self:
        """Each that fits, in turn, until no seat is free."""
        counts, spare = self._counts, self._spare
        for x, terms in elements:
            for attribute, key, cap, least in terms:
                count = counts.get(key, 0)
                if count >= cap or (count >= least and not spare[attribute]):
                    break
            else:
                for term in terms:
                    self._count(term, x)
                self._free -= 1
                if not self._free:
                    self.end = x
                    break
        return self

    def closing(self, terms: list[_Term]) -> float:
        closing = self.end
        for attribute, key, _, least in terms:
            met = self._met.get(key, math.inf) if least else 0.0
            shut_out = max(met, self._tight.get(attribute, math.inf))
            closing = min(closing, shut_out, self._capped.get(key, math.inf))
        return closing

    def room(self, terms: list[_Term]) -> dict[Hashable, float]:
        room: dict[Hashable, float] = {None: self._free}
        for attribute, key, cap, least in terms:
            count = self._counts.get(key, 0)
            room[key] = (least if count < least else cap) - count if count else 0
            room[attribute] = self._spare[attribute]
        return room

    def _count(self, term: _Term, x: float) -> None:
        attribute, key, cap, least = term
        count = self._counts[key] = self._counts.get(key, 0) + 1
        if count == cap:
            self._capped[key] = x
        if count == least:
            self._met[key] = x
        elif count > least:
            self._spare[attribute] -= 1
            if not self._spare[attribute]:
                self._tight[attribute] = x
