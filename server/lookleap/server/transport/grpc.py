"""The gRPC transport. Requests stay bytes here, so that limits are checked before parsing."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from typing import Any, TypeAlias

import grpc

from lookleap.server.api.service import METHODS, SERVICE, Service
from lookleap.server.config import Limits
from lookleap.server.runtime.metrics import Metrics
from lookleap.server.transport.deadlines import count_if_expired

Context: TypeAlias = "grpc.aio.ServicerContext[Any, Any]"
_Answer: TypeAlias = Callable[[str, Any, Context], Awaitable[Any]]

_FROM_SERVER = (("lookleap-answered", "1"),)
"""Tells a client that an error is the server's own, and not a failure to reach it."""
_PING_MS = 5_000
_HANDSHAKE_MS = 10_000


def new_server(limits: Limits, most_connections: int) -> grpc.aio.Server:
    # gRPC's own refusal cannot name --limit, so it is kept for messages far past that.
    most_bytes = min(2 * limits.message_bytes + 2**22, 2**31 - 1)
    return grpc.aio.server(
        options=[
            ("grpc.so_reuseport", 0),  # Or a second server would share the port in silence.
            ("grpc.max_receive_message_length", most_bytes),
            ("grpc.max_allowed_incoming_connections", most_connections),
            ("grpc.server_handshake_timeout_ms", _HANDSHAKE_MS),
            ("grpc.http2.min_ping_interval_without_data_ms", _PING_MS),
            ("grpc.keepalive_permit_without_calls", 1),  # Or an idle client may ping once in 2 h.
            ("grpc.keepalive_time_ms", 60_000),  # Frees the connection of a client that vanished.
        ]
    )


def add_service(service: Service, metrics: Metrics, server: grpc.aio.Server) -> None:
    def unary(method: str, tenant: str, body: bytes, context: Context) -> Awaitable[bytes]:
        return service.call(method, tenant, body, seconds=context.time_remaining())

    def stream(tenant: str, bodies: AsyncIterator[bytes], context: Context) -> Awaitable[None]:
        return service.stream(tenant, bodies, context.write)

    def handler(answer: _Answer) -> Callable[[Any, Context], Awaitable[Any]]:
        async def handle(request: Any, context: Context) -> Any:
            began = time.monotonic()
            try:
                return await answer(service.tenant(context.invocation_metadata), request, context)
            except asyncio.CancelledError:
                count_if_expired(metrics, time.monotonic() - began, context.time_remaining())
                raise
            except Exception as error:
                if not context.done():
                    await context.abort(*service.status(error), _FROM_SERVER)

        return handle

    handlers: dict[str, Any] = {
        method: grpc.unary_unary_rpc_method_handler(handler(partial(unary, method)))
        for method in METHODS
    }
    handlers["StreamOffers"] = grpc.stream_stream_rpc_method_handler(handler(stream))
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(SERVICE, handlers)])
