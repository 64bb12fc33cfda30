"""What /metrics shows. No label holds users' text."""

import math
from collections.abc import Callable
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from lookleap.v1.status import Unavailable

_SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
_ALERTING_CODES = ("DATA_LOSS", "INTERNAL", "UNAVAILABLE")


class Metrics:
    """One server's metrics, in a registry of its own so that a process may run several."""

    def __init__(self, count_open: Callable[[], int]) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        decisions = Counter(
            "lookleap_decisions",
            "Decisions committed by this server.",
            ["policy", "matroid", "outcome"],
            registry=registry,
        )
        self._decisions = cache(decisions.labels)
        self.declines = Counter(
            "lookleap_declines",
            "Declines committed by this server.",
            ["policy", "matroid"],
            registry=registry,
        )
        self.races_lost = Counter(
            "lookleap_races_lost",
            "Records that were not committed, since another replica wrote first.",
            registry=registry,
        )
        self.rpc_seconds = Histogram(
            "lookleap_rpc_duration_seconds",
            "Time to answer a call, or one message of a stream.",
            ["method"],
            buckets=_SECONDS,
            registry=registry,
        )
        self.commit_seconds = Histogram(
            "lookleap_commit_duration_seconds",
            "Time to commit and sync one group of records.",
            buckets=_SECONDS,
            registry=registry,
        )
        self.errors = Counter(
            "lookleap_errors", "Calls that ended in an error.", ["code"], registry=registry
        )
        for code in _ALERTING_CODES:  # A series must exist at 0 for its first error to be a rise.
            self.errors.labels(code)
        self.cached = Gauge(
            "lookleap_sessions_cached", "Sessions in this server's memory.", registry=registry
        )
        self.rebuilt = Counter(
            "lookleap_sessions_rebuilt", "Sessions rerun from the journal.", registry=registry
        )

        def open_or_unknown() -> float:
            try:
                return count_open()
            except Unavailable:
                return math.nan

        Gauge(
            "lookleap_sessions_open", "Open sessions in the whole journal.", registry=registry
        ).set_function(open_or_unknown)

    def count_decisions(self, labels: tuple[str, str], accepted: int, rejected: int) -> None:
        """`labels` are the policy and the kind of matroid."""
        if accepted:
            self._decisions(*labels, "accept").inc(accepted)
        if rejected:
            self._decisions(*labels, "reject").inc(rejected)
