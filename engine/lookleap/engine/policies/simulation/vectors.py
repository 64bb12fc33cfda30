"""Futures of vectors: the quantile at which each comes to be spanned.

A future keeps the linear tests that all it has taken passes. A vector that it takes uses up one
test, which is marked with its quantile. Another is spanned once every test that it fails is used
up. Rationals are imagined modulo a large prime, where a chance dependence is all but impossible.
"""

import math
from collections.abc import Callable, Hashable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookleap.engine.element import Element
from lookleap.engine.matroids import Linear
from lookleap.engine.policies.base import Context
from lookleap.engine.policies.simulation.base import Futures, Simulator, Stream, gain_over_worst
from lookleap.engine.policies.simulation.counts import Floats, Indices, evenness_of

_Residues: TypeAlias = NDArray[np.uint64]

_PRIME = 2**31 - 1
DIMENSIONS = 128
"""A future takes at most this many vectors, since its work grows with the cube of their number."""
_MARGIN = 32
"""A projection keeps enough dimensions to spare for a false dependence to have chance 2^-32."""


class _Vectors:
    """The first `size` distinct vectors by code, with room to grow."""

    def __init__(self) -> None:
        self.rows, self.size = np.empty((0, 0), np.uint64), 0


class VectorSimulator(Simulator):
    max_elements = 2**12
    smoothing = 0
    projects = True

    def __init__(self, context: Context, willing: float) -> None:
        super().__init__(context, willing)
        assert isinstance(context.constraint, Linear)
        self._prime = context.constraint.field or _PRIME
        self._known = self.shared(_Vectors)

    def cost(self, elements: float) -> float:
        return elements * max(len(self.counts.examples[0].vector or ()) / DIMENSIONS, 1)

    def fill(self, stream: Stream) -> Futures:
        length = self._learn()
        free = min(self.context.constraint.rank or length, length) - len(self.context.held)
        turn = np.arange(len(stream.x)) - np.searchsorted(stream.future, stream.future)
        most = min(free, DIMENSIONS)
        sample, order = self._sampler(stream), np.argsort(turn, kind="stable")
        basis = self._tests_of_held(length, min(most, int(turn.max(initial=0)) + 1))
        tests = np.eye(len(basis), dtype=np.uint64)[None].repeat(stream.futures, axis=0)
        used_at = np.full(tests.shape[:2], np.inf)

        ends = np.full(stream.futures, np.inf)
        for members in np.split(order, np.flatnonzero(np.diff(turn[order])) + 1):
            vectors, x = np.zeros(tests.shape[:2], np.uint64), np.zeros(stream.futures)
            vectors[stream.future[members]] = self._apply(basis, sample(members))
            x[stream.future[members]] = stream.x[members]
            self._take(tests, used_at, vectors * (ends == np.inf)[:, None], x)
            ends = np.where((ends == np.inf) & ((used_at < np.inf).sum(axis=1) >= most), x, ends)
            if ends.max() < np.inf:
                break
        prior = self.quantile_prior(length)
        if most < free:  # A place that is still open closes where `quantile` would close it.
            ends = np.maximum(ends, prior.quantile)
        unused = np.flatnonzero(~self._known.rows[self.counts.best(60)[:, 0]].any(axis=0))

        def closings(element: Element) -> Floats:
            failed = self._apply(tests, self._apply(basis, self._residues(element)[None])) != 0
            spanned: Floats = np.minimum(np.where(failed, used_at, 0).max(axis=1, initial=0), ends)
            return spanned

        def room(element: Element) -> dict[Hashable, int]:
            """A column in which the best vectors were all 0 would look free for ever."""
            return {None: 0 if self._residues(element)[unused].any() else free}

        return Futures(closings, float(ends.max()), room, gain_over_worst, prior=prior)

    def _learn(self) -> int:
        """Add the new vectors to the table, and return their length."""
        examples, known = self.counts.examples, self._known
        length = len(examples[0].vector or ())
        if len(examples) > len(known.rows):
            known.rows = np.resize(known.rows, (2 * len(examples), length))
        for code in range(known.size, len(examples)):
            known.rows[code] = self._residues(examples[code])
        known.size = len(examples)
        return length

    def _tests_of_held(self, length: int, more: int) -> _Residues:
        """Tests that the held vectors pass, enough to tell `more` further vectors apart.

        Long vectors start from random tests, which project them onto fewer dimensions.
        """
        held = self._known.rows[self.counts.held()]
        size = len(held) + more + math.ceil(_MARGIN / math.log2(self._prime)) + 1
        if length > size and self.projects:
            tests = (self.uniform(size * length) * self._prime).astype(np.uint64)
        else:
            tests = np.eye(length, dtype=np.uint64)
        tests = tests.reshape(1, -1, length)
        used_at = np.full(tests.shape[:2], np.inf)
        for vector in held:
            self._take(tests, used_at, vector[None], np.zeros(1))
        unused: _Residues = tests[used_at == np.inf]
        return unused

    def _sampler(self, stream: Stream) -> Callable[[Indices], _Residues]:
        """The vectors of some elements. A new one takes each entry from a draw of its own.

        As far as the columns look alike, that entry comes from any of them.
        """
        codes = self.sample_codes(stream.x, clumping=self.counts.clumping())
        new, known = self.mark_unseen(codes) < 0, self._known.rows
        length = known.shape[1]
        evenness = evenness_of(np.count_nonzero(known[self.counts.best(256)[:, 0]], axis=0))

        def vectors(members: Indices) -> _Residues:
            found, fresh = known[codes[members]], new[members]
            rows = self.sample_codes(stream.x[members[fresh]].repeat(length))
            columns = np.arange(len(rows)) % length
            mixed = np.flatnonzero(self.uniform(len(rows)) < evenness)
            columns[mixed] = self.uniform(len(mixed)) * length
            found[fresh] = known[rows, columns].reshape(-1, length)
            return found

        return vectors

    def _take(self, tests: _Residues, used_at: Floats, vectors: _Residues, x: Floats) -> None:
        """Offer each future one vector."""
        prime, results = self._prime, self._apply(tests, vectors) * (used_at == np.inf)
        futures = np.flatnonzero(results.any(axis=1))
        used = np.zeros(len(tests), np.intp)
        used[futures] = results[futures].argmax(axis=1)
        used_at[futures, used[futures]] = x[futures]
        f, test = np.nonzero(results * (used_at == np.inf))
        kept = tests[f, test] * results[f, used[f], None] % prime
        tests[f, test] = (kept + tests[f, used[f]] * (prime - results[f, test, None])) % prime

    def _apply(self, tests: _Residues, vectors: _Residues) -> _Residues:
        """Under a large prime it works in two halves, so that no sum overflows."""
        if self._prime < 2**16:
            return (tests @ vectors[..., None])[..., 0] % np.uint64(self._prime)
        halves = np.divmod(vectors[..., None], 2**16)
        high, low = ((tests @ half)[..., 0] % self._prime for half in halves)
        results: _Residues = (high * 2**16 + low) % self._prime
        return results

    def _residues(self, element: Element) -> _Residues:
        assert element.vector is not None
        scale = math.lcm(*(entry.denominator for entry in element.vector))
        return np.array([int(entry * scale) % self._prime for entry in element.vector], np.uint64)
