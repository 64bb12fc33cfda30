"""The Secretary joins a matroid, a policy and a horizon, and decides one arrival at a time."""

import secrets
from datetime import datetime
from random import Random

from lookleap.engine.comparison import Comparison, tie_key
from lookleap.engine.element import Decision, Element
from lookleap.engine.errors import InvalidArgument, quoted, require_whole
from lookleap.engine.filling import Filling
from lookleap.engine.horizon import Count, CountClock, Horizon, WindowClock
from lookleap.engine.matroids import Matroid
from lookleap.engine.placing import Placement, Placing
from lookleap.engine.plan import Plan, resolve
from lookleap.engine.policies import Context, Policy
from lookleap.engine.seats import Seats
from lookleap.engine.watch import Watch

__all__ = ["Placement", "Secretary"]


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

        rule, random = self.plan.rule, Random(int(self.seed))
        self.ground_set = matroid.ground_set()
        self.clock = (
            CountClock(horizon, random) if isinstance(horizon, Count) else WindowClock(horizon)
        )
        self.filling = Filling.of(matroid, horizon) if fill else None
        self.seats = Seats(matroid, rule, self.clock, self.filling)
        self.accepted = self.seats.accepted
        self._watch = Watch()
        self.placing = Placing(matroid, rule.needs, self.seats, self._watch, self.tie_key)
        self.optimum = self.placing.optimum
        self.policy = rule(Context(matroid, self.plan.parameters, random.random, self.optimum))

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
        if circuit is None and len(self.optimum.members) == self.seats.number:
            raise self._past_rank(element)
        return self.placing.place(element, circuit, comparison, timestamp)

    def decide(self, placement: Placement) -> Decision:
        """Give a placed arrival its time, and accept or reject it for good."""
        element, _, behind, rank, reason, timestamp = placement
        self.arrivals += 1
        self.ground_set.add(element)
        time = self.clock.tick(timestamp)
        if timestamp is not None:
            self._watch.time(time)

        slot, place = None, 0
        if reason:
            self.placing.pass_by(placement)
        else:
            self.policy.advance(time)
            arrival = self.placing.admit(placement, time)
            reason, slot = self.policy.decide(arrival), arrival.slot
            if rank is None and arrival.member:
                place = behind + 1
        reason, slot = self.seats.rule_on(element, reason, slot)
        return Decision(self.arrivals, element.id, reason, time, slot, place, timestamp)

    def skip(self, arrivals: int) -> None:
        """Let arrivals that are known not to improve go by unseen. For simulations only.

        Later ranks count just the arrivals that were offered.
        """
        assert isinstance(self.clock, CountClock)
        self.clock.skip(arrivals)

    def warnings(self, ended: bool = False) -> list[str]:
        """Signs that the guarantee does not apply. `ended` says that the window is over."""
        return self._watch.warnings(ended)

    def _past_rank(self, element: Element) -> InvalidArgument:
        limit, mend = "the session's max_rank", "a larger max_rank"
        if self.seats.number != self.matroid.rank:
            limit, mend = f"the most that {self.policy.name} can serve", "another policy"
        return InvalidArgument(
            f"{quoted(element.id)} would take the rank past {self.seats.number}, {limit}. "
            f"Leave it out, or start a session with {mend}."
        )
