"""What a policy achieved over many trials, and how sure that is."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookleap.engine import Plan

_Z = 1.96


class Mean(NamedTuple):
    """A measured mean, and how sure it is.

    Args:
        value: The mean.
        standard_error: The standard deviation of that mean.

    >>> Mean(0.5, 0.01).interval
    (0.4804, 0.5196)
    """

    value: float
    standard_error: float

    @classmethod
    def of(cls, samples: NDArray[np.float64]) -> "Mean":
        """The mean of some samples. With few, the error is widened to give Student's interval.

        Args:
            samples: At least one number.
        """
        from scipy.special import stdtrit

        if (count := len(samples)) == 1:
            return cls(float(samples[0]), 0.5)
        spread = float(samples.std(ddof=1) * stdtrit(count - 1, 0.975)) / _Z
        return cls(float(samples.mean()), spread / math.sqrt(count))

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval."""
        return _Z * self.standard_error

    @property
    def interval(self) -> tuple[float, float]:
        """With 95% confidence. Only against a merit list can a mean pass 1."""
        most = 1.0 if self.value <= 1 + 1e-9 else math.inf
        return max(self.value - self.margin, 0.0), min(self.value + self.margin, most)

    def exceeds(self, other: "Mean") -> bool:
        """Whether it is the greater by more than noise, and by enough to matter.

        Args:
            other: The mean to compare it with.
        """
        return self.value - other.value > max(math.hypot(self.margin, other.margin), 0.005)


@dataclass(frozen=True)
class Result:
    """How one policy did over its trials.

    Args:
        requested: The policy as it was named.
        plan: The policy with its parameters and guarantee.
        trials: How many random orders it had.
        share: The part of the optimum's elements that was accepted.
        value_share: The part of the optimum's total score, if the scores can be added up.
        filled: The seats taken over the optimum's. Under a budget, the amount spent over its
            amount.
        each: How often each element of the optimum was accepted, best first.
        auto: Whether this is what `auto` picks.
        baseline: Whether this is the rule that a person would use by hand.
        budgeted: Whether `filled` is about money, and not seats.
    """

    requested: str
    plan: Plan
    trials: int
    share: Mean
    value_share: Mean | None
    filled: Mean
    each: dict[str, float]
    auto: bool = False
    baseline: bool = False
    budgeted: bool = False

    @property
    def least(self) -> float:
        """How often the unluckiest element of the optimum was accepted."""
        return min(self.each.values())

    @property
    def least_interval(self) -> tuple[float, float]:
        """Holds the least true chance with 95% confidence.

        The least of many noisy frequencies is biased low. So this is a Wilson interval, widened to
        hold for all the elements at once.
        """
        z, n = NormalDist().inv_cdf(1 - 0.025 / len(self.each)), self.trials
        centre = self.least + z * z / (2 * n)
        margin = z * math.sqrt(self.least * (1 - self.least) / n + z * z / (4 * n * n))
        scale = 1 + z * z / n
        return max((centre - margin) / scale, 0), min((centre + margin) / scale, 1)


def at_least(bound: float | None) -> str:
    """A guarantee is rounded down, so that it stays true."""
    return "none" if bound is None else f"{math.floor(bound * 1000 + 1e-9) / 10:.1f}%"
