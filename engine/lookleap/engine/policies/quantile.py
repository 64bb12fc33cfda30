from lookleap.engine.matroids import Matroid
from lookleap.engine.policies.base import Arrival, ByStanding
from lookleap.engine.quotas import has_budget


class Quantile(ByStanding):
    """A baseline, the rule of thumb: accept if the free seats would last for all who are as good.

    >>> from lookleap.engine import Count, Secretary, Uniform
    >>> secretary = Secretary(Uniform(1), Quantile, Count(3))
    >>> [secretary.offer(name, rank).accepted for name, rank in [("a", 1), ("b", 1), ("c", 1)]]
    [False, True, False]

    One who ranks j-th of i, with m to come and s seats free, is accepted if j/(i + 1) ≤ s/(m + 1).
    """

    name = "quantile"
    fit = "any constraint whose rank is known, with no budget"
    quick = True

    def bar(self, arrival: Arrival) -> int:
        context = self.context
        free = (context.constraint.rank or 0) - len(context.held)
        return int(free * (len(context.seen) + 1) / (self.willing * context.clock.expected() + 1))

    @classmethod
    def fits(cls, matroid: Matroid) -> bool:
        return matroid.rank is not None and not has_budget(matroid)
