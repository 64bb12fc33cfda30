"""Which changes of its constraint and horizon a session can take."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

from lookleap.engine.constraint import Constraint
from lookleap.engine.errors import FailedPrecondition, InvalidArgument
from lookleap.engine.events import Amended
from lookleap.engine.filling import Filling
from lookleap.engine.horizon import Between, Count, Horizon, Window, WindowClock, horizon_of
from lookleap.engine.matroids import Laminar, Partition, Transversal, Uniform
from lookleap.engine.plan import check_fit
from lookleap.engine.quotas import Quotas, has_budget

if TYPE_CHECKING:
    from lookleap.engine.secretary import Secretary

_ONE_KIND = [(Uniform, Quotas), (Partition, Laminar)]
_FIXED = {"simple": False, "field": None, "assign": False, "per_cost": False}
"""Settings on which the decisions so far rest, each with its value where a kind lacks it."""


def amended_horizon(
    present: Horizon, count: int | Between | None, window: Window | None
) -> Horizon:
    """A new range keeps the window, and a new window the range. An exact count stands alone."""
    if count is None and window is None:
        return present
    if isinstance(count, Between) and window is None and isinstance(present, Window):
        return replace(present, expected=count)
    if count is None and window and not window.expected and not isinstance(present, Count):
        count = present if isinstance(present, Between) else present.expected
    return horizon_of(count, window)


def check_amendment(secretary: "Secretary", amendment: Amended) -> None:
    """Raise unless the session can go on under it."""
    constraint, horizon = amendment
    rule, arrivals = secretary.plan.rule, secretary.arrivals
    if isinstance(horizon, Count) and horizon.count < arrivals:
        raise InvalidArgument(
            f"count is {horizon.count:,}, but {arrivals:,} have arrived. Give that many or more."
        )
    if not rule.adapts:
        if constraint != secretary.matroid or not arrivals or horizon != Count(arrivals):
            raise FailedPrecondition(
                f"policy {rule.name} rests on the settings that it began with, so it can only be "
                f"told that nobody else is coming, with a count of {arrivals:,}. To change more, "
                "start a session with the policy best."
            )
        return
    clock = secretary.clock
    latest = clock.latest if isinstance(clock, WindowClock) and arrivals else None
    if isinstance(horizon, Window) and latest and not horizon.start <= latest < horizon.end:
        raise InvalidArgument(
            f"the window leaves out the last arrival, at {latest}. Make it longer. To say that "
            f"nobody else is coming, give a count of {arrivals:,}."
        )
    if secretary.fill:
        Filling.of(constraint.simplest(), horizon, adapts=True)
    if constraint != secretary.matroid:
        _check_kind(secretary.matroid, constraint)
        check_fit(rule, constraint)
        _check_arrivals(secretary, constraint.simplest())


def _check_kind(present: Constraint, new: Constraint) -> None:
    kinds = next((kinds for kinds in _ONE_KIND if isinstance(present, kinds)), (type(present),))
    if not isinstance(new, kinds):
        names = " or ".join(kind.__name__ for kind in kinds)
        raise InvalidArgument(
            f"the constraint is {type(new).__name__}, but its kind must stay. Give {names}."
        )
    for name, unset in _FIXED.items():
        if getattr(present, name, unset) != getattr(new, name, unset):
            raise InvalidArgument(
                f"{name} cannot change, since the decisions so far rest on it. Keep it as "
                f"{getattr(present, name, unset)}."
            )
    costs = {each.cost for each in (present, new) if isinstance(each, Quotas) and has_budget(each)}
    if len(costs) > 1:
        raise InvalidArgument("cost cannot name another attribute. Keep the one that it names.")


def _check_arrivals(secretary: "Secretary", constraint: Constraint) -> None:
    held, slots = list(secretary.seats.held.values()), Counter(secretary.seats.slot_of.values())
    overfull = isinstance(constraint, Transversal) and any(
        taken > constraint.capacity(slot) for slot, taken in slots.items()
    )
    if overfull or not constraint.allows(held):
        raise FailedPrecondition(
            f"the {len(held):,} who hold a seat would not fit under this constraint. Loosen it, or "
            "record a decline first."
        )
    # This also raises for a group or a cost, among those so far, that the constraint cannot read.
    empty, past = constraint.span(), secretary.history.kinds if secretary.history else ()
    for element in (*past, *secretary.earlier, *secretary.arrived.values()):
        empty.fits(element)
    rank = len(constraint.greedy(secretary.arrived.values()))
    if constraint.rank is not None and rank > constraint.rank:
        raise InvalidArgument(
            f"max_rank is {constraint.max_rank}, but {rank:,} of the arrivals so far fit together. "
            "Raise it."
        )
