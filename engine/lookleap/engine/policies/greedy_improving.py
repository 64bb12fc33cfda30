from collections.abc import Callable, Mapping
from functools import lru_cache, partial

from lookleap.engine.element import Reason
from lookleap.engine.matroids import Laminar, Matroid, Partition, Uniform
from lookleap.engine.matroids.laminar import capacity_of, finite_capacities
from lookleap.engine.policies.base import Arrival, Guarantee, Policy
from lookleap.engine.theory import bounds


class GreedyImproving(Policy):
    """After the sample, accept each improving element that still fits.

    >>> from lookleap.engine import resolve
    >>> resolve("greedy-improving", Partition({"Design": 1, "Ops": 2})).parameters
    {'p_1': 0.3679, 'p_2': 0.3824}

    Each group of a partition is a uniform matroid of its own. Where their capacities differ, `p_2`
    ends the sample of those with capacity 2, and an unlimited group has no sample.
    """

    name = "greedy-improving"
    promise = "each ≥ 0.3679 to 0.6321 on uniform and partition, ≥ 0.3068 on laminar matroids"
    defaults = {"p": 0.5}
    improving_only = True
    quick = True

    def decide(self, arrival: Arrival) -> Reason:
        if arrival.time < (self.p or self._p_of_group(arrival)):
            return Reason.LOOKING
        if not arrival.improving:
            return Reason.OUTRANKED
        return Reason.AMONG_BEST if arrival.fits else Reason.NO_ROOM

    def _p_of_group(self, arrival: Arrival) -> float:
        capacity = capacity_of(self.context.matroid, arrival.element)
        return self.context.parameters.get(f"p_{capacity}", 0.0)

    @classmethod
    def settle(cls, matroid: Matroid, given: Mapping[str, float]) -> dict[str, float]:
        if not given and isinstance(matroid, Uniform | Partition):
            best = {k: _best_p(bounds.uniform, k) for k in finite_capacities(matroid)}
            if len(best) == 1 and not _has_unlimited_group(matroid):
                return {"p": best.popitem()[1]}
            return {f"p_{k}": p for k, p in best.items()}
        if not given and isinstance(matroid, Laminar) and matroid.rank:
            return {"p": _best_p(bounds.laminar, matroid.rank)}
        return super().settle(matroid, given)

    @classmethod
    def guarantee(cls, matroid: Matroid, parameters: Mapping[str, float]) -> Guarantee:
        p = parameters.get("p", 0.0)
        if isinstance(matroid, Uniform | Partition):
            groups = (
                bounds.uniform(k, p or parameters[f"p_{k}"]) for k in finite_capacities(matroid)
            )
            return Guarantee.of_each(min(groups, default=1 - p))
        if isinstance(matroid, Laminar):
            return Guarantee.of_each(bounds.laminar(matroid.rank or None, p))
        return Guarantee()


@lru_cache(maxsize=4096)
def _best_p(bound: Callable[[int, float], float], rank: int) -> float:
    """Rounded, so that a seed decides the same whichever SciPy found the maximum."""
    return round(bounds.best_p(partial(bound, rank)), 4)


def _has_unlimited_group(matroid: Matroid) -> bool:
    return isinstance(matroid, Partition) and None in matroid.capacities.values()
