"""The share that `scaled` is proven to get. docs/theory.md gives the argument."""

from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]

_STEPS = 2_003  # A prime, so that the steps keep no rhythm with the jumps of any capacity.
_TIMES = (np.arange(_STEPS) + 0.5) / _STEPS


class Losses(NamedTuple):
    """For one capacity c at each time t, with d = ⌊ct + ½⌋ and X binomial in c and t.

    Args:
        over: E (X - d)⁺ / ct, the part of the optimum for which the scaled capacity has no room.
        under: E (d - X)⁺ / ct, the room that is left for outsiders.
        full: A bound on the chance that no seat is left.
    """

    over: _Floats
    under: _Floats
    full: _Floats


@lru_cache(maxsize=256)
def scaled_share(chains: frozenset[tuple[int, ...]]) -> float:
    """The share that `scaled` is proven to get under nested capacities.

    Args:
        chains: For each group, the capacities over it, innermost first.

    >>> round(scaled_share(frozenset({(8, 20)})), 3)
    0.387
    """
    missed, blocked = np.zeros(_STEPS), np.zeros(_STEPS)
    for chain in chains:
        by_depth = list(enumerate(map(losses, reversed(chain))))
        missed = np.maximum(
            missed, sum(max(d, 1) * loss.over + bool(d) * loss.under for d, loss in by_depth)
        )
        blocked = np.maximum(blocked, sum(loss.full for _, loss in by_depth))
    return float(np.mean((1 - missed).clip(0) * (1 - blocked).clip(0)))


@lru_cache(maxsize=256)
def losses(c: int) -> Losses:
    """What scaling one capacity loses, at each step of time.

    Args:
        c: The capacity.
    """
    from scipy.special import betainc, gammainc, gammaln

    t, d = _TIMES, np.floor(c * _TIMES + 0.5)

    def at_least(hits: _Floats, tries: int) -> _Floats:
        tail = betainc(hits.clip(1), (tries - hits + 1).clip(1), t)
        return np.where(hits > tries, 0.0, np.where(hits < 1, 1.0, tail))

    over = at_least(d, c - 1) - d * at_least(d + 1, c) / (c * t)
    passes = d * np.log(c * t) - gammaln(d + 0.5) + gammaln(0.5)  # The integral of d(s)/s.
    return Losses(over, over + d / (c * t) - 1, gammainc(c, passes.clip(0)))
