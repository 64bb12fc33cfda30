"""Deadlines, retries and failover. Every request is safe to send twice, so all are retried."""

import random
import time
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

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
    """A client's keyword arguments. Any of `tls`, `tls_ca` and `tls_cert` turns TLS on.

    Attributes:
        token: A bearer token from `lookleap token`.
        tls: Use TLS, and trust the usual public authorities.
        tls_ca: A PEM file with the authority that signed the server's certificate.
        tls_cert: The client's PEM certificate, for mutual TLS.
        tls_key: The key of `tls_cert`.
        timeout: Seconds for one try. The default is 60.
        retry_for: Seconds for which failed tries are repeated. The default is 30.
    """

    token: str | None
    tls: bool
    tls_ca: str | Path | None
    tls_cert: str | Path | None
    tls_key: str | Path | None
    timeout: float
    retry_for: float


class _Failure(NamedTuple):
    time: float
    address: str
    error: LookleapError
    from_server: bool
    """The server gave the error itself, so the address and the TLS options are right."""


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
        self.timeout = timeout
        self._retry_for = retry_for
        self._answered = False

    async def close(self) -> None:
        await self._replicas.close()

    async def call(self, method: str, request: object) -> Any:
        failures: list[_Failure] = []
        while True:
            transport, unavailable = self._replicas.take(), False
            try:
                response = await transport.call(method, request, self.timeout)
            except grpc.RpcError as error:
                failure = _translate(transport.address, error)
                unavailable = isinstance(failure.error, Unavailable)
                if failures and method == "DeleteSession" and isinstance(failure.error, NotFound):
                    return pb.DeleteSessionResponse()  # The try whose answer was lost did it.
            else:
                self._answered = True
                return response
            finally:
                await self._replicas.give_back(transport, unavailable)
            await self._recover(transport, failure, failures)

    async def stream(
        self, requests: AsyncIterator[pb.StreamOffersRequest], ahead: int
    ) -> AsyncGenerator[Sequence[pb.Decision], None]:
        """Yield each message's decisions, with up to `ahead` messages under way."""
        unanswered: deque[pb.StreamOffersRequest] = deque()
        failures: list[_Failure] = []
        stream: Stream | None = None
        try:
            while True:
                if stream is None:
                    stream = (transport := self._replicas.take()).stream()
                    for earlier in unanswered:
                        stream.send(earlier)
                while len(unanswered) < ahead and (request := await anext(requests, None)):
                    request.without_explanations = True  # A Decision words its own.
                    unanswered.append(request)
                    stream.send(request)
                if not unanswered:
                    return
                try:
                    decisions = (await stream.receive(self.timeout)).decisions
                except (grpc.RpcError, TimeoutError) as error:
                    stream.close()
                    stream, failure = None, _translate(transport.address, error)
                    unavailable = isinstance(failure.error, Unavailable)
                    await self._replicas.give_back(transport, unavailable)
                    await self._recover(transport, failure, failures)
                    continue
                failures.clear()
                self._answered = True
                if len(decisions) == len(unanswered[0].arrivals):
                    unanswered.popleft()
                else:  # A refusal follows. If the connection drops first, the rest is sent again.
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
        self, failed: Transport, failure: _Failure, failures: list[_Failure]
    ) -> None:
        """Raise, or get ready for another try."""
        self._answered |= failure.from_server
        if not isinstance(failure.error, Unavailable):
            raise failure.error
        failures.append(failure)
        replicas = len(self._replicas.addresses)
        rounds, untried = divmod(len(failures), replicas)
        if untried:
            return
        patience = self._retry_for
        if not self._answered:
            patience = min(patience, _FIRST_CONTACT_SECONDS)
        if failure.time - failures[0].time >= patience:
            raise self._explain(failures[-replicas:])
        await failed.sleep(0.02 * 2 ** min(rounds, 5) * random.uniform(0.5, 1))

    def _explain(self, last_round: list[_Failure]) -> LookleapError:
        """Lead with the most that any replica told: its own cause, a timeout, or nothing."""
        _, address, error, from_server = max(
            reversed(last_round),
            key=lambda each: (each.from_server, isinstance(each.error, DeadlineExceeded)),
        )
        if from_server:
            return type(error)(f"{error} (From the server at {address}.)")
        if isinstance(error, DeadlineExceeded):
            return DeadlineExceeded(
                f"the call to {address} timed out after {self.timeout:g} s. The server may be "
                "busy, rebuilding the session, or waiting for its journal. The call may still "
                "take effect: send the same request again, or raise `timeout`."
            )
        doubts = "the network" if self._answered else "the address, the TLS options"
        return Unavailable(
            f"no answer from {', '.join(self._replicas.addresses)}. Check {doubts}, and that "
            f"`lookleap serve` is running. The last failure: {error}"
        )


def _translate(address: str, failure: grpc.RpcError | TimeoutError) -> _Failure:
    if isinstance(failure, TimeoutError):
        return _Failure(time.monotonic(), address, DeadlineExceeded(), from_server=False)
    code, details = failure.code(), failure.details() or ""
    # A server that stops, or a connection that drops during a write, can end a call in these ways.
    cut_short = code is grpc.StatusCode.INTERNAL and "error from Core" in details
    if code is grpc.StatusCode.CANCELLED or cut_short:
        code = grpc.StatusCode.UNAVAILABLE
    if code is grpc.StatusCode.RESOURCE_EXHAUSTED and details.startswith("SERVER: Received"):
        details += ". Bring less, or start the server with a higher --limit message_bytes=N."
    trailers: Any = failure.trailing_metadata() or ()
    # Earlier releases send no such trailer, and are unavailable only for their journal.
    from_server = any(key == "lookleap-answered" for key, _ in trailers)
    from_server |= details.startswith(("the journal ", "another transaction "))
    return _Failure(time.monotonic(), address, error_of(code, details), from_server)
