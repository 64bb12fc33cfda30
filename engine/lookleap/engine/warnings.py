"""What a person should know about a session, and what to do about it."""

from datetime import datetime
from typing import TYPE_CHECKING

from lookleap.engine.horizon import FAR_AHEAD, Count, Window, WindowClock
from lookleap.engine.quotas import Quotas

if TYPE_CHECKING:
    from lookleap.engine.secretary import Secretary

_ADVICE = {
    "order": " If such rounds repeat, try `lookleap backtest` on them, and give them as history.",
    "times": " Give an expected count beside the window, or earlier rounds as history.",
}
_RUSH_ARRIVALS, _RUSH_PART = 20, 0.1


def warnings_of(
    secretary: "Secretary", elapsed: float, closed: bool, now: datetime | None = None
) -> dict[str, str]:
    """Each warning under a word for its kind.

    `elapsed` is how much of a window has passed, and `now` is the server's time.
    """
    horizon, clock = secretary.horizon, secretary.clock
    effect = "Results may be worse than usual."
    if secretary.plan.guarantee.share is not None:
        effect = "The guarantee does not apply."
    doubts = _doubts(secretary, elapsed) | _interference(secretary, elapsed, closed)
    found = {kind: f"{text} {effect}{_ADVICE.get(kind, '')}" for kind, text in doubts.items()}
    if "times" not in found and (rush := _rush(secretary, elapsed)):
        found["times"] = rush + _ADVICE["times"]
    if (
        now
        and isinstance(clock, WindowClock)
        and secretary.arrivals
        and clock.latest - now > FAR_AHEAD
    ):
        found["clock"] = (
            f"The last arrival's timestamp, {clock.latest}, is ahead of the server's clock, and no "
            "later arrival can come before it. Unless this is a simulation, start a new session."
        )
    found |= secretary.policy.warnings()
    ended = closed or (isinstance(horizon, Count) and horizon.count == secretary.arrivals)
    if ended and isinstance(secretary.matroid, Quotas):
        unmet = secretary.matroid.unmet(secretary.seats.held.values())
        found |= {f"minimum {number}": text for number, text in enumerate(unmet)}
    return found


def _doubts(secretary: "Secretary", elapsed: float) -> dict[str, str]:
    """History stands in for a random order, and either it or an expected count for even times."""
    if secretary.learns:
        return {}
    doubts = secretary.placing.doubts(elapsed)
    if not isinstance(secretary.horizon, Window) or secretary.horizon.expected:
        doubts.pop("times", None)
    return doubts


def _interference(secretary: "Secretary", elapsed: float, closed: bool) -> dict[str, str]:
    found, horizon, arrivals = {}, secretary.horizon, secretary.arrivals
    if isinstance(horizon, Count) and closed and arrivals < horizon.count:
        found["early"] = f"It was closed early, after {arrivals:,} of {horizon.count:,} arrivals."
    elif isinstance(horizon, Window) and closed and elapsed < 1:
        found["early"] = "It was closed early, before its window ended."
    if secretary.plan.guarantee.share is not None:
        if secretary.horizon_changed:
            found["early"] = f"Its arrivals were ended early, after {arrivals:,}."
        if secretary.appointed:
            found["appointed"] = "People gave a seat to one whom the policy had rejected."
    return found


def _rush(secretary: "Secretary", elapsed: float) -> str | None:
    """So early, a rush cannot be told from a long stream. But its effect can be seen."""
    horizon, arrivals = secretary.horizon, secretary.arrivals
    if (
        not isinstance(horizon, Window)
        or horizon.expected
        or secretary.learns
        or secretary.accepted
    ):
        return None
    part = max(secretary.clock.progress(), elapsed, 1e-6)
    if arrivals < _RUSH_ARRIVALS or part > _RUSH_PART:
        return None
    return (
        f"{arrivals:,} came in the first {max(part, 0.01):.0%} of the window, and all were "
        f"rejected: if arrivals are evenly spread, about {arrivals / part:,.0f} will come. They "
        "may be far from uniform instead."
    )
