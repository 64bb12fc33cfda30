"""Cuts replies to fit the 4 MiB that a gRPC client receives by default."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

from google.protobuf.message import Message

from lookleap.v1 import secretary_pb2 as pb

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


def shown(head: pb.Session, accepted: Sequence[pb.Decision], view: pb.View | None) -> pb.Session:
    """Complete a session with its acceptances. Only a caller with a view knows to ask for more."""
    if view is None:
        head.accepted.extend(accepted)
        return head
    if view.without_matroid:
        head.settings.ClearField("matroid")
    start = bisect_right(accepted, view.accepted_after, key=lambda decision: decision.position)
    head.accepted.extend(fitting(islice(accepted, start, None), PAGE_BYTES - head.ByteSize()))
    head.more_accepted = start + len(head.accepted) < len(accepted)
    return head
