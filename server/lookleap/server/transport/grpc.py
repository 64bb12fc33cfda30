"""The gRPC transport. Requests stay bytes here, so that limits are checked before parsing."""

from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, NoReturn, TypeAlias

import grpc

from lookleap.server.api.service import METHODS, SERVICE, Service

Context: TypeAlias = "grpc.aio.ServicerContext[Any, Any]"


def add_service(service: Service, server: grpc.aio.Server) -> None:
    def unary(method: str) -> Callable[[bytes, Context], Awaitable[bytes]]:
        async def serve(body: bytes, context: Context) -> bytes:
            try:
                return await service.call(method, service.tenant(context.invocation_metadata), body)
            except Exception as error:
                await abort(context, error)

        return serve

    async def stream(bodies: AsyncIterator[bytes], context: Context) -> None:
        try:
            await service.stream(service.tenant(context.invocation_metadata), bodies, context.write)
        except Exception as error:
            if not context.done():
                await abort(context, error)

    async def abort(context: Context, error: Exception) -> NoReturn:
        await context.abort(*service.status(error))

    handlers: dict[str, Any] = {
        method: grpc.unary_unary_rpc_method_handler(unary(method)) for method in METHODS
    }
    handlers["StreamOffers"] = grpc.stream_stream_rpc_method_handler(stream)
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(SERVICE, handlers)])
