"""Reads a request from protobuf's form of JSON.

protobuf's own reader takes `true` for 1, `[]` for an empty message and 1.7 for an enum's 1, and
lets one spelling of a field overwrite the other. A decision is final, so this one refuses them all.
"""

import base64
import json
import math
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from json.scanner import py_make_scanner  # type: ignore[attr-defined]
from typing import Any, NoReturn, TypeAlias

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import Message

from lookleap.engine.errors import InvalidArgument, quoted

TIMESTAMP = "google.protobuf.Timestamp"
WHOLE = {
    FieldDescriptor.CPPTYPE_INT32: range(-(2**31), 2**31),
    FieldDescriptor.CPPTYPE_INT64: range(-(2**63), 2**63),
    FieldDescriptor.CPPTYPE_UINT32: range(2**32),
    FieldDescriptor.CPPTYPE_UINT64: range(2**64),
}

_Setter: TypeAlias = Callable[[Any, object, str], None]
_Converter: TypeAlias = Callable[[FieldDescriptor, object, str], object]

_TRUTHS = {"true": True, "false": False}
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,99})(\.[0-9]{1,99})?([eE][-+]?[0-9]{1,3})?")
_TIME = re.compile(
    r"\d{4}-\d\d-\d\dT\d\d:\d\d:[0-5]\d(\.\d{1,9})?(Z|[-+]([01]\d|2[0-3]):[0-5]\d)", re.ASCII
)


def read(request: Message, body: bytes, *, interruptible: bool = False) -> Message:
    """Fill `request`. `interruptible` is slower, but lets other threads run all the while."""
    decoder = _decoder(interruptible) if interruptible else _QUICK
    try:
        value = decoder.decode(body.decode().removeprefix("\ufeff"))
    except InvalidArgument:
        raise
    except (ValueError, RecursionError) as error:
        fault = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
        raise InvalidArgument(
            f"the body is not JSON ({fault.partition(';')[0]}). Send an object in UTF-8, even if "
            "it is only {}."
        ) from None
    _fill(request, value, "")
    return request


def map_values(field: FieldDescriptor) -> FieldDescriptor | None:
    """If the field is a map, what its values are."""
    entry = field.message_type
    return entry.fields_by_name["value"] if entry and entry.GetOptions().map_entry else None


def _decoder(interruptible: bool) -> json.JSONDecoder:
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats, parse_constant=_no_constant)
    if interruptible:
        vars(decoder)["scan_once"] = py_make_scanner(decoder)
    return decoder


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = {}
    for name, value in pairs:
        if name in found:
            raise InvalidArgument(f"{quoted(name)} is given twice in one object. Give it once.")
        found[name] = value
    return found


def _no_constant(name: str) -> NoReturn:
    raise ValueError(f"it has no {name}")


_QUICK = _decoder(interruptible=False)


@cache
def _fields(kind: Descriptor) -> dict[str, tuple[str, _Setter]]:
    """By both spellings of a field: the name of its oneof (or else its own), and its setter."""
    return {
        name: ((field.containing_oneof or field).name, _setter(field))
        for field in kind.fields
        for name in (field.name, field.json_name)
    }


def _setter(field: FieldDescriptor) -> _Setter:
    name = field.name
    if map_values(field):
        return lambda parent, item, path: _fill_map(getattr(parent, name), field, item, path)
    if field.is_repeated:
        return lambda parent, item, path: _fill_list(getattr(parent, name), field, item, path)
    if field.message_type:
        fill = _filler(field)
        return lambda parent, item, path: fill(getattr(parent, name), item, path)
    convert = _converter(field)
    return lambda parent, item, path: setattr(parent, name, convert(field, item, path))


def _filler(field: FieldDescriptor) -> _Setter:
    assert field.message_type
    return _fill_time if field.message_type.full_name == TIMESTAMP else _fill


def _fill(message: Any, value: object, path: str) -> None:
    if not isinstance(value, dict):
        _refuse(path or "the body", value, "an object")
    message.SetInParent()
    fields = _fields(kind := message.DESCRIPTOR)
    given: dict[str, str] = {}
    for name, item in value.items():
        if name not in fields:
            _refuse_unknown(path or "the request", name, kind)
        if item is not None:  # It means unset.
            (choice, setter), where = fields[name], f"{path}.{name}" if path else name
            if (rival := given.setdefault(choice, where)) != where:
                raise InvalidArgument(f"{rival} and {where} are both given. Give only one.")
            setter(message, item, where)


