"""What every call goes through, by any transport: tokens, limits, the scheduler and metrics."""

import logging
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol, TypeAlias, TypeVar

from google.protobuf.message import DecodeError, Message
from grpc import StatusCode

from lookleap.engine.errors import InvalidArgument, LookleapError
from lookleap.server.api import legacy_sdk
from lookleap.server.api.handlers import Handlers
from lookleap.server.api.stream import Stream
from lookleap.server.config import Limits
from lookleap.server.runtime.auth import DEFAULT_TENANT, Tokens
from lookleap.server.runtime.logs import log
from lookleap.server.runtime.metrics import Metrics
from lookleap.server.runtime.scheduler import Allowance, Scheduler
from lookleap.server.sessions import validation
from lookleap.server.sessions.manager import SessionManager
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import code_of, details_of

T = TypeVar("T")
Headers: TypeAlias = Iterable[tuple[str, str | bytes]]

_DESCRIPTOR = pb.DESCRIPTOR.services_by_name["SecretaryService"]
SERVICE = _DESCRIPTOR.full_name
METHODS: dict[str, type[Message]] = {
    method.name: getattr(pb, method.input_type.name) for method in _DESCRIPTOR.methods
}
"""The type of each RPC's request."""


class Codec(Protocol):
    """For a transport with its own encodings. It charges its work to the allowance."""

    async def parse(self, allowance: Allowance, kind: type[Message], body: bytes) -> Message: ...

    async def serialize(self, allowance: Allowance, response: Message) -> bytes: ...


class Service:
    def __init__(
        self,
        sessions: SessionManager,
        scheduler: Scheduler,
        metrics: Metrics,
        limits: Limits,
        tokens: Tokens | None,
    ) -> None:
        self._sessions = sessions
        self._handlers = Handlers(sessions)
        self._scheduler = scheduler
        self._metrics = metrics
        self._limits = limits
        self._tokens = tokens
        self._streams: Counter[str] = Counter()
        self._seconds = {method: metrics.rpc_seconds.labels(method) for method in METHODS}

    def tenant(self, headers: Callable[[], Headers | None]) -> str:
        return self._tokens.tenant(headers() or ()) if self._tokens else DEFAULT_TENANT

    async def call(
        self,
        method: str,
        tenant: str,
        body: bytes,
        codec: Codec | None = None,
        seconds: float | None = None,
    ) -> bytes:
        """Answer a unary RPC. `seconds` is how long its caller will wait."""
        allowance, size = self._scheduler[tenant], len(body)
        with _Pending(allowance, self._limits, size, self._seconds[method].observe):
            await self._scheduler.admit(allowance)
            if codec:
                request: Any = await codec.parse(allowance, METHODS[method], body)
            else:
                request = _convert(allowance, METHODS[method].FromString, body)
            if method != "WaitForEvents":
                answer = getattr(self._handlers, method)(tenant, request)
                if seconds and method == "Offer":
                    answer = self._sessions.explain_delay(
                        (tenant, request.session), seconds, answer
                    )
                response = await answer
                if not codec and method in ("CreateSession", "GetSession"):
                    legacy_sdk.check_safe(request, response.session)
                return await _reply(allowance, response, codec)
        # Waiting is neither timed nor charged, and makes no tenant count as active.
        with self._open_stream(tenant):
            response = await self._handlers.WaitForEvents(tenant, request)
        return await _reply(allowance, response, codec)

    async def stream(
        self, tenant: str, bodies: AsyncIterator[bytes], send: Callable[[bytes], Awaitable[None]]
    ) -> None:
        """A message is read only once the last reply is sent: a deaf client stalls itself."""
        allowance, observe = self._scheduler[tenant], self._seconds["StreamOffers"].observe
        stream = Stream(self._sessions, self._scheduler, tenant, send)
        with self._open_stream(tenant):
            async for body in bodies:
                with _Pending(allowance, self._limits, len(body), observe):
                    await self._scheduler.admit(allowance)
                    parse = pb.StreamOffersRequest.FromString
                    await stream.answer(_convert(allowance, parse, body), len(body))
                del body  # The stream may now idle for long.

    @contextmanager
    def _open_stream(self, tenant: str) -> Iterator[None]:
        if self._streams[tenant] >= self._limits.streams:
            raise validation.exceeded(self._limits, "streams", "this would be one more open stream")
        self._streams[tenant] += 1
        try:
            yield
        finally:
            self._streams[tenant] -= 1

    def status(self, error: Exception) -> tuple[StatusCode, str]:
        """Count and log a failure, from its `except`, and say what its caller may know."""
        if isinstance(error, LookleapError):
            return self.refused(code_of(error), details_of(error))
        log("call failed", logging.ERROR, trace=True)
        return self.refused(StatusCode.INTERNAL, "the server failed. Its log has the cause.")

    def refused(self, code: StatusCode, details: str) -> tuple[StatusCode, str]:
        log("refused", logging.DEBUG, code=code.name, details=details)
        self._metrics.errors.labels(code.name).inc()
        return code, details


class _Pending:
    """Counts a message against its tenant, and times it, until it is answered."""

    def __init__(
        self, allowance: Allowance, limits: Limits, size: int, observe: Callable[[float], None]
    ) -> None:
        validation.check(limits, "message_bytes", "the size of the message", size)
        if allowance.calls:
            held = allowance.pending_bytes + size
            validation.check(limits, "pending_bytes", "the size of the unanswered messages", held)
        self._share, self._size, self._observe = allowance, size, observe

    def __enter__(self) -> None:
        self._began = time.monotonic()
        self._share.calls += 1
        self._share.pending_bytes += self._size

    def __exit__(self, *_: object) -> None:
        allowance = self._share
        allowance.calls -= 1
        allowance.pending_bytes -= self._size
        allowance.seen = time.monotonic()
        self._observe(allowance.seen - self._began)


async def _reply(allowance: Allowance, response: Message, codec: Codec | None) -> bytes:
    if codec:
        return await codec.serialize(allowance, response)
    return _convert(allowance, _serialize, response)


def _serialize(response: Message) -> bytes:
    return response.SerializeToString()


def _convert(allowance: Allowance, convert: Callable[[Any], T], value: object) -> T:
    """protobuf keeps the interpreter until it is done, so a thread would not help."""
    try:
        return allowance.stall(convert, value) if allowance.part else convert(value)
    except DecodeError:
        raise InvalidArgument("the request is not this RPC's message. Check the method.") from None
