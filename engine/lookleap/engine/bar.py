"""How good the next arrival must be, found by deciding trial arrivals on a copy of the session."""

from bisect import bisect_left
from copy import copy
from dataclasses import dataclass, replace
from datetime import datetime
from random import Random
from typing import TYPE_CHECKING, Any

import numpy as np

from lookleap.engine.element import ACCEPTING, Element
from lookleap.engine.policies import Arrival, Policy

if TYPE_CHECKING:
    from lookleap.engine.secretary import Secretary


@dataclass(frozen=True)
class Bar:
    """How good the next arrival must be, as `next_bar` returns it.

    Args:
        rank: The worst rank at which it would be accepted. 0 means that not even the best would
            be, and `of` that anyone would.
        of: How many it would be ranked among, itself included.
        beat: The id of the element that it must beat. None if there is none, or if that element is
            in the history, which has no ids.
        key: In a shared session, the key that it must beat.
        history_rank: With history, the worst rank in it at which it would be accepted.

    >>> Bar(rank=3, of=12, beat="Ada").beat
    'Ada'
    """

    rank: int
    of: int
    beat: str | None = None
    key: Any = None
    history_rank: int | None = None


def find_bar(secretary: "Secretary", element: Element, timestamp: datetime | None) -> Bar:
    trials = _Trials(secretary, element, timestamp)
    places = trials.accepted_places()
    seen, history = secretary.placing.seen, secretary.history
    if not places:
        return Bar(0, len(seen) + 1)
    rank, history_rank = trials.ranks_at(places - 1)
    bar = Bar(rank, len(seen) + 1, history_rank=history_rank if history else None)
    if places == trials.places:
        return bar
    if trials.ranks_at(places)[0] > rank:  # The next worse place lies behind an arrival.
        return replace(bar, beat=seen[rank - 1].id, key=secretary.scores.at(rank))
    return replace(
        bar, key=history.scores[history_rank - 1] if history and history.scores else None
    )


class _Trials:
    """A place is a gap in the common order of this round and the history. Place 0 is the best."""

    def __init__(
        self, secretary: "Secretary", element: Element, timestamp: datetime | None
    ) -> None:
        self._secretary, self._element = secretary, element
        self._clock = copy(secretary.clock)
        self._time = self._clock.tick(timestamp)
        serials = secretary.placing.seen.serials()
        self._seen_at = np.arange(len(serials))
        if secretary.history:
            self._seen_at += np.asarray(secretary.history_ranks, np.intp)[serials] - 1
        self.places = len(serials) + len(secretary.history or ()) + 1
        self._depth = int(secretary.plan.parameters.get("depth", 0))

    def ranks_at(self, place: int) -> tuple[int, int]:
        better = int(np.searchsorted(self._seen_at, place))
        return better + 1, place - better + 1

    def accepted_places(self) -> int:
        """How many of the best places would be accepted."""
        secretary, filling = self._secretary, self._secretary.filling
        if not secretary.seats.fits(self._element):
            return 0
        if filling and filling.due(self._clock.expected() + 1, len(secretary.seats.held)):
            return self.places
        policy, arrival = self._trial(0)
        if (rank := policy.next_bar(arrival)) is None:
            return bisect_left(range(self.places), True, key=self._rejects)
        if self._depth and rank > self._depth:  # All behind the depth stand or fall together.
            rank = self.places if self._behind(self._depth + 1) < rank else self._depth
        return (
            self.places if rank > len(self._seen_at) else rank and int(self._seen_at[rank - 1]) + 1
        )

    def _rejects(self, place: int) -> bool:
        policy, arrival = self._trial(place)
        return policy.decide(arrival) not in ACCEPTING

    def _behind(self, rank: int) -> int:
        """As the session would place it."""
        return (self._depth + len(self._seen_at)) // 2 if 0 < self._depth < rank else rank - 1

    def _trial(self, place: int) -> tuple[Policy, Arrival]:
        secretary, (rank, history_rank) = self._secretary, self.ranks_at(place)
        seen, behind = copy(secretary.placing.seen), self._behind(rank)
        seen.insert(behind, self._element)
        context = replace(
            secretary.policy.context,
            random=Random(f"lookleap bar {secretary.seed} {secretary.arrivals}").random,
            seen=seen,
            clock=self._clock,
            history_ranks=[*secretary.history_ranks, history_rank] if secretary.history else (),
        )
        arrival = Arrival(self._element, self._time, False, None, None, secretary.seats.chosen)
        arrival.rank = behind + 1
        return secretary.plan.rule(context), arrival
