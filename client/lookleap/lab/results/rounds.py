"""What a policy achieved in recorded rounds, and how it did against another, round by round."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lookleap.engine.trace import Trace
from lookleap.lab.results.measures import Mean

ACTUAL = "actual"
"""The name of the row for what people really chose."""
MEASURES = ("share", "value_share", "filled")


class RecordedRound(NamedTuple):
    """One round of a log.

    Args:
        label: Its date, or its value in the column of rounds.
        trace: Its rows, with no history.
        actual: The indices of those whom people really chose, if that is known.
    """

    label: str
    trace: Trace
    actual: Sequence[int] | None = None


class RoundResult(NamedTuple):
    """How one policy did in one round. A measure is None where the optimum's own is 0.

    Args:
        round: The round's label.
        share: The part of the optimum's elements that was accepted.
        value_share: The part of the optimum's total score.
        filled: The seats taken, or the amount spent, over the optimum's.
        held: The ids of those who hold a seat in the end.
    """

    round: str
    share: float | None
    value_share: float | None
    filled: float | None
    held: Sequence[str] = ()


@dataclass(frozen=True)
class PolicyResult:
    """How one policy did in all the rounds. Each mean counts every round alike.

    Args:
        requested: The policy as it was named, or `actual`.
        policy: What that name stood for. If that differed between rounds, it is the name again.
        rounds: Its result in each round that was judged.
    """

    requested: str
    policy: str
    rounds: Sequence[RoundResult]

    @property
    def share(self) -> Mean | None:
        """The part of the optimum's elements that was accepted."""
        return self.mean("share")

    @property
    def value_share(self) -> Mean | None:
        """The part of the optimum's total score, if the scores can be added up."""
        return self.mean("value_share")

    @property
    def filled(self) -> Mean | None:
        """The seats taken over the optimum's. Under a budget, the amount spent over its amount."""
        return self.mean("filled")

    def mean(self, measure: str) -> Mean | None:
        """The mean of a measure, over the rounds that have it.

        Args:
            measure: `share`, `value_share` or `filled`.
        """
        figures = self.figures(measure)
        return Mean.of(np.array(list(figures.values()))) if figures else None

    def figures(self, measure: str) -> dict[str, float]:
        """A measure, by the label of each round that has it.

        Args:
            measure: `share`, `value_share` or `filled`.
        """
        return {r.round: x for r in self.rounds if (x := getattr(r, measure)) is not None}


class Lead(NamedTuple):
    """How far one policy was ahead of another.

    Both had the same rounds, so the differences are paired: a hard round adds no noise.
    """

    mean: Mean
    ahead: int
    behind: int
    rounds: int

    @classmethod
    def of(cls, one: PolicyResult, other: PolicyResult, measure: str) -> "Lead":
        theirs = other.figures(measure)
        gaps = np.array([ours - theirs[label] for label, ours in one.figures(measure).items()])
        return cls(Mean.of(gaps), int((gaps > 1e-9).sum()), int((gaps < -1e-9).sum()), len(gaps))
