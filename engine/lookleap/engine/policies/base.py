"""What a policy is told, and what it declares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import ClassVar

from lookleap.engine.element import Element, Reason
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.matroids import Matroid, Member, Span
from lookleap.engine.optimum import Optimum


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


@dataclass(slots=True)
class Arrival:
    """An element that is no loop, just after the optimum has taken it in."""

    element: Element
    time: float
    improving: bool
    member: Member | None
    """The element as `Optimum.ranked` holds it, if it does."""
    displaced: Member | None
    """The member that it pushed out of the optimum."""
    chosen: Span
    """What this policy has accepted. Fills are not in it."""
    slot: str | None = None
    """Set by a policy that `names_slots`, when it accepts."""

    @property
    def fits(self) -> bool:
        return self.chosen.fits(self.element)


@dataclass(frozen=True)
class Context:
    """All that a policy may read besides its arrivals."""

    matroid: Matroid
    parameters: Mapping[str, float]
    random: Callable[[], float]
    """Uniform on [0, 1). A policy must use no other randomness, or its sessions cannot resume."""
    optimum: Optimum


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
    kinds: ClassVar[tuple[type[Matroid], ...]] = (Matroid,)
    max_rank: ClassVar[int | None] = None
    defaults: ClassVar[Mapping[str, float]] = {}
    needs: ClassVar[Needs] = Needs.OPTIMUM
    names_slots: ClassVar[bool] = False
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

    @abstractmethod
    def decide(self, arrival: Arrival) -> Reason:
        """Accept with `Reason.AMONG_BEST`, or reject with a reason."""

    @classmethod
    def fits(cls, matroid: Matroid) -> bool:
        too_large = cls.max_rank is not None and (matroid.rank or 0) > cls.max_rank
        return isinstance(matroid, cls.kinds) and not too_large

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
