"""The metrics port. It has a thread of its own, so that it answers while the server is stuck."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractContextManager, asynccontextmanager

from grpc_health.v1 import health
from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from lookleap.server.runtime.loop import on_own_loop
from lookleap.server.transport.http.listener import Listener
from lookleap.server.transport.http.probes import PATHS, Probes

_MOST_CONNECTIONS = 256


def serve_metrics(
    registry: CollectorRegistry,
    checks: health.aio.HealthServicer,
    address: tuple[str, int],
    most_connections: int,
) -> AbstractContextManager[int]:
    """Serve the probes, and the metrics at every other path. The context's value is the port."""
    probes = Probes(checks)

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"] in PATHS:
            response = await probes.answer(scope["path"])
        else:  # Counting the open sessions may wait for the journal.
            response = await asyncio.to_thread(_scrape, registry, Request(scope))
        await response(scope, receive, send)

    @asynccontextmanager
    async def serving() -> AsyncIterator[int]:
        listener = Listener(app, address, min(most_connections, _MOST_CONNECTIONS))
        yield listener.port
        await listener.wait_closed()

    return on_own_loop(serving())


def _scrape(registry: CollectorRegistry, request: Request) -> Response:
    encode, kind = choose_encoder(request.headers.get("accept", ""))
    names = request.query_params.getlist("name[]")
    body = encode(registry.restricted_registry(names) if names else registry)
    return Response(body, headers={"content-type": kind})
