"""When a session gives up waiting for the best, so that no seat stays empty."""

from dataclasses import dataclass

from lookleap.engine.errors import InvalidArgument
from lookleap.engine.horizon import Count, Horizon
from lookleap.engine.matroids import Matroid, Uniform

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
    cost: float
    """The most that filling takes off a guarantee: the chance of arriving in the window."""

    @classmethod
    def of(cls, matroid: Matroid, horizon: Horizon) -> "Filling":
        seats = matroid.rank
        if not isinstance(horizon, Count):
            raise InvalidArgument("fill must know how many arrivals remain. Give a count.")
        if seats is None:
            raise InvalidArgument(
                f"fill must know how many seats there are, which this {matroid.kind} matroid does "
                "not show. Give it a max_rank."
            )
        if isinstance(matroid, Uniform):
            # From the first fill on, every arrival is accepted, so a fill blocks nobody.
            return cls(seats, stretch=1, window=seats, cost=0.0)
        window = min(STRETCH * seats, max(seats, int(TAIL * horizon.count)))
        return cls(seats, STRETCH, window, cost=window / horizon.count)

    @property
    def takes_all(self) -> bool:
        """Whether every arrival is accepted once filling is due."""
        return self.stretch == 1

    def due(self, remaining: int, accepted: int) -> bool:
        """Whether to fill now. `remaining` counts the present arrival."""
        return remaining <= self.window and remaining <= self.stretch * (self.seats - accepted)
