"""JSON at a tenant's own cost: small messages are converted at once, and large ones on a thread."""

import json
from functools import partial

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from lookleap.server import limits as limit
from lookleap.server.config import Limits
from lookleap.server.http_door.reading import read
from lookleap.server.shares import Share

_SMALL_BYTES = 2_000
_VALUE_BYTES = 8
"""What a value weighs at least: `[],` is three bytes to send, and twenty times that to hold."""

_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"))


class Json:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits

    async def parse(self, share: Share, kind: type[Message], body: bytes) -> Message:
        if len(body) <= _SMALL_BYTES:
            return share.stall(partial(read, kind()), body) if share.part else read(kind(), body)
        return await share.compute(partial(self._parse_large, kind, body))

    async def serialize(self, share: Share, response: Message) -> bytes:
        if response.ByteSize() <= _SMALL_BYTES:
            return share.stall(_write, response) if share.part else _write(response)
        return await share.compute(partial(_write_large, response))

    def _parse_large(self, kind: type[Message], body: bytes) -> Message:
        weight = _VALUE_BYTES * sum(map(body.count, b",[{"))
        what = f"the size of the message, at {_VALUE_BYTES} bytes for each value,"
        limit.check(self._limits, "message_bytes", what, weight)
        return read(kind(), body, interruptible=True)


def _plain(response: Message) -> object:
    """With its defaults, so that a rejection says `"accepted": false`."""
    return MessageToDict(response, always_print_fields_with_no_presence=True)


def _write(response: Message) -> bytes:
    return _ENCODER.encode(_plain(response)).encode()


def _write_large(response: Message) -> bytes:
    # `encode` would keep the interpreter from the event loop until it was done.
    body = bytearray()
    for part in _ENCODER.iterencode(_plain(response)):
        body += part.encode()
    return bytes(body)
