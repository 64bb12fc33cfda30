"""Whether this round is better or worse than the history led one to expect."""

import numpy as np

from lookleap.engine.horizon import Window
from lookleap.engine.policies.base import Context
from lookleap.engine.policies.pacing.past import Timeline
from lookleap.engine.policies.pacing.room import EPSILON

_USUAL = 2
"""A ratio of up to this, or down to its inverse, casts no doubt on the history."""
_NEW_SCALE = 3
"""A ratio past this, or its inverse, brings a warning."""


class Level:
    """The *top* is the best of all the history, down to the weight of its good elements."""

    def __init__(self, context: Context) -> None:
        history = context.history
        assert history is not None
        pace = history.pace(context.constraint)
        self._context = context
        self._size = int(np.searchsorted(pace.weight.cumsum(), pace.total - EPSILON)) + 1
        self._top = Timeline(history.time[: self._size], pace.weight[: self._size])
        weights = np.zeros(len(history.sizes))
        weights[history.round] = pace.weight
        self._mean_count = float((weights * history.sizes).sum())
        self._counted = self._in_top = self._above_all = 0

    def scale(self) -> float:
        """This round's count over the history's mean count. Under a window, it is 1."""
        context = self._context
        if isinstance(context.horizon, Window):
            return 1.0
        return (len(context.history_ranks) + context.clock.expected()) / self._mean_count

    def doubt(self, time: float, scale: float) -> float:
        """What to divide the trust in the history by. It is 1 in a usual round.

        Arrivals that beat the whole history are the first sign of a new scale.
        """
        ratio = self._ratio(time, scale)
        surprise = 2 * self._above_all**2 / (self._counted + 1)
        return max(1, ratio / _USUAL, 1 / ratio / _USUAL) ** 2 * (1 + surprise**2)

    def warnings(self) -> dict[str, str]:
        ratio = self._ratio(self._context.clock.progress(), self.scale())
        if 1 / _NEW_SCALE <= ratio <= _NEW_SCALE:
            return {}
        return {
            "scale": f"This round has had far {'more' if ratio > 1 else 'fewer'} top candidates "
            "than earlier rounds had by this time. If the scores are on a new scale, give only "
            "rounds on that scale as history, or start a new series."
        }

    def _ratio(self, time: float, scale: float) -> float:
        """How many arrivals would be in the top, over how many were expected by this time.

        The latest is left out, so that a better rank never counts against an arrival.
        """
        ranks = self._context.history_ranks
        while self._counted < len(ranks) - 1:
            self._in_top += ranks[self._counted] <= self._size
            self._above_all += ranks[self._counted] == 1
            self._counted += 1
        return (self._in_top + 2) / (scale * self._top.up_to(time) + 2)
