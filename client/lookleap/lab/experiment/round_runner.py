"""One recorded round under each policy, through the Secretary that a server runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lookleap.engine import Plan, Quotas, Secretary
from lookleap.engine.order.comparison import tie_key
from lookleap.engine.trace import Trace
from lookleap.lab.experiment.policy_request import PolicyRequest
from lookleap.lab.results.backtest import round_seed, with_history
from lookleap.lab.results.rounds import RecordedRound, RoundResult


class Run(NamedTuple):
    """One policy in one round."""

    policy: str
    result: RoundResult
    warnings: Sequence[str]


class RoundRuns(NamedTuple):
    runs: list[Run]
    actual: RoundResult | None


@dataclass(frozen=True)
class RoundRunner:
    """All that the rounds of a backtest have in common. A worker is sent it once."""

    rounds: Sequence[RecordedRound]
    policies: Sequence[PolicyRequest]
    history_rounds: int
    fill: bool
    seed: int
    valued: bool
    """Whether a part of the scores' sum means something."""

    def __call__(self, index: int) -> RoundRuns:
        label, alone, actual = self.rounds[index]
        seed = round_seed(self.seed, index)
        optimum = alone.optimum(alone.best_first(tie_key(seed)))
        informed = with_history(self.rounds, index, self.history_rounds)
        runs = []
        for request in self.policies:
            # A proven policy refuses history, and what `best` stands for depends on it.
            adapts = request.plan(alone, self.fill).rule.adapts
            learns = adapts and request.plan(informed, self.fill).rule.uses_history
            trace = informed if learns else alone
            secretary = self._play(trace, request.plan(trace, self.fill), seed)
            held = [n for n, e in enumerate(trace.elements) if e.id in secretary.seats.held]
            result = self._measure(label, trace, optimum, held)
            warnings = [*secretary.plan.notes, *secretary.policy.warnings().values()]
            runs.append(Run(secretary.plan.rule.name, result, warnings))
        if actual is None:
            return RoundRuns(runs, None)
        held = [n for n in actual if n not in alone.declines]
        return RoundRuns(runs, self._measure(label, alone, optimum, held))

    def _play(self, trace: Trace, plan: Plan, seed: int) -> Secretary:
        secretary = Secretary(
            trace.matroid,
            plan,
            trace.horizon,
            seed,
            fill=self.fill,
            earlier=trace.earlier,
            history=trace.history,
        )
        order, times = trace.schedule(secretary.tie_key, shuffle=False)
        comparisons = trace.comparisons(secretary.tie_key, order)
        for position, index in enumerate(order):
            if len(secretary.seats.held) == trace.matroid.rank:
                break
            time = times[position] if times else None
            decision = secretary.offer(trace.elements[index], comparisons[position], time)
            if decision.accepted and index in trace.declines:
                secretary.decline(decision.id)
        return secretary

    def _measure(
        self, label: str, trace: Trace, optimum: Sequence[int], held: Sequence[int]
    ) -> RoundResult:
        value = _part(trace.value(held), trace.value(optimum)) if self.valued else None
        filled = _part(len(held), len(optimum))
        if isinstance(quotas := trace.matroid, Quotas) and quotas.budget is not None:
            spent, due = (quotas.spent(trace.elements[n] for n in each) for each in (held, optimum))
            filled = float(spent / due) if due else filled
        share = _part(len({*held} & {*optimum}), len(optimum))
        return RoundResult(label, share, value, filled, [trace.elements[n].id for n in held])


def _part(some: float | None, whole: float | None) -> float | None:
    return some / whole if some is not None and whole and math.isfinite(whole) else None
