"""With seats alone, finds hopeless arrivals without working out the trust in the history.

The number of better ones that are expected is a weighted mean of two estimates: the history's, and
this round's. The trust sets only the weights. So if each estimate alone would fill the free seats,
the full rule rejects too.
"""

import math
from bisect import bisect_left

from lookleap.engine.policies.base import Context
from lookleap.engine.policies.pacing.past import Past
from lookleap.engine.policies.pacing.rivals import OWN, Amounts


class SeatCutoff:
    """It holds until the next step of time, unless a seat is given back."""

    def __init__(
        self, context: Context, past: Past, amounts: Amounts, needed: float, scale: float
    ) -> None:
        """`needed` is how many better ones would fill the free seats, since some may decline."""
        self._progress, self._history_ranks = context.clock.progress, context.history_ranks
        self._history, self._arrival = amounts.history, amounts.arrival
        self._until, self._ranks, self._weights = past.step(amounts.time)
        later = past.good.after(self._until)
        self._needed_weight = needed / scale
        self._needed_rank = needed * (past.good_weight - later) / later + 2 if later else math.inf

    def outnumbering(self, rank: int) -> float | None:
        """If the arrival is hopeless, about how many better ones are expected."""
        if rank < self._needed_rank or self._progress() >= self._until:
            return None
        weight = self._weights[bisect_left(self._ranks, self._history_ranks[-1]) - 1]
        if weight < self._needed_weight:
            return None
        return self._history * weight + self._arrival * (rank - 1 + OWN)
