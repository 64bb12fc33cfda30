"""Many random orders of one trace, under each of several policies."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lookleap.engine import Count, Plan, resolve
from lookleap.engine.comparison import tie_key
from lookleap.engine.errors import InvalidArgument, require_whole
from lookleap.engine.plan import fitting, too_slow
from lookleap.engine.trace import Trace
from lookleap.lab.trial import Instance, Trial
from lookleap.lab.workers import Workers

_SWEEP = [step / 10 for step in range(1, 10)]


class Mean(NamedTuple):
    value: float
    standard_error: float

    @classmethod
    def of(cls, samples: NDArray[np.float64]) -> "Mean":
        spread = float(samples.std(ddof=1)) if len(samples) > 1 else 0.5
        return cls(float(samples.mean()), spread / math.sqrt(len(samples)))

    @property
    def interval(self) -> tuple[float, float]:
        """With 95% confidence."""
        margin = 1.96 * self.standard_error
        return max(self.value - margin, 0.0), min(self.value + margin, 1.0)


@dataclass(frozen=True)
class Result:
    requested: str
    plan: Plan
    trials: int
    share: Mean
    value_share: Mean | None
    filled: Mean
    each: dict[str, float]
    """How often each element of the optimum was accepted, best first."""

    @property
    def least(self) -> float:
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


@dataclass(frozen=True)
class Comparison:
    trials: int
    seed: int
    optimum: list[str]
    results: list[Result]


class _Tally(NamedTuple):
    samples: NDArray[np.float64]
    """By policy and trial: members of the optimum accepted, value, and seats taken."""
    counts: NDArray[np.int64]
    """By policy and member of the optimum."""


@dataclass(frozen=True)
class _Job:
    instance: Instance
    values: NDArray[np.float64]
    plans: list[Plan]
    fill: bool
    seed: int
    short_cut: bool

    def __call__(self, numbers: range) -> _Tally:
        column = {index: column for column, index in enumerate(self.instance.optimum)}
        samples = np.zeros((len(self.plans), len(numbers), 3))
        counts = np.zeros((len(self.plans), len(column)), np.int64)
        for row, number in enumerate(numbers):
            trial = Trial(self.instance, self.seed, number)
            for policy, plan in enumerate(self.plans):
                accepted = trial.run(plan, self.fill, self.short_cut)
                hits = [column[index] for index in accepted if index in column]
                counts[policy, hits] += 1
                samples[policy, row] = len(hits), self.values[accepted].sum(), len(accepted)
        return _Tally(samples, counts)


def compare(
    trace: Trace,
    policies: Sequence[str],
    trials: int,
    seed: int,
    *,
    fill: bool = False,
    workers: Workers | None = None,
    short_cut: bool = True,
    progress: Callable[[int], object] | None = None,
) -> Comparison:
    """A seed gives the same result on any workers, and breaks ties as a replay with it does."""
    require_whole("trials", trials, 1)
    require_whole("seed", seed, 0)
    order = trace.best_first(tie_key(seed))
    instance = Instance(trace.matroid, [trace.elements[index] for index in order])
    if not instance.optimum:
        raise InvalidArgument("no element of the trace can be accepted. Loosen the constraint.")
    plans = [resolve(policy, trace.matroid, Count(len(order)), fill) for policy in policies]
    values = np.array([float(trace.scores[index]) for index in order])
    job = _Job(instance, values, plans, fill, seed, short_cut)

    size = max(1, min(trials // 100, 500))
    blocks = [range(start, min(start + size, trials)) for start in range(0, trials, size)]
    tallies = []
    for number, tally in enumerate((workers or Workers()).map(job, blocks)):
        tallies.append(tally)
        if progress:
            progress(blocks[number].stop)

    samples = np.concatenate([tally.samples for tally in tallies], axis=1)
    counts = np.sum([tally.counts for tally in tallies], axis=0)
    optimum = [instance.elements[index].id for index in instance.optimum]
    best = float(values[instance.optimum].sum())
    valued = not (trace.lowest or trace.ordinal) and values.min() >= 0 and best > 0
    results = [
        Result(
            policy,
            plan,
            trials,
            share=Mean.of(samples[n, :, 0] / len(optimum)),
            value_share=Mean.of(samples[n, :, 1] / best) if valued else None,
            filled=Mean.of(samples[n, :, 2] / len(optimum)),
            each=dict(zip(optimum, (counts[n] / trials).tolist(), strict=True)),
        )
        for n, (policy, plan) in enumerate(zip(policies, plans, strict=True))
    ]
    return Comparison(trials, seed, optimum, results)


def default_policies(trace: Trace) -> tuple[list[str], list[str]]:
    """All that fit and are fast enough, and a note on each that is not."""
    names, notes = [], []
    for rule in fitting(trace.matroid):
        if why := too_slow(rule, trace.matroid, len(trace.elements)):
            notes.append(f"{rule.name} is left out, since it is slow {why}. Name it with --policy.")
        else:
            names.append(rule.name)
    return names, notes


def sweep(trace: Trace, policies: Sequence[str]) -> list[str]:
    """Each of these policies that has a p, at every tenth that it allows."""
    swept: dict[str, None] = {}
    for policy in policies:
        plan = resolve(policy, trace.matroid, Count(len(trace.elements)))
        others = {name: plan.parameters.get(name) for name in plan.rule.defaults if name != "p"}
        for p in _SWEEP:
            listed = ",".join(f"{name}={value}" for name, value in {"p": p, **others}.items())
            with suppress(InvalidArgument):
                resolve(spec := f"{plan.rule.name}:{listed}", trace.matroid)
                swept[spec] = None
    return list(swept)
