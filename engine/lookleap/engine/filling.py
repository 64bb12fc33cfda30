"""When a session gives up waiting for the best, so that no seat stays empty."""

from dataclasses import dataclass

from lookleap.engine.constraint import Constraint
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.horizon import Count, Horizon
from lookleap.engine.matroids import Uniform
from lookleap.engine.quotas import Quotas

STRETCH = 6
"""Under quotas not every arrival fits, so each free seat is given this many arrivals."""
TAIL = 0.1
"""Filling is confined to this part of the stream, or to one arrival a seat if that is more."""


@dataclass(frozen=True)
class Filling:
    """Accept whatever fits once the arrivals that remain are only just enough."""

    seats: int
    stretch: int
    window: int
    """No arrival before the last `window` is ever a fill."""
    cost: float = 0.0
    """The most that filling takes off a guarantee: the chance of arriving in the window."""
    takes_all: bool = False
    """Whether every arrival is accepted once filling is due."""

    @classmethod
    def of(cls, matroid: Constraint, horizon: Horizon, adapts: bool = False) -> "Filling":
        """A policy that `adapts` looks after empty seats itself, so it is overruled only last."""
        seats = matroid.rank
        if seats is None and isinstance(matroid, Quotas):
            raise InvalidArgument(
                "fill must know how many seats there are. Give a total (--pick), or leave fill out."
            )
        if seats is None:
            raise InvalidArgument(
                f"fill must know how many seats there are, which this {matroid.kind} constraint "
                "does not show. Give it a max_rank."
            )
        if isinstance(matroid, Uniform) and isinstance(horizon, Count):
            # From the first fill on, every arrival is accepted, so a fill blocks nobody.
            return cls(seats, stretch=1, window=seats, takes_all=True)
        if adapts or not isinstance(horizon, Count):
            return cls(seats, stretch=1, window=seats)
        window = min(STRETCH * seats, max(seats, int(TAIL * horizon.count)))
        return cls(seats, STRETCH, window, cost=window / horizon.count)

    def due(self, remaining: float, held: int) -> bool:
        """Whether to fill now. `remaining` counts the present arrival."""
        return remaining <= self.window and remaining <= self.stretch * (self.seats - held)
