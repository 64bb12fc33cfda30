"""Futures under quotas by attribute: the quantiles at which each cap and minimum is reached."""

import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from lookleap.engine.element import Element
from lookleap.engine.policies.base import Context
from lookleap.engine.policies.simulation.base import Futures, Simulator, Stream, pool_at
from lookleap.engine.policies.simulation.counts import Floats, Indices, concentration, unseen_names
from lookleap.engine.quotas import Quotas

_Mask: TypeAlias = NDArray[np.bool_]
_Name: TypeAlias = tuple[str, str | None]
"""An attribute and one of its values."""


class _Values(NamedTuple):
    """One attribute's value for each imagined element."""

    codes: Indices
    """Unseen values are numbered after all the seen names."""
    unseen: int = 0
    smoothed: bool = False
    """Whether every value can be drawn, and not just those of the best elements."""


class _Limits(NamedTuple):
    """What the held elements leave of one attribute's quotas."""

    room: Floats
    """By code, under the cap."""
    short: Floats
    """By code, of the minimum."""
    kept: float
    """The seats that are kept for its minimums."""
    spare: float
    """The seats that are neither taken nor kept."""


class QuotaSimulator(Simulator):
    max_elements = 2**12
    refines = True
    many_values: float = 16
    """Copies of the best few elements cannot represent more values of an attribute than this."""

    def __init__(self, context: Context, willing: float, quotas: Quotas) -> None:
        super().__init__(context, willing)
        self._quotas = quotas
        self._table = np.empty((0, 3))
        """By code: the attribute's index, the cap and the minimum."""

    def names(self, element: Element) -> Sequence[_Name]:
        return list(zip(self._quotas.attributes, self._quotas.values(element), strict=True))

    def fill(self, stream: Stream) -> Futures:
        quotas, code, known = self._quotas, self.counts.code, len(self.counts.code)
        if new := [self._row(cast(_Name, name)) for name in islice(code, len(self._table), None)]:
            self._table = np.concatenate([self._table, new])
        held = np.bincount(self.counts.held(), minlength=known)
        free = (self.context.constraint.rank or math.inf) - len(self.context.held)
        if known == len(quotas.attributes):
            rows = self.counts.best(1).repeat(len(stream.x), axis=0)
        else:
            rows = self.sample_rows(stream.x, self.counts.clumping())
        columns = []
        for index, copied in enumerate(rows.T):
            values = self._values(index, stream.x, copied)
            columns.append(_Column(stream, values, self._limits(index, held, values.unseen)))
        ends = _greedy(stream, columns, free)

        def number(name: _Name, unseen: int) -> int | None:
            """An imagined value stands in for one that first came after these were drawn."""
            if (own := code.get(name, known)) < known:
                return own
            usual = unseen and self._row(name)[1:] == (self._usual_cap(name[0]), 0)
            return known + own % unseen if usual else None

        def closings(element: Element) -> Floats:
            first = ends
            for name, column in zip(self.names(element), columns, strict=True):
                own = number(name, column.values.unseen)
                first = np.minimum(first, column.closings(own, quotas.minimum(*name)))
            return first

        def room(element: Element) -> dict[Hashable, float]:
            found: dict[Hashable, float] = {None: free}
            for name, column in zip(self.names(element), columns, strict=True):
                own, limits = number(name, column.values.unseen), column.limits
                found |= {name[0]: limits.spare, name: 0}
                if own is not None and (column.values.smoothed or held[own]):
                    found[name] = limits.short[own] or limits.room[own]
            return found

        return Futures(closings, float(ends.max()), room, self.empty_gain)

    def _values(self, index: int, x: Floats, copied: Indices) -> _Values:
        """Where an attribute has many values, some copies give way to a uniform draw from all."""
        codes = np.flatnonzero(self._table[:, 0] == index)
        most = min(int(self.context.clock.expected()), 4 * len(x))
        unseen = min(unseen_names(self.counts.totals()[codes]), most)
        if (size := len(codes) + unseen) <= self.many_values or not len(x):
            return _Values(copied)
        pool = pool_at(x, len(self.context.seen))
        among_best = np.bincount(self.counts.best(int(pool.max()))[:, index])
        weight = size * concentration(among_best, size)
        every = np.append(codes, len(self._table) + np.arange(unseen))
        drawn = every[(self.uniform(len(x)) * size).astype(np.intp)]
        chance = (1 - self.counts.clumping()) * weight / (weight + pool)
        return _Values(np.where(self.uniform(len(x)) < chance, drawn, copied), unseen, True)

    def _limits(self, index: int, held: Indices, unseen: int) -> _Limits:
        quotas, (owner, caps, minimums) = self._quotas, self._table.T
        attribute = quotas.attributes[index]
        kept = sum(quotas.at_least.get(attribute, {}).values())
        kept -= np.minimum(minimums, held)[owner == index].sum()
        return _Limits(
            room=np.append(caps - held, np.full(unseen, self._usual_cap(attribute))),
            short=np.append(np.maximum(minimums - held, 0), np.zeros(unseen)),
            kept=kept,
            spare=(quotas.total or math.inf) - len(self.context.held) - kept,
        )

    def _row(self, name: _Name) -> tuple[int, float, int]:
        quotas, cap = self._quotas, self._quotas.cap(*name)
        index = quotas.attributes.index(name[0])
        return index, math.inf if cap is None else cap, quotas.minimum(*name)

    def _usual_cap(self, attribute: str) -> float:
        """The cap of a value that the quotas do not name."""
        cap = self._quotas.at_most.get(attribute, {})
        return math.inf if isinstance(cap, Mapping) else cap


