"""JSON at a tenant's own cost: small messages are converted at once, and large ones on a thread."""

from functools import partial

from google.protobuf.message import Message

from lookleap.server import limits as limit
from lookleap.server.config import Limits
from lookleap.server.http_door.reading import read
from lookleap.server.http_door.writing import write
from lookleap.server.shares import Share

_SMALL_BYTES = 2_000
_VALUE_BYTES = 8
"""What a value weighs at least: `[],` is three bytes to send, and twenty times that to hold."""


class Json:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits

    async def parse(self, share: Share, kind: type[Message], body: bytes) -> Message:
        if len(body) <= _SMALL_BYTES:
            return share.stall(partial(read, kind()), body) if share.part else read(kind(), body)
        # Even on a thread, one long string or number is one step. Weighing grows with the body as
        # such steps do, so it is charged as a stall, which spaces them out.
        share.stall(self._weigh, body)
        return await share.compute(partial(read, kind(), body, interruptible=True))

    async def serialize(self, share: Share, response: Message) -> bytes:
        if response.ByteSize() <= _SMALL_BYTES:
            return (share.stall(write, response) if share.part else write(response)).encode()
        return (await share.compute(partial(write, response))).encode()

    def _weigh(self, body: bytes) -> None:
        weight = _VALUE_BYTES * sum(map(body.count, b",[{"))
        what = f"the size of the message, at {_VALUE_BYTES} bytes for each value,"
        limit.check(self._limits, "message_bytes", what, weight)