def _fill_map(entries: Any, field: FieldDescriptor, given: object, path: str) -> None:
    if not isinstance(given, dict):
        _refuse(path, given, "an object")
    assert field.message_type
    keys, values = field.message_type.fields
    for text, item in given.items():
        where = f"{path}[{quoted(text)}]"
        spelled = _TRUTHS.get(text, text) if keys.type == keys.TYPE_BOOL else text
        if (key := _converter(keys)(keys, spelled, f"a key of {path}")) in entries:
            raise InvalidArgument(f"{where} is given twice. Give it once.")
        if values.message_type:
            _filler(values)(entries[key], item, where)
        else:
            entries[key] = _converter(values)(values, item, where)


def _fill_list(items: Any, field: FieldDescriptor, given: object, path: str) -> None:
    if not isinstance(given, list):
        _refuse(path, given, "a list")
    for index, item in enumerate(given):
        if field.message_type:
            _filler(field)(items.add(), item, f"{path}[{index}]")
        else:
            items.append(_converter(field)(field, item, f"{path}[{index}]"))


def _fill_time(timestamp: Any, value: object, path: str) -> None:
    if isinstance(value, str) and _TIME.fullmatch(value.upper()):
        with suppress(ValueError):
            timestamp.FromJsonString(value.upper())
            return
    _refuse(path, value, 'a time with its zone, as "2031-05-17T09:30:00Z"')


def _text(field: FieldDescriptor, value: object, path: str) -> str:
    if not isinstance(value, str):
        _refuse(path, value, "a string")
    if not value.isascii():
        _check_text(value, path)
    return value


def _bytes(field: FieldDescriptor, given: object, path: str) -> bytes:
    value = _text(field, given, path)
    try:
        return base64.b64decode(value + "=" * (-len(value) % 4), "-_", validate=True)
    except ValueError:
        _refuse(path, value, "base64")


def _check_text(text: str, path: str) -> None:
    try:
        text.encode()
    except UnicodeEncodeError:
        _refuse(path, text, "whole characters, and not half of a surrogate pair")


def _truth(field: FieldDescriptor, value: object, path: str) -> bool:
    if not isinstance(value, bool):
        _refuse(path, value, "true or false")
    return value


def _whole(field: FieldDescriptor, value: object, path: str) -> int:
    span = WHOLE[field.cpp_type]
    if type(value) is int and value in span:
        return value
    number = _unquoted(value)
    if isinstance(number, float) and number.is_integer() and abs(number) < 2**53:
        number = int(number)
    if type(number) is not int or number not in span:
        _refuse(path, value, f"a whole number from {span[0]:,} to {span[-1]:,}")
    return number


def _real(field: FieldDescriptor, value: object, path: str) -> float:
    if value in ("NaN", "Infinity", "-Infinity"):
        return float(str(value))
    number = _unquoted(value)
    if type(number) is float and math.isfinite(number):
        return number
    if type(number) is not int or abs(number) > 1e308:
        _refuse(path, value, "a number")
    # Two ids or times that differ only in their last digits must not become a tie.
    if number not in (near := float(number), Decimal(repr(near))):
        _refuse(path, value, "a number that a 64-bit float can hold: this one would be rounded")
    return near


def _choice(field: FieldDescriptor, value: object, path: str) -> int:
    assert field.enum_type
    choices = field.enum_type.values_by_name
    if isinstance(value, str) and value in list(choices):
        return int(choices[value].number)
    if type(value) is not int or value not in WHOLE[field.CPPTYPE_INT32]:
        _refuse(path, value, f"one of {', '.join(list(choices)[1:])}")
    return value


def _unquoted(value: object) -> object:
    """A number may come in quotes, as those of 64 bits must from JavaScript."""
    return json.loads(value) if isinstance(value, str) and _NUMBER.fullmatch(value) else value


def _converter(field: FieldDescriptor) -> _Converter:
    return _bytes if field.type == field.TYPE_BYTES else _SCALARS[field.cpp_type]


_SCALARS: dict[int, _Converter] = {
    FieldDescriptor.CPPTYPE_STRING: _text,
    FieldDescriptor.CPPTYPE_BOOL: _truth,
    FieldDescriptor.CPPTYPE_DOUBLE: _real,
    FieldDescriptor.CPPTYPE_FLOAT: _real,
    FieldDescriptor.CPPTYPE_ENUM: _choice,
    **dict.fromkeys(WHOLE, _whole),
}


def _refuse(path: str, value: object, wanted: str) -> NoReturn:
    if isinstance(value, dict | list):
        shown = "an object" if isinstance(value, dict) else "a list"
    else:
        shown = quoted(value) if isinstance(value, str) else json.dumps(value)[:80]
    raise InvalidArgument(f"{path} is {shown}. Give {wanted}.")


def _refuse_unknown(path: str, name: str, kind: Descriptor) -> NoReturn:
    names = [field.json_name for field in kind.fields]
    close = get_close_matches(name[:80], names, 1)
    advice = f"Did you mean {close[0]}?" if close else f"It takes {', '.join(names) or 'none'}."
    raise InvalidArgument(f"{path} has no field {quoted(name)}. {advice}")
