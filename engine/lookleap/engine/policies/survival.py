"""1/e on every matroid. docs/survival.md states the procedures in the names that are used here."""

import math
from collections.abc import Iterator, Mapping
from typing import TypeAlias

from lookleap.engine.element import Reason
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.matroids import Linear, Matroid, Member
from lookleap.engine.policies.base import Arrival, Context, Guarantee, Needs, Policy
from lookleap.engine.policies.walk import Walk
from lookleap.engine.theory import bounds

_Procedure: TypeAlias = Iterator["_Procedure"]
"""A procedure yields each call that it would make of itself, so that depth costs no stack."""

_AUTO_COUNT = 100_000
_AUTO_RANK = {"transversal": 200, "linear": 30, "oracle": 20}
_AUTO_RANK_OTHERWISE = 1_000
_AUTO_RANK_RATIONAL = 16
"""Exact entries grow with the rank, as they do not in a prime field."""


class _Failure(Exception):
    """A `lower` failed, and with it every `lower` that waits on it."""


class Survival(Policy):
    """Accept each element of the optimum with chance 1/e, on any matroid.

    >>> from lookleap.engine import Linear, resolve
    >>> round(resolve("survival", Linear()).guarantee.each, 4)
    0.3679

    Every arrival has a hidden number x. Invariant: the elements that survive under these numbers
    are exactly those that this policy accepted.
    """

    name = "survival"
    promise = "each = 1/e = 0.3679, independently"
    defaults = {"p": 1 / math.e}
    needs = Needs.WHOLE_ORDER
    ceiling = 1 / math.e

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.x: dict[Member, float] = {}
        self.accepted: set[Member] = set()
        self._random = context.random
        self._next_to_survive: Member | None = None

    def g(self, time: float) -> float:
        return self.p * math.log(time / self.p)

    def advance(self, time: float) -> None:
        """No element may start to survive merely because time passes."""
        while time > self.p and (e := self._next_to_survive) and self.x[e] <= self.g(time):
            now = self.p * math.exp(self.x[e] / self.p)
            _run(self._lift(Walk.start(self.context, self.x, e, now)))
            self.x[e] = now
            self._find_next_to_survive()

    def decide(self, arrival: Arrival) -> Reason:
        e, now = arrival.member, arrival.time
        assert e is not None
        self.x[e] = now
        if not arrival.improving:
            return Reason.LOOKING if now <= self.p else Reason.OUTRANKED
        if now <= self.p:
            reason = Reason.LOOKING
        elif self._try_to_lower(e, now):
            self.x[e] = self.g(now)
            self.accepted.add(e)
            reason = Reason.AMONG_BEST
        else:
            reason = Reason.HELD_BACK if arrival.fits else Reason.NO_ROOM
        self._find_next_to_survive()
        return reason

    def _find_next_to_survive(self) -> None:
        waiting = self.context.optimum.members - self.accepted
        self._next_to_survive = min(waiting, key=lambda e: (self.x[e], e.key), default=None)

    def _try_to_lower(self, e: Member, now: float) -> bool:
        original: dict[Member, float] = {}
        try:
            _run(self._lower(Walk.start(self.context, self.x, e, now), original))
        except _Failure:
            self.x.update(original)
            return False
        return True

    def _lower(self, walk: Walk, original: dict[Member, float]) -> _Procedure:
        """Make room for the walk's target at time p. Succeeds with chance p/τ in all."""
        x, g = self.x, self.g
        for f, s, tau in walk:
            original.setdefault(f, x[f])
            if f in self.accepted:  # That is, x[f] ≤ g(τ), but safe from rounding.
                self._fail_except(s * g(s) / (tau * g(tau)))
                x[f] *= g(s) / g(tau)
            elif self._random() < 1 - min(tau, max(x[f], s)) / tau:
                yield self._lower(walk.fork(f).resume(), original)
                x[f] = self._uniform(g(s), g(tau))
        self._fail_except(self.p / walk.tau)

    def _lift(self, walk: Walk) -> _Procedure:
        """The reverse of a successful `lower`. It never fails."""
        x, g, p = self.x, self.g, self.p
        notes = []
        for f, s, tau in walk:
            if f in self.accepted:  # That is, x[f] ≤ g(s).
                x[f] *= g(tau) / g(s)
            elif x[f] <= g(tau):
                notes.append((walk.fork(f), f, s, tau))
        for fork, f, s, tau in reversed(notes):
            while True:
                x[f] = self._uniform(g(tau), tau)
                if self._random() < (tau - max(x[f], s)) / (tau - s) * p / max(x[f], p):
                    break
            yield self._lift(fork.resume())

    def _fail_except(self, chance: float) -> None:
        if self._random() >= chance:
            raise _Failure

    def _uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self._random()

    @classmethod
    def settle(cls, matroid: Matroid, given: Mapping[str, float]) -> dict[str, float]:
        parameters = super().settle(matroid, given)
        if parameters["p"] < 1 / math.e:
            raise InvalidArgument(
                f"policy parameter p is {parameters['p']}. survival needs 1/e (0.3679) or more."
            )
        return parameters

    @classmethod
    def guarantee(cls, matroid: Matroid, parameters: Mapping[str, float]) -> Guarantee:
        return Guarantee.of_each(bounds.forbidden(1, parameters["p"]))

    @classmethod
    def too_slow(cls, matroid: Matroid, count: int | None) -> str | None:
        most, what = _AUTO_RANK.get(matroid.kind, _AUTO_RANK_OTHERWISE), f"{matroid.kind} matroid"
        if isinstance(matroid, Linear) and matroid.field is None:
            most, what = _AUTO_RANK_RATIONAL, f"{what} over the rationals"
        if min(filter(None, (matroid.rank, count)), default=0) > most:
            judged = "" if matroid.rank else " (with no max_rank, the count stands for the rank)"
            return f"past rank {most:,} on {'an' if what[0] == 'o' else 'a'} {what}{judged}"
        return f"past {_AUTO_COUNT:,} arrivals" if (count or 0) > _AUTO_COUNT else None


def _run(procedure: _Procedure) -> None:
    stack = [procedure]
    while stack:
        call = next(stack[-1], None)
        if call is None:
            stack.pop()
        else:
            stack.append(call)
