"""Keeps the SDK of the first release working beside sessions that it cannot understand.

It sends no view. It refuses to open a session with quotas, a range or keys, which is as it should
be. But it would fail on a whole list for one of them, and would take no notice of earlier elements.
"""

from lookleap.engine.errors import FailedPrecondition, quoted
from lookleap.v1 import secretary_pb2 as pb

_PAGE_SIZE = 1_000
_MEND = "Upgrade the SDK. If you use none, set view in the request, even to {}."


def may_have_sent(request: pb.ListSessionsRequest) -> bool:
    return request.page_size == _PAGE_SIZE and not request.HasField("view")


def make_readable(session: pb.Session) -> None:
    """Put the nearest settings that it knows in place of the others, and say so."""
    settings, replaced = session.settings, []
    if settings.matroid.HasField("quotas"):
        quotas = settings.matroid.quotas
        total = quotas.total if quotas.HasField("total") else None
        settings.matroid.laminar.CopyFrom(pb.Laminar(total=total, groups={"": pb.Group()}))
        replaced.append("quotas")
    if settings.HasField("between"):
        settings.count = settings.between.high
        replaced.append("a range for the count")
    if settings.comparison == pb.COMPARISON_KEYS:
        settings.comparison = pb.COMPARISON_RANKS
        replaced.append("keys")
    if replaced:
        session.warnings.append(
            f"This session has {' and '.join(replaced)}, so these settings are stand-ins. {_MEND}"
        )


def check_safe(session: pb.Session) -> None:
    """Its ranks would leave the earlier elements out, and nothing would show it."""
    settings = session.settings
    if settings.earlier and settings.comparison == pb.COMPARISON_RANKS and not session.closed:
        raise FailedPrecondition(
            f"session {quoted(session.name)} ranks its arrivals among earlier elements, which the "
            f"first SDK would leave out. {_MEND}"
        )
