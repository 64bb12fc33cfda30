"""How many trials a policy gets when nobody says. A slow one gets fewer, and a wider interval.

The work of a trial is estimated from the trace's size and not timed, so that a seed gives the same
result on every machine. Its unit is one arrival under a quick policy.
"""

import math
import time

from lookleap.engine import Graphic, Needs, Plan, Quotas
from lookleap.engine.matroids import Nested
from lookleap.engine.policies.catalog import BUILT_IN
from lookleap.engine.policies.forecast import Forecast
from lookleap.engine.quotas import has_budget
from lookleap.lab.experiment.measure import Experiment

_WORK = 600_000
"""For each policy. It takes some seconds of one core."""
_FEWEST = 10
_SECONDS, _TOO_LONG = 10, 60


def usual_trials(rows: int) -> int:
    return 1_000 if rows <= 1_000 else 200


def estimated_trials(plan: Plan, experiment: Experiment) -> int:
    instance, rule = experiment.instance, plan.rule
    count, rank = len(instance.elements), instance.rank
    improving = rank * (1 + math.log(count / rank))
    stops_early = rule.needs is Needs.NOTHING and not has_budget(instance.constraint)
    work = 3 * improving if rule.improving_only or stops_early else count
    if issubclass(rule, Forecast):
        in_bulk = isinstance(instance.matroid, Nested | Graphic | Quotas)  # Others test one by one.
        work += improving * (40 + rank / 2 if in_bulk else 50 * rank)
    elif not rule.quick:
        work += improving * (3 + rank / 3)
    return _rounded(min(_WORK / work, usual_trials(count)))


def timed_trials(plan: Plan, experiment: Experiment, trials: int) -> int:
    """Only a clock can tell that a user's own policy is far slower than it was taken to be."""
    if plan.rule in BUILT_IN:
        return trials
    seconds = math.inf
    for number in range(2):  # The first may be slow only for its imports.
        began = time.perf_counter()
        experiment((plan, range(number, number + 1)))
        seconds = min(seconds, time.perf_counter() - began)
        if seconds * trials < _TOO_LONG:
            return trials
    return _rounded(_SECONDS / seconds)


def _rounded(trials: float) -> int:
    """Down to one digit.

    >>> _rounded(487.5), _rounded(1000), _rounded(0.2)
    (400, 1000, 10)
    """
    trials = max(trials, _FEWEST)
    step: int = 10 ** int(math.log10(trials))
    return int(trials // step) * step
