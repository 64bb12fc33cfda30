"""Where an arrival stands among the earlier ones, found from as few comparisons as will do."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from lookleap.engine.constraint import Constraint
from lookleap.engine.element import Element, Outlook, Reason, Standing
from lookleap.engine.errors import AlreadyExists, InvalidArgument, quoted
from lookleap.engine.matroids import Matroid, Member, Uniform
from lookleap.engine.order.comparison import Comparator, Place, answer_of, tie_hash
from lookleap.engine.order.index import Seen
from lookleap.engine.order.optimum import Optimum
from lookleap.engine.order.randomness_check import RandomnessCheck, shift
from lookleap.engine.plan import Plan
from lookleap.engine.policies import Arrival, Needs
from lookleap.engine.seats import Seats


@dataclass(slots=True)
class Placement:
    """An arrival that has been checked and compared. It is valid until the next decision."""

    element: Element
    circuit: Sequence[Member] | None
    behind: int
    """How many remembered elements are better."""
    rank: int | None
    """Its rank among all so far, if it stated one."""
    foregone: Reason | None
    """Its decision, if no comparison of it can matter."""
    timestamp: datetime | None
    widens: bool
    """Whether it raises the rank of the arrivals."""
    history_rank: int | None = None


class Insertion(ABC):
    """What a session remembers of the order. `place` changes nothing."""

    def __init__(
        self, constraint: Constraint, plan: Plan, seats: Seats, tie_key: bytes, optimum: Optimum
    ) -> None:
        self.optimum = optimum
        """Of the arrivals that were compared, which a foregone one is not."""
        self.seen = Seen()
        self.rank = 0
        """The size of the largest allowed set of arrivals."""
        self.randomness = RandomnessCheck()
        self._basis = constraint.span()
        self._ranked = 0
        self._asks = self._all_compared = plan.rule.needs is not Needs.NOTHING
        self._seats = seats
        self._tie_key = tie_key
        self.asks_when_full = False
        """Whether to ask about one for whom there is no room, so that runners-up are known."""

    @abstractmethod
    def place(
        self, element: Element, comparison: int | Comparator | Place, timestamp: datetime | None
    ) -> Placement: ...

    @abstractmethod
    def pass_by(self, placement: Placement) -> None:
        """Note a foregone arrival."""

    @abstractmethod
    def admit(self, placement: Placement, time: float) -> tuple[Arrival, bool]:
        """Take in an arrival. Describe it to the policy, and say whether it is kept in order."""

    def rank_at(self, behind: int) -> int:
        """A rank that would put the next arrival behind so many remembered elements."""
        return self.optimum.rank_at(behind, self._ranked + 1)

    def standing(self, arrival: Arrival, kept: bool) -> Standing | None:
        return None

    def constrain(self, constraint: Constraint, arrived: Iterable[Element]) -> None:
        """Go on after an amendment."""
        self._basis, basis = constraint.span(), constraint.greedy(arrived)
        for element in basis:
            self._basis.add(element)
        self.rank = len(basis)

    def _asks_anyway(self, comparison: int | Comparator | Place) -> bool:
        return self.asks_when_full and self._asks and not isinstance(comparison, int)

    def warnings(self, ended: bool) -> list[str]:
        return list(self.doubts(1.0 if ended else 0.0).values())

    def doubts(self, elapsed: float) -> dict[str, str]:
        """By kind, the signs that the stream is not random, once so much of a window has passed."""
        return self.randomness.doubts(elapsed)

    def _checked(self, element: Element, rank: int) -> int:
        if not 0 < rank <= self._ranked + 1:
            raise InvalidArgument(
                f"rank is {rank}. Give the rank of {quoted(element.id)} among all arrivals so "
                f"far, from 1 (the best) to {self._ranked + 1}."
            )
        return rank

    def _beats(self, element: Element, comparator: Comparator) -> Callable[[Element], bool]:
        def beats(rival: Element) -> bool:
            if answer := answer_of(comparator(element.id, rival.id)):
                return answer > 0
            return tie_hash(self._tie_key, element.id) < tie_hash(self._tie_key, rival.id)

        return beats

    def _search(
        self,
        among: Optimum,
        element: Element,
        circuit: Sequence[Member] | None,
        comparison: Comparator | Place,
    ) -> int:
        if isinstance(comparison, Place):
            return comparison.index(len(among.ranked))
        beats = self._beats(element, comparison)
        return among.search(circuit, lambda rival: beats(rival.element))


class IntoOptimum(Insertion):
    """Remembers the optimum, of the session's matroid or of one that the policy names."""

    def __init__(self, matroid: Matroid, plan: Plan, seats: Seats, tie_key: bytes) -> None:
        remembered = plan.rule.remembers(matroid)
        optimum = Optimum(remembered, whole_order=plan.rule.needs is Needs.WHOLE_ORDER)
        super().__init__(matroid, plan, seats, tie_key, optimum)
        self._looser = remembered is not matroid

    def place(
        self, element: Element, comparison: int | Comparator | Place, timestamp: datetime | None
    ) -> Placement:
        seats, foregone, rank = self._seats, None, None
        circuit = self.optimum.circuit(element)
        if widens := circuit is None and (not self._looser or self._basis.fits(element)):
            if self.rank == seats.number:
                raise seats.past_rank(element)
        elif (circuit is not None and not circuit) or (
            seats.closed_to(element) and not self._asks_anyway(comparison)
        ):
            foregone = Reason.NO_ROOM
        if not foregone and seats.must_take_next():
            foregone = Reason.FILLING

        if isinstance(comparison, int):
            behind = self.optimum.locate(rank := self._checked(element, comparison))
        elif self._asks and not foregone:
            behind = self._search(self.optimum, element, circuit, comparison)
        else:
            behind = len(self.optimum.ranked)
        return Placement(element, circuit, behind, rank, foregone, timestamp, widens)

    def pass_by(self, placement: Placement) -> None:
        self._ranked += 1
        if placement.rank:
            self.randomness.rank(placement.rank, self._ranked)
        self.optimum.pass_by(placement.behind)
        self._all_compared = False

    def admit(self, placement: Placement, time: float) -> tuple[Arrival, bool]:
        element, behind, rank = placement.element, placement.behind, placement.rank
        optimum, count = self.optimum, self._ranked + 1
        self._ranked = count
        if placement.widens:
            self.rank += 1
            if self._looser:
                self._basis.add(element)
        improving, member, displaced = optimum.admit(
            element, placement.circuit, behind, rank or optimum.rank_at(behind, count)
        )
        if rank:
            self.randomness.rank(rank, count)
        elif self._all_compared:
            self.randomness.improvement(improving, len(optimum.members) / count)
        arrival = Arrival(element, time, improving, member, displaced, self._seats.chosen)
        return arrival, member is not None


