from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from lookleap.engine.element import Element, Reason
from lookleap.engine.matroids import Matroid, Member, Nested
from lookleap.engine.matroids.base import by_key
from lookleap.engine.matroids.laminar import Chain, shapes
from lookleap.engine.policies.base import Arrival, Context, Guarantee, Policy
from lookleap.engine.theory.scaling import scaled_share

_MOST_SHAPES = 256
"""The guarantee is an integral over each."""


class Scaled(Policy):
    """Accept one who is in the optimum so far, with each capacity scaled by the time gone by.

    >>> from lookleap.engine import Laminar, resolve
    >>> round(resolve("scaled", Laminar(default=50, total=200)).guarantee.share, 3)
    0.722

    That optimum is no part of the usual one, so the best of each innermost quota are remembered.
    """

    name = "scaled"
    fit = f"seats and nested quotas, with {_MOST_SHAPES} distinct chains of capacities or fewer"
    promise = "share ≥ 0.387 for 8 of 20 seats a group, 0.722 for 50 of 200, and towards 1"
    quick = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        assert isinstance(context.matroid, Nested)
        self._quotas = context.matroid
        self._best: dict[Hashable, list[Member]] = defaultdict(list)
        """By quota, the remembered elements whose innermost it is, best first."""
        self._within: dict[Hashable, dict[Hashable, int]] = defaultdict(dict)
        """By quota, the capacity of each that lies directly within it."""

    def decide(self, arrival: Arrival) -> Reason:
        if arrival.member is None:
            return Reason.OUTRANKED
        chain = self._quotas.binding(self._quotas.chain_of(arrival.element))
        if chain:
            self._remember(chain, arrival.member, arrival.displaced)
        for name, capacity in chain:
            if not (room := scale(capacity, arrival.time)):
                return Reason.LOOKING
            if self._ahead(name, room, arrival.member, arrival.time) == room:
                return Reason.OUTRANKED
        return Reason.AMONG_BEST if arrival.fits else Reason.NO_ROOM

    def _ahead(self, name: Hashable, room: int, member: Member, time: float) -> int:
        """How many elements better than `member` a quota admits, with so much room."""
        count = bisect_left(self._best[name], member.key, key=by_key)
        for inner, capacity in self._within[name].items():
            if count >= room:
                break
            count += self._ahead(inner, scale(capacity, time), member, time)
        return min(count, room)

    def _remember(self, chain: Chain, member: Member, displaced: Member | None) -> None:
        best = self._best[chain[0][0]]
        if displaced:
            best.pop()
        best.insert(bisect_left(best, member.key, key=by_key), member)
        for (inner, capacity), (outer, _) in pairwise(chain):
            self._within[outer][inner] = capacity

    @classmethod
    def remembers(cls, matroid: Matroid) -> Matroid:
        assert isinstance(matroid, Nested)
        return _Innermost(matroid)

    @classmethod
    def fits(cls, matroid: Matroid) -> bool:
        return isinstance(matroid, Nested) and len(shapes(matroid)) <= _MOST_SHAPES

    @classmethod
    def guarantee(cls, matroid: Matroid, parameters: Mapping[str, float]) -> Guarantee:
        assert isinstance(matroid, Nested)
        return Guarantee(share=scaled_share(frozenset(shapes(matroid))) or None)


def scale(capacity: int, time: float) -> int:
    return int(capacity * time + 0.5)


@dataclass(frozen=True)
class _Innermost(Nested):
    """Each element counts against its innermost binding quota alone."""

    kind = "laminar"

    quotas: Nested

    def chain_of(self, element: Element) -> Chain:
        return self.quotas.binding(self.quotas.chain_of(element))[:1]

    def chain(self, group: str | None) -> Chain:
        return self.quotas.binding(self.quotas.chain(group))[:1]

    def chains(self) -> Iterable[Chain]:
        return (self.quotas.binding(chain)[:1] for chain in self.quotas.chains())
