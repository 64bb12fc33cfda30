"""The Secretary joins a constraint, a policy and a horizon, and decides one arrival at a time."""

import secrets
from array import array
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from numbers import Integral
from random import Random
from typing import Any

from lookleap.engine.amendment import check_amendment
from lookleap.engine.bar import Bar, find_bar
from lookleap.engine.constraint import Constraint
from lookleap.engine.element import Decision, Element, Reason, as_element
from lookleap.engine.errors import FailedPrecondition, InvalidArgument, as_id, quoted, require_whole
from lookleap.engine.events import (
    Amended,
    Appointed,
    Arrived,
    Change,
    Closed,
    Declined,
    Disagreement,
    Event,
)
from lookleap.engine.filling import Filling
from lookleap.engine.history import History, Round
from lookleap.engine.horizon import CountClock, Horizon, Window, WindowClock, clock_of
from lookleap.engine.insertion import Insertion, IntoOptimum, IntoOrder, Placement
from lookleap.engine.matroids import Matroid
from lookleap.engine.order.comparison import Comparator, Comparison, Place, Ranks, tie_key
from lookleap.engine.order.scores import Scores
from lookleap.engine.plan import Plan, resolve
from lookleap.engine.policies import Context, Needs, Policy
from lookleap.engine.seats import Seats
from lookleap.engine.warnings import warnings_of

__all__ = ["Placement", "Secretary"]


