from collections.abc import Mapping

from lookleap.engine.element import Reason
from lookleap.engine.policies.base import Adaptive, Arrival, Context
from lookleap.engine.policies.pacing.level import Level


class LastCutoff(Adaptive):
    """A baseline: accept whoever fits and beats the worst of the last round's best set.

    >>> from lookleap.engine import Count, Element, Offer, Round, Secretary, Uniform
    >>> yesterday = Round([Offer(Element(str(n)), n) for n in (50, 60, 70)])
    >>> secretary = Secretary(Uniform(2), LastCutoff, Count(3), history=[yesterday])
    >>> [secretary.offer(str(score), score=score).accepted for score in (59, 61)]
    [False, True]

    With no such set, it accepts whoever fits.
    """

    name = "last-cutoff"
    fit = "any constraint"
    assigns = True
    uses_history = True
    quick = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        lists = context.history.pace(context.constraint).merit_lists if context.history else []
        self._cutoff = lists[-1][-1] + 1 if lists and lists[-1] else None
        """The worst rank in the history at which an arrival is accepted."""

    def decide(self, arrival: Arrival) -> Reason:
        if not arrival.fits:
            return Reason.NO_ROOM
        if self._cutoff is None or self.context.history_ranks[-1] <= self._cutoff:
            return Reason.AMONG_BEST
        return Reason.OUTRANKED

    def warnings(self) -> Mapping[str, str]:
        if self._cutoff is not None:
            return Level(self.context).warnings()
        return {
            "no cut-off": "There is no earlier round to take a cut-off from, so last-cutoff "
            "accepts whoever fits. Give the session history, or put it in a series."
        }
