"""What /metrics shows. No label holds users' text or grows with the number of sessions."""

import math
from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib.metadata import version

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from lookleap.v1.status import Unavailable

_SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
_ALERTING_CODES = ("DATA_LOSS", "INTERNAL", "UNAVAILABLE")
_SESSION = ["policy", "matroid"]


class Metrics:
    """One server's metrics, in a registry of its own so that a process may run several."""

    def __init__(self, count_open: Callable[[], int]) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        counter = partial(Counter, namespace="lookleap", registry=registry)
        gauge = partial(Gauge, namespace="lookleap", registry=registry)
        timer = partial(Histogram, namespace="lookleap", registry=registry, buckets=_SECONDS)

        release = gauge("build_info", "Always 1. Its label is the version.", ["version"])
        release.labels(version("lookleap")).set(1)
        self.rpc_seconds = timer(
            "rpc_duration_seconds", "Time to answer a call, or one message of a stream.", ["method"]
        )
        self.errors = counter("errors", "Calls that ended in an error.", ["code"])
        for code in _ALERTING_CODES:  # A series must exist at 0 for its first error to be a rise.
            self.errors.labels(code)
        self.deadlines_expired = counter("deadlines_expired", "Calls that outlived their deadline.")

        self.commit_seconds = timer("commit_duration_seconds", "Time to commit and sync a group.")
        self.commit_age = gauge("commit_age_seconds", "Age of the oldest commit in flight, or 0.")
        self.journal_healthy = gauge("journal_healthy", "1 if the journal takes writes, or else 0.")
        self.journal_healthy.set(1)
        self.races_lost = counter("races_lost", "Records that another replica wrote first.")

        self.cached = gauge("sessions_cached", "Sessions in this server's memory.")
        self.rebuilt = counter("sessions_rebuilt", "Sessions rerun from the journal.")
        self.rebuilds_waiting = gauge("rebuilds_waiting", "Sessions that wait to be rerun.")
        opened = gauge("sessions_open", "Open sessions in the whole journal.")
        opened.set_function(partial(_or_unknown, count_open))

        decisions = counter("decisions", "Decisions committed.", [*_SESSION, "outcome"])
        self._decisions = cache(decisions.labels)  # Finding a series costs more than counting.
        self.declines = counter("declines", "Declines committed.", _SESSION)
        self._ended = counter("sessions_ended", "Sessions that ended.", _SESSION)
        self._seats = counter("seats", "Seats of sessions that ended.", [*_SESSION, "state"])
        self._warnings = counter("warnings", "Warnings of sessions that ended.", ["kind"])

    def count_decisions(self, labels: tuple[str, str], accepted: int, rejected: int) -> None:
        """`labels` are the policy and the kind of constraint."""
        if accepted:
            self._decisions(*labels, "accept").inc(accepted)
        if rejected:
            self._decisions(*labels, "reject").inc(rejected)

    def count_ending(
        self, labels: tuple[str, str], filled: int, left: int | None, warning_kinds: Iterable[str]
    ) -> None:
        """`left` is None where the number of seats is unknown. Kinds come from a fixed set."""
        self._ended.labels(*labels).inc()
        self._seats.labels(*labels, "filled").inc(filled)
        if left is not None:
            self._seats.labels(*labels, "left").inc(left)
        for kind in set(warning_kinds):
            self._warnings.labels(kind).inc()


def _or_unknown(count: Callable[[], int]) -> float:
    try:
        return count()
    except Unavailable:
        return math.nan
