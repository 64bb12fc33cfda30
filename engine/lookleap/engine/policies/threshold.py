from bisect import bisect_left
from collections.abc import Mapping

from lookleap.engine.element import Reason
from lookleap.engine.matroids import Matroid, Member, Nested
from lookleap.engine.matroids.base import by_key
from lookleap.engine.matroids.laminar import finite_capacities, shapes
from lookleap.engine.policies.base import Arrival, Context, Guarantee, Policy
from lookleap.engine.theory.thresholds import thresholds

# A table for k seats takes time and memory k². Both limits are on the sum of distinct capacities.
_AUTO_SEATS = 1_000
_MOST_SEATS = 2_000


class Threshold(Policy):
    """Accept when the chance of ending in the top k is worth more than a free seat.

    >>> from lookleap.engine import Uniform, resolve
    >>> round(resolve("threshold", Uniform(10)).guarantee.share, 4)
    0.7308

    Each group of a partition is a uniform matroid of its own. So is each of a laminar matroid in
    which no quota that can bind lies within another.
    """

    name = "threshold"
    fit = f"seats and unnested quotas, whose distinct capacities sum to {_MOST_SEATS:,} or less"
    promise = "the highest share possible: 0.4886 for 2 seats, 0.7308 for 10, 0.9076 for 100"
    improving_only = True
    quick = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        assert isinstance(context.matroid, Nested)
        self._quotas = context.matroid
        self._tables = {k: thresholds(k) for k in finite_capacities(self._quotas)}
        self._best: dict[str | None, list[Member]] = {}  # Each group's optimum, best first.
        self._taken: dict[str | None, int] = {}

    def decide(self, arrival: Arrival) -> Reason:
        if arrival.member is None:
            return Reason.OUTRANKED
        if not (chain := self._quotas.binding(self._quotas.chain_of(arrival.element))):
            return Reason.AMONG_BEST
        [(group, k)] = chain
        best = self._best.setdefault(group, [])
        if arrival.displaced:
            best.pop()
        better = bisect_left(best, arrival.member.key, key=by_key)
        best.insert(better, arrival.member)

        taken = self._taken.get(group, 0)
        worst_rank = self._tables[k].worst_rank(arrival.time, free=k - taken)
        if better >= worst_rank:
            return Reason.HELD_BACK if worst_rank or taken else Reason.LOOKING
        self._taken[group] = taken + 1
        return Reason.AMONG_BEST

    @classmethod
    def fits(cls, matroid: Matroid) -> bool:
        flat = isinstance(matroid, Nested) and all(len(shape) == 1 for shape in shapes(matroid))
        return flat and _seats(matroid) <= _MOST_SEATS

    @classmethod
    def guarantee(cls, matroid: Matroid, parameters: Mapping[str, float]) -> Guarantee:
        assert isinstance(matroid, Nested)
        shares = (thresholds(k).share for k in finite_capacities(matroid))
        return Guarantee(share=min(shares, default=1.0))

    @classmethod
    def too_slow(cls, matroid: Matroid, count: int | None) -> str | None:
        if _seats(matroid) > _AUTO_SEATS:
            return f"to start past {_AUTO_SEATS:,} seats"
        return None


def _seats(matroid: Matroid) -> int:
    assert isinstance(matroid, Nested)
    return sum(finite_capacities(matroid))
