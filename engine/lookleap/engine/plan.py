"""From a policy as the user asked for it to the one that runs, with its guarantee."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

from lookleap.engine.constraint import Constraint
from lookleap.engine.errors import FailedPrecondition, InvalidArgument, quoted
from lookleap.engine.filling import Filling
from lookleap.engine.history import History
from lookleap.engine.horizon import Between, Count, Horizon, Window
from lookleap.engine.matroids import Laminar, Matroid, Transversal
from lookleap.engine.policies import Guarantee, Needs, Policy
from lookleap.engine.policies.catalog import BUILT_IN, available, first_engine, revisions_of
from lookleap.engine.policies.forecast import Forecast
from lookleap.engine.policies.threshold import Threshold
from lookleap.engine.quotas import has_budget

ENGINE_REVISION = 3
"""Covers the clock, ties and filling. A change to what a seed decides needs a new one.

Revisions 2 and 3 decide as 1 does, and know more settings. A session is marked with the first
revision that understands it, so that an older replica serves what it can and refuses the rest.
"""

_DEPTH_A_SEAT = 4
_SEATS_IF_UNKNOWN = 16


@dataclass(frozen=True)
class Plan:
    """A policy with every parameter settled, as `resolve` returns it.

    Args:
        rule: The policy's class.
        parameters: The value of each of its parameters.
        guarantee: What is proven for these settings.
        notes: What a person should know, such as what `auto` passed over, and why.
        engine: The first revision of the engine that understands these settings.

    >>> from lookleap.engine import Uniform
    >>> resolve("best", Uniform(3)).rule.name
    'forecast'
    """

    rule: type[Policy]
    parameters: Mapping[str, float]
    guarantee: Guarantee
    notes: tuple[str, ...] = ()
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
    *,
    history: History | None = None,
    series: bool = False,
    keep_open: bool = False,
) -> Plan:
    """Settle which policy runs, with its parameters and its guarantee.

    Args:
        policy: `auto`, `best`, `NAME`, `NAME:p=0.4,epsilon=0.1` or a class. `NAME@2.1` is the
            revision that a stored session shows.
        matroid: The constraint.
        horizon: How the stream ends, if that is known.
        fill: Whether the session fills its seats near the end.
        questions: Whether it compares by questions.
        earlier: Whether it ranks among the elements of an earlier round.
        rule: A class that stands in for NAME, so that it too can be given parameters.
        history: Its earlier rounds.
        series: Whether it is one of a series, and so may have history on another day.
        keep_open: Whether it may be amended.

    Returns:
        The plan.

    Raises:
        InvalidArgument: If the policy is unknown, or cannot serve these settings.

    >>> from lookleap.engine import Uniform
    >>> plan = resolve("greedy-improving", Uniform(2))
    >>> plan.parameters, round(plan.guarantee.each, 4)
    ({'p': 0.3824}, 0.4274)
    """
    constraint = _simplest(matroid)
    unproven = (
        "history" if history else "a series" if series else beyond_proof(horizon, fill, earlier)
    )
    if earlier and (history or series):
        raise InvalidArgument(
            "earlier cannot go with history or a series. Give it as a round of the history."
        )
    if questions and history:
        raise InvalidArgument("history needs scores. In a session by questions, use earlier.")
    name, rule, given = _parse(policy, rule)
    if rule:
        plan = _plan(rule, given, constraint)
    elif unproven or name == "best":
        plan = _plan(_best(constraint, history), given, constraint)
    else:
        plan = _auto(constraint, horizon.count if isinstance(horizon, Count) else None, questions)
    rule = plan.rule
    if unproven and not rule.adapts:
        raise InvalidArgument(
            f"policy {rule.name} cannot honour {unproven}. Use forecast or best, which have no "
            "proof, or leave the setting out."
        )
    if history and given.get("depth"):
        raise InvalidArgument("depth saves questions, which history does not ask. Leave it out.")
    # An amendment may add seats, and runners-up are needed, so a session kept open has no depth.
    if questions and "depth" in rule.defaults and "depth" not in given and not keep_open:
        depth = _DEPTH_A_SEAT * (constraint.rank or _SEATS_IF_UNKNOWN)
        plan = replace(plan, parameters={**plan.parameters, "depth": depth})
    if history or series or keep_open or _has_third_revision_setting(matroid, horizon):
        engine = 3
    else:
        engine = 2 if unproven or (rule is Threshold and isinstance(constraint, Laminar)) else 1
    notes = plan.notes + _history_notes(rule, constraint, history)
    plan = replace(plan, engine=max(engine, first_engine(rule)), notes=notes)
    if fill:
        assert horizon is not None
        cost = Filling.of(constraint, horizon, rule.adapts).cost
        plan = replace(plan, guarantee=plan.guarantee.less(cost))
    return plan


def beyond_proof(horizon: Horizon | None, fill: bool, earlier: bool) -> str | None:
    """The setting, if any, that only a policy which `adapts` can honour."""
    if isinstance(horizon, Between) or (isinstance(horizon, Window) and horizon.expected):
        return "a range for the count"
    if earlier:
        return "earlier elements"
    return "fill in a window" if fill and isinstance(horizon, Window) else None


def restore(name: str, stored: str, parameters: Mapping[str, float], guarantee: Guarantee) -> Plan:
    """The plan of a stored session, under the very revision that began it."""
    for engine in range(1, ENGINE_REVISION + 1):
        for rule in revisions_of(name, engine):
            if revision(rule, engine) == stored:
                return Plan(rule, parameters, guarantee, engine=engine)
    raise FailedPrecondition(
        f"policy {quoted(name)} at revision {quoted(stored)} is not installed here. Install the "
        "release or the package that began this session."
    )


def find(name: str) -> type[Policy]:
    """The latest revision of a policy, or with `NAME@REVISION`, that one."""
    if "@" in name:
        name, _, stored = name.partition("@")
        return restore(name, stored, {}, Guarantee()).rule
    if rules := revisions_of(name):
        return max(rules, key=lambda rule: rule.revision)
    names = ", ".join(rule.name for rule in available())
    raise InvalidArgument(f"policy {quoted(name)} is unknown. Use auto, best, {names}.")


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
    if (
        isinstance(matroid, Transversal)
        and matroid.assign
        and not (rule.names_slots or rule.assigns)
    ):
        return False
    return isinstance(matroid, (Matroid, *rule.kinds)) and rule.fits(matroid)


def _surely_fits(rule: type[Policy], matroid: Matroid) -> bool:
    return _fits(rule, matroid) and (rule.max_rank is None or matroid.rank is not None)


def _parse(
    policy: str | type[Policy], rule: type[Policy] | None
) -> tuple[str, type[Policy] | None, dict[str, float]]:
    """The name, the rule, which is None for `auto` and `best`, and the given parameters."""
    if isinstance(policy, type) and issubclass(policy, Policy):
        return policy.name, policy, {}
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
    name = name.strip() or "auto"
    if rule or name not in ("auto", "best"):
        return name, rule or find(name), given
    if given and name == "auto":
        raise InvalidArgument("policy auto takes no parameters. Name a policy to set them.")
    return name, None, given


def check_fit(rule: type[Policy], constraint: Constraint) -> None:
    """Raise unless the policy can serve the constraint, and name those that can."""
    if _fits(rule, matroid := _simplest(constraint)):
        return
    purpose = f": it is for {rule.fit}"
    if has_budget(matroid):
        what, purpose = "a budget", ""
    elif isinstance(matroid, Transversal) and matroid.assign:
        what, purpose = "assign", ": it cannot fix a slot for good"
    elif isinstance(matroid, Matroid):
        what = (
            f"a {matroid.kind} matroid{'' if matroid.rank is None else f' of rank {matroid.rank}'}"
        )
    else:
        what = "quotas that overlap" if constraint.kind == "quotas" else "a test that is no matroid"
    others = ", ".join(["auto", "best", *(other.name for other in fitting(matroid))])
    raise InvalidArgument(f"policy {rule.name} does not fit {what}{purpose}. Use {others}.")


def _plan(rule: type[Policy], given: Mapping[str, float], matroid: Matroid) -> Plan:
    check_fit(rule, matroid)
    parameters = rule.settle(matroid, given)
    provable = isinstance(matroid, Matroid) and not rule.adapts
    return Plan(rule, parameters, rule.guarantee(matroid, parameters) if provable else Guarantee())


def _best(matroid: Matroid, history: History | None) -> type[Policy]:
    """The policy with the best results on ordinary data."""
    if has_budget(matroid) or (history and not history.pace(matroid).thin):
        pacing = find("pacing")
        if _fits(pacing, matroid):
            return pacing
    return Forecast


def _has_third_revision_setting(constraint: Constraint, horizon: Horizon | None) -> bool:
    fixed = isinstance(constraint, Transversal) and (constraint.assign or constraint.strict)
    expected = isinstance(horizon, Window) and horizon.expected is not None
    return fixed or expected or has_budget(constraint)


def _history_notes(
    rule: type[Policy], matroid: Matroid, history: History | None
) -> tuple[str, ...]:
    if history and not rule.uses_history:
        return (f"{rule.name} makes no use of the history. Use best to learn from it.",)
    if history and history.pace(matroid).thin and rule.name != "last-cutoff":
        return (
            "The history is too thin to go by, so it is not used: its rounds have too few arrivals "
            "for the seats. Give longer rounds.",
        )
    return ()


def _auto(matroid: Matroid, count: int | None, questions: bool) -> Plan:
    """The highest proven share that is fast enough. `BUILT_IN` lists the faster first."""
    names = dict.fromkeys(rule.name for rule in BUILT_IN)
    rules = [rule for rule in map(find, names) if _surely_fits(rule, matroid)]
    slow = {rule: why for rule in rules if (why := rule.too_slow(matroid, count))}
    usual = _best(matroid, None)
    plans = [_plan(rule, {}, matroid) for rule in rules if rule not in slow]
    frugal = [plan for plan in plans if plan.rule.needs is not Needs.WHOLE_ORDER]
    if questions and any(plan.guarantee.share for plan in frugal):
        plans = frugal
    plans = plans or [_plan(usual, {}, matroid)]
    best = max(plans, key=lambda plan: (round(plan.guarantee.share or 0, 4), plan.rule is usual))
    proven = best.guarantee.share or 0.0
    notes = tuple(
        f"auto chose {best.rule.name}, since {rule.name} is slow {why}."
        for rule, why in slow.items()
        if rule is not best.rule
        and (rule.ceiling > proven + 1e-4 or (rule is usual and not proven))
    )
    return replace(best, notes=notes)
