"""The health service, which follows the journal: a server without one can decide nothing."""

import asyncio
import logging

from grpc_health.v1 import health
from grpc_health.v1.health_pb2 import HealthCheckResponse

from lookleap.server.api.service import SERVICE
from lookleap.server.journal import Journal
from lookleap.server.runtime.logs import log
from lookleap.v1.status import Unavailable

_ALIVE = "alive"
"""Serving as long as the process answers, since a restart would not mend the database."""
_EVERY_SECONDS = 1
_PATIENCE_SECONDS = 3


async def serving() -> health.aio.HealthServicer:
    checks = health.aio.HealthServicer()
    for name in (SERVICE, _ALIVE):
        await checks.set(name, HealthCheckResponse.SERVING)
    return checks


async def follow(journal: Journal, checks: health.aio.HealthServicer) -> None:
    def answers() -> bool:
        try:
            journal.ping()
        except Unavailable:
            return False
        return True

    ping, was = None, True
    while True:
        await asyncio.sleep(_EVERY_SECONDS)
        if ping is None or ping.done():  # Pings that hang must not pile up.
            ping = asyncio.get_running_loop().run_in_executor(None, answers)
        await asyncio.wait([ping], timeout=_PATIENCE_SECONDS)
        if (well := ping.done() and ping.result()) != was:
            log("journal found" if well else "journal lost", logging.WARNING)
            status = HealthCheckResponse.SERVING if well else HealthCheckResponse.NOT_SERVING
            for name in (health.OVERALL_HEALTH, SERVICE):
                await checks.set(name, status)
        was = well
