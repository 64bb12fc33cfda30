"""The SDK's unary calls over the HTTP transport, for load tests. It never retries."""

import ssl
from typing import Any, Unpack
from urllib.parse import urlsplit

import aiohttp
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
            url = urlsplit(address if "://" in address else f"//{address}")
            if not (url.port or url.scheme in ("http", "https")):
                raise ValueError
        except ValueError:
            raise InvalidArgument(
                f"the address is {quoted(address)}. For HTTP, give one HOST:PORT."
            ) from None
        tls, token = _tls(options, url.scheme == "https"), (options.get("token") or "").strip()
        self._base = f"{'https' if tls else 'http'}://{url.netloc}"
        self._http = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=tls or True, limit=0),
            headers={"authorization": f"Bearer {token}"} if token else {},
            timeout=aiohttp.ClientTimeout(options.get("timeout", 60.0)),
        )

    async def call(self, method: str, request: Any) -> Any:
        url = f"{self._base}/{_SERVICE.full_name}/{method}"
        try:
            async with self._http.post(url, json=json_format.MessageToDict(request)) as answer:
                reply = await answer.json()
            failure = None if answer.ok else (StatusCode[reply["code"].upper()], reply["message"])
        except (OSError, ValueError, LookupError, aiohttp.ClientError) as error:
            raise Unavailable(
                f"no answer in JSON from {self._base}. Check the TLS options, and that this is "
                f"the address of `lookleap serve --http`. The failure: {type(error).__name__}"
            ) from None
        if failure:
            raise error_of(*failure)
        response = getattr(pb, _SERVICE.methods_by_name[method].output_type.name)()
        return json_format.ParseDict(reply, response, ignore_unknown_fields=True)

    async def close(self) -> None:
        await self._http.close()


def _tls(options: Options, asked: bool) -> ssl.SSLContext | None:
    ca, cert = options.get("tls_ca"), options.get("tls_cert")
    if not (asked or options.get("tls") or ca or cert):
        return None
    context = ssl.create_default_context(cafile=ca)
    if cert:
        context.load_cert_chain(cert, options.get("tls_key"))
    return context
