from lookleap.engine.element import Reason
from lookleap.engine.matroids import Span
from lookleap.engine.policies.base import Arrival, Context, ImprovingOnly


class ObliviousPartition(ImprovingOnly):
    """Take one improving element parallel to the sample's best, and one that is not.

    >>> from lookleap.engine import Uniform
    >>> ObliviousPartition.fits(Uniform(2)), ObliviousPartition.fits(Uniform(3))
    (True, False)

    If the sample is empty, the first arrival stands in for its best.
    """

    name = "oblivious-partition"
    fit = "matroids of rank 2 or less"
    promise = "none alone: a part of rank2-mixture"
    max_rank = 2
    defaults = {"p": 0.4067}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._best_of_sample: Span | None = None
        self._sides_taken: set[bool] = set()

    def advance(self, time: float) -> None:
        if time >= self.p and self._best_of_sample is None and self.context.optimum.members:
            self._best_of_sample = self._span_of_best()

    def choose(self, arrival: Arrival) -> Reason:
        if self._best_of_sample is None:
            self._best_of_sample, parallel = self._span_of_best(), True
        else:
            parallel = not self._best_of_sample.fits(arrival.element)
        if parallel in self._sides_taken:
            return Reason.HELD_BACK if arrival.fits else Reason.NO_ROOM
        self._sides_taken.add(parallel)
        return Reason.AMONG_BEST

    def _span_of_best(self) -> Span:
        span = self.context.matroid.span()
        span.add(self.context.optimum.ranked[0].element)
        return span
