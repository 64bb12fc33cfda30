"""The health service, which follows the journal: a server that cannot write can decide nothing."""

import asyncio
import logging

from grpc_health.v1 import health
from grpc_health.v1.health_pb2 import HealthCheckResponse

from lookleap.server.api.service import SERVICE
from lookleap.server.journal import Journal
from lookleap.server.runtime.logs import log
from lookleap.server.runtime.metrics import Metrics
from lookleap.v1.status import Unavailable

_ALIVE = "alive"
"""Serving as long as the process answers, since a restart would not mend the database."""
_PROBE_SECONDS = 1
_CHECK_SECONDS = 0.25
_STALLED_SECONDS = 3


async def serving() -> health.aio.HealthServicer:
    checks = health.aio.HealthServicer()
    for name in (SERVICE, _ALIVE):
        await checks.set(name, HealthCheckResponse.SERVING)
    return checks


async def follow(journal: Journal, checks: health.aio.HealthServicer, metrics: Metrics) -> None:
    """Report the server as not ready while the last probe has failed, or a commit is stalled."""
    failure: str | None = None

    def stall() -> str | None:
        stalled = journal.commit_age() > _STALLED_SECONDS
        return f"a commit has waited for over {_STALLED_SECONDS} s" if stalled else None

    async def probe() -> None:
        nonlocal failure
        while True:
            await asyncio.sleep(_PROBE_SECONDS)
            try:
                await asyncio.to_thread(journal.probe)
                failure = None
            except Unavailable as error:
                failure = str(error)

    async def follow_failover() -> None:
        while True:
            await asyncio.sleep(_PROBE_SECONDS)
            await asyncio.to_thread(journal.follow_failover, _STALLED_SECONDS)

    async def report() -> None:
        was_ready = True
        while True:
            await asyncio.sleep(_CHECK_SECONDS)
            cause = stall() or failure
            if (ready := cause is None) != was_ready:
                if ready:
                    log("journal found", logging.WARNING)
                else:
                    log("journal lost", logging.WARNING, cause=cause)
                metrics.journal_healthy.set(ready)
                status = HealthCheckResponse.SERVING if ready else HealthCheckResponse.NOT_SERVING
                for name in (health.OVERALL_HEALTH, SERVICE):
                    await checks.set(name, status)
            was_ready = ready

    metrics.commit_age.set_function(journal.commit_age)
    await asyncio.gather(probe(), follow_failover(), report())
