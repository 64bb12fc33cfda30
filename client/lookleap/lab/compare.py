"""Which policy should I use? Many random orders of one trace, under each of several."""

import inspect
import secrets
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookleap import traces
from lookleap.engine import Constraint, Count, Oracle, Plan, Policy, Quotas
from lookleap.engine.errors import InvalidArgument, printable, require_whole
from lookleap.engine.order.comparison import tie_key
from lookleap.engine.order.randomness_check import NOT_RANDOM
from lookleap.engine.trace import Trace
from lookleap.lab.experiment import trial_budget
from lookleap.lab.experiment.contenders import PolicyChooser
from lookleap.lab.experiment.measure import Contender, Experiment
from lookleap.lab.experiment.trial import Instance, Trial
from lookleap.lab.render import html, text
from lookleap.lab.render.describe import setting
from lookleap.lab.results.comparison import Findings, by_share
from lookleap.lab.results.measures import Mean, Result
from lookleap.lab.workers import Workers

__all__ = ["ComparisonReport", "Mean", "Result", "compare", "default_policies", "sweep"]

_Policies: TypeAlias = str | type[Policy] | Sequence[str | type[Policy]]


class ComparisonReport(Findings):
    """What `compare` found. Print it for the table and the advice."""

    def __repr__(self) -> str:
        grid = text.comparison_grid([*self.ranked, *self.swept], each=False)
        lines = [*self.setting, "", *grid.lines(), "", *self._warned(), self.advice]
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        grid = text.comparison_grid([*self.ranked, *self.swept])
        lines = [*self._warned(), self.advice]
        return html.paragraphs(self.setting) + html.table(grid) + html.paragraphs(lines)

    def _warned(self) -> list[str]:
        return [f"Warning: {warning}" for warning in self.warnings]


Comparison = ComparisonReport
"""Its name in earlier releases."""


def compare(
    trace: Any,
    policies: _Policies | Constraint | traces.Constraint | None = None,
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

    `flags` give a table its constraint and say how to read it, as they do for `replay`.

    A policy is a name, `module:Class` or a class. By default, all that can serve the trace are
    tried, and a slow one gets fewer `trials`. The `baseline` is added unless both the policies and
    the trials are given. `sweep` adds each policy that has a p, at every tenth.

    A seed gives the same result on any `workers`, and breaks ties as a replay with it does.
    `progress` is told how many trials are done, as if all policies advanced together.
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
    if not isinstance(workers, Workers):
        require_whole("workers", workers := 1 if workers is None else workers, 1)
        workers = Workers(workers)
    trace, asked, untimed = traces.load_trace(trace, **flags).trace, _listed(policies), []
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
    code: list[object] = [plan.rule for _, plan in contenders]
    code += [trace.matroid.independent] if isinstance(trace.matroid, Oracle) else []
    if workers.processes > 1 and not all(map(_importable, code)):
        notes.append("It ran in one process, since others could not import all of its code.")
        workers = replace(workers, processes=1)

    counts = [trials or _trials(contender, experiment, notes) for contender in contenders]
    whole = trials or trial_budget.usual_trials(len(trace.elements))
    found = experiment.measure(
        contenders, counts, workers, lambda part: progress and progress(int(part * whole))
    )
    found = [replace(result, auto=_same(result.plan, auto)) for result in found]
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
    )


def default_policies(trace: Trace) -> tuple[list[str], list[str]]:
    """All that fit and are fast enough, and a note on each that is not."""
    return PolicyChooser(trace).everyone()


def sweep(trace: Trace, policies: Sequence[str]) -> list[str]:
    """Each of these policies that has a p, at every tenth that it allows."""
    chooser = PolicyChooser(trace)
    return [contender.requested for contender in chooser.sweep(list(map(chooser.enter, policies)))]


def _listed(policies: Any) -> list[Any]:
    if isinstance(policies, Iterable) and not isinstance(policies, str):
        return list(policies)
    return [] if policies is None else [policies]


def _importable(code: object) -> bool:
    """By another process. A lambda is not, nor what a function or a notebook defines."""
    file = getattr(inspect.getmodule(code), "__file__", None)
    return "<" not in getattr(code, "__qualname__", "") and bool(file and Path(file).is_file())


def _values(trace: Trace, instance: Instance) -> NDArray[np.float64] | None:
    if trace.lowest or trace.ordinal:
        return None
    values = np.array(sorted(map(float, trace.scores), reverse=True))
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
    if instance.timed or instance.earlier:
        watcher = chooser.enter("quantile" if instance.matroid.rank else "forecast").plan
        session = Trial(instance, experiment.seed, 0).play(watcher, short_cut=False)
        doubts = session.placing.warnings(ended=True)
        found = [d for d in doubts if not d.startswith(NOT_RANDOM)]
    if isinstance(instance.constraint, Quotas):
        unmet = instance.constraint.unmet(instance.elements[index] for index in instance.optimum)
        found += [f"Even in hindsight: {sentence}" for sentence in unmet]
    return found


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
