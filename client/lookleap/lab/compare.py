"""Which policy should I use? Many random orders of one trace, under each of several."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lookleap import traces
from lookleap.engine import Constraint, Count, Oracle, Plan, Quotas
from lookleap.engine.errors import InvalidArgument, require_whole
from lookleap.engine.order.comparison import tie_key
from lookleap.engine.order.randomness_check import RandomnessCheck
from lookleap.engine.order.ranking import running_ranks
from lookleap.engine.trace import Trace
from lookleap.lab.experiment import trial_budget
from lookleap.lab.experiment.contenders import PolicyChooser, baseline_for
from lookleap.lab.experiment.measure import Contender, Experiment
from lookleap.lab.experiment.policy_request import NamedPolicy, as_list
from lookleap.lab.experiment.trial import Instance, Trial
from lookleap.lab.render import html, text
from lookleap.lab.render.describe import setting
from lookleap.lab.results.comparison import Findings, by_share
from lookleap.lab.results.measures import Mean, Result
from lookleap.lab.workers import Workers

__all__ = [
    "Comparison",
    "ComparisonReport",
    "Mean",
    "Result",
    "compare",
    "default_policies",
    "sweep",
]


class ComparisonReport(Findings):
    """What `compare` found. Print it for the table and the advice.

    Args:
        trials: The most trials that any policy had.
        seed: With it, a second run gives the same results.
        optimum: The ids of the best allowed set, best first.
        results: In the order in which the policies were named, and else with the highest share
            first.
        baseline: That of the rule that a person would use by hand, whether or not it was named.
        swept: A result for each value of a swept parameter.
        auto: What `auto` picks, whether or not it was tried.
        warnings: What a person should know.
        setting: The constraint and the stream, in words.
        proviso: What the guarantees assume, and this trace lacks.
        best: What `best` picks, whether or not it was tried.
    """

    def __repr__(self) -> str:
        grid = text.comparison_grid([*self.ranked, *self.swept], each=False)
        return text.summary(self.setting, grid, self.warnings, self.advice)

    def _repr_html_(self) -> str:
        grid = text.comparison_grid([*self.ranked, *self.swept])
        return html.summary(self.setting, grid, self.warnings, self.advice)


Comparison = ComparisonReport
"""Its name in earlier releases."""


def compare(
    trace: Any,
    policies: NamedPolicy | Sequence[NamedPolicy] | Constraint | traces.Constraint | None = None,
    trials: int | traces.Reading | None = None,
    seed: int | None = None,
    *,
    fill: bool = False,
    sweep: bool = False,
    baseline: bool | None = None,
    workers: Workers | int | None = None,
    short_cut: bool = True,
    progress: Callable[[int], object] | None = None,
    **flags: Any,
) -> ComparisonReport:
    """Try policies on random orders of a trace: a path, a data frame, a graph or a `Trace`.

    >>> bids = [{"bid": n} for n in range(30)]
    >>> compare(bids, ["first-come", "auto"], 100, seed=1, pick=2, score="bid").recommended.auto
    True

    Args:
        trace: The candidates and their scores.
        policies: Each is a name, `module:Class` or a class, alone or in a pair with its
            parameters, as in `(Mine, {"p": 0.3})`. By default, all that can serve the trace.
        trials: How many random orders each policy gets. By default, a slow one gets fewer.
        seed: Gives the same result on any `workers`, and breaks ties as a replay with it does.
        fill: Whether to accept whatever fits near the end.
        sweep: Adds each policy that has a p, at every tenth.
        baseline: Whether to add the rule that a person would use by hand. By default it is added,
            unless both the policies and the trials are given.
        workers: A number of processes, by default 1, or `Workers` for a Dask cluster.
        short_cut: Whether to skip the arrivals that cannot matter. No chance changes by that.
        progress: Is told how many trials are done, as if all policies advanced together.
        **flags: A table's constraint and how to read it, as for `replay`.

    Returns:
        Each policy's share, value and filled, with their intervals and advice.

    Raises:
        InvalidArgument: If the trace cannot be read, or a policy cannot serve it.
    """
    # The arguments may be written as `replay` has them.
    if isinstance(policies, Constraint | traces.Constraint):
        flags["constraint"], policies = policies, None
    if isinstance(trials, traces.Reading):
        flags["reading"], trials = trials, None
    policies = flags.pop("policy", policies)
    seed = secrets.randbits(32) if seed is None else seed
    require_whole("seed", seed, 0)
    if trials is not None:
        require_whole("trials", trials, 1)
    workers = Workers.of(workers)
    trace, asked, untimed = traces.load_trace(trace, **flags).trace, as_list(policies), []
    shuffled = _shuffle_warning(trace, tie_key(seed))
    if trace.timing and fill and PolicyChooser(trace).needs_a_count(asked):
        trace = replace(trace, timing=None)
        untimed = ["The times are left out, since a proven policy cannot fill in a window."]
    instance = Instance.of(trace, tie_key(seed))
    if not instance.optimum:
        mend = "All who fit would decline." if instance.rank else "Loosen the constraint."
        raise InvalidArgument(f"no element of the trace can be accepted. {mend}")
    experiment = Experiment(instance, _values(trace, instance), fill, seed, short_cut)

    chooser = PolicyChooser(trace, fill)
    names, left_out = (asked, []) if asked else chooser.everyone()
    named, auto = list(map(chooser.enter, names)), chooser.enter("auto").plan
    added: list[Contender] = []
    if baseline or (baseline is None and not (asked and trials)):
        added, no_baseline = chooser.baseline_beside(named)
        left_out += no_baseline
    contenders = [*named, *added, *(chooser.sweep(named) if sweep else [])]
    doubts = _doubts(chooser, experiment)
    notes = [*untimed, *left_out, *(note for _, plan in named for note in plan.notes), *doubts]
    notes += [shuffled] if shuffled else []
    code: list[object] = [plan.rule for _, plan in contenders]
    code += [trace.matroid.independent] if isinstance(trace.matroid, Oracle) else []
    workers = workers.able_to_import(code, notes)

    counts = [trials or _trials(contender, experiment, notes) for contender in contenders]
    whole = trials or trial_budget.usual_trials(len(trace.elements))
    found = experiment.measure(
        contenders, counts, workers, lambda part: progress and progress(int(part * whole))
    )
    by_hand = baseline_for(trace.matroid, bool(trace.history))
    found = [
        replace(
            r, auto=_same(r.plan, auto), baseline=r.plan.rule is by_hand and not r.plan.parameters
        )
        for r in found
    ]
    results, shown = found[: len(named)], found[: len(named) + len(added)]
    return ComparisonReport(
        max(counts),
        seed,
        list(found[0].each),
        results if asked else by_share(results),
        next((result for result in shown if result.baseline), None),
        found[len(shown) :],
        auto,
        notes,
        setting(trace, fill),
        _proviso(trace, doubts),
        chooser.enter("best").plan.rule.name,
    )


def default_policies(trace: Trace) -> tuple[list[str], list[str]]:
    """The policies that `compare` tries if none is named.

    Args:
        trace: What they are to be tried on.

    Returns:
        The names of all that fit and are fast enough, and notes on those that are left out.
    """
    return PolicyChooser(trace).everyone()


def sweep(trace: Trace, policies: Sequence[str]) -> list[str]:
    """The variants that `compare(sweep=True)` adds.

    Args:
        trace: What they are to be tried on.
        policies: The policies to vary.

    Returns:
        Each that has a p, at every tenth that it allows, as in "threshold:p=0.3".
    """
    chooser = PolicyChooser(trace)
    return [contender.requested for contender in chooser.sweep(list(map(chooser.enter, policies)))]


def _values(trace: Trace, instance: Instance) -> NDArray[np.float64] | None:
    if trace.lowest or trace.ordinal:
        return None
    by_id = dict(zip((element.id for element in trace.elements), trace.scores, strict=True))
    values = np.array([float(by_id[element.id]) for element in instance.elements])
    return values if values.min() >= 0 and 0 < values[instance.optimum].sum() < np.inf else None


def _trials(contender: Contender, experiment: Experiment, notes: list[str]) -> int:
    estimated = trial_budget.estimated_trials(contender.plan, experiment)
    if (timed := trial_budget.timed_trials(contender.plan, experiment, estimated)) < estimated:
        notes.append(
            f"{contender.requested} is slow, so the clock cut its trials to {timed:,}. Give the "
            "trials for a result that can be repeated."
        )
    return timed


def _doubts(chooser: PolicyChooser, experiment: Experiment) -> list[str]:
    """What would be wrong in any order: uneven times, another kind of earlier round, a minimum."""
    instance, found = experiment.instance, []
    if (instance.timed or instance.earlier) and not instance.history:
        quick = baseline_for(instance.constraint, has_history=False)
        watcher = chooser.enter("quantile" if quick and quick.name == "quantile" else "best").plan
        session = Trial(instance, experiment.seed, 0).play(watcher, short_cut=False)
        found = [text for kind, text in session.placing.doubts(1.0).items() if kind != "order"]
    if isinstance(instance.constraint, Quotas):
        unmet = instance.constraint.unmet(instance.elements[index] for index in instance.optimum)
        found += [f"Even in hindsight: {sentence}" for sentence in unmet]
    return found


def _shuffle_warning(trace: Trace, key: bytes) -> str | None:
    """Says so, if random orders may be a poor guide to how this stream really comes."""
    advice = (
        "For the recorded order, run `lookleap backtest`{}. If such rounds repeat, it also tries "
        "the policies that learn from history."
    )
    if trace.timing:
        fact = "The rows have times, but compare deals those times out at random."
        return f"{fact} {advice.format(' with --every or --round')}"
    check, places = RandomnessCheck(), np.argsort(trace.best_first(key))
    for position, rank in enumerate(running_ranks(places), 1):
        check.rank(rank, position)
    if drift := check.doubts(0.0).get("order"):
        return f"{drift} These figures are for random orders. {advice.format('')}"
    return None


def _proviso(trace: Trace, doubts: Sequence[str]) -> str:
    count = trace.horizon.count if isinstance(trace.horizon, Count) else 0
    assumed = {
        "nobody declines": trace.declines,
        f"all {count:,} come": count > len(trace.elements),
        "the times are uniform": trace.timing and any("times" in doubt for doubt in doubts),
    }
    return " and ".join(what for what, lacking in assumed.items() if lacking)


def _same(plan: Plan, other: Plan) -> bool:
    return (plan.rule, plan.parameters) == (other.rule, other.parameters)
