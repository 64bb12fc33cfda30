"""Accepts a bounded number of HTTP connections, and runs uvicorn on the running event loop."""

import asyncio
import logging
import socket
import ssl
import time
from contextlib import nullcontext
from typing import Any

import uvicorn
from starlette.types import ASGIApp

from lookleap.server.config import Config
from lookleap.server.runtime.logs import log
from lookleap.server.transport.http.connection import Connection

_BACKLOG = 4_096
_TICK_SECONDS = 1.0
_SPARED_SECONDS = 0.1
"""A new connection has at least this long to send its request, however full the listener is."""


class Listener(uvicorn.Server):
    """When it is full, each new connection replaces the one that has been idle or slow longest.

    It accepts connections itself, since asyncio would take every one, and show none of them until
    its TLS handshake was over.
    """

    def __init__(
        self,
        app: ASGIApp,
        address: tuple[str, int],
        most_connections: int,
        *,
        tls: ssl.SSLContext | None = None,
        grace: int = 0,
    ) -> None:
        settings = uvicorn.Config(
            app,
            http=Connection,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=grace,
        )
        settings.load()
        super().__init__(settings)
        family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self._socket = socket.create_server(
            address, family=family, backlog=_BACKLOG, dualstack_ipv6=address[0] == "::"
        )
        self._socket.setblocking(False)
        self.port: int = self._socket.getsockname()[1]
        self._tls, self._most = tls, most_connections
        self._held: dict[Connection, asyncio.Task[None]] = {}
        self._was_full = False
        self._serving = asyncio.create_task(self.serve(sockets=[]))
        self._accepting = asyncio.create_task(self._accept())
        self._expiring = asyncio.create_task(self._close_expired())

    def close(self) -> None:
        """Take no more requests. Those under way may take `grace` seconds."""
        self.should_exit = True
        self._accepting.cancel()

    async def wait_closed(self) -> None:
        self.close()
        await self._serving
        await asyncio.sleep(0)  # Calls that were cancelled tell their callers to try again.
        tasks = [self._accepting, self._expiring, *self._held.values()]
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        self._socket.close()

    def capture_signals(self) -> Any:
        """Signals belong to whoever started the server."""
        return nullcontext()

    async def _accept(self) -> None:
        with self._socket:
            while True:
                try:
                    accepted, _ = await asyncio.get_running_loop().sock_accept(self._socket)
                except OSError as error:
                    log("accept failed", logging.ERROR, port=self.port, cause=str(error))
                    await asyncio.sleep(_SPARED_SECONDS)
                    continue
                connection = Connection(self.config, self.server_state, {})
                self._held[connection] = asyncio.create_task(self._hold(connection, accepted))
                await asyncio.sleep(0)  # A queue of connections must not hold up the event loop.
                while len(self._held) > self._most:
                    await self._make_room()

    async def _hold(self, connection: Connection, accepted: socket.socket) -> None:
        """Serve one connection. Cancelling this closes it."""
        try:
            # asyncio does this only for sockets of its own making. Without it, a reply waits 40 ms.
            accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            transport, _ = await asyncio.get_running_loop().connect_accepted_socket(
                lambda: connection, accepted, ssl=self._tls
            )
            try:
                await connection.closed.wait()
            finally:
                transport.abort()
        except OSError as error:
            log("connection failed", logging.DEBUG, port=self.port, cause=str(error))
        finally:
            del self._held[connection]

    async def _make_room(self) -> None:
        self._was_full = True
        waiting = (connection for connection in self._held if not connection.busy)
        oldest = min(waiting, key=lambda connection: connection.waiting_since, default=None)
        if oldest and time.monotonic() - oldest.waiting_since >= _SPARED_SECONDS:
            self._held[oldest].cancel()
            await asyncio.wait([self._held[oldest]])
        else:
            await asyncio.sleep(_SPARED_SECONDS / 4)

    async def _close_expired(self) -> None:
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            if self._was_full:
                log("connections at their limit", logging.WARNING, port=self.port, limit=self._most)
            now, self._was_full = time.monotonic(), False
            for connection, task in self._held.items():
                if connection.expires < now and not connection.busy:
                    task.cancel()


def tls_context(config: Config) -> ssl.SSLContext | None:
    if not config.tls_cert:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(config.tls_cert, config.tls_key)
    if config.tls_client_ca:
        context.load_verify_locations(config.tls_client_ca)
        context.verify_mode = ssl.CERT_REQUIRED
    return context
