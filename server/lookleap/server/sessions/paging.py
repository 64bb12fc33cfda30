"""Cuts replies to fit the 4 MiB that a gRPC client receives by default."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from google.protobuf.message import Message

M = TypeVar("M", bound=Message)

PAGE_BYTES = 3 * 2**20
RECEIVED_BYTES = 4 * 2**20
_FRAMING_BYTES = 5


def fitting(messages: Iterable[M], room: int = PAGE_BYTES) -> Iterator[M]:
    """The first message, and as many more as fit with it."""
    for index, message in enumerate(messages):
        room -= message.ByteSize() + _FRAMING_BYTES
        if index and room < 0:
            return
        yield message
