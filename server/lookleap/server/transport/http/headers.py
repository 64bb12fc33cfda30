"""What a request's method and headers ask for. Each is checked before the body is read."""

import re
from collections.abc import Mapping
from functools import lru_cache

from grpc import StatusCode

from lookleap.engine.errors import InvalidArgument, quoted

JSON, PROTO = "application/json", "application/proto"


class Refusal(Exception):
    """A fault that only HTTP has, so that no error of the service fits it."""

    def __init__(
        self, status: int, code: StatusCode, message: str, headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.status, self.code, self.headers = status, code, headers


def check_method(method: str, *allowed: str) -> None:
    if method not in allowed:
        message = f"the method is {method}. Use {allowed[0]}."
        raise Refusal(405, StatusCode.UNIMPLEMENTED, message, {"allow": ", ".join(allowed)})


@lru_cache(16)
def media_type(header: str) -> str:
    """JSON or PROTO. Another site's page can send neither without the browser asking first."""
    kind, *parameters = (part.strip() for part in header.lower().split(";"))
    pairs = (parameter.partition("=") for parameter in parameters)
    charsets = {value.strip(' "') for name, _, value in pairs if name.strip() == "charset"}
    if kind not in (JSON, PROTO) or charsets - {"utf-8", "utf8"}:
        message = f"content-type is {quoted(header)}. Send {JSON} in UTF-8, or {PROTO}."
        accepted = {"accept-post": f"{JSON}, {PROTO}"}
        raise Refusal(415, StatusCode.INVALID_ARGUMENT, message, accepted)
    return kind


@lru_cache(16)
def is_gzipped(header: str) -> bool:
    names = [name for name in header.lower().replace(",", " ").split() if name != "identity"]
    if names not in ([], ["gzip"], ["x-gzip"]):
        message = f"content-encoding is {quoted(header)}. Use gzip, or send the body as it is."
        raise Refusal(415, StatusCode.UNIMPLEMENTED, message, {"accept-encoding": "gzip"})
    return bool(names)


def timeout_seconds(header: str) -> float:
    if not re.fullmatch("[0-9]{1,10}", header):
        raise InvalidArgument(
            f"connect-timeout-ms is {quoted(header)}. Give whole milliseconds, in up to 10 digits."
        )
    return int(header) / 1000
