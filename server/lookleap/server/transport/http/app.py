"""The routes: a POST for each unary RPC, the probes, the OpenAPI description, and the page."""

import asyncio
import json
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from pathlib import Path

from grpc import StatusCode
from grpc_health.v1 import health
from starlette.requests import ClientDisconnect
from starlette.responses import JSONResponse, Response
from starlette.types import Receive, Scope, Send

from lookleap.engine.errors import quoted
from lookleap.server.api.service import Codec, Service
from lookleap.server.config import Config
from lookleap.server.runtime.metrics import Metrics
from lookleap.server.sessions import validation
from lookleap.server.transport.deadlines import count_if_expired
from lookleap.server.transport.http import openapi
from lookleap.server.transport.http.codec import Binary, Gzipped, Json
from lookleap.server.transport.http.headers import (
    JSON,
    PROTO,
    Refusal,
    check_method,
    is_gzipped,
    media_type,
    timeout_seconds,
)
from lookleap.server.transport.http.origin_check import OriginCheck
from lookleap.server.transport.http.probes import PATHS as PROBE_PATHS
from lookleap.server.transport.http.probes import Probes
from lookleap.v1.status import HTTP_STATUSES, DeadlineExceeded, Unavailable

_PAGE = Path(__file__).parents[2] / "page"
_TYPES = {  # Not from `mimetypes`, which on Windows says whatever the registry does.
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".png": "image/png",
    ".svg": "image/svg+xml",
}
_FILE_HEADERS = {
    "cache-control": "no-cache",
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


class App:
    def __init__(
        self,
        service: Service,
        metrics: Metrics,
        checks: health.aio.HealthServicer,
        config: Config,
        host: str,
        most_connections: int,
    ) -> None:
        self._service, self._metrics, self._probes = service, metrics, Probes(checks)
        self._limits, self._origins = config.limits, OriginCheck(config, host)
        self._codecs: dict[str, Codec] = {JSON: Json(config.limits), PROTO: Binary()}
        self._uploading: Counter[str] = Counter()
        self._calls = 0
        self._most_calls = max(most_connections * 7 // 8, 1)
        """A connection with a call under way is never closed, so some are kept for the probes."""
        description = json.dumps(openapi.describe(tokens=bool(config.tokens)), indent=1)
        self._files = _page() | {"/openapi.json": (description.encode(), JSON)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            response = await self._route(scope, receive)
        except ClientDisconnect:
            return
        except asyncio.CancelledError:  # The server is stopping, or else nobody is listening.
            response = _error(503, StatusCode.UNAVAILABLE, "the server stopped. Try again.")
        except Refusal as refusal:
            self._service.refused(refusal.code, str(refusal))
            response = _error(refusal.status, refusal.code, str(refusal), refusal.headers)
        except Exception as error:
            code, message = self._service.status(error)
            asks = {"www-authenticate": "Bearer"} if code is StatusCode.UNAUTHENTICATED else {}
            response = _error(HTTP_STATUSES[code], code, message, asks)
        await response(scope, receive, send)

    async def _route(self, scope: Scope, receive: Receive) -> Response:
        if (path := scope["path"]) in PROBE_PATHS:  # A load balancer may send any Host.
            check_method(scope["method"], "GET", "HEAD")
            return await self._probes.answer(path)
        headers = {
            name.decode("latin-1"): text.decode("latin-1") for name, text in scope["headers"]
        }
        self._origins.check_site(headers)
        if method := openapi.PATHS.get(path):
            check_method(scope["method"], "POST")
            call = partial(self._call, method.name, headers, receive)
            if (timeout := headers.get("connect-timeout-ms")) is None:
                return await call()
            return await self._within(timeout_seconds(timeout), call)
        if path in self._files:
            check_method(scope["method"], "GET", "HEAD")
            content, kind = self._files[path]
            return Response(content, headers=_FILE_HEADERS, media_type=kind)
        raise Refusal(
            404,
            StatusCode.UNIMPLEMENTED,
            f"nothing is at {quoted(path)}. /openapi.json lists the calls. Streams need gRPC.",
        )

    async def _within(self, seconds: float, call: Callable[[], Awaitable[Response]]) -> Response:
        began = time.monotonic()
        try:
            if seconds:
                async with asyncio.timeout(seconds) as deadline:
                    return await call()
        except TimeoutError:
            if not deadline.expired():
                raise
        except asyncio.CancelledError:
            elapsed = time.monotonic() - began
            count_if_expired(self._metrics, elapsed, seconds - elapsed)
            raise
        self._metrics.deadlines_expired.inc()
        raise DeadlineExceeded(
            "the call was not answered within its connect-timeout-ms. It may still take effect. "
            "Send the same request again, with more time."
        )

    async def _call(self, method: str, headers: dict[str, str], receive: Receive) -> Response:
        tenant = self._service.tenant(headers.items)
        kind = media_type(headers.get("content-type", ""))
        gzipped = is_gzipped(headers.get("content-encoding", ""))
        body = await self._body(receive, tenant, int(headers.get("content-length", 0)))
        if self._calls >= self._most_calls:
            raise Unavailable(
                f"the server has {self._calls:,} HTTP calls under way, and can take no more. Try "
                "again, or raise its --limit http_connections=N and its limit on open files."
            )
        self._calls += 1
        try:
            if gzipped:
                with Gzipped(self._codecs[kind], self._limits) as codec:
                    reply = await self._service.call(method, tenant, body, codec)
            else:
                reply = await self._service.call(method, tenant, body, self._codecs[kind])
        finally:
            self._calls -= 1
        return Response(reply, media_type=kind)

    async def _body(self, receive: Receive, tenant: str, declared: int) -> bytes:
        """Stops reading at a limit, whatever length was declared."""
        body = bytearray()
        try:
            while True:
                size = max(declared, len(body))
                validation.check(self._limits, "message_bytes", "the size of the message", size)
                if (held := self._uploading[tenant]) > len(body):
                    what = "the size of the unanswered messages"
                    validation.check(self._limits, "pending_bytes", what, held + size - len(body))
                if (part := await receive())["type"] == "http.disconnect":
                    raise ClientDisconnect
                body += part["body"]
                self._uploading[tenant] += len(part["body"])
                if not part["more_body"]:
                    return bytes(body)
        finally:
            self._uploading[tenant] -= len(body)


def _page() -> dict[str, tuple[bytes, str]]:
    """Each file's content and type, by its path. No path of a request reaches the disk."""
    files = {}
    for file in _PAGE.rglob("*"):
        if file.suffix in _TYPES:
            path = "/" + file.relative_to(_PAGE).as_posix().removesuffix("index.html")
            files[path] = (file.read_bytes(), _TYPES[file.suffix])
    return files


def _error(
    status: int, code: StatusCode, message: str, headers: Mapping[str, str] | None = None
) -> Response:
    return JSONResponse({"code": code.name.lower(), "message": message}, status, headers)
