"""What a policy is told, and what it declares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import ClassVar

from lookleap.engine.constraint import Constraint
from lookleap.engine.element import Element, Reason
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.history import History
from lookleap.engine.horizon import Clock, Horizon
from lookleap.engine.matroids import Matroid, Member, Span
from lookleap.engine.order.index import Seen
from lookleap.engine.order.optimum import Optimum


@dataclass(frozen=True)
class Guarantee:
    """What is proven for a stream in random order. None means that nothing is.

    Args:
        each: The least chance that any one element of the final optimum is accepted.
        share: The least expected fraction of the final optimum that is accepted.

    >>> Guarantee.of_each(0.5).less(0.25)
    Guarantee(each=0.25, share=0.25)
    """

    each: float | None = None
    share: float | None = None

    @classmethod
    def of_each(cls, chance: float) -> "Guarantee":
        """The guarantee of a chance for each element, which is then also the share.

        Args:
            chance: The least chance that any one element of the final optimum is accepted.
        """
        return cls(chance, chance)

    def less(self, cost: float) -> "Guarantee":
        """This guarantee, lowered. A bound that falls to 0 becomes None.

        Args:
            cost: What to subtract from both bounds.
        """
        return Guarantee(*(b - cost if b and b > cost else None for b in (self.each, self.share)))


class Needs(Enum):
    """How much of the order a policy reads, which sets how many questions it asks.

    >>> Policy.needs
    <Needs.OPTIMUM: 2>
    """

    NOTHING = auto()
    OPTIMUM = auto()
    WHOLE_ORDER = auto()
    STANDING = auto()
    """The arrival's rank and the order of all that were seen, but no optimum."""


@dataclass(slots=True)
class Arrival:
    """What a policy decides on: an element that has just been placed among the earlier ones.

    The policy may set `slot`, `bar`, `expected`, `free` and `budget_left`. The last four go into
    the decision's explanation.

    Args:
        element: The candidate.
        time: When it came on the policy's clock, which runs from 0 to 1.
        improving: Whether it joined the optimum of the arrivals so far.
        member: The element as the optimum holds it, if it joined.
        displaced: The member that it pushed out of the optimum.
        chosen: What the policy has accepted. Fills and declines show only if the policy `adapts`.
        slot: The slot that it is given, under a policy that `names_slots`.
        rank: Under `Needs.STANDING`, its rank in `Context.seen`, from 1.
        bar: The worst rank at which the policy would have accepted it.
        expected: How many better candidates the policy still expects.
        free: How many seats are free.
        budget_left: What is left of the budget, as decimal text.

    >>> from lookleap.engine import Uniform
    >>> Arrival(Element("Ada"), 0.5, True, None, None, Uniform(1).span()).fits
    True
    """

    element: Element
    time: float
    improving: bool
    member: Member | None
    displaced: Member | None
    chosen: Span
    slot: str | None = None
    rank: int = 0
    bar: int | None = None
    expected: float | None = None
    free: int | None = None
    budget_left: str | None = None

    @property
    def fits(self) -> bool:
        """Whether the element may be accepted beside those in `chosen`."""
        return self.chosen.fits(self.element)


@dataclass(frozen=True)
class Context:
    """All that a policy may read besides its arrivals.

    Args:
        constraint: The session's constraint.
        parameters: The policy's parameters, as `Policy.settle` returned them.
        random: Draws from [0, 1). With any other randomness, a policy's sessions cannot resume.
        optimum: The best allowed set of the arrivals so far. It is empty under `Needs.STANDING`.
        seen: The arrivals so far, in order. It is filled only under `Needs.STANDING`.
        clock: How far the stream has come, and how many arrivals are still expected.
        held: Who holds a seat now, by id. It is for a policy that `adapts`.
        slots: By id, the slot of each holder who has a fixed one.
        history: Earlier rounds, without their scores. Their times are as `clock.progress` counts.
        history_ranks: The rank in the history of each of `seen.elements`, the present arrival last.
        horizon: How the stream ends.
        fill: Whether the session fills its seats near the end.
    """

    constraint: Constraint
    parameters: Mapping[str, float]
    random: Callable[[], float]
    optimum: Optimum
    seen: Seen
    clock: Clock
    held: Mapping[str, Element]
    slots: Mapping[str, str] = field(default_factory=dict)
    history: History | None = None
    history_ranks: Sequence[int] = ()
    horizon: Horizon | None = None
    fill: bool = False

    @property
    def matroid(self) -> Matroid:
        """The constraint, for a policy that serves only matroids."""
        assert isinstance(self.constraint, Matroid)
        return self.constraint


