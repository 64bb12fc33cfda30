"""Keeps the SDKs of earlier releases working beside sessions that they cannot understand.

The first sends no view, and the second a view with no revision. Each can list every session, and
is refused one that it would misread.
"""

from collections.abc import Iterator

from lookleap.engine.errors import FailedPrecondition, quoted
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.convert import REVISION

_PAGE_SIZE = 1_000
_MEND = "Upgrade the SDK. If you use none, set view in the request, even to {}."


def may_have_sent(request: pb.ListSessionsRequest) -> bool:
    return request.page_size == _PAGE_SIZE and not request.HasField("view")


def make_readable(session: pb.Session) -> None:
    """Put the nearest settings that the first SDK knows in place of the others, and say so."""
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


def check_safe(
    request: pb.CreateSessionRequest | pb.GetSessionRequest, session: pb.Session
) -> None:
    """Refuse a gRPC caller whose SDK would misread this session. No SDK calls over HTTP."""
    stated = request.view.sdk_revision or (2 if request.HasField("view") else 1)
    if isinstance(request, pb.CreateSessionRequest):
        asked = request.settings  # Whoever asks for a setting knows of it.
        if asked.earlier or asked.history or asked.keep_open or asked.matroid.quotas.budget:
            return
    for revision, fault in _misreadings(session, stated):
        if stated < revision:
            raise FailedPrecondition(
                f"session {quoted(session.name)} {fault}, which this SDK would leave out. Upgrade "
                f"the SDK. If you use none, set view.sdk_revision to {REVISION} in the request."
            )


def _misreadings(session: pb.Session, stated: int) -> Iterator[tuple[int, str]]:
    """What an SDK must know of, each with the first revision that does."""
    settings = session.settings
    ranks = settings.comparison == pb.COMPARISON_RANKS and not session.closed
    if ranks and settings.earlier:
        yield 2, "ranks its arrivals among earlier elements"
    if ranks and session.history_sizes:
        yield 3, "ranks its arrivals in a history"
    if session.appointed:
        yield 3, "has appointments"
    if settings.matroid.quotas.HasField("budget") and stated > 1:  # The first refuses any quotas.
        yield 3, "has a budget"
