"""The forms of a body: JSON or binary protobuf, either of which may be gzipped.

Each charges its work to the tenant. Small messages are converted at once, and large ones on a
thread where that lets others run.
"""

import gzip
import io
import zlib
from functools import partial
from typing import Self

from google.protobuf.message import DecodeError, Message

from lookleap.engine.errors import InvalidArgument
from lookleap.server.api.service import Codec
from lookleap.server.config import Limits
from lookleap.server.runtime.scheduler import Allowance
from lookleap.server.sessions import validation
from lookleap.server.transport.http.json_decode import read
from lookleap.server.transport.http.json_encode import write

_SMALL_BYTES = 2_000
_VALUE_BYTES = 8
"""What a value counts as at least: `[],` is three bytes to send, and twenty times that to hold."""
_UNPACKING_BYTES = 2**16


class Json:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits

    async def parse(self, allowance: Allowance, kind: type[Message], body: bytes) -> Message:
        if len(body) <= _SMALL_BYTES:
            fill = partial(read, kind())
            return allowance.stall(fill, body) if allowance.part else fill(body)
        # Even on a thread, one long string or number cannot be interrupted. Counting the values
        # takes time in step with the body, as that does, so it is charged as a stall in its place.
        allowance.stall(self._check_values, body)
        return await allowance.compute(partial(read, kind(), body, interruptible=True))

    async def serialize(self, allowance: Allowance, response: Message) -> bytes:
        if response.ByteSize() <= _SMALL_BYTES:
            return allowance.stall(write, response) if allowance.part else write(response)
        return await allowance.compute(partial(write, response, interruptible=True))

    def _check_values(self, body: bytes) -> None:
        size = _VALUE_BYTES * sum(map(body.count, b",[{"))
        what = f"the size of the message, at {_VALUE_BYTES} bytes for each value,"
        validation.check(self._limits, "message_bytes", what, size)


class Binary:
    """protobuf keeps the interpreter until it is done, so a thread would not help."""

    async def parse(self, allowance: Allowance, kind: type[Message], body: bytes) -> Message:
        try:
            return allowance.stall(kind.FromString, body)
        except DecodeError:
            raise InvalidArgument(
                f"the body is not a {kind.__name__} in binary protobuf. Check the path and the "
                "content-type."
            ) from None

    async def serialize(self, allowance: Allowance, response: Message) -> bytes:
        return allowance.stall(type(response).SerializeToString, response)


class Gzipped:
    """Unpacks one request for another codec. Until its `with` ends, the unpacked size counts."""

    def __init__(self, codec: Codec, limits: Limits) -> None:
        self._codec, self._limits = codec, limits
        self._allowance: Allowance | None = None
        self._growth = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._allowance:
            self._allowance.pending_bytes -= self._growth

    async def parse(self, allowance: Allowance, kind: type[Message], body: bytes) -> Message:
        if len(body) <= _SMALL_BYTES:
            unpacked = allowance.stall(self._unpack, body)
        else:
            unpacked = await allowance.compute(partial(self._unpack, body))
        self._allowance, self._growth = allowance, len(unpacked) - len(body)
        allowance.pending_bytes += self._growth
        if allowance.calls > 1:
            what = "the size of the unanswered messages"
            validation.check(self._limits, "pending_bytes", what, allowance.pending_bytes)
        return await self._codec.parse(allowance, kind, unpacked)

    async def serialize(self, allowance: Allowance, response: Message) -> bytes:
        return await self._codec.serialize(allowance, response)

    def _unpack(self, body: bytes) -> bytes:
        """Stops at the limit, however much more there is."""
        unpacked, what = bytearray(), "the size of the message, as far as it was unpacked,"
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(body)) as file:
                while part := file.read(_UNPACKING_BYTES):
                    unpacked += part
                    validation.check(self._limits, "message_bytes", what, len(unpacked))
        except (OSError, EOFError, zlib.error):
            raise InvalidArgument(
                "content-encoding is gzip, but the body is damaged or is not gzip. Compress it "
                "again, or leave that header out."
            ) from None
        return bytes(unpacked)
