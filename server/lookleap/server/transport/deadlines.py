"""Tells a call that ran out of time from one that its caller gave up for another reason."""

from lookleap.server.runtime.metrics import Metrics

_NEARLY = 0.9
"""A caller's clock starts before the server's, so the caller hangs up a little early."""


def count_if_expired(metrics: Metrics, elapsed: float, remaining: float | None) -> None:
    """Call this when a call is cancelled. `remaining` is None if it had no deadline."""
    if remaining is not None and elapsed >= _NEARLY * (elapsed + remaining):
        metrics.deadlines_expired.inc()
