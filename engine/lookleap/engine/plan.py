"""From a policy as the user asked for it to the one that runs, with its guarantee."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from lookleap.engine.errors import FailedPrecondition, InvalidArgument, quoted
from lookleap.engine.filling import Filling
from lookleap.engine.horizon import Count, Horizon
from lookleap.engine.matroids import Matroid
from lookleap.engine.policies import Guarantee, Needs, Policy
from lookleap.engine.policies.catalog import BUILT_IN, available, revisions_of

ENGINE_REVISION = 1
"""Covers the clock, ties and filling. A change to what a seed decides needs a new one."""


@dataclass(frozen=True)
class Plan:
    """A policy with every parameter settled."""

    rule: type[Policy]
    parameters: Mapping[str, float]
    guarantee: Guarantee
    notes: tuple[str, ...] = ()
    """What `auto` passed over, and why."""


def revision(rule: type[Policy]) -> str:
    """Names all the code that decides under this policy."""
    return f"{ENGINE_REVISION}.{rule.revision}"


def resolve(
    policy: str | type[Policy],
    matroid: Matroid,
    horizon: Horizon | None = None,
    fill: bool = False,
    questions: bool = False,
) -> Plan:
    """Settle a policy, given as `auto`, `NAME`, `NAME:p=0.4,epsilon=0.1` or a class.

    >>> from lookleap.engine import Uniform
    >>> plan = resolve("greedy-improving", Uniform(2))
    >>> plan.parameters, round(plan.guarantee.each, 4)
    ({'p': 0.3824}, 0.4274)
    """
    if not isinstance(policy, str):
        plan = _plan(policy, {}, matroid)
    else:
        name, given = _parse(policy)
        if name != "auto":
            plan = _plan(find(name), given, matroid)
        elif given:
            raise InvalidArgument("policy auto takes no parameters. Name a policy to set them.")
        else:
            plan = _auto(matroid, horizon.count if isinstance(horizon, Count) else None, questions)
    if fill:
        assert horizon is not None
        plan = replace(plan, guarantee=plan.guarantee.less(Filling.of(matroid, horizon).cost))
    return plan


def restore(name: str, stored: str, parameters: Mapping[str, float], guarantee: Guarantee) -> Plan:
    """The plan of a stored session, under the very revision that began it."""
    for rule in revisions_of(name):
        if revision(rule) == stored:
            return Plan(rule, parameters, guarantee)
    raise FailedPrecondition(
        f"policy {quoted(name)} at revision {quoted(stored)} is not installed here. Install the "
        "release or the package that began this session."
    )


def find(name: str) -> type[Policy]:
    if rules := revisions_of(name):
        return max(rules, key=lambda rule: rule.revision)
    names = ", ".join(rule.name for rule in available())
    raise InvalidArgument(f"policy {quoted(name)} is unknown. Use auto, {names}.")


def fitting(matroid: Matroid) -> list[type[Policy]]:
    """Every policy that can serve this matroid without refusing an element for its rank."""
    return [rule for rule in available() if _surely_fits(rule, matroid)]


def _surely_fits(rule: type[Policy], matroid: Matroid) -> bool:
    return rule.fits(matroid) and (rule.max_rank is None or matroid.rank is not None)


def _parse(policy: str) -> tuple[str, dict[str, float]]:
    name, _, listed = policy.partition(":")
    given = {}
    for item in filter(str.strip, listed.split(",")):
        key, _, value = item.partition("=")
        try:
            given[key.strip()] = float(value)
        except ValueError:
            raise InvalidArgument(
                f"policy parameter {quoted(item)} has no number. Write NAME:p=0.4,epsilon=0.1."
            ) from None
    return name.strip() or "auto", given


def _plan(rule: type[Policy], given: Mapping[str, float], matroid: Matroid) -> Plan:
    if not rule.fits(matroid):
        rank = "" if matroid.rank is None else f" of rank {matroid.rank}"
        others = ", ".join(other.name for other in fitting(matroid))
        raise InvalidArgument(
            f"policy {rule.name} does not fit a {matroid.kind} matroid{rank}: it is for "
            f"{rule.fit}. Use auto, {others}."
        )
    parameters = rule.settle(matroid, given)
    return Plan(rule, parameters, rule.guarantee(matroid, parameters))


def _auto(matroid: Matroid, count: int | None, questions: bool) -> Plan:
    """The highest proven share that is fast enough. `BUILT_IN` lists the faster first."""
    names = dict.fromkeys(rule.name for rule in BUILT_IN)
    rules = [rule for rule in map(find, names) if _surely_fits(rule, matroid)]
    slow = {rule: why for rule in rules if (why := rule.too_slow(matroid, count))}
    plans = [_plan(rule, {}, matroid) for rule in rules if rule not in slow]
    frugal = [plan for plan in plans if plan.rule.needs is not Needs.WHOLE_ORDER]
    if questions and any(plan.guarantee.share for plan in frugal):
        plans = frugal
    best = max(plans, key=lambda plan: round(plan.guarantee.share or 0.0, 4))
    notes = tuple(
        f"auto chose {best.rule.name}, since {rule.name} is slow {why}."
        for rule, why in slow.items()
        if rule.ceiling > (best.guarantee.share or 0.0) + 1e-4
    )
    return replace(best, notes=notes)
