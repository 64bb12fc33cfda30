"""The SDK's unary calls through the HTTP door, for load tests. It never retries.

A general HTTP client would take more of the processor than the server that it is to measure.
"""

import asyncio
import json
import ssl
from typing import Any, Unpack
from urllib.parse import urlsplit

import httptools
from google.protobuf import json_format
from grpc import StatusCode

from lookleap.client import AsyncClient, InvalidArgument, Unavailable
from lookleap.client.connection import Connection, Options
from lookleap.engine.errors import quoted
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import error_of

_SERVICE = pb.DESCRIPTOR.services_by_name["SecretaryService"]


class HttpClient(AsyncClient):
    def __init__(self, address: str, **options: Unpack[Options]) -> None:
        self._connection = _HttpConnection(address, options)


class _HttpConnection(Connection):
    def __init__(self, address: str, options: Options) -> None:
        try:
            self._url = url = urlsplit(address if "://" in address else f"//{address}")
            self._port = url.port or {"http": 80, "https": 443}[url.scheme]
        except (ValueError, KeyError):
            raise InvalidArgument(
                f"the address is {quoted(address)}. For HTTP, give one HOST:PORT."
            ) from None
        self._tls = _tls(options, url.scheme == "https")
        self._timeout = options.get("timeout", 60.0)
        self._headers = f"host: {url.netloc}\r\ncontent-type: application/json\r\n"
        if token := (options.get("token") or "").strip():
            self._headers += f"authorization: Bearer {token}\r\n"
        self._idle: list[tuple[asyncio.StreamReader, asyncio.StreamWriter]] = []

    async def call(self, method: str, request: Any) -> Any:
        body = json_format.MessageToJson(request, indent=None).encode()
        head = f"POST /{_SERVICE.full_name}/{method} HTTP/1.1\r\n{self._headers}"
        try:
            async with asyncio.timeout(self._timeout):
                message = f"{head}content-length: {len(body)}\r\n\r\n".encode() + body
                status, text = await self._exchange(message)
            reply = json.loads(text)
            failure = (
                None if status == 200 else (StatusCode[reply["code"].upper()], reply["message"])
            )
        except (OSError, ValueError, LookupError, httptools.HttpParserError) as error:
            raise Unavailable(
                f"no answer in JSON from {self._url.netloc}. Check the TLS options, and that this "
                f"is the address of `lookleap serve --http`. The failure: {error!r}"
            ) from None
        if failure:
            raise error_of(*failure)
        response = getattr(pb, _SERVICE.methods_by_name[method].output_type.name)()
        return json_format.ParseDict(reply, response, ignore_unknown_fields=True)

    async def close(self) -> None:
        while self._idle:
            self._idle.pop()[1].close()

    async def _exchange(self, message: bytes) -> tuple[int, bytearray]:
        while self._idle and self._idle[-1][0].at_eof():
            self._idle.pop()[1].close()
        reader, writer = line = (
            self._idle.pop()
            if self._idle
            else await asyncio.open_connection(self._url.hostname, self._port, ssl=self._tls)
        )
        parser = httptools.HttpResponseParser(reply := _Reply())
        try:
            writer.write(message)
            while not reply.complete:
                if not (data := await reader.read(2**16)):
                    raise ConnectionResetError("the connection was closed")
                parser.feed_data(data)
        except BaseException:
            writer.close()
            raise
        self._idle.append(line)
        return parser.get_status_code(), reply.body


class _Reply:
    def __init__(self) -> None:
        self.body, self.complete = bytearray(), False

    def on_body(self, body: bytes) -> None:
        self.body += body

    def on_message_complete(self) -> None:
        self.complete = True


def _tls(options: Options, asked: bool) -> ssl.SSLContext | None:
    ca, cert = options.get("tls_ca"), options.get("tls_cert")
    if not (asked or options.get("tls") or ca or cert):
        return None
    context = ssl.create_default_context(cafile=ca)
    if cert:
        context.load_cert_chain(cert, options.get("tls_key"))
    return context
