"""Notices a server of an earlier release, which drops or misnames what it does not know."""

from collections.abc import Iterator
from contextlib import contextmanager

from lookleap.engine.errors import FailedPrecondition, LookleapError

_SIGNS = {
    "matroid is missing": "quotas",
    "horizon is missing": "a range for the count",
    "comparison is 3": "shared sessions",
    "UNIMPLEMENTED": "this call",
}
"""This SDK never leaves those out, and a server of its own release has every call."""


def outdated(feature: str, more: str = "") -> FailedPrecondition:
    return FailedPrecondition(f"the server is too old for {feature}. Upgrade every replica.{more}")


@contextmanager
def naming_an_old_server() -> Iterator[None]:
    try:
        yield
    except LookleapError as error:
        for sign, feature in _SIGNS.items():
            if str(error).startswith(sign):
                raise outdated(feature) from None
        raise
