"""The Secretary joins a matroid, a policy and a horizon, and decides one arrival at a time."""

import secrets
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from random import Random
from typing import NamedTuple

from lookleap.engine.comparison import Comparator, Comparison, Place, tie_hash, tie_key
from lookleap.engine.element import ACCEPTING, Decision, Element, Reason
from lookleap.engine.errors import InvalidArgument, quoted, require_whole
from lookleap.engine.filling import Filling
from lookleap.engine.horizon import Count, CountClock, Horizon, WindowClock
from lookleap.engine.matroids import Matroid, Member, Transversal
from lookleap.engine.matroids.transversal import slots_of
from lookleap.engine.optimum import Optimum
from lookleap.engine.plan import Plan, resolve
from lookleap.engine.policies import Arrival, Context, Needs, Policy
from lookleap.engine.watch import Watch


class Placement(NamedTuple):
    """An arrival that has been checked and compared. It is valid until the next decision."""

    element: Element
    circuit: Sequence[Member] | None
    behind: int
    """How many remembered elements are better."""
    rank: int | None
    """Its rank among all arrivals, if it stated one."""
    foregone: Reason | None
    """Its decision, if no comparison of it can matter to it or to any later arrival."""
    timestamp: datetime | None


class Secretary:
    """One session, in process.

    >>> from lookleap.engine import Uniform
    >>> secretary = Secretary(Uniform(1), "greedy-improving", Count(4), seed=1)
    >>> for name, rank in [("Ada", 1), ("Ben", 2), ("Cy", 1), ("Di", 1)]:
    ...     print(name, secretary.offer(Element(name), rank).reason.text)
    Ada still looking
    Ben not among the best so far
    Cy among the best so far
    Di no room
    """

    def __init__(
        self,
        matroid: Matroid,
        policy: str | type[Policy] | Plan,
        horizon: Horizon,
        seed: int | None = None,
        *,
        fill: bool = False,
    ) -> None:
        self.seed = secrets.randbits(64) if seed is None else seed
        require_whole("seed", self.seed, 0)
        self.tie_key = tie_key(self.seed)
        self.matroid = matroid
        self.plan = policy if isinstance(policy, Plan) else resolve(policy, matroid, horizon, fill)
        self.arrivals = 0
        self.accepted: list[Element] = []

        rule, random = self.plan.rule, Random(int(self.seed))
        self.optimum = Optimum(matroid, whole_order=rule.needs is Needs.WHOLE_ORDER)
        """The optimum of the arrivals that were compared, which a foregone one is not."""
        self.policy = rule(Context(matroid, self.plan.parameters, random.random, self.optimum))
        self.clock = (
            CountClock(horizon, random) if isinstance(horizon, Count) else WindowClock(horizon)
        )
        self.filling = Filling.of(matroid, horizon) if fill else None
        self.ground_set = matroid.ground_set()

        self._seats = min((r for r in (matroid.rank, rule.max_rank) if r is not None), default=None)
        self._taken = matroid.span()
        self._chosen = matroid.span() if fill else self._taken  # A policy never sees a fill.
        self._slots: Counter[str] = Counter()
        self._watch = Watch()
        self._all_compared = rule.needs is not Needs.NOTHING

    def offer(
        self, element: Element, comparison: Comparison, timestamp: datetime | None = None
    ) -> Decision:
        """Place an arrival and decide it."""
        return self.decide(self.place(element, comparison, timestamp))

    def place(
        self, element: Element, comparison: Comparison, timestamp: datetime | None = None
    ) -> Placement:
        """Check and compare an arrival.

        This changes nothing and draws no random number, so it may raise, or stop at a question,
        and be run again.
        """
        self.clock.check(timestamp)
        self.ground_set.check(element)
        circuit = self.optimum.circuit(element)
        foregone = None
        if circuit is None:
            if len(self.optimum.members) == self._seats:
                raise self._past_rank(element)
        elif len(self.accepted) == self._seats or not circuit or self._taken.exhausted(element):
            foregone = Reason.NO_ROOM
        if self.filling and self.filling.takes_all and not foregone and self._fill_due():
            foregone = Reason.FILLING

        if isinstance(comparison, int):
            if not 0 < comparison <= self.arrivals + 1:
                raise InvalidArgument(
                    f"rank is {comparison}. Give the rank of {quoted(element.id)} among all "
                    f"arrivals so far, from 1 (the best) to {self.arrivals + 1}."
                )
            behind = self.optimum.locate(comparison)
            return Placement(element, circuit, behind, comparison, foregone, timestamp)
        behind = len(self.optimum.ranked)
        if not foregone and self.policy.needs is not Needs.NOTHING:
            behind = self._search(element, circuit, comparison)
        return Placement(element, circuit, behind, None, foregone, timestamp)

    def decide(self, placement: Placement) -> Decision:
        """Give a placed arrival its time, and accept or reject it for good."""
        element, _, behind, rank, reason, timestamp = placement
        position = self.arrivals = self.arrivals + 1
        filling = self.filling is not None and self._fill_due()
        self.ground_set.add(element)
        time = self.clock.tick(timestamp)
        if rank is not None:
            self._watch.rank(rank, position)
        if timestamp is not None:
            self._watch.time(time)

        slot, place = None, 0
        if reason:
            self.optimum.pass_by(behind)
            self._all_compared = False
        else:
            self.policy.advance(time)
            arrival = self._admit(placement, time)
            reason, slot = self._rule_on(arrival, filling)
            if rank is None and arrival.member:
                place = behind + 1
        if reason in ACCEPTING:
            self._taken.add(element)
            self.accepted.append(element)
            if slot is not None:
                self._slots[slot] += 1
        return Decision(position, element.id, reason, time, slot, place, timestamp)

    def skip(self, arrivals: int) -> None:
        """Let arrivals that are known not to improve go by unseen. For simulations only.

        Later ranks count just the arrivals that were offered.
        """
        assert isinstance(self.clock, CountClock)
        self.clock.skip(arrivals)

    def warnings(self, ended: bool = False) -> list[str]:
        """Signs that the guarantee does not apply. `ended` says that the window is over."""
        return self._watch.warnings(ended)

    def _search(
        self, element: Element, circuit: Sequence[Member] | None, comparison: Comparator | Place
    ) -> int:
        if isinstance(comparison, Place):
            remembered = len(self.optimum.ranked)
            if not 0 <= comparison.number <= remembered + 1:
                raise InvalidArgument(f"place is {comparison.number}, of {remembered + 1} at most.")
            return comparison.number - 1 if comparison.number else remembered

        def beats(rival: Member) -> bool:
            answer = comparison(element.id, rival.element.id)
            if answer == 0:
                return tie_hash(self.tie_key, element.id) < tie_hash(self.tie_key, rival.element.id)
            return answer > 0

        return self.optimum.search(circuit, beats)

    def _admit(self, placement: Placement, time: float) -> Arrival:
        """Update the optimum, and describe the arrival to the policy."""
        element, circuit, behind, rank, _, _ = placement
        optimum = self.optimum
        improving, member, displaced = optimum.admit(
            element, circuit, behind, rank or optimum.rank_at(behind, self.arrivals)
        )
        if rank is None and self._all_compared:
            self._watch.improvement(improving, len(optimum.members) / self.arrivals)
        return Arrival(element, time, improving, member, displaced, self._chosen)

    def _rule_on(self, arrival: Arrival, filling: bool) -> tuple[Reason, str | None]:
        """The policy's word, held to the matroid whatever it says, and then filling's."""
        element = arrival.element
        reason = self.policy.decide(arrival)
        if reason in ACCEPTING:
            if self._chosen is not self._taken and self._chosen.fits(element):
                self._chosen.add(element)
            if self._has_room(element, arrival.slot):
                return reason, arrival.slot
            reason = Reason.NO_ROOM
        if filling:
            for slot in slots_of(element) if self.policy.names_slots else [None]:
                if self._has_room(element, slot):
                    return Reason.FILLING, slot
        return reason, None

    def _has_room(self, element: Element, slot: str | None) -> bool:
        if slot is not None:
            assert isinstance(self.matroid, Transversal)
            if slot not in slots_of(element) or self._slots[slot] >= self.matroid.capacity(slot):
                return False
        return self._taken.fits(element)

    def _fill_due(self) -> bool:
        assert self.filling is not None
        assert isinstance(self.clock, CountClock)
        return self.filling.due(self.clock.remaining, len(self.accepted))

    def _past_rank(self, element: Element) -> InvalidArgument:
        limit, mend = "the session's max_rank", "a larger max_rank"
        if self._seats != self.matroid.rank:
            limit, mend = f"the most that {self.policy.name} can serve", "another policy"
        return InvalidArgument(
            f"{quoted(element.id)} would take the rank past {self._seats}, {limit}. Leave it out, "
            f"or start a session with {mend}."
        )
