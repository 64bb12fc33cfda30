"""Futures of vectors: the quantile at which each comes to be spanned.

A future keeps the linear tests that all it has taken passes. A vector that it takes uses up one
test, which is marked with its quantile. Another is spanned once every test that it fails is used
up. Rationals are imagined modulo a large prime, where a chance dependence is all but impossible.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookleap.engine.element import Element
from lookleap.engine.matroids import Linear
from lookleap.engine.policies.base import Context
from lookleap.engine.policies.simulation.base import Futures, Stream, gain_over_worst
from lookleap.engine.policies.simulation.counts import Floats, Indices, evenness_of
from lookleap.engine.policies.simulation.generic import MatroidSimulator

_Residues: TypeAlias = NDArray[np.uint64]

_PRIME = 2**31 - 1
_LONGEST = 128
"""The tests take the square of a vector's length, so longer ones are handled one by one."""


class VectorSimulator(MatroidSimulator):
    smoothing = 0

    def __init__(self, context: Context, willing: float) -> None:
        super().__init__(context, willing)
        assert isinstance(context.constraint, Linear)
        self._prime = context.constraint.field or _PRIME
        self._vectors, self._known = np.empty((0, 0), np.uint64), 0
        """By code, with room to grow."""

    def fill(self, stream: Stream) -> Futures:
        examples = self.counts.examples
        if (length := len(examples[0].vector or ())) > _LONGEST:
            return super().fill(stream)
        if len(examples) > len(self._vectors):
            self._vectors = np.resize(self._vectors, (2 * len(examples), length))
        for code in range(self._known, len(examples)):
            self._vectors[code] = self._residues(examples[code])
        self._known = len(examples)
        tests, used_at = np.eye(length, dtype=np.uint64)[None], np.full((1, length), np.inf)
        for code in self.counts.held():
            self._take(tests, used_at, self._vectors[code][None], np.zeros(1))
        tests = tests[used_at == np.inf][None].repeat(stream.futures, axis=0)
        used_at = np.full(tests.shape[:2], np.inf)

        sample = self._sampler(stream)
        turn = np.arange(len(stream.x)) - np.searchsorted(stream.future, stream.future)
        order = np.argsort(turn, kind="stable")
        free = min(self.context.constraint.rank or length, length) - len(self.context.held)
        ends = np.full(stream.futures, np.inf)
        for members in np.split(order, np.flatnonzero(np.diff(turn[order])) + 1):
            vectors, x = np.zeros((stream.futures, length), np.uint64), np.zeros(stream.futures)
            vectors[stream.future[members]] = sample(members)
            x[stream.future[members]] = stream.x[members]
            self._take(tests, used_at, vectors, x)
            ends = np.where((ends == np.inf) & ((used_at < np.inf).sum(axis=1) >= free), x, ends)
            if ends.max() < np.inf:
                break

        def closings(element: Element) -> Floats:
            failed = self._apply(tests, self._residues(element)[None]) != 0
            spanned: Floats = np.minimum(np.where(failed, used_at, 0).max(axis=1, initial=0), ends)
            return spanned

        prior = self.quantile_prior(length)
        return Futures(closings, float(ends.max()), empty_gain=gain_over_worst, prior=prior)

    def _sampler(self, stream: Stream) -> Callable[[Indices], _Residues]:
        """The vectors of some elements. A new one takes each entry from a draw of its own.

        As far as the columns look alike, that entry comes from any of them.
        """
        codes = self.sample_codes(stream.x, clumping=self.counts.clumping())
        new, known, length = self.mark_unseen(codes) < 0, self._vectors, self._vectors.shape[1]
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
        """In two halves, so that no sum overflows."""
        halves = np.divmod(vectors[..., None], 2**16)
        high, low = ((tests @ half)[..., 0] % self._prime for half in halves)
        results: _Residues = (high * 2**16 + low) % self._prime
        return results

    def _residues(self, element: Element) -> _Residues:
        assert element.vector is not None
        scale = math.lcm(*(entry.denominator for entry in element.vector))
        return np.array([int(entry * scale) % self._prime for entry in element.vector], np.uint64)
