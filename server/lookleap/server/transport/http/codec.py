"""Converts JSON and charges the tenant: small messages at once, and large ones on a thread."""

from functools import partial

from google.protobuf.message import Message

from lookleap.server.config import Limits
from lookleap.server.runtime.scheduler import Allowance
from lookleap.server.sessions import validation
from lookleap.server.transport.http.json_decode import read
from lookleap.server.transport.http.json_encode import write

_SMALL_BYTES = 2_000
_VALUE_BYTES = 8
"""What a value weighs at least: `[],` is three bytes to send, and twenty times that to hold."""


class Json:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits

    async def parse(self, allowance: Allowance, kind: type[Message], body: bytes) -> Message:
        if len(body) <= _SMALL_BYTES:
            fill = partial(read, kind())
            return allowance.stall(fill, body) if allowance.part else fill(body)
        # Even on a thread, one long string or number is one step. Weighing grows with the body as
        # such steps do, so it is charged as a stall, which spaces them out.
        allowance.stall(self._weigh, body)
        return await allowance.compute(partial(read, kind(), body, interruptible=True))

    async def serialize(self, allowance: Allowance, response: Message) -> bytes:
        if response.ByteSize() <= _SMALL_BYTES:
            return allowance.stall(write, response) if allowance.part else write(response)
        return await allowance.compute(partial(write, response, interruptible=True))

    def _weigh(self, body: bytes) -> None:
        weight = _VALUE_BYTES * sum(map(body.count, b",[{"))
        what = f"the size of the message, at {_VALUE_BYTES} bytes for each value,"
        validation.check(self._limits, "message_bytes", what, weight)
