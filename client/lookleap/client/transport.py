"""gRPC channels, blocking or not, behind one awaitable interface.

The SDK's logic is written once, as coroutines. Over `BlockingTransport` they never suspend, so the
blocking client runs them to their end with no event loop.
"""

import asyncio
import ipaddress
import queue
import re
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Sequence
from typing import Any, TypeAlias

import grpc

from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.secretary_pb2_grpc import SecretaryServiceStub

_Options: TypeAlias = list[tuple[str, Any]]
_OPTIONS: _Options = [
    ("grpc.max_receive_message_length", 2**28),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    ("grpc.min_reconnect_backoff_ms", 5_000),  # In fact, the time that one connection may take.
    ("grpc.dns_min_time_between_resolutions_ms", 500),
    ("grpc.use_local_subchannel_pool", 1),
    # Pings notice a replica that is paused or cut off, so that a DNS name fails over too.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.service_config", '{"loadBalancingConfig":[{"pick_first":{"shuffleAddressList":true}}]}'),
]


def _is_local(address: str) -> bool:
    """Whether an address, in any of gRPC's forms, is on this machine."""
    host = re.sub(r"^(dns|ipv4|ipv6):(.*/)?|(:[0-9]+)?(,.*)?$", "", address)
    try:
        found = ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return f".{host.lower().rstrip('.')}".endswith(".localhost")
    return found.is_loopback or found.is_unspecified


class Stream(ABC):
    """One StreamOffers call."""

    @abstractmethod
    def send(self, request: pb.StreamOffersRequest) -> None:
        """Queue a message. A failure shows in `receive`."""

    @abstractmethod
    async def receive(self, timeout: float) -> pb.StreamOffersResponse:
        """Raises grpc.RpcError, or TimeoutError if no reply comes in time."""

    @abstractmethod
    def close(self) -> None: ...


class Transport(ABC):
    """A channel to one address."""

    def __init__(
        self, address: str, tls: grpc.ChannelCredentials | None, metadata: Sequence[tuple[str, str]]
    ) -> None:
        self.address = address
        self._metadata = tuple(metadata) or None
        # A proxy's loopback is not this machine's.
        direct = [("grpc.enable_http_proxy", 0)] if _is_local(address) else []
        self._channel = self._connect(tls, _OPTIONS + direct)
        self._stub: Any = SecretaryServiceStub(self._channel)

    @abstractmethod
    def _connect(self, tls: grpc.ChannelCredentials | None, options: _Options) -> Any: ...

    @abstractmethod
    async def call(self, method: str, request: object, timeout: float) -> Any: ...

    @abstractmethod
    def stream(self) -> Stream: ...

    @abstractmethod
    async def sleep(self, seconds: float) -> None: ...

    @abstractmethod
    async def close(self) -> None: ...


class BlockingTransport(Transport):
    def _connect(self, tls: grpc.ChannelCredentials | None, options: _Options) -> grpc.Channel:
        if tls:
            return grpc.secure_channel(self.address, tls, options)
        return grpc.insecure_channel(self.address, options)

    async def call(self, method: str, request: object, timeout: float) -> Any:
        return getattr(self._stub, method)(request, timeout=timeout, metadata=self._metadata)

    def stream(self) -> Stream:
        return _BlockingStream(self._stub, self._metadata)

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    async def close(self) -> None:
        self._channel.close()


class AsyncTransport(Transport):
    def _connect(self, tls: grpc.ChannelCredentials | None, options: _Options) -> grpc.aio.Channel:
        if tls:
            return grpc.aio.secure_channel(self.address, tls, options)
        return grpc.aio.insecure_channel(self.address, options)

    async def call(self, method: str, request: object, timeout: float) -> Any:
        return await getattr(self._stub, method)(request, timeout=timeout, metadata=self._metadata)

    def stream(self) -> Stream:
        return _AsyncStream(self._stub, self._metadata)

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def close(self) -> None:
        await self._channel.close()


class _BlockingStream(Stream):
    def __init__(self, stub: Any, metadata: object) -> None:
        self._requests: queue.SimpleQueue[pb.StreamOffersRequest | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[pb.StreamOffersResponse | Exception] = queue.SimpleQueue()
        self._call = stub.StreamOffers(iter(self._requests.get, None), metadata=metadata)
        # A blocking read of a stream has no timeout of its own, and a queue does.
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        try:
            for reply in self._call:
                self._replies.put(reply)
        except grpc.RpcError as error:
            self._replies.put(error)

    def send(self, request: pb.StreamOffersRequest) -> None:
        self._requests.put(request)

    async def receive(self, timeout: float) -> pb.StreamOffersResponse:
        try:
            reply = self._replies.get(timeout=timeout)
        except queue.Empty:
            raise TimeoutError from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def close(self) -> None:
        self._call.cancel()
        self._requests.put(None)


class _AsyncStream(Stream):
    def __init__(self, stub: Any, metadata: object) -> None:
        self._requests: asyncio.Queue[pb.StreamOffersRequest] = asyncio.Queue()
        self._call = stub.StreamOffers(self._queued(), metadata=metadata)

    async def _queued(self) -> AsyncIterator[pb.StreamOffersRequest]:
        while True:
            yield await self._requests.get()

    def send(self, request: pb.StreamOffersRequest) -> None:
        self._requests.put_nowait(request)

    async def receive(self, timeout: float) -> pb.StreamOffersResponse:
        async with asyncio.timeout(timeout):
            reply = await self._call.read()
        if not isinstance(reply, pb.StreamOffersResponse):
            raise TimeoutError  # It ended with no reply, so it is as good as silent.
        return reply

    def close(self) -> None:
        self._call.cancel()
