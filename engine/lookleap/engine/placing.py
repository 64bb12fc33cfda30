"""Where an arrival stands among the earlier ones, found from as few comparisons as will do."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from lookleap.engine.comparison import Comparator, Comparison, Place, tie_hash
from lookleap.engine.element import Element, Reason
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.matroids import Matroid, Member
from lookleap.engine.optimum import Optimum
from lookleap.engine.policies import Arrival, Needs
from lookleap.engine.seats import Seats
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


class Placing:
    """Keeps the optimum of the arrivals that were compared, which a foregone one is not."""

    def __init__(
        self, matroid: Matroid, needs: Needs, seats: Seats, watch: Watch, tie_key: bytes
    ) -> None:
        self.optimum = Optimum(matroid, whole_order=needs is Needs.WHOLE_ORDER)
        self._arrivals = 0
        self._asks = self._all_compared = needs is not Needs.NOTHING
        self._seats = seats
        self._watch = watch
        self._tie_key = tie_key

    def place(
        self,
        element: Element,
        circuit: Sequence[Member] | None,
        comparison: Comparison,
        timestamp: datetime | None,
    ) -> Placement:
        foregone = None
        if circuit is not None and (not circuit or self._seats.closed_to(element)):
            foregone = Reason.NO_ROOM
        elif self._seats.must_take_next():
            foregone = Reason.FILLING
        if isinstance(comparison, int):
            if not 0 < comparison <= self._arrivals + 1:
                raise InvalidArgument(
                    f"rank is {comparison}. Give the rank of {quoted(element.id)} among all "
                    f"arrivals so far, from 1 (the best) to {self._arrivals + 1}."
                )
            behind = self.optimum.locate(comparison)
            return Placement(element, circuit, behind, comparison, foregone, timestamp)
        behind = len(self.optimum.ranked)
        if self._asks and not foregone:
            behind = self._search(element, circuit, comparison)
        return Placement(element, circuit, behind, None, foregone, timestamp)

    def pass_by(self, placement: Placement) -> None:
        """Note a foregone arrival."""
        self._count(placement.rank)
        self.optimum.pass_by(placement.behind)
        self._all_compared = False

    def admit(self, placement: Placement, time: float) -> Arrival:
        """Update the optimum, and describe the arrival to the policy."""
        element, circuit, behind, rank, _, _ = placement
        self._count(rank)
        optimum = self.optimum
        improving, member, displaced = optimum.admit(
            element, circuit, behind, rank or optimum.rank_at(behind, self._arrivals)
        )
        if rank is None and self._all_compared:
            self._watch.improvement(improving, len(optimum.members) / self._arrivals)
        return Arrival(element, time, improving, member, displaced, self._seats.chosen)

    def _count(self, rank: int | None) -> None:
        self._arrivals += 1
        if rank is not None:
            self._watch.rank(rank, self._arrivals)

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
                key = self._tie_key
                return tie_hash(key, element.id) < tie_hash(key, rival.element.id)
            return answer > 0

        return self.optimum.search(circuit, beats)