class Policy(ABC):
    """The rule of one session. Only `name` and `decide` are required.

    The first line of a subclass's docstring is what `lookleap policies` shows.

    Args:
        context: All that the policy may read besides its arrivals.

    >>> class SecondHalf(Policy):
    ...     name = "second-half"
    ...
    ...     def decide(self, arrival):
    ...         if arrival.time < 0.5:
    ...             return Reason.LOOKING
    ...         return Reason.AMONG_BEST if arrival.improving and arrival.fits else Reason.OUTRANKED
    >>> from lookleap.engine import Count, Secretary, Uniform
    >>> Secretary(Uniform(1), SecondHalf, Count(100), seed=1).offer(Element("Ada"), 1).explanation
    'still looking'
    """

    name: ClassVar[str]
    revision: ClassVar[int] = 1
    """Raise it with any change to what a seed decides, and keep the old class for old sessions."""
    fit: ClassVar[str] = "any matroid"
    promise: ClassVar[str] = "none"
    """`fit` and `promise` say in words what `fits` and `guarantee` compute."""
    kinds: ClassVar[tuple[type[Constraint], ...]] = (Matroid,)
    """`(Constraint,)` declares that it needs no matroid."""
    max_rank: ClassVar[int | None] = None
    defaults: ClassVar[Mapping[str, float]] = {}
    needs: ClassVar[Needs] = Needs.OPTIMUM
    names_slots: ClassVar[bool] = False
    assigns: ClassVar[bool] = False
    """Whether it serves `assign`. Unless it sets `Arrival.slot`, the first free slot is given."""
    adapts: ClassVar[bool] = False
    """Whether it goes by the seats as they are held, and needs no sample. It then sees fills and
    declines, and serves a range and earlier elements. No guarantee is reported for it.

    It should keep only caches of what its `Context` holds, since an amendment makes it anew."""
    restarts: ClassVar[bool] = False
    """Whether to make it anew at each restart point, with a fresh random stream. A stored session
    then comes back without rerunning the decisions before the last such point."""
    uses_history: ClassVar[bool] = False
    improving_only: ClassVar[bool] = False
    """Whether other arrivals are rejected and leave no trace, so that simulations may skip them."""
    quick: ClassVar[bool] = False
    """Whether a decision takes microseconds, so that a server need not give it a thread."""
    ceiling: ClassVar[float] = 1.0
    """No guarantee of this policy is higher."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.p = context.parameters.get("p", 0.0)
        """The time at which the sample ends."""

    def advance(self, time: float) -> None:  # noqa: B027
        """Let time pass until the next arrival, which has not yet joined the optimum.

        Args:
            time: The arrival's time, from 0 to 1.
        """

    def seat_freed(self) -> None:  # noqa: B027
        """Tells a policy that `adapts` that an offer was declined."""

    def warnings(self) -> Mapping[str, str]:
        """What a person should know, in sentences, each under a word for its kind."""
        return {}

    def next_bar(self, arrival: Arrival) -> int | None:
        """Estimate the worst rank at which an arrival would be accepted.

        Args:
            arrival: A trial arrival, which must change nothing.

        Returns:
            The rank, or None to have it found by deciding trial arrivals of several ranks.
        """
        return None

    @abstractmethod
    def decide(self, arrival: Arrival) -> Reason:
        """Decide one arrival.

        Args:
            arrival: The element, with its time and how it compares.

        Returns:
            `Reason.AMONG_BEST` to accept it, or the reason to reject it.
        """

    @classmethod
    def fits(cls, matroid: Matroid) -> bool:
        """Whether the policy can serve a constraint.

        Args:
            matroid: The session's constraint.
        """
        too_large = cls.max_rank is not None and (matroid.rank or 0) > cls.max_rank
        return isinstance(matroid, cls.kinds) and not too_large

    @classmethod
    def remembers(cls, matroid: Matroid) -> Matroid:
        """The matroid whose optimum the policy reads, which may be looser than the session's.

        Args:
            matroid: The session's constraint.
        """
        return matroid

    @classmethod
    def settle(cls, matroid: Matroid, given: Mapping[str, float]) -> dict[str, float]:
        """Check the parameters that were given, and add the others.

        Args:
            matroid: The session's constraint.
            given: The parameters that the user gave, by name.

        Raises:
            InvalidArgument: If a parameter is unknown or out of range.
        """
        for name, value in given.items():
            if name not in cls.defaults:
                known = f"It takes {', '.join(cls.defaults)}." if cls.defaults else "It takes none."
                raise InvalidArgument(f"policy {cls.name} has no parameter {quoted(name)}. {known}")
            if name == "p" and not 0.001 <= value < 1:
                raise InvalidArgument(f"policy parameter p is {value}. Give 0.001 ≤ p < 1.")
            if name == "epsilon" and not 0 <= value <= 1:
                raise InvalidArgument(f"policy parameter epsilon is {value}. Give 0 to 1.")
        return {**cls.defaults, **given}

    @classmethod
    def guarantee(cls, matroid: Matroid, parameters: Mapping[str, float]) -> Guarantee:
        """What is proven for the policy. By default, nothing is.

        Args:
            matroid: The session's constraint.
            parameters: What `settle` returned.
        """
        return Guarantee()

    @classmethod
    def too_slow(cls, matroid: Matroid, count: int | None) -> str | None:
        """The size past which `auto` avoids this policy, in words, if this session is past it.

        Args:
            matroid: The session's constraint.
            count: The number of arrivals, if it is known.
        """
        return None


class ImprovingOnly(Policy):
    """The paper's frame: reject the sample and all that does not improve, and `choose` the rest."""

    improving_only = True
    quick = True

    def decide(self, arrival: Arrival) -> Reason:
        if arrival.time < self.p:
            return Reason.LOOKING
        return self.choose(arrival) if arrival.improving else Reason.OUTRANKED

    @abstractmethod
    def choose(self, arrival: Arrival) -> Reason:
        """Decide an improving arrival that came after the sample.

        Args:
            arrival: The element, which has just joined the optimum.
        """


