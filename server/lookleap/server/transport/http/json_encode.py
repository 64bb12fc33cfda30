"""Writes a reply in protobuf's form of JSON, with its defaults: a rejection says so.

protobuf's own writer takes three times as long, and ends in a step that no other thread can enter.
"""

import base64
import json
import math
from collections.abc import Callable
from functools import cache
from json.encoder import encode_basestring
from typing import Any, TypeAlias

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from lookleap.server.transport.http.json_decode import TIMESTAMP, map_values

_Writer: TypeAlias = Callable[[Any], str]


def write(message: Any) -> str:
    members = [
        label + writer(getattr(message, name))
        for name, label, may_be_unset, writer in _members(message.DESCRIPTOR)
        if not may_be_unset or message.HasField(name)
    ]
    return "{" + ",".join(members) + "}"


@cache
def _members(kind: Descriptor) -> list[tuple[str, str, bool, _Writer]]:
    return [(f.name, f'"{f.json_name}":', f.has_presence, _field(f)) for f in kind.fields]


def _field(field: FieldDescriptor) -> _Writer:
    values = map_values(field)
    one = _value(values or field)

    def entries(found: Any) -> str:
        return "{" + ",".join([f"{encode_basestring(k)}:{one(found[k])}" for k in found]) + "}"

    def items(found: Any) -> str:
        return "[" + ",".join([one(item) for item in found]) + "]"

    return entries if values else items if field.is_repeated else one


def _value(field: FieldDescriptor) -> _Writer:
    if field.message_type:
        return _time if field.message_type.full_name == TIMESTAMP else write
    if field.enum_type:
        names = {value.number: f'"{value.name}"' for value in field.enum_type.values}
        return lambda number: names.get(number) or str(number)
    return _SCALARS[field.type]


def _time(timestamp: Any) -> str:
    return f'"{timestamp.ToJsonString()}"'


def _real(number: float) -> str:
    return repr(number) if math.isfinite(number) else f'"{json.dumps(number)}"'


_SCALARS: dict[int, _Writer] = {
    FieldDescriptor.TYPE_BOOL: lambda truth: "true" if truth else "false",
    FieldDescriptor.TYPE_BYTES: lambda data: f'"{base64.b64encode(data).decode()}"',
    FieldDescriptor.TYPE_DOUBLE: _real,
    FieldDescriptor.TYPE_STRING: encode_basestring,
    FieldDescriptor.TYPE_INT32: str,
    FieldDescriptor.TYPE_UINT32: str,
    FieldDescriptor.TYPE_INT64: '"{}"'.format,
    FieldDescriptor.TYPE_UINT64: '"{}"'.format,
}
