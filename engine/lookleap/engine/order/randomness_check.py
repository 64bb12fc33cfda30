"""Tests of the randomness that every guarantee assumes."""

import math
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

NOT_RANDOM = "The stream is not in random order"

_BINS = 64


class RandomnessCheck:
    """Notices a stream that gets steadily better or worse, or whose times are far from uniform.

    A stream in random order sets off each test about once in a thousand times, or less.
    """

    def __init__(self) -> None:
        self._surplus = 0.0
        self._variance = 0.0
        self._bins = [0] * _BINS
        self._latest = 0.0

    def rank(self, rank: int, position: int) -> None:
        """In a random order, the rank at a position is uniform and independent of the others."""
        self._surplus += 0.5 - (rank - 0.5) / position
        self._variance += (1.0 - 1.0 / (position * position)) / 12.0

    def improvement(self, improving: bool, chance: float) -> None:
        """Without ranks: an arrival improves with chance (size of the optimum) / (arrivals)."""
        self._surplus += improving - chance
        # The count is skewed, so its variance is padded to keep false alarms as rare.
        self._variance += 1.3 * chance * (1.0 - chance)

    def time(self, time: float) -> None:
        self._bins[min(int(time * _BINS), _BINS - 1)] += 1
        self._latest = time

    def doubts(self, elapsed: float) -> dict[str, str]:
        """By kind. `elapsed` is how much of the window has passed, if more than the times show."""
        found = {}
        if abs(self._surplus) > 3.5 * math.sqrt(self._variance) + 1e-9:
            way = "better" if self._surplus > 0 else "worse"
            found["order"] = f"{NOT_RANDOM}: it gets steadily {way}."
        if self._uneven(max(elapsed, self._latest)):
            found["times"] = "The arrival times are far from uniform in the window."
        return found

    def warnings(self, ended: bool) -> list[str]:
        return list(self.doubts(1.0 if ended else 0.0).values())

    def _uneven(self, elapsed: float) -> bool:
        """A Kolmogorov-Smirnov test at the bins' edges, which ignores a gap under a tenth."""
        count = sum(self._bins)
        if not count:
            return False
        passed = accumulate(self._bins[: int(elapsed * _BINS)])
        gaps = (abs(n / count - edge / _BINS / elapsed) for edge, n in enumerate(passed, 1))
        return max(gaps, default=0.0) > max(0.1, 1.95 / math.sqrt(count))


def shift(new: NDArray[np.bool_], depth: int) -> str | None:
    """Whether the new elements of an order lie clearly "above" or "below" the others.

    It is a rank-sum test at three standard errors, in which all behind `depth` are tied. A gap of
    under a twentieth of the order is ignored.
    """
    count, news = len(new), int(new.sum())
    if not 0 < news < count:
        return None
    places = np.arange(count, dtype=float)
    if depth:
        places[depth:] = (depth + count - 1) / 2
    gap = float(places[~new].mean() - places[new].mean())
    error = math.sqrt(places.var(ddof=1) * count / (news * (count - news)))
    if abs(gap) <= max(3 * error, min(depth or count, count) / 20):
        return None
    return "above" if gap > 0 else "below"
