"""From a policy as the user asked for it to the one that runs, with its guarantee."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

from lookleap.engine.constraint import Constraint
from lookleap.engine.errors import FailedPrecondition, InvalidArgument, quoted
from lookleap.engine.filling import Filling
from lookleap.engine.horizon import Between, Count, Horizon, Window
from lookleap.engine.matroids import Laminar, Matroid
from lookleap.engine.policies import Guarantee, Needs, Policy
from lookleap.engine.policies.catalog import BUILT_IN, available, revisions_of
from lookleap.engine.policies.forecast import Forecast
from lookleap.engine.policies.threshold import Threshold

ENGINE_REVISION = 2
"""Covers the clock, ties and filling. A change to what a seed decides needs a new one.

Revision 2 decides as 1 does, and knows more settings. A session is marked with the first revision
that understands it, so that an older replica serves what it can and refuses the rest.
"""

_DEPTH_A_SEAT = 4
_SEATS_IF_UNKNOWN = 16


@dataclass(frozen=True)
class Plan:
    """A policy with every parameter settled."""

    rule: type[Policy]
    parameters: Mapping[str, float]
    guarantee: Guarantee
    notes: tuple[str, ...] = ()
    """What `auto` passed over, and why."""
    engine: int = 1


def revision(rule: type[Policy], engine: int = 1) -> str:
    """Names all the code that decides under this policy."""
    return f"{engine}.{rule.revision}"


def resolve(
    policy: str | type[Policy],
    matroid: Constraint,
    horizon: Horizon | None = None,
    fill: bool = False,
    questions: bool = False,
    earlier: bool = False,
    rule: type[Policy] | None = None,
) -> Plan:
    """Settle a policy, given as `auto`, `NAME`, `NAME:p=0.4,epsilon=0.1` or a class.

    `rule` stands in for the NAME, so that a class too can be given parameters.

    >>> from lookleap.engine import Uniform
    >>> plan = resolve("greedy-improving", Uniform(2))
    >>> plan.parameters, round(plan.guarantee.each, 4)
    ({'p': 0.3824}, 0.4274)
    """
    constraint, unproven = _simplest(matroid), beyond_proof(horizon, fill, earlier)
    rule, given = _parse(policy, rule)
    if rule:
        plan = _plan(rule, given, constraint)
    elif unproven:
        plan = _plan(Forecast, {}, constraint)
    else:
        plan = _auto(constraint, horizon.count if isinstance(horizon, Count) else None, questions)
    rule = plan.rule
    if unproven and not rule.adapts:
        raise InvalidArgument(
            f"policy {rule.name} cannot honour {unproven}. Use forecast, which has no proof but "
            "needs none of that, or leave the setting out."
        )
    if questions and "depth" in rule.defaults and "depth" not in given:
        depth = _DEPTH_A_SEAT * (constraint.rank or _SEATS_IF_UNKNOWN)
        plan = replace(plan, parameters={**plan.parameters, "depth": depth})
    if unproven or (rule is Threshold and isinstance(constraint, Laminar)):
        plan = replace(plan, engine=2)
    if fill:
        assert horizon is not None
        cost = Filling.of(constraint, horizon, rule.adapts).cost
        plan = replace(plan, guarantee=plan.guarantee.less(cost))
    return plan


def beyond_proof(horizon: Horizon | None, fill: bool, earlier: bool) -> str | None:
    """The setting, if any, that only a policy which `adapts` can honour."""
    if isinstance(horizon, Between):
        return "a range for the count"
    if earlier:
        return "earlier elements"
    return "fill in a window" if fill and isinstance(horizon, Window) else None


def restore(name: str, stored: str, parameters: Mapping[str, float], guarantee: Guarantee) -> Plan:
    """The plan of a stored session, under the very revision that began it."""
    for rule in revisions_of(name):
        for engine in range(1, ENGINE_REVISION + 1):
            if revision(rule, engine) == stored:
                return Plan(rule, parameters, guarantee, engine=engine)
    raise FailedPrecondition(
        f"policy {quoted(name)} at revision {quoted(stored)} is not installed here. Install the "
        "release or the package that began this session."
    )


def find(name: str) -> type[Policy]:
    if rules := revisions_of(name):
        return max(rules, key=lambda rule: rule.revision)
    names = ", ".join(rule.name for rule in available())
    raise InvalidArgument(f"policy {quoted(name)} is unknown. Use auto, {names}.")


def fitting(matroid: Constraint) -> list[type[Policy]]:
    """Every policy that can serve this constraint without refusing an element for its rank."""
    constraint = _simplest(matroid)
    return [rule for rule in available() if _surely_fits(rule, constraint)]


def serves(rule: type[Policy], matroid: Constraint) -> bool:
    return _fits(rule, _simplest(matroid))


def too_slow(rule: type[Policy], matroid: Constraint, count: int | None) -> str | None:
    return rule.too_slow(_simplest(matroid), count)


def _simplest(constraint: Constraint) -> Matroid:
    """Typed as a policy's methods take it. `_fits` keeps what is no matroid from those who care."""
    if not isinstance(constraint, Constraint):
        raise InvalidArgument(f"matroid is {quoted(constraint)}. Give one, such as Uniform(3).")
    return cast(Matroid, constraint.simplest())


