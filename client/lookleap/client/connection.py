"""Deadlines, retries and failover. Every request is safe to send twice, so all are retried."""

import random
import time
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from pathlib import Path
from typing import Any, TypedDict

import grpc

from lookleap.client.replicas import Replicas
from lookleap.client.transport import Stream, Transport
from lookleap.engine.errors import InvalidArgument, LookleapError
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.keys import check_key_kind
from lookleap.v1.status import DeadlineExceeded, NotFound, Unavailable, error_of

_FIRST_CONTACT_SECONDS = 3.0
"""A server that has never answered is more likely a wrong address than a restart."""


class Options(TypedDict, total=False):
    """A client's keyword arguments. Any of `tls`, `tls_ca` and `tls_cert` turns TLS on."""

    token: str | None
    tls: bool
    tls_ca: str | Path | None
    tls_cert: str | Path | None
    tls_key: str | Path | None
    timeout: float
    """Seconds for one try."""
    retry_for: float
    """Seconds for which failed tries are repeated."""


def _tls_credentials(
    tls: bool, ca: str | Path | None, cert: str | Path | None, key: str | Path | None
) -> grpc.ChannelCredentials | None:
    if bool(cert) != bool(key):
        raise InvalidArgument("mutual TLS needs both a certificate and its key. Give the other.")
    if not (tls or ca or cert):
        return None
    if cert:
        check_key_kind(Path(cert))
    return grpc.ssl_channel_credentials(
        *(Path(p).read_bytes() if p else None for p in (ca, key, cert))
    )


class Connection:
    def __init__(
        self,
        transport: type[Transport],
        address: str | Sequence[str],
        *,
        token: str | None = None,
        tls: bool = False,
        tls_ca: str | Path | None = None,
        tls_cert: str | Path | None = None,
        tls_key: str | Path | None = None,
        timeout: float = 60.0,
        retry_for: float = 30.0,
    ) -> None:
        listed = address.split(",") if isinstance(address, str) else address
        if not (addresses := [each.strip() for each in listed if each.strip()]):
            raise InvalidArgument("address is empty. Give HOST:PORT.")
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise InvalidArgument("token has characters that no token has. Copy it again.")
        credentials = _tls_credentials(tls, tls_ca, tls_cert, tls_key)
        metadata = [("authorization", f"Bearer {token}")] if token else []
        self._replicas = Replicas(addresses, lambda each: transport(each, credentials, metadata))
        self._timeout = timeout
        self._retry_for = retry_for
        self._answered = False

    async def close(self) -> None:
        await self._replicas.close()

    async def call(self, method: str, request: object) -> Any:
        failures: list[float] = []
        while True:
            transport, error = self._replicas.take(), None
            try:
                response = await transport.call(method, request, self._timeout)
            except grpc.RpcError as failure:
                error = _translate(failure)
                if failures and method == "DeleteSession" and isinstance(error, NotFound):
                    return pb.DeleteSessionResponse()  # The try whose answer was lost did it.
            else:
                self._answered = True
                return response
            finally:
                await self._replicas.give_back(transport, isinstance(error, Unavailable))
            await self._recover(transport, error, failures)

    async def stream(
        self, requests: AsyncIterator[pb.StreamOffersRequest], ahead: int
    ) -> AsyncGenerator[Sequence[pb.Decision], None]:
        """Yield each message's decisions, with up to `ahead` messages under way."""
        unanswered: deque[pb.StreamOffersRequest] = deque()
        failures: list[float] = []
        stream: Stream | None = None
        try:
            while True:
                if stream is None:
                    stream = (transport := self._replicas.take()).stream()
                    for earlier in unanswered:
                        stream.send(earlier)
                while len(unanswered) < ahead and (request := await anext(requests, None)):
                    unanswered.append(request)
                    stream.send(request)
                if not unanswered:
                    return
                try:
                    decisions = (await stream.receive(self._timeout)).decisions
                except (grpc.RpcError, TimeoutError) as failure:
                    stream.close()
                    stream, error = None, _translate(failure)
                    await self._replicas.give_back(transport, isinstance(error, Unavailable))
                    await self._recover(transport, error, failures)
                    continue
                failures.clear()
                if len(decisions) == len(unanswered[0].arrivals):
                    unanswered.popleft()
                else:  # A refusal follows. Should the line drop first, only the rest is sent again.
                    rest = unanswered[0].arrivals[len(decisions) :]
                    unanswered[0] = pb.StreamOffersRequest(
                        session=unanswered[0].session, arrivals=rest
                    )
                yield decisions
        finally:
            if stream:
                stream.close()
                await self._replicas.give_back(transport, failed=False)

    async def _recover(
        self, failed: Transport, error: LookleapError, failures: list[float]
    ) -> None:
        """Raise, or get ready for another try."""
        if not isinstance(error, Unavailable):
            raise error
        failures.append(time.monotonic())
        rounds, untried = divmod(len(failures), len(self._replicas.addresses))
        if untried:
            return
        patience = self._retry_for
        if not self._answered:
            patience = min(patience, _FIRST_CONTACT_SECONDS)
        if failures[-1] - failures[0] >= patience:
            addresses = ", ".join(self._replicas.addresses)
            raise type(error)(
                f"no answer from {addresses}. Check the address, the TLS options, and that "
                f"`lookleap serve` is running. The last failure: {error}"
            )
        await failed.sleep(0.02 * 2 ** min(rounds, 5) * random.uniform(0.5, 1))


def _translate(failure: grpc.RpcError | TimeoutError) -> LookleapError:
    if isinstance(failure, TimeoutError):
        return DeadlineExceeded("the stream went silent")
    code, details = failure.code(), failure.details() or ""
    # A server that stops, or a line that drops during a write, can also end a call in these ways.
    cut_short = code is grpc.StatusCode.INTERNAL and "error from Core" in details
    if code is grpc.StatusCode.CANCELLED or cut_short:
        return Unavailable(details)
    if code is grpc.StatusCode.RESOURCE_EXHAUSTED and details.startswith("SERVER: Received"):
        details += ". Bring less, or start the server with a higher --limit message_bytes=N."
    return error_of(code, details)
