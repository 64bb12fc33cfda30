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
    """What is proven for a stream in random order. None means that nothing is."""

    each: float | None = None
    """The least chance that any one element of the final optimum is accepted."""
    share: float | None = None
    """The least expected fraction of the final optimum that is accepted."""

    @classmethod
    def of_each(cls, chance: float) -> "Guarantee":
        return cls(chance, chance)

    def less(self, cost: float) -> "Guarantee":
        return Guarantee(*(b - cost if b and b > cost else None for b in (self.each, self.share)))


class Needs(Enum):
    """How much of the order a policy reads, which sets how many questions it asks."""

    NOTHING = auto()
    OPTIMUM = auto()
    WHOLE_ORDER = auto()
    STANDING = auto()
    """The arrival's rank and the order of all that were seen, but no optimum."""


@dataclass(slots=True)
class Arrival:
    """An element that still matters, just after it has been placed among the earlier ones."""

    element: Element
    time: float
    improving: bool
    member: Member | None
    """The element as `Optimum.ranked` holds it, if it does."""
    displaced: Member | None
    """The member that it pushed out of the optimum."""
    chosen: Span
    """What this policy has accepted. Only one that `adapts` sees fills and declines in it."""
    slot: str | None = None
    """Set by a policy that `names_slots`, when it accepts."""
    rank: int = 0
    """Under `Needs.STANDING`, its rank in `Context.seen`, from 1."""
    bar: int | None = None
    """Set by such a policy if it can: the worst rank at which it would have accepted."""
    expected: float | None = None
    """Set by a policy that can: how many better ones it still expects. With `free` seats and the
    `budget_left`, as decimal text, that is the decision's explanation."""
    free: int | None = None
    budget_left: str | None = None

    @property
    def fits(self) -> bool:
        return self.chosen.fits(self.element)


@dataclass(frozen=True)
class Context:
    """All that a policy may read besides its arrivals."""

    constraint: Constraint
    parameters: Mapping[str, float]
    random: Callable[[], float]
    """Uniform on [0, 1). A policy must use no other randomness, or its sessions cannot resume."""
    optimum: Optimum
    """Empty under `Needs.STANDING`."""
    seen: Seen
    """Empty but under `Needs.STANDING`."""
    clock: Clock
    held: Mapping[str, Element]
    """Who holds a seat now, by id. It is for a policy that `adapts`."""
    slots: Mapping[str, str] = field(default_factory=dict)
    """By id, the slot of each holder who has a fixed one."""
    history: History | None = None
    """Earlier rounds, without their scores. Their times are on the scale of `clock.progress`."""
    history_ranks: Sequence[int] = ()
    """With history, the rank in it of each of `seen.elements`. The present arrival's is last."""
    horizon: Horizon | None = None
    fill: bool = False

    @property
    def matroid(self) -> Matroid:
        assert isinstance(self.constraint, Matroid)
        return self.constraint


class Policy(ABC):
    """The rule of one session. Only `name` and `decide` are required.

    The first line of a subclass's docstring is what `lookleap policies` shows.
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
        """Let time pass until the next arrival, which has not yet joined the optimum."""

    def seat_freed(self) -> None:  # noqa: B027
        """Tells a policy that `adapts` that an offer was declined."""

    def warnings(self) -> Mapping[str, str]:
        """What a person should know, in sentences, each under a word for its kind."""
        return {}

    def next_bar(self, arrival: Arrival) -> int | None:
        """The worst rank at which it would accept this trial arrival, if it can estimate that.

        Otherwise the bar is found by deciding trial arrivals of several ranks.
        """
        return None

    @abstractmethod
    def decide(self, arrival: Arrival) -> Reason:
        """Accept with `Reason.AMONG_BEST`, or reject with a reason."""

    @classmethod
    def fits(cls, matroid: Matroid) -> bool:
        too_large = cls.max_rank is not None and (matroid.rank or 0) > cls.max_rank
        return isinstance(matroid, cls.kinds) and not too_large

    @classmethod
    def remembers(cls, matroid: Matroid) -> Matroid:
        """The matroid whose optimum it reads, if that is a looser one than the session's."""
        return matroid

    @classmethod
    def settle(cls, matroid: Matroid, given: Mapping[str, float]) -> dict[str, float]:
        """Check the parameters that were given, and add the others."""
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
        return Guarantee()

    @classmethod
    def too_slow(cls, matroid: Matroid, count: int | None) -> str | None:
        """The size past which `auto` avoids this policy, in words, if this session is past it."""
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
        """Decide an improving arrival that came after the sample."""


class Adaptive(Policy):
    """A policy that reads the order of all arrivals, and goes by the seats as they are held.

    `depth` keeps only so many of the best in order, which saves questions: 0 keeps all. `willing`
    is the chance that a later arrival would take an offer.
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
        """Only what was given is listed, since the defaults mean that it is not in use."""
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
        """The worst rank at which to accept one that fits, or None if it is plainly too low."""


class Mixture(Policy):
    """Toss a coin once: with chance `epsilon` run the policy `rare`, and otherwise `usual`."""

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