class Adaptive(Policy):
    """A policy that reads the order of all arrivals, and goes by the seats as they are held.

    `depth` keeps only so many of the best in order, which saves questions: 0 keeps all. `willing`
    is the chance that a later arrival would take an offer.

    Args:
        context: All that the policy may read besides its arrivals.
    """

    kinds = (Constraint,)
    defaults = {"willing": 1.0, "depth": 0}
    needs = Needs.STANDING
    adapts = True
    ceiling = 0.0

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.willing = context.parameters.get("willing", 1.0)

    @classmethod
    def settle(cls, matroid: Matroid, given: Mapping[str, float]) -> dict[str, float]:
        """Check the parameters, and add no defaults: a default means that it is not in use.

        Args:
            matroid: The session's constraint.
            given: The parameters that the user gave, by name.

        Raises:
            InvalidArgument: If a parameter is unknown or out of range.
        """
        parameters = super().settle(matroid, given)
        if not 0.01 <= parameters["willing"] <= 1:
            raise InvalidArgument(
                f"policy parameter willing is {given['willing']}. Give 0.01 to 1."
            )
        if not (0 <= parameters["depth"] < 2**32 and parameters["depth"] % 1 == 0):
            raise InvalidArgument(
                f"policy parameter depth is {given['depth']}. Give a whole number, or 0 for all."
            )
        return dict(given)


class ByStanding(Adaptive):
    """The frame of a policy that weighs an arrival's rank against the seats and the time left."""

    def decide(self, arrival: Arrival) -> Reason:
        if not arrival.fits:
            return Reason.NO_ROOM
        if (bar := self.bar(arrival)) is None:
            return Reason.OUTRANKED
        arrival.bar = bar = min(bar, seen := len(self.context.seen.elements))
        if arrival.rank <= bar:
            return Reason.FILLING if bar == seen and 2 * arrival.rank > seen else Reason.AMONG_BEST
        return (
            Reason.OUTRANKED if bar else Reason.HELD_BACK if self.context.held else Reason.LOOKING
        )

    @abstractmethod
    def bar(self, arrival: Arrival) -> int | None:
        """The worst rank at which to accept an arrival, or None if it plainly ranks too low.

        Args:
            arrival: An element that fits.
        """


class Mixture(Policy):
    """Toss a coin once: with chance `epsilon` run the policy `rare`, and otherwise `usual`.

    Args:
        context: All that the policy may read besides its arrivals.
    """

    rare: ClassVar[type[Policy]]
    usual: ClassVar[type[Policy]]
    improving_only = True
    quick = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        rule = self.rare if context.random() < context.parameters["epsilon"] else self.usual
        self._policy = rule(context)

    def advance(self, time: float) -> None:
        self._policy.advance(time)

    def decide(self, arrival: Arrival) -> Reason:
        return self._policy.decide(arrival)
