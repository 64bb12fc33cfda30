"""What a session shows that only its engine knows. A closing record stores it."""

from datetime import UTC, datetime
from typing import NamedTuple

from lookleap.engine import Quotas, Secretary, Transversal, Window
from lookleap.engine.costs import text_of
from lookleap.engine.warnings import warnings_of
from lookleap.v1 import secretary_pb2 as pb


class Results(NamedTuple):
    shown: pb.Session
    """With only its warnings, unmet minimums, spending and assignment."""
    warning_kinds: frozenset[str] = frozenset()

    @classmethod
    def of(cls, secretary: Secretary, closed: bool, in_real_time: bool) -> "Results":
        """Unless a window runs `in_real_time`, its time passes only with its arrivals."""
        now, horizon, elapsed = datetime.now(UTC), secretary.horizon, 0.0
        if isinstance(horizon, Window) and (closed or in_real_time):
            elapsed = min(max(horizon.fraction(now), 0.0), 1.0)
        warnings = warnings_of(secretary, elapsed, closed, now)
        shown = pb.Session(warnings=warnings.values())
        constraint, held = secretary.matroid, secretary.seats.held.values()
        if isinstance(constraint, Quotas):
            if constraint.at_least:
                for (attribute, name), seats in constraint.shortfalls(held).items():
                    shown.unmet.add(attribute=attribute, name=name, seats=seats)
            if constraint.budget is not None:
                shown.spent = text_of(constraint.spent(held))
        elif isinstance(constraint, Transversal):
            fixed = secretary.seats.names_slots
            shown.assignment.update(
                secretary.seats.slot_of if fixed else constraint.assignment(held)
            )
        return cls(shown, frozenset(kind.split()[0] for kind in warnings))

    @classmethod
    def stored_in(cls, ending: pb.Session) -> "Results":
        spent = ending.spent if ending.HasField("spent") else None
        return cls(
            pb.Session(
                warnings=ending.warnings,
                unmet=ending.unmet,
                spent=spent,
                assignment=ending.assignment,
            )
        )