class _Column:
    """One attribute's quotas in all futures."""

    def __init__(self, stream: Stream, values: _Values, limits: _Limits) -> None:
        self.values, self.limits, self._stream = values, limits, stream
        codes = values.codes.astype(np.min_scalar_type(len(limits.room)))  # These sort faster.
        self._order = np.argsort(codes, kind="stable")
        self._sorted = values.codes[self._order]
        self._alike = _starts(self._sorted * stream.futures + stream.future[self._order])
        self._room, self._short = limits.room[values.codes], limits.short[values.codes]
        self._earlier = np.empty(len(stream.x), np.intp)
        """For each element, how many with its value its future took before it."""

    def fits(self, taken: _Mask, future_starts: Indices) -> _Mask:
        """Whether each element fits beside those of `taken` that come before it."""
        self._earlier[self._order] = _count_before(taken[self._order], self._alike)
        fits = self._earlier < self._room
        if self.limits.kept:
            self._surplus = self._earlier >= self._short
            self._spent = _count_before(taken & self._surplus, future_starts)
            fits &= ~self._surplus | (self._spent < self.limits.spare)
        return fits

    def finish(self, taken: _Mask) -> None:
        """Note which elements reach a cap or a minimum, and which take the last spare seat."""
        self._caps = taken & (self._earlier == self._room - 1)
        self._meets = taken & (self._earlier == self._short - 1)
        if self.limits.kept:
            last = np.flatnonzero(taken & self._surplus & (self._spent == self.limits.spare - 1))
            self._tight = self._stream.quantiles(last) if self.limits.spare else 0.0

    def closings(self, code: int | None, minimum: int) -> Floats:
        """The quantiles at which this value ceases to fit. None is a value that was never drawn."""
        low, high = (0, 0) if code is None else np.searchsorted(self._sorted, (code, code + 1))
        members = self._order[low:high]
        capped = self._stream.quantiles(members[self._caps[members]])
        if not self.limits.kept:
            return capped
        short = minimum if code is None else self.limits.short[code]
        met = self._stream.quantiles(members[self._meets[members]]) if short else 0.0
        return np.minimum(capped, np.maximum(met, self._tight))


def _greedy(stream: Stream, columns: list[_Column], free: float) -> Floats:
    """Fill every future, and return the quantile at which each has no seat left.

    An element is taken if it fits beside the taken ones before it. Applied to any guess, that rule
    gets a longer prefix right, so repeating it ends at the greedy choice, mostly in a few rounds.
    """
    starts, taken = _starts(stream.future), np.ones(len(stream.x), bool)
    while True:
        fits = np.logical_and.reduce([column.fits(taken, starts) for column in columns])
        seated = _count_before(fits, starts)
        if np.array_equal(taken, taken := fits & (seated < free)):
            break
    for column in columns:
        column.finish(taken)
    return stream.quantiles(np.flatnonzero(taken & (seated == free - 1)))


def _starts(keys: Indices) -> Indices:
    """For each key, the index at which its run of equal keys starts."""
    return np.maximum.accumulate(np.arange(len(keys)) * (np.diff(keys, prepend=-1) != 0))


def _count_before(marked: _Mask, starts: Indices) -> Indices:
    before = marked.cumsum() - marked
    counts: Indices = before - before[starts]
    return counts
