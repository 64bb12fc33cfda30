"""Errors on the wire: each status code has one exception, on both sides."""

from grpc import StatusCode

from lookleap.engine.errors import (
    AlreadyExists,
    FailedPrecondition,
    InvalidArgument,
    LookleapError,
    OutOfRange,
    ResourceExhausted,
)


class NotFound(LookleapError):
    """The tenant has no such session."""


class Unauthenticated(LookleapError):
    """The token is missing or unknown."""


class Unavailable(LookleapError):
    """The server or its journal did not answer. The same request may be sent again."""


class DeadlineExceeded(Unavailable):
    """No answer came in time."""


class DataLoss(LookleapError):
    """A rerun disagrees with the journal. The stored decisions stand, and no more are made."""


_CODES: dict[type[LookleapError], StatusCode] = {
    InvalidArgument: StatusCode.INVALID_ARGUMENT,
    AlreadyExists: StatusCode.ALREADY_EXISTS,
    OutOfRange: StatusCode.OUT_OF_RANGE,
    FailedPrecondition: StatusCode.FAILED_PRECONDITION,
    ResourceExhausted: StatusCode.RESOURCE_EXHAUSTED,
    NotFound: StatusCode.NOT_FOUND,
    Unauthenticated: StatusCode.UNAUTHENTICATED,
    Unavailable: StatusCode.UNAVAILABLE,
    DeadlineExceeded: StatusCode.DEADLINE_EXCEEDED,
    DataLoss: StatusCode.DATA_LOSS,
}
_ERRORS = {code: error for error, code in _CODES.items()}
HTTP_STATUSES = {
    StatusCode.INVALID_ARGUMENT: 400,
    StatusCode.OUT_OF_RANGE: 400,
    StatusCode.FAILED_PRECONDITION: 400,
    StatusCode.UNAUTHENTICATED: 401,
    StatusCode.PERMISSION_DENIED: 403,
    StatusCode.NOT_FOUND: 404,
    StatusCode.ALREADY_EXISTS: 409,
    StatusCode.RESOURCE_EXHAUSTED: 429,
    StatusCode.INTERNAL: 500,
    StatusCode.DATA_LOSS: 500,
    StatusCode.UNIMPLEMENTED: 501,
    StatusCode.UNAVAILABLE: 503,
    StatusCode.DEADLINE_EXCEEDED: 504,
}
"""As the Connect protocol assigns them."""
_DETAILS_BYTES = 2_000
"""A status travels in 8 KB of metadata, where escaping may triple it."""


def code_of(error: LookleapError) -> StatusCode:
    """The status code that an error is sent with.

    Args:
        error: One of no known class is `INTERNAL`.

    >>> code_of(NotFound("no such session")).name
    'NOT_FOUND'
    """
    return next(
        (_CODES[kind] for kind in type(error).__mro__ if kind in _CODES), StatusCode.INTERNAL
    )


def details_of(error: LookleapError) -> str:
    """An error's text, short enough to be sent with a status.

    A long text loses its middle, since the fault comes first and how to mend it last.

    Args:
        error: The error to send.
    """
    text, half = str(error).encode(errors="replace"), _DETAILS_BYTES // 2
    if len(text) > _DETAILS_BYTES:
        text = text[:half] + " … ".encode() + text[-half:]
    return text.decode(errors="ignore")


def error_of(code: StatusCode, details: str) -> LookleapError:
    """The exception for a status that was received.

    Args:
        code: The status code.
        details: Its text.

    >>> error_of(StatusCode.NOT_FOUND, "no such session")
    NotFound('no such session')
    """
    if code in _ERRORS:
        return _ERRORS[code](details)
    return LookleapError(f"{code.name}: {details}")
