"""What would each policy have done? The rounds of a log, each in its recorded order."""

import re
import secrets
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from lookleap.engine import Oracle
from lookleap.engine.errors import InvalidArgument, quoted, require_whole
from lookleap.engine.plan import beyond_proof, fitting, too_slow
from lookleap.engine.trace import Trace
from lookleap.lab.experiment.contenders import NO_BASELINE, baseline_for
from lookleap.lab.experiment.policy_request import NamedPolicy, PolicyRequest, as_list
from lookleap.lab.experiment.recorded import Log, read_log
from lookleap.lab.experiment.round_runner import RoundRunner, Run
from lookleap.lab.render import describe, html, text
from lookleap.lab.results.backtest import BacktestFindings
from lookleap.lab.results.rounds import ACTUAL, PolicyResult, RecordedRound, RoundResult
from lookleap.lab.workers import Workers

__all__ = ["BacktestReport", "PolicyResult", "RecordedRound", "RoundResult", "backtest"]


class BacktestReport(BacktestFindings):
    """What `backtest` found. Print it for the table and the advice.

    Args:
        seed: With it, a second run gives the same results.
        rounds: Oldest first. Where there are several, the first was history only.
        history_rounds: How many earlier rounds a policy was given.
        results: In the order in which the policies were named, and else with the best first.
        baseline: That of `last-cutoff`, or with no history `quantile`, whether or not it was named.
        actual: What people really chose.
        warnings: What a person should know.
        setting: The constraint and the rounds, in words.
    """

    def __repr__(self) -> str:
        return text.summary(self.setting, text.backtest_grid(self), self.warnings, self.advice)

    def _repr_html_(self) -> str:
        return html.summary(self.setting, text.backtest_grid(self), self.warnings, self.advice)


def backtest(
    log: Any,
    policies: NamedPolicy | Sequence[NamedPolicy] | None = None,
    *,
    every: str | None = None,
    round: str | None = None,
    actual: str | None = None,
    history_rounds: int = 8,
    seed: int | None = None,
    fill: bool = False,
    workers: Workers | int | None = None,
    progress: Callable[[int, int], object] | None = None,
    **flags: Any,
) -> BacktestReport:
    """Run policies on the rounds of a log, each round in its recorded order.

    A policy that can use history gets the rounds before the one that it decides, and never a later
    one. Where there are several rounds, the first is history only.

    Args:
        log: A path, an open file, a data frame or a list of rows. A `Trace` is one round, and a
            list of them is several, oldest first.
        policies: Each is a name, `module:Class` or a class, alone or in a pair with its
            parameters, as in `(Mine, {"p": 0.3})`. By default they are those that fit of `pacing`,
            `forecast`, `last-cutoff`, `auto` and `first-come`. The baseline is always run.
        every: Cuts the rows by their `time`: "hour", "day", "week", "month", "quarter" or "year".
        round: The column that names each row's round, in place of `every`.
        actual: A yes/no column that says whom people really chose.
        history_rounds: How many earlier rounds a policy is given.
        seed: Fixes all randomness, on any `workers`. The first round that is judged has this
            seed, and each later round has the next number.
        fill: Whether to accept whatever fits near the end of each round.
        workers: A number of processes, by default 1, or `Workers` for a Dask cluster.
        progress: Is called with the number of rounds that are done, and the number in all.
        **flags: The constraint and how to read the table, as for `replay`, such as `pick=50`,
            `score="late"` and `time="time"`.

    Returns:
        Each policy's share, value and filled in each round, with their means and advice.

    Raises:
        InvalidArgument: If the log cannot be read or cut, or a policy cannot serve it.

    >>> bids = [{"day": n // 20, "score": n * 37 % 101} for n in range(140)]
    >>> found = backtest(bids, "first-come", round="day", pick=2, seed=1)
    >>> len(found.results[0].rounds), found.recommended.policy
    (6, 'last-cutoff')
    """
    seed = secrets.randbits(32) if seed is None else seed
    require_whole("seed", seed, 0)
    require_whole("history_rounds", history_rounds, 0)
    named = [PolicyRequest.of(policy) for policy in as_list(flags.pop("policy", policies))]
    rounds, notes, summary = _rounds_of(log, every, round, actual, flags)
    judged = range(len(rounds) > 1, len(rounds))
    if not any(_has_optimum(rounds[index].trace) for index in judged):
        raise InvalidArgument("no row of any round can be accepted. Loosen the constraint.")

    last = rounds[-1].trace
    by_hand = baseline_for(last.matroid, has_history=len(rounds) > 1 and history_rounds > 0)
    baseline = PolicyRequest.of(by_hand.name) if by_hand else None
    notes += [] if baseline else [NO_BASELINE]
    asked = list(dict.fromkeys(named)) or _defaults(last, fill, baseline, notes)
    requests = list(dict.fromkeys([*asked, *filter(None, [baseline])]))
    code: list[object] = [request.plan(last, fill).rule for request in requests]
    code += [last.matroid.independent] if isinstance(last.matroid, Oracle) else []
    runner = RoundRunner(rounds, requests, history_rounds, fill, seed, _is_valued(rounds))
    done = []
    for each in Workers.of(workers).able_to_import(code, notes).map(runner, judged):
        done.append(each)
        if progress:
            progress(len(done), len(judged))

    results, warned = {}, defaultdict[str, list[str]](list)
    for request, runs in zip(requests, zip(*(d.runs for d in done), strict=True), strict=True):
        names = {run.policy for run in runs}
        name = names.pop() if len(names) == 1 else request.requested
        results[request] = PolicyResult(request.requested, name, [run.result for run in runs])
        for warning in _warnings(runs):
            warned[warning].append(request.requested)
    notes += [f"{' and '.join(names)}, {warning}" for warning, names in warned.items()]
    chosen = [each.actual for each in done if each.actual]
    found = BacktestReport(
        seed,
        rounds,
        history_rounds,
        [results[request] for request in asked],
        baseline and results[baseline],
        PolicyResult(ACTUAL, ACTUAL, chosen) if chosen else None,
        [*notes, *_actual_warnings(rounds[judged.start :])],
        [*summary, *describe.rounds(rounds, history_rounds, fill)],
    )
    ranked = [result for result in found.ranked if result is not found.actual]
    return found if named else replace(found, results=ranked)


