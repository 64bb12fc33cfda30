"""The walk that `survival` makes down the arrivals, in search of critical elements.

For a schedule S and a target a, let τ = σ(S, a) and s = σ(S + a@p, f). An element f is critical if
s < σ(S, f). One independent set answers all three: the basis B of S + a@p with the least times, in
which a comes first.

- s is the latest time on f's circuit in B.
- Before time τ, S does not span a, so B - a is a basis of S. Hence f is critical exactly if s < τ
  and a is on that circuit.
- Adding f@x changes τ only if f is critical, and then to min(τ, max(x, s)).

τ never rises, so elements at τ or later can be left out of B.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from lookleap.engine.matroids import Member
from lookleap.engine.policies.base import Context


@dataclass
class Walk:
    """Yields (f, s, τ) for each critical f, and then schedules f at the x that it has by then."""

    context: Context
    x: Mapping[Member, float]
    absent: Member
    """The element that arrives or is lifted. It is not in the list."""
    target: Member
    tau: float
    schedule: set[Member]
    """B - a. Each member's key is its time."""
    index: int
    """Where the rest of the list begins."""

    @classmethod
    def start(cls, context: Context, x: Mapping[Member, float], e: Member, now: float) -> "Walk":
        """From an empty schedule, over all arrivals but `e`."""
        return cls(context, x, absent=e, target=e, tau=now, schedule=set(), index=0)

    def fork(self, f: Member) -> "Walk":
        """Note this point, with `f` as the target of a walk over the rest."""
        return replace(self, target=f, schedule=set(self.schedule))

    def resume(self) -> "Walk":
        """Put a fork's target in its schedule, at the x that it has now."""
        self.tau = min(self.tau, max(self.x[self.target], self.context.parameters["p"]))
        self.schedule = {member for member in self.schedule if member.key < self.tau}
        return self

    def __iter__(self) -> Iterator[tuple[Member, float, float]]:
        p, x, matroid = self.context.parameters["p"], self.x, self.context.matroid
        if self.tau <= p:
            return
        a = Member(self.target.element, -math.inf)
        basis, at_p = matroid.independent_set(), matroid.span()
        basis.add(a)
        for member in self.schedule:
            basis.add(member)
            if member.key == p:
                at_p.add(member.element)

        ranked: Sequence[Member] = self.context.optimum.ranked
        may_matter = at_p.fits  # What S spans at time p is not critical and cannot improve B.
        for index in range(self.index, len(ranked)):
            f = ranked[index]
            if not may_matter(f.element) or f is self.absent:
                continue
            circuit = basis.circuit(f.element)
            s = max(circuit[-1].key, p) if circuit else math.inf
            if circuit and circuit[0] is a and s < self.tau:
                self.index = index + 1
                yield f, s, self.tau
                self.tau = min(self.tau, max(x[f], s))
                if self.tau <= p:
                    return
            time = max(x[f], p)
            if time < s and time < self.tau:
                if circuit:
                    self.schedule.remove(circuit[-1])
                    basis.remove(circuit[-1])
                member = Member(f.element, time)
                self.schedule.add(member)
                basis.add(member)
                if time == p:
                    at_p.add(f.element)
