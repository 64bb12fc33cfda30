"""What a load test measured."""

from collections import Counter
from dataclasses import dataclass


@dataclass(frozen=True)
class LoadResult:
    """How a server bore one policy's load."""

    requested: str
    policy: str
    matroid: str
    decisions: int
    decisions_per_second: float
    latency_ms: dict[float, float | None]
    """By percentile, for a call or for one message of a stream."""
    errors: Counter[str]
    disallowed: int
    """Sessions whose accepted set the matroid does not allow."""
    unsent: int
    """Arrivals that an open loop had planned but not yet sent when time ran out."""
