"""Runs uvicorn on the server's own event loop, with the server's TLS and grace."""

import asyncio
import re
import socket
import ssl
from contextlib import nullcontext
from typing import Any

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from lookleap.server.config import Config

_HEAD_BYTES = 2**16
_IDLE_SECONDS = 75  # Longer than a proxy's minute, so that the proxy closes first.
_UPGRADE = re.compile(rb"\r\nupgrade:", re.IGNORECASE)


class Listener(uvicorn.Server):
    def __init__(self, app: ASGIApp, config: Config, host: str, port: int, grace: int) -> None:
        settings = uvicorn.Config(
            app,
            http=_Connection,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=_IDLE_SECONDS,
            timeout_graceful_shutdown=grace,
        )
        settings.load()
        settings.ssl = _tls(config)
        super().__init__(settings)
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        bound = socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
        self.port: int = bound.getsockname()[1]
        self._serving = asyncio.create_task(self.serve([bound]))

    def close(self) -> None:
        """Take no more requests. Those under way have the grace."""
        self.should_exit = True

    async def wait_closed(self) -> None:
        self.close()
        await self._serving
        for connection in list(self.server_state.connections):
            connection.transport.abort()

    def capture_signals(self) -> Any:
        """Signals belong to whoever started the server."""
        return nullcontext()


class _Connection(HttpToolsProtocol):
    """uvicorn's quick parser, with the bounds that it lacks."""

    _unread = 0
    """Bytes since the last piece of a body. The parser keeps headers until they end."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        # asyncio does this only for sockets of its own making. Without it, a reply waits 40 ms.
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._heard = True
        self._watch()

    def connection_lost(self, exc: Exception | None) -> None:
        self._next_watch.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._heard = True
        self._unread += len(data)
        # The parser would drop the body of a request that offers HTTP/2, as Java's client does.
        # No JSON holds these bytes.
        super().data_received(_UPGRADE.sub(b"\r\nignored:", data))
        if self._unread > _HEAD_BYTES:
            self.send_400_response(f"The headers are longer than {_HEAD_BYTES:,} bytes.")

    def on_body(self, body: bytes) -> None:
        self._unread = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._unread = 0
        super().on_message_complete()

    def _watch(self) -> None:
        """uvicorn times only the silence after a reply, and not that before or within a request."""
        cycle, deaf = self.cycle, self.flow.write_paused
        working = cycle and not (cycle.more_body or cycle.response_complete or deaf)
        if self._heard or working:
            self._heard = bool(working)
            self._next_watch = self.loop.call_later(_IDLE_SECONDS, self._watch)
        else:
            self.transport.abort()


def _tls(config: Config) -> ssl.SSLContext | None:
    if not config.tls_cert:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(config.tls_cert, config.tls_key)
    if config.tls_client_ca:
        context.load_verify_locations(config.tls_client_ca)
        context.verify_mode = ssl.CERT_REQUIRED
    return context
