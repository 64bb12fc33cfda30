"""One stub for either transport, so that a test is written once for both."""

import json
import socket
import ssl
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPResponse, HTTPSConnection
from typing import NamedTuple

import grpc
import pytest
from google.protobuf import json_format

from lookleap.v1.secretary_pb2_grpc import SecretaryServiceStub
from lookleap.v1.status import HTTP_STATUSES

both_transports = pytest.mark.parametrize("transport", ["grpc", "http"])
CALLS = "/lookleap.v1.SecretaryService/"
LIST = CALLS + "ListSessions"


class Reply(NamedTuple):
    status: int
    headers: dict
    body: bytes

    @property
    def json(self):
        assert self.headers["content-type"] == "application/json"
        return json.loads(self.body)

    @property
    def refusal(self):
        return "{} {code}: {message}".format(self.status, **self.json)


def send(address, path, body=b"{}", headers=(), method="POST", tls=None):
    """`body` is JSON as text, or an iterator of chunks."""
    headers = {"content-type": "application/json"} | dict(headers)
    connection = HTTPSConnection(address, context=tls) if tls else HTTPConnection(address)
    with closing(connection):
        body = body.encode() if isinstance(body, str) else body
        connection.request(method, path, body if method == "POST" else None, headers)
        response = connection.getresponse()
        return Reply(response.status, dict(response.headers), response.read())


def connect(address):
    host, port = address.split(":")
    return socket.create_connection((host, port), timeout=30)


def head(length, extra=""):
    return (
        f"POST {LIST} HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\n"
        f"content-length: {length}\r\n{extra}\r\n"
    ).encode()


def reply_on(connection):
    with closing(HTTPResponse(connection)) as response:
        response.begin()
        return response.status, response.read().decode()


def metric(addresses, name):
    """The value of a series that has no labels."""
    text = send(addresses["metrics"], f"/metrics?name[]={name}", method="GET").body.decode()
    return float(text.split()[-1])


@contextmanager
def stub_of(addresses, transport, token=None, ca=None, cert=None, key=None):
    """Streams have only the one transport."""
    metadata = [("authorization", f"Bearer {token}")] if token else []
    target, tls = addresses["listen"], None
    if ca:
        tls = ssl.create_default_context(cafile=ca)
        if cert:
            tls.load_cert_chain(cert, key)
        pems = (path and path.read_bytes() for path in (ca, key, cert))
        channel = grpc.secure_channel(target, grpc.ssl_channel_credentials(*pems))
    else:
        channel = grpc.insecure_channel(target)
    with channel:
        http = addresses["http"] if transport == "http" else None
        yield SecretaryServiceStub(_Channel(channel, http, metadata, tls))


class _Channel:
    def __init__(self, channel, http, metadata, tls):
        self._channel, self._http, self._metadata, self._tls = channel, http, metadata, tls

    def stream_stream(self, path, **codec):
        return self._with_token(self._channel.stream_stream(path, **codec))

    def unary_unary(self, path, **codec):
        def call(request):
            body = json_format.MessageToJson(request, indent=None)
            try:
                reply = send(self._http, path, body, self._metadata, tls=self._tls)
            except OSError as error:
                raise _Failure("unavailable", str(error)) from error
            if reply.status == 200:
                return json_format.Parse(reply.body, codec["response_deserializer"](b""))
            failure = _Failure(**reply.json)
            assert reply.status == HTTP_STATUSES[failure.code()]
            raise failure

        return call if self._http else self._with_token(self._channel.unary_unary(path, **codec))

    def _with_token(self, call):
        if not self._metadata:
            return call
        return lambda request, **options: call(request, **{"metadata": self._metadata} | options)


class _Failure(grpc.RpcError):
    def __init__(self, code, message):
        super().__init__(code, message)

    def code(self):
        return grpc.StatusCode[self.args[0].upper()]

    def details(self):
        return self.args[1]