def _rounds_of(
    log: Any, every: str | None, column: str | None, actual: str | None, flags: dict[str, Any]
) -> Log:
    traces = [log] if isinstance(log, Trace) else log
    if not (isinstance(traces, list | tuple) and traces and isinstance(traces[0], Trace)):
        return read_log(log, every, column, actual, **flags)
    cutting = {"every": every, "round": column, "actual": actual}
    if given := [name for name, value in (cutting | flags).items() if value is not None]:
        raise InvalidArgument(f"{given[0]} describes a table, but these are traces. Leave it out.")
    if not all(isinstance(trace, Trace) and not trace.history for trace in traces):
        raise InvalidArgument(
            "each round must be a Trace with no history. The rounds before it are its history."
        )
    return Log([RecordedRound(str(n), trace) for n, trace in enumerate(traces, 1)], [])


def _defaults(
    trace: Trace, fill: bool, baseline: PolicyRequest | None, notes: list[str]
) -> list[PolicyRequest]:
    able, names = {rule.name: rule for rule in fitting(trace.matroid)}, []
    for name in filter(able.__contains__, ["pacing", "forecast", "first-come"]):
        if why := too_slow(able[name], trace.matroid, len(trace.elements)):
            notes.append(f"{name} is left out, since it is slow {why}. Name it with --policy.")
        elif able[name].adapts or not beyond_proof(trace.horizon, fill, bool(trace.earlier)):
            names.append(name)
    if not PolicyRequest.of("auto").plan(trace, fill).rule.adapts:
        names.append("auto")
    return list(dict.fromkeys([*map(PolicyRequest.of, names), *filter(None, [baseline])]))


def _has_optimum(trace: Trace) -> bool:
    return bool(trace.optimum(range(len(trace.elements))))


def _is_valued(rounds: Sequence[RecordedRound]) -> bool:
    return all(
        not (trace.lowest or trace.ordinal)
        and isinstance(trace.scores[0], Real)
        and min(trace.scores) >= 0
        for _, trace, _ in rounds
    )


def _warnings(runs: Sequence[Run]) -> list[str]:
    """Warnings that differ only in their numbers are given once."""
    alike = defaultdict[str, list[tuple[str, str]]](list)
    for run in runs:
        for warning in run.warnings:
            alike[re.sub(r"[\d.,]+", "", warning)].append((run.result.round, warning))
    return [
        f"in {_some_rounds([label for label, _ in each], len(runs))}: {each[0][1]}"
        for each in alike.values()
    ]


def _actual_warnings(rounds: Sequence[RecordedRound]) -> list[str]:
    broken = [
        label
        for label, trace, actual in rounds
        if not trace.matroid.allows(
            [trace.elements[index] for index in actual or () if index not in trace.declines]
        )
    ]
    warning = (
        "What was really chosen broke the constraint in {}, so it had more room than the policies. "
        "Check the constraint."
    )
    return [warning.format(_some_rounds(broken, len(rounds)))] if broken else []


def _some_rounds(labels: Sequence[str], count: int) -> str:
    if len(labels) == 1:
        return f"round {quoted(labels[0])}"
    return f"{len(labels):,} of {count:,} rounds, such as {quoted(labels[0])}"
