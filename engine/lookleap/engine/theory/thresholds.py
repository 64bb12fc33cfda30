"""Backward induction for "pick k" on a long stream.

An arrival at time t that ranks j-th so far ends in the top k with chance γ_j(t) = P[Bin(k, t) ≥ j].
V_m(t), the number of the top k that m free seats will still win, is 0 for m = 0 or t = 1, and

    -t · V_m'(t) = Σ_j max(0, γ_j(t) - (V_m(t) - V_{m-1}(t))).

The solver is the midpoint method with a fixed step, and the result is a table of integers, so that
no library upgrade moves the thresholds of a stored session.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Thresholds:
    """The solution for k seats.

    Args:
        share: The expected fraction of the top k that is accepted, V_k(0) / k.
        table: By step of time and number of free seats, the worst rank that is worth a seat.
    """

    share: float
    table: NDArray[np.uint16]

    def worst_rank(self, time: float, free: int) -> int:
        """The worst rank so far that is worth a seat.

        Args:
            time: The arrival's time, from 0 to 1.
            free: How many seats are free.
        """
        steps = len(self.table)
        return int(self.table[min(int(time * steps), steps - 1), free])


def thresholds(k: int) -> Thresholds:
    """Solve for k seats.

    Args:
        k: The number of seats.

    >>> round(thresholds(2).share, 4), thresholds(2).worst_rank(0.9, free=1)
    (0.4886, 2)
    """
    return _small(k) if table_bytes(k) < 2**20 else _large(k)


def table_bytes(k: int) -> int:
    """How much memory the table of `thresholds` takes.

    Args:
        k: The number of seats.
    """
    return 2 * _steps(k) * (k + 1)


def _steps(k: int) -> int:
    return max(1000, 4 * k)  # The method is stable while a step is well under 1/k.


def _solve(k: int) -> Thresholds:
    steps = _steps(k)
    step = 1 / steps
    hits = np.arange(k, 0, -1)
    log_ways = np.array(
        [math.lgamma(k + 1) - math.lgamma(j + 1) - math.lgamma(k - j + 1) for j in range(k, 0, -1)]
    )

    def gain(t: float, value: _Floats) -> tuple[_Floats, NDArray[np.intp]]:
        """-V'(t), and how many ranks are worth a seat, for each number of free seats."""
        log_chance = log_ways + hits * math.log(t) + (k - hits) * math.log(max(1 - t, 1e-300))
        gamma = np.cumsum(np.exp(log_chance))  # From γ_k up to γ_1.
        best_sum = np.concatenate([[0.0], np.cumsum(gamma[::-1])])
        price = np.diff(value, prepend=0.0)
        # Far from its end, a long stream puts chances within rounding of each other, near 0 or 1.
        # The margin settles those cases the same way on every machine.
        worth = k - np.searchsorted(gamma, price - 1e-9)
        return (best_sum[worth] - worth * price) / t, worth

    value = np.zeros(k)
    table = np.zeros((steps, k + 1), np.uint16)
    for row in reversed(range(steps)):
        halfway = value + step / 2 * gain((row + 1) / steps, value)[0]
        slope, table[row, 1:] = gain((row + 0.5) / steps, halfway)
        value += step * slope
    return Thresholds(float(value[-1]) / k, table)


# Each holds all that one session can need. Sixty-four of the largest would take 2 GB.
_small, _large = lru_cache(maxsize=64)(_solve), lru_cache(maxsize=6)(_solve)