class IntoOrder(Insertion):
    """Remembers every element in order, or the best `depth` with the rest behind them.

    An arrival that comes while no seat is free is asked nothing, and so is not among the seen.
    Only by ranks and at full depth does it join them all the same.
    """

    def __init__(
        self,
        constraint: Constraint,
        plan: Plan,
        seats: Seats,
        tie_key: bytes,
        earlier: Sequence[Element],
    ) -> None:
        super().__init__(constraint, plan, seats, tie_key, Optimum(Uniform(1)))
        self.seen = Seen(earlier)
        self._ranked = len(earlier)
        self._earlier = {element.id for element in earlier}
        self._depth = int(plan.parameters.get("depth", 0))
        self._leaders = Optimum(Uniform(self._depth)) if self._depth else None
        if self._leaders:
            for rank, element in enumerate(earlier[: self._depth], 1):
                self._leaders.offer(element, rank)

    def place(
        self, element: Element, comparison: int | Comparator | Place, timestamp: datetime | None
    ) -> Placement:
        seats, leaders, rank = self._seats, self._leaders, None
        widens = self._basis.fits(element)
        if widens and self.rank == seats.number:
            raise seats.past_rank(element)
        foregone = Reason.NO_ROOM if seats.full and not self._asks_anyway(comparison) else None
        circuit = leaders.circuit(element) if leaders else None

        if isinstance(comparison, int):
            rank = self._checked(element, comparison)
            behind = leaders.locate(rank) if leaders else min(rank - 1, len(self.seen.elements))
        elif element.id in self._earlier:
            raise AlreadyExists(
                f"id {quoted(element.id)} is that of an earlier element, so a question could not "
                "tell them apart. Add to it."
            )
        elif foregone or not self._asks:
            behind = len(leaders.ranked if leaders else self.seen)
        elif leaders:
            behind = self._search(leaders, element, circuit, comparison)
        elif isinstance(comparison, Place):
            behind = comparison.index(len(self.seen))
        else:
            behind = bisect_left(self.seen, True, key=self._beats(element, comparison))
        return Placement(element, circuit, behind, rank, foregone, timestamp, widens)

    def pass_by(self, placement: Placement) -> None:
        self._count(placement)
        if self._leaders:
            self._leaders.pass_by(placement.behind)
        elif placement.rank:
            self.seen.insert(placement.behind, placement.element)

    def admit(self, placement: Placement, time: float) -> tuple[Arrival, bool]:
        element, behind, rank = placement.element, placement.behind, placement.rank
        self._count(placement)
        kept, count = True, len(self.seen.elements) + 1
        if leaders := self._leaders:
            stated = rank or leaders.rank_at(behind, self._ranked)
            if not (kept := leaders.admit(element, placement.circuit, behind, stated)[0]):
                behind = (self._depth + count - 1) // 2
        if self._asks and not rank and leaders:
            self.randomness.improvement(kept, len(leaders.members) / count)
        elif self._asks and not rank:
            self.randomness.rank(behind + 1, count)
        self.seen.insert(behind, element)
        arrival = Arrival(element, time, False, None, None, self._seats.chosen, None, behind + 1)
        return arrival, kept and self._asks

    def rank_at(self, behind: int) -> int:
        return self._leaders.rank_at(behind, self._ranked + 1) if self._leaders else behind + 1

    def standing(self, arrival: Arrival, kept: bool) -> Standing | None:
        count, bar = len(self.seen.elements), arrival.bar
        if self._asks and arrival.expected is not None:
            outlook = (
                Outlook(arrival.rank, count, bar)
                if kept
                else Outlook(self._depth + 1, count, None, True)
            )
            return outlook.expecting(arrival.expected, arrival.free, arrival.budget_left)
        if not self._asks or (bar is None and not arrival.fits):
            return None
        if kept:
            return Standing(arrival.rank, count, bar)
        if bar is not None and bar > self._depth:  # The rest stand or fall together.
            bar = count if arrival.rank <= bar else self._depth
        return Standing(self._depth + 1, count, bar, or_worse=True)

    def doubts(self, elapsed: float) -> dict[str, str]:
        found, earlier = super().doubts(elapsed), len(self._earlier) * self._asks
        if earlier and (way := shift(self.seen.serials() >= earlier, self._depth)):
            found.pop("order", None)  # That alone looks like a trend.
            return {"earlier": f"This round ranks clearly {way} the earlier one.", **found}
        return found

    def _count(self, placement: Placement) -> None:
        self._ranked += 1
        if placement.rank:
            self.randomness.rank(placement.rank, self._ranked)
        if placement.widens:
            self.rank += 1
            self._basis.add(placement.element)
