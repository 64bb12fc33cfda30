"""One random order of a trace, through the very Secretary and policy that a server runs."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from lookleap.engine import Constraint, Count, Element, Horizon, Matroid, Needs, Plan, Secretary
from lookleap.engine.history import History
from lookleap.engine.matroids import Member
from lookleap.engine.order.comparison import Comparison, Ranks
from lookleap.engine.order.ranking import running_ranks
from lookleap.engine.trace import Trace


class Instance:
    """A constraint and its elements, best first. An element is named by its index."""

    def __init__(self, matroid: Constraint, elements: Sequence[Element]) -> None:
        self.constraint, self.matroid = matroid, matroid.simplest()
        self.elements = elements
        self.index = {element.id: index for index, element in enumerate(elements)}
        self.horizon: Horizon = Count(max(len(elements), 1))
        self.timed: Trace | None = None
        """In a window, the trace whose times the elements are dealt."""
        self.declining: frozenset[int] = frozenset()
        self.earlier: Sequence[Element] = ()
        self.ahead = np.zeros(len(elements), np.intp)
        """How many of the earlier elements are better than each."""
        self.history: History | None = None
        self.history_ranks: Sequence[int] = ()

    @classmethod
    def of(cls, trace: Trace, tie_key: bytes) -> "Instance":
        order = trace.best_first(tie_key)
        instance = cls(trace.matroid, [trace.elements[index] for index in order])
        instance.horizon, instance.timed = trace.horizon, trace if trace.timing else None
        instance.declining = frozenset(
            n for n, index in enumerate(order) if index in trace.declines
        )
        instance.earlier = trace.earlier
        instance.ahead = np.array(trace.earlier_ahead(tie_key), np.intp)[order]
        if history := trace.history:
            ranked = ((trace.elements[index].id, trace.merits[index]) for index in order)
            instance.history = history
            instance.history_ranks = [history.rank(tie_key, *each) for each in ranked]
        return instance

    @cached_property
    def optimum(self) -> list[int]:
        """Of those who would take an offer. Where the constraint is no matroid, the merit list."""
        willing = (e for index, e in enumerate(self.elements) if index not in self.declining)
        return [self.index[element.id] for element in self.matroid.greedy(willing)]

    @cached_property
    def rank(self) -> int:
        return len(self.matroid.greedy(self.elements) if self.declining else self.optimum)

    def compare(self, id: str, other: str) -> int:
        return self.index[other] - self.index[id]


class Trial:
    """The seed and the trial's number fix the order and any times, which all policies share."""

    def __init__(self, instance: Instance, seed: int, number: int) -> None:
        random = np.random.default_rng([seed, number])
        self.instance = instance
        self.positions: NDArray[np.intp] = random.permutation(len(instance.elements))
        """Where each element comes in the order, from 0."""
        self._seed = int(random.integers(2**63))
        self._times = instance.timed.schedule(random.bytes(16), True)[1] if instance.timed else None

    def run(self, plan: Plan, fill: bool = False, short_cut: bool = True) -> list[int]:
        """The elements that hold a seat in the end."""
        return [self.instance.index[id] for id in self.play(plan, fill, short_cut).seats.held]

    def play(self, plan: Plan, fill: bool = False, short_cut: bool = True) -> Secretary:
        """The session as the stream leaves it.

        The short cut stops once every seat is held. Under a policy that is `improving_only`, it
        also offers only the improving arrivals and those that may be fills. The others change
        neither the optimum nor the policy, and the clock skips them with the right law, so the
        result is distributed as in the plain run.
        """
        instance, times = self.instance, self._times
        secretary = Secretary(
            instance.constraint,
            plan,
            instance.horizon,
            self._seed,
            fill=fill,
            earlier=instance.earlier,
            history=instance.history,
        )
        # Only in a matroid is no allowed set larger than the optimum.
        is_matroid = isinstance(instance.matroid, Matroid)
        seats = len(instance.optimum) if is_matroid else instance.matroid.rank
        if short_cut and is_matroid and plan.rule.improving_only and not plan.rule.adapts:
            offered = np.array(self.improving, np.intp)
            if secretary.filling:
                first = len(self.positions) - secretary.filling.window
                offered = np.union1d(offered, np.flatnonzero(self.positions >= first))
            offered = offered[np.argsort(self.positions[offered])]
        else:
            offered = np.argsort(self.positions)

        # The two decide alike. A comparator is the quicker where only the optimum is kept in order.
        comparisons: Iterable[Comparison] = repeat(instance.compare)
        if instance.history:
            in_history = (instance.history_ranks[index] for index in offered.tolist())
            comparisons = map(Ranks, running_ranks(offered), in_history)
        elif plan.rule.needs is Needs.STANDING or instance.earlier:
            comparisons = (instance.ahead[offered] + running_ranks(offered)).tolist()
        arrivals = zip(
            offered.tolist(), self.positions[offered].tolist(), comparisons, strict=False
        )
        passed = 0
        for index, position, comparison in arrivals:
            if short_cut and len(secretary.seats.held) == seats:
                break
            if position > passed and not times:
                secretary.skip(position - passed)
            timestamp = times[position] if times else None
            decision = secretary.offer(instance.elements[index], comparison, timestamp)
            if index in instance.declining and decision.accepted:
                secretary.decline(decision.id)
            passed = position + 1
        return secretary

    @cached_property
    def improving(self) -> list[int]:
        """The elements that the better ones which came earlier do not span.

        Going down from the best, this keeps the earliest basis of the elements so far. Once that
        has full rank, whatever came after all of it is spanned, and is passed over in bulk.
        """
        matroid, elements, rank = self.instance.matroid, self.instance.elements, self.instance.rank
        assert isinstance(matroid, Matroid)
        basis, members = matroid.independent_set(), set[Member]()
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
