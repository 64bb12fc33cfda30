"""The OpenAPI description, made from the protocol's descriptor and the comments in its source."""

import re
from importlib.metadata import version
from importlib.resources import files
from typing import Any, TypeAlias

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from lookleap.server.transport.http.json_decode import TIMESTAMP, WHOLE, map_values
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import HTTP_STATUSES

Schema: TypeAlias = dict[str, Any]

_SERVICE = pb.DESCRIPTOR.services_by_name["SecretaryService"]
PATHS = {
    f"/{_SERVICE.full_name}/{method.name}": method
    for method in _SERVICE.methods
    if not (method.client_streaming or method.server_streaming)
}
"""Every unary RPC."""

_DECLARATION = re.compile(r"^(?:service|message|enum) (\w+)|^ +rpc (\w+)|(\w+) = \d+")
_REAL = {
    "anyOf": [
        {"type": "number", "format": "double"},
        {"type": "string", "enum": ["Infinity", "-Infinity", "NaN"]},
    ]
}
_ERROR = {
    "description": "A refusal or a failure, with the message that gRPC would give.",
    "type": "object",
    "required": ["code", "message"],
    "properties": {
        "code": {"type": "string", "enum": [code.name.lower() for code in HTTP_STATUSES]},
        "message": {"type": "string", "description": "What is wrong, and how to mend it."},
    },
}


def describe(*, tokens: bool) -> Schema:
    comments = _comments()
    schemas: Schema = {"Error": _ERROR}
    for name, message in pb.DESCRIPTOR.message_types_by_name.items():
        schemas[name] = _message(message, comments)
    for name, enum in pb.DESCRIPTOR.enum_types_by_name.items():
        values = list(enum.values_by_name)
        meanings = [f"- `{value}`: {comments[f'{name}.{value}']}" for value in values]
        description = "\n".join([comments[name], "", *meanings])
        schemas[name] = {"description": description, "type": "string", "enum": values}
    paths = {
        path: {
            "post": {
                "operationId": method.name,
                "description": comments[f"{_SERVICE.name}.{method.name}"],
                "requestBody": {"required": True, **_json(method.input_type.name)},
                "responses": {
                    "200": {"description": "The reply.", **_json(method.output_type.name)},
                    "default": {"description": "A refusal or a failure.", **_json("Error")},
                },
            }
        }
        for path, method in PATHS.items()
    }
    about = comments[_SERVICE.name]
    return {
        "openapi": "3.1.0",
        "info": {"title": "Lookleap", "version": version("lookleap"), "description": about},
        "paths": paths,
        "security": [{"token": []}] if tokens else [],
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _message(message: Descriptor, comments: dict[str, str]) -> Schema:
    properties = {
        field.json_name: _field(field) | {"description": comments[f"{message.name}.{field.name}"]}
        for field in message.fields
    }
    schema: Schema = {
        "description": comments[message.name],
        "type": "object",
        "properties": properties,
        "additionalProperties": False,
    }
    for oneof in message.oneofs:
        names = [field.json_name for field in oneof.fields]
        for name in names if len(names) > 1 else ():
            rivals = {other: False for other in names if other != name}
            schema.setdefault("dependentSchemas", {})[name] = {"properties": rivals}
    return schema


def _field(field: FieldDescriptor) -> Schema:
    if values := map_values(field):
        return {"type": "object", "additionalProperties": _value(values)}
    return {"type": "array", "items": _value(field)} if field.is_repeated else _value(field)


def _value(field: FieldDescriptor) -> Schema:
    if named := field.message_type or field.enum_type:
        is_time = named.full_name == TIMESTAMP
        return {"type": "string", "format": "date-time"} if is_time else _reference(named.name)
    if span := WHOLE.get(field.cpp_type):
        if span.stop > 2**53:  # JavaScript would round it.
            return {"type": "string", "pattern": "^-?[0-9]+$" if span[0] else "^[0-9]+$"}
        return {"type": "integer", "minimum": span[0], "maximum": span[-1]}
    scalars: dict[int, Schema] = {
        field.TYPE_BOOL: {"type": "boolean"},
        field.TYPE_BYTES: {"type": "string", "contentEncoding": "base64"},
        field.TYPE_DOUBLE: _REAL,
        field.TYPE_FLOAT: _REAL,
        field.TYPE_STRING: {"type": "string"},
    }
    return scalars[field.type]


def _reference(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _json(name: str) -> Schema:
    return {"content": {"application/json": {"schema": _reference(name)}}}


def _comments() -> dict[str, str]:
    """By `Message` or `Message.field`. Compiled descriptors have none, so the source is read."""
    found, scope, above = {}, "", list[str]()
    for line in (files("lookleap.v1") / "secretary.proto").read_text("utf-8").splitlines():
        if line.lstrip().startswith("//"):
            above.append(line.lstrip()[3:])
            continue
        if match := _DECLARATION.search(line):
            scope = match[1] or scope
            found[match[1] or f"{scope}.{match[2] or match[3]}"] = "\n".join(above)
        above = []
    return found