class Secretary:
    """One session, in process.

    Args:
        matroid: The constraint, such as `Uniform(3)`.
        policy: `auto`, `best`, a policy's name or class, or a plan from `resolve`.
        horizon: How the stream ends: a `Count`, a `Between` or a `Window`.
        seed: Fixes all randomness. By default, one is drawn.
        fill: Whether to accept whatever fits near the end, so that no seat stays empty.
        earlier: The elements of an earlier round, best first. Ranks count them too.
        history: Earlier rounds, oldest first, from which to learn when the good ones come.
        keep_open: Whether the session takes amendments and appointments, through `apply`.

    Raises:
        InvalidArgument: If a setting is wrong, or the policy cannot serve it.

    >>> from lookleap.engine import Count, Uniform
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
        history: Sequence[Round] | History | None = None,
        keep_open: bool = False,
    ) -> None:
        self.seed = secrets.randbits(64) if seed is None else seed
        require_whole("seed", self.seed, 0)
        self.tie_key = tie_key(self.seed)
        self.matroid, self.horizon, self.fill = matroid, horizon, fill
        self.earlier, self.keep_open = earlier, keep_open
        self.history = History.of(history, matroid)
        if not isinstance(policy, Plan):
            policy = resolve(
                policy,
                matroid,
                horizon,
                fill,
                earlier=bool(earlier),
                history=self.history,
                keep_open=keep_open,
            )
        self.plan = plan = policy
        self.arrivals = 0
        self.closed = False
        self.horizon_changed = False
        self.arrived: dict[str, Element] = {}
        """By id, in a session that is kept open."""
        self.appointed: list[str] = []
        self.scores = Scores(self.tie_key)
        self.history_ranks = array("q")
        self._worst_in_history = len(self.history or ()) + 1

        self._random = Random(int(self.seed))
        matroid.simplest().check_earlier(earlier)
        self._follow_settings()
        constraint, rule = self._constraint, plan.rule
        self.seats = seats = Seats(constraint, rule, self.clock, self.filling)
        self.accepted = seats.accepted
        """Every acceptance and appointment in turn, declined or not."""
        self.placing: Insertion
        in_order = (
            rule.needs is Needs.STANDING or earlier or self.history or (keep_open and rule.adapts)
        )
        if isinstance(constraint, Matroid) and not in_order:
            self.placing = IntoOptimum(constraint, plan, seats, self.tie_key)
        else:
            self.placing = IntoOrder(constraint, plan, seats, self.tie_key, earlier)
        self.placing.asks_when_full = keep_open
        self.optimum = self.placing.optimum
        self._restart = _restart_after(0) if rule.restarts else None
        self.policy = self._new_policy(
            self._fresh_random() if rule.restarts else self._random.random
        )

    def offer(
        self,
        element: Element | str,
        comparison: Comparison | None = None,
        timestamp: datetime | None = None,
        *,
        score: Any = None,
    ) -> Decision:
        """Decide the next arrival.

        Args:
            element: The arrival, or only its id.
            comparison: Its rank among all so far, where 1 is the best, or a function that compares
                two ids.
            timestamp: When it came, in a session with a window.
            score: In place of a comparison. It is turned into a rank, and no policy sees it.

        Returns:
            The decision, which is final.

        Raises:
            LookleapError: If the arrival is refused. Nothing has changed then.
        """
        element = as_element(element)
        if score is None and comparison is not None:
            return self.decide(self.place(element, comparison, timestamp))
        if score is None or comparison is not None:
            raise InvalidArgument(f"give {quoted(element.id)} either a score or a comparison.")
        if len(self.scores) != self.arrivals + len(self.earlier):
            raise FailedPrecondition(
                "a score cannot be ranked without those of all earlier elements. Give a rank."
            )
        score = self.matroid.merit(element, score)
        placement = self.place(element, self.ranks_of(element.id, score), timestamp)
        self.scores.add(element.id, score)
        return self.decide(placement)

    def ranks_of(self, id: str, score: Any) -> int | Ranks:
        """What an arrival would be ranked, in this round and in any history. It changes nothing.

        Args:
            id: The arrival's id, which breaks ties.
            score: Its score.
        """
        rank = self.scores.rank(id, score)
        return Ranks(rank, self.history.rank(self.tie_key, id, score)) if self.history else rank

    def place(
        self, element: Element, comparison: Comparison, timestamp: datetime | None = None
    ) -> Placement:
        """Check and compare an arrival.

        This changes nothing and draws no random number, so it may raise, or stop at a question,
        and be run again.

        Args:
            element: The arrival.
            comparison: Its rank among all so far, or a function that compares two ids.
            timestamp: When it came, in a session with a window.

        Returns:
            What `decide` takes.

        Raises:
            LookleapError: If the arrival is refused.
        """
        self.clock.check(timestamp)
        self.ground_set.check(element)
        if self.history is None:
            given = comparison if type(comparison) is int else _in_round(comparison)
            return self.placing.place(element, given, timestamp)
        if not isinstance(comparison, Ranks) or not 0 < comparison[1] <= self._worst_in_history:
            raise InvalidArgument(
                f"this session has history, so {quoted(element.id)} needs a score, or else both a "
                f"rank and a history_rank from 1 to {self._worst_in_history}."
            )
        placement = self.placing.place(element, int(comparison.rank), timestamp)
        placement.history_rank = int(comparison.history_rank)
        return placement

    def decide(self, placement: Placement) -> Decision:
        """Give a placed arrival its time, and accept or reject it for good.

        Args:
            placement: From `place`, with no other event since.
        """
        element, reason, timestamp = placement.element, placement.foregone, placement.timestamp
        time = self._begin(placement)
        slot, place, standing = None, 0, None
        if reason:
            self.placing.pass_by(placement)
        else:
            self.policy.advance(time)
            arrival, kept = self.placing.admit(placement, time)
            reason, slot = self.policy.decide(arrival), arrival.slot
            if type(reason) is not Reason or reason is Reason.APPOINTED:
                raise InvalidArgument(
                    f"policy {self.policy.name} decided {reason!r}. Return a Reason, such as "
                    "Reason.AMONG_BEST to accept or Reason.OUTRANKED to reject."
                )
            if self.keep_open and self.seats.closed_to(element):
                reason = Reason.NO_ROOM
            if kept and placement.rank is None:
                place = placement.behind + 1
            if arrival.rank:
                standing = self.placing.standing(arrival, kept)
        ruling, slot = self.seats.rule_on(element, reason, slot)
        if ruling is not reason:
            standing = None
        return Decision(self.arrivals, element.id, ruling, time, slot, place, timestamp, standing)

    def apply(self, event: Event, trust: bool = False) -> None:
        """Run an event. Recovery, audits and the replay of an export all use this.

        Args:
            event: A recorded arrival, a decline, an amendment, an appointment or the close.
            trust: Take a recorded decision as it is, and do not ask the policy. The session can
                then decide again only from a restart point on: see `last_restart`.

        Raises:
            Disagreement: If an arrival does not get its recorded decision.
            LookleapError: If the session cannot take the event.
        """
        if isinstance(event, Declined | Amended | Appointed):
            self.check(event)
        match event:
            case Arrived():
                self._rerun(event, trust)
            case Declined(id):
                self.seats.free(id)
                if self.policy.adapts and not trust:
                    self.policy.seat_freed()
            case Amended():
                self._amend(event)
            case Appointed(id):
                self.seats.take(element := self.arrived[id], self.seats.free_slot(element))
                self.appointed.append(id)
                if self.policy.adapts:
                    self.policy = self._new_policy(self._fresh_random())
            case Closed():
                self.closed = True

    def check(self, change: Change) -> None:
        """Raise unless `apply` would take a change. This changes nothing.

        Args:
            change: A decline, an amendment or an appointment.
        """
        if isinstance(change, Declined):
            self.seats.check_held(change.id)
        elif not self.keep_open:
            raise FailedPrecondition(
                "only a session that was created with keep_open can be amended, or take an "
                "appointment. Create the next one with keep_open=True, or --keep-open."
            )
        elif isinstance(change, Amended):
            check_amendment(self, change)
        else:
            self.seats.check_appointment(change.id, self.arrived.get(change.id))

    def decline(self, id: str) -> bool:
        """Free the seat of one who turns the offer down.

        Args:
            id: The id of an accepted element.

        Returns:
            False if that decline was known already.

        Raises:
            FailedPrecondition: If the element was not accepted.
        """
        if (id := as_id(id)) in self.seats.declined:
            return False
        self.apply(Declined(id))
        return True

    def next_bar(
        self, element: Element | None = None, timestamp: datetime | None = None
    ) -> Bar | None:
        """How good the next arrival must be. This changes no later decision.

        Args:
            element: One with the arrival's data, such as its attributes. Its id is not used.
            timestamp: When it would come, in a session with a window.

        Returns:
            The bar, or None under a policy that does not go by rank, as the proven ones do not.
        """
        element = (element or Element(""))._replace(id="the next arrival")
        while element.id in self.ground_set.ids:
            element = element._replace(id=f"{element.id}+")
        self.clock.check(timestamp)
        self.ground_set.check(element)
        rule = self.plan.rule
        if rule.adapts and rule.needs is Needs.NOTHING:
            count = self.arrivals + len(self.earlier) + 1
            return Bar(count if self.seats.fits(element) else 0, count)
        return (
            find_bar(self, element, timestamp)
            if rule.adapts and rule.needs is Needs.STANDING
            else None
        )

    def last_restart(self, arrivals: int) -> int:
        """How many recorded arrivals may be applied with `trust`.

        Args:
            arrivals: How many are recorded.
        """
        point = 0
        while self.plan.rule.restarts and (following := _restart_after(point)) <= arrivals:
            point = following
        return point

    def skip(self, arrivals: int) -> None:
        """Let arrivals that are known not to improve go by unseen. For simulations only.

        Args:
            arrivals: How many. Later ranks count only the arrivals that were offered.
        """
        assert isinstance(self.clock, CountClock)
        self.clock.skip(arrivals)

    def warnings(self, ended: bool = False, closed: bool = False) -> list[str]:
        """What a person should know.

        Args:
            ended: Whether the window is over.
            closed: Whether the session is.

        Returns:
            A few sentences for each warning.
        """
        return list(warnings_of(self, 1.0 if ended else 0.0, closed or self.closed).values())

    def _begin(self, placement: Placement) -> float:
        """Count an arrival, and give it its time."""
        if self.arrivals == self._restart:
            self._restart = _restart_after(self.arrivals)
            self.policy = self._new_policy(self._fresh_random())
        self.arrivals += 1
        self.ground_set.add(placement.element)
        if self.keep_open:
            self.arrived[placement.element.id] = placement.element
        if placement.history_rank:
            self.history_ranks.append(placement.history_rank)
        time = self.clock.tick(placement.timestamp)
        if placement.timestamp is not None:
            self.placing.randomness.time(time)
        return time

    def _rerun(self, event: Arrived, trust: bool) -> None:
        element, rank, recorded, key, history_rank = event
        stated = Ranks(rank, history_rank) if rank and history_rank else rank
        if key is not None:
            if (ranked := self.ranks_of(element.id, key)) != stated:
                raise Disagreement(f"rank {stated}", f"that its key has rank {ranked}")
            self.scores.add(element.id, key)
        placement = self.place(element, stated or Place(recorded.place), recorded.timestamp)
        if not trust:
            if not (rerun := self.decide(placement)).agrees(recorded):
                raise Disagreement(recorded.describe(), rerun.describe())
            return
        time = self._begin(placement)
        if placement.foregone:
            self.placing.pass_by(placement)
        else:
            self.placing.admit(placement, time)
        if recorded.accepted and not self.seats.take(element, recorded.slot):
            raise Disagreement(recorded.describe(), "that there was no room")

    def _amend(self, amendment: Amended) -> None:
        before = self.clock
        self.horizon_changed |= amendment.horizon != self.horizon
        self.matroid, self.horizon = amendment
        self._follow_settings()
        if (
            isinstance(before, WindowClock)
            and isinstance(self.clock, WindowClock)
            and self.arrivals
        ):
            self.clock.move_to(before.latest)
        if self.plan.rule.adapts:
            self.seats.constrain(self._constraint, self.clock, self.filling)
            self.placing.constrain(self._constraint, self.arrived.values())
            self.policy = self._new_policy(self._fresh_random())

    def _follow_settings(self) -> None:
        """Make what depends on the constraint and the horizon, which an amendment may change."""
        constraint, rule = self.matroid.simplest(), self.plan.rule
        self._constraint = constraint
        self.ground_set = constraint.ground_set()
        self.ground_set.follow(self.earlier or (self.history.kinds if self.history else ()))
        for element in self.arrived.values():
            self.ground_set.add(element)
        self._past = past = self.history
        if past and not isinstance(self.horizon, Window):
            self._past = past = past.by_position
        pace = past.pace(constraint) if past and rule.uses_history else None
        self.learns = pace is not None and not pace.thin
        """Whether the policy goes by the history."""
        elapsed = pace.elapsed if pace and self.learns else None
        self.clock = clock_of(self.horizon, self._random, elapsed, self.arrivals)
        self.filling = Filling.of(constraint, self.horizon, rule.adapts) if self.fill else None

    def _new_policy(self, random: Callable[[], float]) -> Policy:
        context = Context(
            constraint=self._constraint,
            parameters=self.plan.parameters,
            random=random,
            optimum=self.optimum,
            seen=self.placing.seen,
            clock=self.clock,
            held=self.seats.held,
            slots=self.seats.slot_of,
            history=self._past and replace(self._past, scores=()),
            history_ranks=self.history_ranks,
            horizon=self.horizon,
            fill=self.fill,
        )
        return self.plan.rule(context)

    def _fresh_random(self) -> Callable[[], float]:
        """A stream that depends only on the seed and the position, apart from the clock's."""
        return Random(f"lookleap policy {self.seed} {self.arrivals}").random


def _restart_after(point: int) -> int:
    return point + max(64, point // 16)


def _in_round(given: Comparison) -> int | Comparator | Place:
    """A comparison in a session with no history, checked."""
    if isinstance(given, Place) or callable(given):
        return given
    if isinstance(given, Integral):
        return int(given)
    if isinstance(given, Ranks):
        raise InvalidArgument("history_rank is set, but this session has no history. Leave it out.")
    raise InvalidArgument(
        f"the comparison is {quoted(given)}. Give a rank from 1, a function that compares two "
        "ids, or score=."
    )
