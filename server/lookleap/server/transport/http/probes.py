"""`/healthz` and `/readyz`, for load balancers. They say what the gRPC health service says."""

import asyncio

from grpc_health.v1 import health
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from starlette.responses import PlainTextResponse, Response

from lookleap.server.api.service import SERVICE

PATHS = {"/healthz": "alive", "/readyz": SERVICE}
_PATIENCE_SECONDS = 3


class Probes:
    def __init__(self, checks: health.aio.HealthServicer) -> None:
        """`checks` is the health service, which belongs to the running event loop."""
        self._checks, self._loop = checks, asyncio.get_running_loop()

    async def answer(self, path: str) -> Response:
        """It may be called on another event loop, and then fails if the server's is stuck."""
        request = HealthCheckRequest(service=PATHS[path])
        check = self._checks.Check(request, None)  # type: ignore[arg-type]
        asked = asyncio.wrap_future(asyncio.run_coroutine_threadsafe(check, self._loop))
        await asyncio.wait([asked], timeout=_PATIENCE_SECONDS)
        well = asked.done() and asked.result().status == HealthCheckResponse.SERVING
        text, status = ("serving\n", 200) if well else ("not serving\n", 503)
        return PlainTextResponse(text, status, {"cache-control": "no-store"})
