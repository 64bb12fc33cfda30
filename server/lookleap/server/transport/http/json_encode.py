"""Writes a reply in protobuf's form of JSON, with its defaults, so that a rejection says so."""

import json

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

_ENCODER = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), check_circular=False)


def write(reply: Message, *, interruptible: bool = False) -> bytes:
    """`interruptible` is slower, but lets other threads run all the while."""
    value = MessageToDict(reply, always_print_fields_with_no_presence=True)
    return (
        "".join(_ENCODER.iterencode(value)) if interruptible else _ENCODER.encode(value)
    ).encode()
