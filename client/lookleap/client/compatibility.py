"""Notices a server of an earlier release, which drops or misnames what it does not know."""

from collections.abc import Iterator
from contextlib import contextmanager

from lookleap.client.values import SessionInfo
from lookleap.engine import Transversal, Window
from lookleap.engine.errors import FailedPrecondition, LookleapError
from lookleap.engine.quotas import has_budget
from lookleap.engine.settings import Settings

_SIGNS = {
    "matroid is missing": "quotas",
    "horizon is missing": "a range for the count",
    "comparison is 3": "shared sessions",
    'policy "best" is unknown': "the policy best",
    'policy "pacing" is unknown': "the policy pacing",
    'policy "last-cutoff" is unknown': "the policy last-cutoff",
    "UNIMPLEMENTED": "this call",
}
"""This SDK never leaves those out, and a server of its own release has every call."""


def outdated(feature: str, more: str = "") -> FailedPrecondition:
    return FailedPrecondition(f"the server is too old for {feature}. Upgrade every replica.{more}")


def dropped(asked: Settings, info: SessionInfo) -> str | None:
    """A setting that the server did not know, and so left out of the session that it made."""
    if len(info.settings.earlier) != len(asked.earlier):
        return "earlier elements"
    return newer(asked) if info.server_revision < 3 else None


def newer(asked: Settings) -> str | None:
    """A setting that no server knew before revision 3."""
    matroid, horizon = asked.matroid, asked.horizon
    settings = {
        "history": asked.history is not None,
        "a series": asked.series is not None,
        "keep_open": asked.keep_open,
        "a budget": has_budget(matroid),
        "assign or strict": isinstance(matroid, Transversal) and (matroid.assign or matroid.strict),
        "an expected count beside a window": isinstance(horizon, Window) and horizon.expected,
    }
    return next((name for name, lost in settings.items() if lost), None)


@contextmanager
def naming_an_old_server() -> Iterator[None]:
    try:
        yield
    except LookleapError as error:
        for sign, feature in _SIGNS.items():
            if str(error).startswith(sign):
                raise outdated(feature) from None
        raise
