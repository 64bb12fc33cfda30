"""The Secretary joins a constraint, a policy and a horizon, and decides one arrival at a time."""

import secrets
from collections.abc import Sequence
from datetime import datetime
from numbers import Integral
from random import Random
from typing import Any

from lookleap.engine.constraint import Constraint
from lookleap.engine.element import Decision, Element, Reason, as_element
from lookleap.engine.errors import FailedPrecondition, InvalidArgument, as_id, quoted, require_whole
from lookleap.engine.events import Arrived, Closed, Declined, Disagreement, Event
from lookleap.engine.filling import Filling
from lookleap.engine.horizon import Count, CountClock, Horizon, Window, clock_of
from lookleap.engine.insertion import Insertion, IntoOptimum, IntoOrder, Placement
from lookleap.engine.matroids import Matroid
from lookleap.engine.order.comparison import Comparison, Place, tie_key
from lookleap.engine.order.scores import Scores
from lookleap.engine.plan import Plan, resolve
from lookleap.engine.policies import Context, Needs, Policy
from lookleap.engine.quotas import Quotas
from lookleap.engine.seats import Seats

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
        matroid: Constraint,
        policy: str | type[Policy] | Plan,
        horizon: Horizon,
        seed: int | None = None,
        *,
        fill: bool = False,
        earlier: Sequence[Element] = (),
    ) -> None:
        """`earlier` holds the elements of an earlier round, best first. Ranks count them too."""
        self.seed = secrets.randbits(64) if seed is None else seed
        require_whole("seed", self.seed, 0)
        self.tie_key = tie_key(self.seed)
        self.matroid, self.horizon = matroid, horizon
        if not isinstance(policy, Plan):
            policy = resolve(policy, matroid, horizon, fill, earlier=bool(earlier))
        self.plan = plan = policy
        self.arrivals = 0
        self.closed = False

        constraint, rule, random = matroid.simplest(), plan.rule, Random(int(self.seed))
        self.ground_set = constraint.ground_set()
        constraint.check_earlier(earlier)
        self.ground_set.follow(earlier)
        self.clock = clock_of(horizon, random)
        self.filling = Filling.of(constraint, horizon, rule.adapts) if fill else None
        self.seats = seats = Seats(constraint, rule, self.clock, self.filling)
        self.accepted = seats.accepted
        """Every acceptance in turn, declined or not."""
        self.placing: Insertion
        if isinstance(constraint, Matroid) and rule.needs is not Needs.STANDING and not earlier:
            self.placing = IntoOptimum(constraint, plan, seats, self.tie_key)
        else:
            self.placing = IntoOrder(constraint, plan, seats, self.tie_key, earlier)
        self.optimum = self.placing.optimum
        order = self.optimum, self.placing.seen
        self.policy = rule(
            Context(constraint, plan.parameters, random.random, *order, self.clock, seats.held)
        )
        self.scores = Scores(self.tie_key)
        self._earlier = len(earlier)

    def offer(
        self,
        element: Element | str,
        comparison: Comparison | None = None,
        timestamp: datetime | None = None,
        *,
        score: Any = None,
    ) -> Decision:
        """Place an arrival and decide it. A `score` is turned into a rank, and goes no further."""
        element = as_element(element)
        if score is None and comparison is not None:
            return self.decide(self.place(element, comparison, timestamp))
        if score is None or comparison is not None:
            raise InvalidArgument(f"give {quoted(element.id)} either a score or a comparison.")
        if len(self.scores) != self.arrivals + self._earlier:
            raise FailedPrecondition(
                "a score cannot be ranked without those of all earlier elements. Give a rank."
            )
        placement = self.place(element, self.scores.rank(element.id, score), timestamp)
        self.scores.add(element.id, score)
        return self.decide(placement)

    def place(
        self, element: Element, comparison: Comparison, timestamp: datetime | None = None
    ) -> Placement:
        """Check and compare an arrival.

        This changes nothing and draws no random number, so it may raise, or stop at a question,
        and be run again.
        """
        self.clock.check(timestamp)
        self.ground_set.check(element)
        if type(comparison) is not int:
            comparison = _comparison(comparison)
        return self.placing.place(element, comparison, timestamp)

    def decide(self, placement: Placement) -> Decision:
        """Give a placed arrival its time, and accept or reject it for good."""
        element, reason, timestamp = placement.element, placement.foregone, placement.timestamp
        self.arrivals += 1
        self.ground_set.add(element)
        time = self.clock.tick(timestamp)
        if timestamp is not None:
            self.placing.randomness.time(time)

        slot, place, standing = None, 0, None
        if reason:
            self.placing.pass_by(placement)
        else:
            self.policy.advance(time)
            arrival, kept = self.placing.admit(placement, time)
            reason, slot = self.policy.decide(arrival), arrival.slot
            if type(reason) is not Reason:
                raise InvalidArgument(
                    f"policy {self.policy.name} decided {reason!r}. Return a Reason, such as "
                    "Reason.AMONG_BEST to accept or Reason.OUTRANKED to reject."
                )
            if kept and placement.rank is None:
                place = placement.behind + 1
            if arrival.rank:
                standing = self.placing.standing(arrival, kept)
        ruling, slot = self.seats.rule_on(element, reason, slot)
        if ruling is not reason:
            standing = None
        return Decision(self.arrivals, element.id, ruling, time, slot, place, timestamp, standing)

    def apply(self, event: Event) -> None:
        """Run a recorded event again. Recovery, audits and the replay of an export all use this.

        Raises:
            Disagreement: If an arrival does not get its recorded decision.
        """
        match event:
            case Arrived(element, rank, recorded, key):
                if key is not None and (ranked := self.scores.add(element.id, key)) != rank:
                    raise Disagreement(f"rank {rank}", f"that its key has rank {ranked}")
                rerun = self.offer(element, rank or Place(recorded.place), recorded.timestamp)
                if not rerun.agrees(recorded):
                    raise Disagreement(recorded.describe(), rerun.describe())
            case Declined(id):
                self.decline(id)
            case Closed():
                self.closed = True

    def decline(self, id: str) -> bool:
        """Free the seat of one who turns the offer down. False if that was known already."""
        if (id := as_id(id)) in self.seats.declined:
            return False
        self.seats.free(id)
        if self.policy.adapts:
            self.policy.seat_freed()
        return True

    def skip(self, arrivals: int) -> None:
        """Let arrivals that are known not to improve go by unseen. For simulations only.

        Later ranks count just the arrivals that were offered.
        """
        assert isinstance(self.clock, CountClock)
        self.clock.skip(arrivals)

    def warnings(self, ended: bool = False, closed: bool = False) -> list[str]:
        """What a person should know. `ended` says that a window is over, `closed` the session."""
        doubts, horizon, closed = self.placing.warnings(ended), self.horizon, closed or self.closed
        if isinstance(horizon, Count):
            if closed and self.arrivals < horizon.count:
                doubts.append(
                    f"It was closed early, after {self.arrivals:,} of {horizon.count:,} arrivals."
                )
            closed = closed or self.arrivals == horizon.count
        elif isinstance(horizon, Window) and closed and not ended:
            doubts.append("It was closed early, before its window ended.")
        proven = self.plan.guarantee.share is not None
        effect = "The guarantee does not apply." if proven else "The results may be the worse."
        found = [f"{doubt} {effect}" for doubt in doubts]
        if closed and isinstance(self.matroid, Quotas):
            found += self.matroid.unmet(self.seats.held.values())
        return found


def _comparison(given: Any) -> Comparison:
    if isinstance(given, Place) or callable(given):
        return given  # type: ignore[no-any-return]
    if isinstance(given, Integral):
        return int(given)
    raise InvalidArgument(
        f"the comparison is {quoted(given)}. Give a rank from 1, a function that compares two "
        "ids, or score=."
    )
