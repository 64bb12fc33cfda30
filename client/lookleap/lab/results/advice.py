"""The sentence that answers "which one should I use?", from what was measured."""

from collections.abc import Sequence

from lookleap.engine import Plan
from lookleap.lab.results.measures import Mean, Result, at_least

_MORE = {"value_share": "collected more of its value", "filled": "filled more seats"}


def finalists(results: Sequence[Result], best: str = "forecast") -> tuple[Result, Result | None]:
    """The one to use, and its closest rival.

    That is the policy that `best` names, unless another outdoes it. If that was not tried, the
    highest share has its place.
    """
    favourite = max(results, key=lambda result: (result.plan.rule.name == best, _share(result)))
    pick = max((r for r in results if _outdoes(r, favourite)), key=_share, default=favourite)
    others = [result for result in results if result.plan != pick.plan]
    strangers = [result for result in others if result.plan.rule is not pick.plan.rule]
    rival = max(strangers or others, key=_share, default=None)
    return (rival, pick) if rival and _outdoes(rival, pick) else (pick, rival)


def advise(
    results: Sequence[Result], auto: Plan | None, proviso: str, best: str = "forecast"
) -> str:
    pick, rival = finalists(results, best)
    verdict = _verdict(pick, rival)
    if any(result.plan.rule.name == best for result in results):
        verdict = verdict[0].upper() + verdict[1:]
    else:
        verdict = f"Without {best}, which is often the best on ordinary data, {verdict}"
    return f"{verdict}; {_proof(results, pick, auto, proviso)}."


def _verdict(pick: Result, rival: Result | None) -> str:
    if rival is None:
        return f"only {_name(pick)} was tried, and it found {_share(pick):.0%} of the optimum"
    name, other = _name(pick), _name(rival)
    ours, theirs = _figures(pick.share, rival.share)
    leads = _leads(pick, rival)
    costs = [measure for measure in _leads(rival, pick) if measure in _MORE]
    though = f", though that {_more(rival, pick, costs[0])}" if costs else ""
    if "share" in leads:
        share = f"{ours} of the optimum here against {theirs} for {other}"
        return f"use {name}, which found {share}{though}"
    if not leads:
        return (
            f"use {name} or {other}, which found {ours} and {theirs} of the optimum here, a "
            "difference within noise"
        )
    if rival.share.exceeds(pick.share):
        share = f"less of the optimum here than {other} ({ours} against {theirs}) but"
    else:
        share = f"as much of the optimum here as {other}, within noise ({ours} and {theirs}), and"
    return f"use {name}, which found {share} {_more(pick, rival, leads[0])}{though}"


def _proof(results: Sequence[Result], pick: Result, auto: Plan | None, proviso: str) -> str:
    if auto is None or auto.guarantee.share is None:
        return "auto can prove nothing in this setting"
    sure = f"at least {at_least(auto.guarantee.share)} on any data in random order"
    if proviso:
        sure += f" if {proviso}"
    if pick.auto:
        return f"auto picks {auto.rule.name} too, and proves {sure}"
    offer = f"for a proof of {sure}, use auto ({auto.rule.name}), which"
    if (found := next((result.share for result in results if result.auto), None)) is None:
        return f"{offer} was not tried"
    # A tight guarantee is met exactly, so half of all measurements fall just short of it.
    noise = f" ±{100 * found.margin:.1f}" * (found.value < auto.guarantee.share + 0.005)
    return f"{offer} found {found.value:.{int(bool(noise))}%}{noise} here"


def _name(result: Result) -> str:
    return result.plan.rule.name if result.requested == "auto" else result.requested


def _share(result: Result) -> float:
    return result.share.value


def _leads(one: Result, other: Result) -> list[str]:
    """The measures in which the one is ahead by more than noise."""
    pairs = {name: (getattr(one, name), getattr(other, name)) for name in ("share", *_MORE)}
    return [name for name, (ours, theirs) in pairs.items() if ours and ours.exceeds(theirs)]


def _outdoes(one: Result, other: Result) -> bool:
    """Ahead in both share and value, or in one of them and behind in nothing."""
    leads = set(_leads(one, other)) - {"filled"}
    return len(leads) == 2 or (bool(leads) and not _leads(other, one))


def _more(one: Result, other: Result, measure: str) -> str:
    ours, theirs = _figures(getattr(one, measure), getattr(other, measure))
    more = "spent more" if one.budgeted and measure == "filled" else _MORE[measure]
    return f"{more} ({ours} against {theirs})"


def _figures(one: Mean, other: Mean) -> tuple[str, str]:
    """In whole percent, unless that would blur a real difference or round up to all."""
    real = one.exceeds(other) or other.exceeds(one)
    nearly_all = any(0.995 <= mean.value < 1 for mean in (one, other))
    digits = int(nearly_all or (real and abs(one.value - other.value) < 0.03))
    return f"{one.value:.{digits}%}", f"{other.value:.{digits}%}"
