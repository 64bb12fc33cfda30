"""What /metrics shows. No label holds users' text."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from itertools import accumulate

from prometheus_client import CollectorRegistry, Counter, Gauge, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from lookleap.v1.status import Unavailable

_SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
_ALERTING_CODES = ("DATA_LOSS", "INTERNAL", "UNAVAILABLE")


class Timings:
    """A histogram of seconds."""

    def __init__(self) -> None:
        self._counts, self._sum = [0] * (len(_SECONDS) + 1), 0.0

    def observe(self, seconds: float) -> None:
        self._counts[bisect_left(_SECONDS, seconds)] += 1
        self._sum += seconds

    def add_to(self, family: HistogramMetricFamily, *labels: str) -> None:
        bounds = map(floatToGoString, (*_SECONDS, math.inf))
        buckets = zip(bounds, accumulate(self._counts), strict=True)
        family.add_metric(labels, list(buckets), self._sum)


class Metrics(Collector):
    """One server's metrics, in a registry of its own so that a process may run several.

    The three that every offer moves are plain numbers, which only the event loop changes. The
    library's own types would together cost half as much as deciding.
    """

    def __init__(self, count_open: Callable[[], int]) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.rpc_seconds: defaultdict[str, Timings] = defaultdict(Timings)
        self.commit_seconds = Timings()
        self._decisions: defaultdict[tuple[tuple[str, str], str], int] = defaultdict(int)
        registry.register(self)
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
            self._decisions[labels, "accept"] += accepted
        if rejected:
            self._decisions[labels, "reject"] += rejected

    def collect(self) -> list[Metric]:
        """It runs on another thread, and so reads copies."""
        decisions = CounterMetricFamily(
            "lookleap_decisions",
            "Decisions committed by this server.",
            labels=["policy", "matroid", "outcome"],
        )
        for (labels, outcome), count in self._decisions.copy().items():
            decisions.add_metric([*labels, outcome], count)
        calls = HistogramMetricFamily(
            "lookleap_rpc_duration_seconds",
            "Time to answer a call, or one message of a stream.",
            labels=["method"],
        )
        for method, timings in self.rpc_seconds.copy().items():
            timings.add_to(calls, method)
        commits = HistogramMetricFamily(
            "lookleap_commit_duration_seconds", "Time to commit and sync one group of records."
        )
        self.commit_seconds.add_to(commits)
        return [decisions, calls, commits]

    describe = collect  # Or a scrape that asks for one of them by name would not get it.
