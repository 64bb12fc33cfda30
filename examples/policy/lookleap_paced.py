"""A policy of your own: `pip install ./examples/policy`, and then `--policy paced`."""

from lookleap.engine import Arrival, Matroid, Policy, Reason
from lookleap.engine.policies import Context


class Paced(Policy):
    """Accept improving elements, but open the seats one by one as time passes."""

    name = "paced"
    fit = "matroids whose rank is known"
    defaults = {"p": 0.25}
    improving_only = True
    quick = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._seats = context.matroid.rank or 0
        self._taken = 0

    def decide(self, arrival: Arrival) -> Reason:
        if arrival.time < self.p:
            return Reason.LOOKING
        if not arrival.improving:
            return Reason.OUTRANKED
        if not arrival.fits:
            return Reason.NO_ROOM
        if self._taken > self._seats * (arrival.time - self.p) / (1 - self.p):
            return Reason.HELD_BACK
        self._taken += 1
        return Reason.AMONG_BEST

    @classmethod
    def fits(cls, matroid: Matroid) -> bool:
        return matroid.rank is not None