def _fits(rule: type[Policy], matroid: Matroid) -> bool:
    return isinstance(matroid, (Matroid, *rule.kinds)) and rule.fits(matroid)


def _surely_fits(rule: type[Policy], matroid: Matroid) -> bool:
    return _fits(rule, matroid) and (rule.max_rank is None or matroid.rank is not None)


def _parse(
    policy: str | type[Policy], rule: type[Policy] | None
) -> tuple[type[Policy] | None, dict[str, float]]:
    """The rule, which is None for `auto`, and the parameters that were given."""
    if isinstance(policy, type) and issubclass(policy, Policy):
        return policy, {}
    if not isinstance(policy, str):
        raise InvalidArgument(f"policy is {quoted(policy)}. Give a name, or a subclass of Policy.")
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
    if rule or name.strip() not in ("", "auto"):
        return rule or find(name.strip()), given
    if given:
        raise InvalidArgument("policy auto takes no parameters. Name a policy to set them.")
    return None, given


def _plan(rule: type[Policy], given: Mapping[str, float], matroid: Matroid) -> Plan:
    is_matroid = isinstance(matroid, Matroid)
    if not _fits(rule, matroid):
        rank = "" if matroid.rank is None else f" of rank {matroid.rank}"
        other = "quotas that cross" if matroid.kind == "quotas" else "a test that is no matroid"
        what = f"a {matroid.kind} matroid{rank}" if is_matroid else other
        others = ", ".join(other.name for other in fitting(matroid))
        raise InvalidArgument(
            f"policy {rule.name} does not fit {what}: it is for {rule.fit}. Use auto, {others}."
        )
    parameters = rule.settle(matroid, given)
    provable = is_matroid and not rule.adapts
    return Plan(rule, parameters, rule.guarantee(matroid, parameters) if provable else Guarantee())


def _auto(matroid: Matroid, count: int | None, questions: bool) -> Plan:
    """The highest proven share that is fast enough. `BUILT_IN` lists the faster first."""
    names = dict.fromkeys(rule.name for rule in BUILT_IN)
    rules = [rule for rule in map(find, names) if _surely_fits(rule, matroid)]
    slow = {rule: why for rule in rules if (why := rule.too_slow(matroid, count))}
    plans = [_plan(rule, {}, matroid) for rule in rules if rule not in slow]
    frugal = [plan for plan in plans if plan.rule.needs is not Needs.WHOLE_ORDER]
    if questions and any(plan.guarantee.share for plan in frugal):
        plans = frugal
    best = max(plans, key=lambda plan: (round(plan.guarantee.share or 0, 4), plan.rule is Forecast))
    proven = best.guarantee.share or 0.0
    notes = tuple(
        f"auto chose {best.rule.name}, since {rule.name} is slow {why}."
        for rule, why in slow.items()
        if rule.ceiling > proven + 1e-4 or (rule is Forecast and not proven)
    )
    return replace(best, notes=notes)
