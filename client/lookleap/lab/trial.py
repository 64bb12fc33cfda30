"""One random order of a trace, through the very Secretary and policy that a server runs."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lookleap.engine import Constraint, Count, Element, Matroid, Plan, Secretary
from lookleap.engine.matroids import Member


class Instance:
    """A matroid and its elements, best first. An element is named by its index."""

    def __init__(self, matroid: Constraint, elements: Sequence[Element]) -> None:
        self.matroid = matroid
        self.elements = elements
        self.index = {element.id: index for index, element in enumerate(elements)}

    @cached_property
    def optimum(self) -> list[int]:
        return [self.index[element.id] for element in self.matroid.greedy(self.elements)]

    def compare(self, id: str, other: str) -> int:
        return self.index[other] - self.index[id]


class Trial:
    """The seed and the trial's number fix the order, which all policies share."""

    def __init__(self, instance: Instance, seed: int, number: int) -> None:
        random = np.random.default_rng([seed, number])
        self.instance = instance
        self.positions: NDArray[np.intp] = random.permutation(len(instance.elements))
        """Where each element comes in the order, from 0."""
        self._seed = int(random.integers(2**63))

    def run(self, plan: Plan, fill: bool = False, short_cut: bool = True) -> list[int]:
        """The accepted elements.

        The short cut stops once every seat is taken. Under a policy that is `improving_only`, it
        also offers only the improving arrivals and those that may be fills. The others change
        neither the optimum nor the policy, and the clock skips them with the right law, so the
        result is distributed as in the plain run.
        """
        instance, count = self.instance, len(self.positions)
        secretary = Secretary(instance.matroid, plan, Count(count), self._seed, fill=fill)
        if short_cut and plan.rule.improving_only:
            offered = np.array(self.improving, np.intp)
            if secretary.filling:
                late = np.flatnonzero(self.positions >= count - secretary.filling.window)
                offered = np.union1d(offered, late)
            offered = offered[np.argsort(self.positions[offered])]
        else:
            offered = np.empty_like(self.positions)
            offered[self.positions] = np.arange(count)

        seats, passed = len(instance.optimum) if short_cut else None, 0
        for index, position in zip(offered.tolist(), self.positions[offered].tolist(), strict=True):
            if len(secretary.accepted) == seats:
                break
            if position > passed:
                secretary.skip(position - passed)
            secretary.offer(instance.elements[index], instance.compare)
            passed = position + 1
        return [instance.index[element.id] for element in secretary.accepted]

    @cached_property
    def improving(self) -> list[int]:
        """The elements that the better ones which came earlier do not span.

        Going down from the best, this keeps the earliest basis of the elements so far. Once that
        has full rank, whatever came after all of it is spanned, and is passed over in bulk.
        """
        assert isinstance(self.instance.matroid, Matroid)
        elements, rank = self.instance.elements, len(self.instance.optimum)
        basis, members = self.instance.matroid.independent_set(), set[Member]()
        found, start, latest = [], 0, float(len(elements))
        while start < len(elements):
            stop = 2 * start + rank + 1
            early = start + np.flatnonzero(self.positions[start:stop] < latest)
            for index, position in zip(early.tolist(), self.positions[early].tolist(), strict=True):
                circuit = basis.circuit(elements[index])
                if circuit is None or (circuit and position < circuit[-1].key):
                    if circuit:
                        members.remove(circuit[-1])
                        basis.remove(circuit[-1])
                    members.add(member := Member(elements[index], position))
                    basis.add(member)
                    found.append(index)
            if len(members) == rank:
                latest = max((member.key for member in members), default=0)
            start = stop
        return found
