from collections.abc import Mapping

from lookleap.engine.matroids import Matroid
from lookleap.engine.policies.base import Guarantee, Mixture
from lookleap.engine.policies.greedy_improving import GreedyImproving
from lookleap.engine.policies.oblivious_partition import ObliviousPartition
from lookleap.engine.theory import bounds


class Rank2Mixture(Mixture):
    """Run oblivious-partition with chance epsilon, and otherwise greedy-improving.

    >>> from lookleap.engine import Linear, resolve
    >>> round(resolve("rank2-mixture", Linear(max_rank=2)).guarantee.each, 4)
    0.3462
    """

    name = "rank2-mixture"
    fit = ObliviousPartition.fit
    promise = "each ≥ 0.3462"
    max_rank = 2
    defaults = {"p": 0.4067, "epsilon": 0.3928}
    rare, usual = ObliviousPartition, GreedyImproving

    @classmethod
    def guarantee(cls, matroid: Matroid, parameters: Mapping[str, float]) -> Guarantee:
        return Guarantee.of_each(bounds.rank2_mixture(parameters["p"], parameters["epsilon"]))
