"""What `backtest` found, and which policy that recommends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.trace import Trace
from lookleap.lab.results.frames import as_frame
from lookleap.lab.results.measures import Mean
from lookleap.lab.results.rounds import MEASURES, Lead, PolicyResult, RecordedRound

FEWEST_ROUNDS = 5
"""With fewer, even a policy that wins every round would do so by luck once in 16 times."""
_USUAL = ("pacing", "forecast")
_NO_GAP = Mean(0.0, 0.0)


@dataclass(frozen=True, repr=False)
class BacktestFindings:
    """The result of each policy on the rounds of one log. `BacktestReport` describes the fields."""

    seed: int
    rounds: Sequence[RecordedRound]
    history_rounds: int
    results: Sequence[PolicyResult]
    baseline: PolicyResult | None = None
    actual: PolicyResult | None = None
    warnings: Sequence[str] = ()
    setting: Sequence[str] = ()

    @property
    def measure(self) -> str:
        """What the advice goes by: `value_share`, or `share` if the scores cannot be added up."""
        return "value_share" if self.results[0].value_share else "share"

    @property
    def ranked(self) -> list[PolicyResult]:
        """The results, the baseline and what people chose, with the best first."""
        others = [r for r in (self.baseline, self.actual) if r and r not in self.results]
        return sorted([*self.results, *others], key=self._figure, reverse=True)

    @property
    def recommended(self) -> PolicyResult:
        """The policy to use: the better of the baseline and the best of the others."""
        finalists = filter(None, [self.baseline, self._challenger()])
        return max(finalists, key=self._figure)

    @property
    def advice(self) -> str:
        """Which policy to use and what was measured, or that the rounds are too few to tell."""
        pick = self.recommended
        others = (r for r in self.ranked if r is not pick and r is not self.actual)
        rival = self.baseline if self.baseline and pick is not self.baseline else next(others, None)
        return self._verdict(pick, rival) + self._beside_actual(pick)

    def trace(self, round: str) -> Trace:
        """One round with its history, for `Client.replay`.

        Args:
            round: The round's label.

        Returns:
            The round's rows, with the rounds before it as their history.

        Raises:
            InvalidArgument: If no round has that label.
        """
        return with_history(self.rounds, self.index(round), self.history_rounds)

    def seed_of(self, round: str) -> int:
        """The seed with which a replay decides the round of this label as the backtest did."""
        return round_seed(self.seed, self.index(round))

    def index(self, round: str) -> int:
        """The place in `rounds` of the round with this label."""
        labels = [each.label for each in self.rounds]
        if round not in labels:
            raise InvalidArgument(
                f"there is no round {quoted(round)}. The rounds run from {quoted(labels[0])} to "
                f"{quoted(labels[-1])}."
            )
        return labels.index(round)

    def to_frame(self, library: str | None = None) -> Any:
        """A data frame with a row for each policy in each round.

        Args:
            library: "pandas" or "polars". By default, the first of them that is installed.
        """
        rows = [
            {"policy": result.requested, "round": each.round}
            | {measure: getattr(each, measure) for measure in MEASURES}
            for result in self.ranked
            for each in result.rounds
        ]
        return as_frame(rows, library, not_float=["policy", "round"])

    def _challenger(self) -> PolicyResult | None:
        """The best of several is partly the luckiest, so it must clearly beat the usual choice."""
        others = [r for r in self.ranked if r is not self.baseline and r is not self.actual]
        usual = next((r for name in _USUAL for r in others if r.policy == name), None)
        if usual is None or (self.baseline and self._figure(usual) < self._figure(self.baseline)):
            return next(iter(others), None)
        return next((r for r in others if _is_clear(Lead.of(r, usual, self.measure))), usual)

    def _verdict(self, pick: PolicyResult, rival: PolicyResult | None) -> str:
        what = "value" if self.measure == "value_share" else "candidates"
        name, ours = pick.requested, self._figure(pick)
        if rival is None:
            return f"Only {name} was tried, and it collected {ours:.1%} of the best {what}."
        lead = Lead.of(pick, rival, self.measure)
        figures = (
            f"collected {ours:.1%} of the best {what} against {self._figure(rival):.1%} for "
            f"{rival.requested}"
        )
        if lead.rounds < FEWEST_ROUNDS:
            few = "One round is" if lead.rounds == 1 else f"{lead.rounds} rounds are"
            return (
                f"{few} too few to tell. Here {name} {figures}, but that may be luck. Backtest at "
                f"least {FEWEST_ROUNDS + 1} rounds."
            )
        figures += f", and was ahead in {lead.ahead:,} of {lead.rounds:,} rounds"
        figures += f" and behind in {lead.behind:,}" * (lead.ahead + lead.behind < lead.rounds)
        if _is_clear(lead):
            if pick.policy == "last-cutoff":
                return f"The cut-off wins, so keep it: {name} {figures}."
            return f"Use {name}. It {figures}."
        if lead.mean.margin < 0.01:
            return f"Either will do: {name} {figures}."
        return (
            f"These rounds are too few to tell the two apart: {name} {figures}, a gap within the "
            f"noise of ±{100 * lead.mean.margin:.1f} points."
        )

    def _beside_actual(self, pick: PolicyResult) -> str:
        if self.actual is None:
            return ""
        theirs = f" What was really chosen collected {self._figure(self.actual):.1%}"
        if _is_clear(Lead.of(self.actual, pick, self.measure)):
            return f"{theirs}, which is clearly more than {pick.requested}."
        if _is_clear(Lead.of(pick, self.actual, self.measure)):
            return f"{theirs}, which is clearly less."
        return f"{theirs}, and these rounds cannot tell that from {pick.requested}."

    def _figure(self, result: PolicyResult) -> float:
        figures = result.figures(self.measure)
        return sum(figures.values()) / len(figures)


def with_history(rounds: Sequence[RecordedRound], index: int, most: int) -> Trace:
    """One round's trace, with up to so many of the rounds before it as its history."""
    before = rounds[max(index - most, 0) : index]
    return replace(rounds[index].trace, history=[each.trace for each in before])


def round_seed(seed: int, index: int) -> int:
    """Rounds with one seed would all break their ties alike, and so share their luck."""
    return (seed + max(index - 1, 0)) % 2**64


def _is_clear(lead: Lead) -> bool:
    return lead.rounds >= FEWEST_ROUNDS and lead.mean.exceeds(_NO_GAP)
