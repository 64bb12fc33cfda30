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


def code_of(error: LookleapError) -> StatusCode:
    return _CODES.get(type(error), StatusCode.INTERNAL)


def error_of(code: StatusCode, details: str) -> LookleapError:
    if code in _ERRORS:
        return _ERRORS[code](details)
    return LookleapError(f"{code.name}: {details}")
