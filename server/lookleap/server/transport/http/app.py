"""The routes: a POST for each unary RPC, the OpenAPI description, and the page's files."""

import asyncio
import json
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from grpc import StatusCode
from starlette.requests import ClientDisconnect
from starlette.responses import JSONResponse, Response
from starlette.types import Receive, Scope, Send

from lookleap.engine.errors import quoted
from lookleap.server.api.service import Service
from lookleap.server.config import Config
from lookleap.server.sessions import validation
from lookleap.server.transport.http import openapi
from lookleap.server.transport.http.codec import Json
from lookleap.server.transport.http.origin_check import (
    OriginCheck,
    Refusal,
    check_content,
    check_method,
)
from lookleap.v1.status import HTTP_STATUSES

_PAGE = Path(__file__).parents[2] / "page"
_TYPES = {  # Not from `mimetypes`, which on Windows says whatever the registry does.
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".png": "image/png",
    ".svg": "image/svg+xml",
}
_JSON = (b"content-type", b"application/json")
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
    def __init__(self, service: Service, config: Config, host: str) -> None:
        self._service, self._limits = service, config.limits
        self._origins = OriginCheck(config, host)
        self._json = Json(config.limits)
        self._uploading: Counter[str] = Counter()
        description = json.dumps(openapi.describe(tokens=bool(config.tokens)), indent=1)
        self._files = _page() | {"/openapi.json": (description.encode(), "application/json")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            response = await self._answer(scope, receive)
        except ClientDisconnect:
            return
        except asyncio.CancelledError:  # The server is stopping, and has waited long enough.
            response = _error(503, StatusCode.UNAVAILABLE, "the server stopped. Try again.", {})
        except Refusal as refusal:
            self._service.refused(refusal.code, str(refusal))
            response = _error(refusal.status, refusal.code, str(refusal), refusal.headers)
        except Exception as error:
            code, message = self._service.status(error)
            asks = {"www-authenticate": "Bearer"} if code is StatusCode.UNAUTHENTICATED else {}
            response = _error(HTTP_STATUSES[code], code, message, asks)
        if isinstance(response, bytes):
            headers = [_JSON, (b"content-length", b"%d" % len(response))]
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            await send({"type": "http.response.body", "body": response})
        else:
            await response(scope, receive, send)

    async def _answer(self, scope: Scope, receive: Receive) -> Response | bytes:
        """An RPC's reply is bare JSON, which is quicker to send than a `Response`."""
        headers = {
            name.decode("latin-1"): text.decode("latin-1") for name, text in scope["headers"]
        }
        self._origins.check_site(headers)
        if method := openapi.PATHS.get(path := scope["path"]):
            check_method(scope["method"], "POST")
            tenant = self._service.tenant(headers.items)
            check_content(headers)
            body = await self._body(receive, tenant, int(headers.get("content-length", 0)))
            return await self._service.call(method.name, tenant, body, self._json)
        if path in self._files:
            check_method(scope["method"], "GET", "HEAD")
            content, kind = self._files[path]
            return Response(content, headers=_FILE_HEADERS, media_type=kind)
        raise Refusal(
            404,
            StatusCode.UNIMPLEMENTED,
            f"nothing is at {quoted(path)}. /openapi.json lists the calls. Streams need gRPC.",
        )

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


def _error(status: int, code: StatusCode, message: str, headers: Mapping[str, str]) -> Response:
    return JSONResponse({"code": code.name.lower(), "message": message}, status, headers)
