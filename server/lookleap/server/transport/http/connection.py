"""One HTTP/1.1 connection: uvicorn's protocol, with the bounds and timeouts that it lacks."""

import asyncio
import time
from typing import Any, cast

import httptools
from starlette.types import Receive, Scope, Send
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_IDLE_SECONDS = 75
"""Between requests. It is longer than a proxy's minute, so that the proxy closes first."""
_REQUEST_SECONDS = 20
"""For a TLS handshake, for a request's headers, and for any pause in its body."""
_LEAST_BYTES_A_SECOND = 500
_HEAD_BYTES = 2**16


class Connection(HttpToolsProtocol):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._app, self.app = self.app, self._answer
        self.closed = asyncio.Event()
        self.waiting_since = time.monotonic()
        """When it was opened or last answered. A caller cannot renew this by sending slowly."""
        self.expires = self.waiting_since + _REQUEST_SECONDS
        """When to close it, unless it is busy."""
        self._call: asyncio.Task[None] | None = None
        self._head_bytes = 0

    @property
    def busy(self) -> bool:
        """Whether the caller is waiting for the server, and not the server for the caller."""
        if not self._call or self.flow.write_paused:
            return False
        return bool(self.pipeline) or not self.cycle.more_body

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._call = asyncio.current_task()
        try:
            await self._app(scope, receive, send)
        except asyncio.CancelledError:
            self.transport.abort()
        finally:
            self._call = None
            self.waiting_since = time.monotonic()
            self.expires = self.waiting_since + _IDLE_SECONDS

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(cast(asyncio.Transport, _OneWritePerReply(transport)))

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self.closed.set()
        if self._call:  # As in gRPC, a call ends when its caller hangs up.
            self._call.cancel()

    def data_received(self, data: bytes) -> None:
        self._head_bytes += len(data)
        try:
            self._parse(data)
        except httptools.HttpParserError:
            self.send_400_response("The request is not valid HTTP/1.1.")
            return
        if self._head_bytes > _HEAD_BYTES:  # The parser keeps headers until they end.
            self.send_400_response(f"The headers are longer than {_HEAD_BYTES:,} bytes.")

    def _parse(self, data: bytes) -> None:
        """The parser skips the body of a request that offers an upgrade, as Java's client does.

        So such a request is parsed again without the offer, and answered in HTTP/1.1.
        """
        while True:
            try:
                return self.parser.feed_data(data)
            except httptools.HttpParserUpgrade as upgrade:
                if (method := self.parser.get_method()) == b"CONNECT":
                    raise httptools.HttpParserError from None
                lines = [b"%s %s HTTP/1.1" % (method, self.url)]
                lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
                data = b"\r\n".join([*lines, b"", data[upgrade.args[0] :]])
                self.parser = httptools.HttpRequestParser(self)

    def on_message_begin(self) -> None:
        self.expires = time.monotonic() + _REQUEST_SECONDS
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        earned = self.expires + len(body) / _LEAST_BYTES_A_SECOND
        self.expires = min(earned, time.monotonic() + _REQUEST_SECONDS)
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def on_response_complete(self) -> None:
        """Sets no timer, unlike uvicorn: the listener closes the connections that have expired."""
        self.transport.write(b"")  # The reply to HEAD has no body to go with.
        if self.pipeline:
            super().on_response_complete()
        else:
            self.flow.resume_reading()


class _OneWritePerReply:
    """A transport that holds a successful reply's headers back, and sends them with its body.

    uvicorn sends the two apart, which wakes the caller twice and costs over 5% of the HTTP rate.
    """

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport, self._headers = transport, b""
        self.is_closing = transport.is_closing  # Every request asks, and __getattr__ is slow.

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def write(self, data: bytes) -> None:
        if data.startswith(b"HTTP/1.1 200") and not self._headers:
            self._headers = data
        elif self._headers or data:
            self._transport.write(self._headers + data)
            self._headers = b""

    def close(self) -> None:
        self.write(b"")
        self._transport.close()
