"""Fetches a session in parts, since its accepted set may be larger than any one message."""

from dataclasses import replace
from typing import Any, TypeAlias

from lookleap.client.compatibility import naming_an_old_server
from lookleap.client.connection import Connection
from lookleap.client.values import SessionInfo
from lookleap.engine.errors import quoted
from lookleap.engine.history import History
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.convert import REVISION
from lookleap.v1.status import NotFound

SessionRequest: TypeAlias = pb.CreateSessionRequest | pb.GetSessionRequest | pb.CloseSessionRequest


async def fetch(
    connection: Connection, method: str, request: SessionRequest, known: SessionInfo | None = None
) -> SessionInfo:
    """Acceptances are only ever appended, so the parts add up to the session as the last saw it.

    A history never changes, so that of a session which is `known` is not fetched again.
    """
    request.view.sdk_revision, request.view.with_history = REVISION, known is None
    response = await _call(connection, method, request)
    info = SessionInfo.of(await _whole(connection, response.session, request.view))
    if known is None or not info.history_sizes:
        return info
    if info.created != known.created:
        return await fetch(connection, "GetSession", pb.GetSessionRequest(session=info.name))
    return _with_history(info, known.settings.history)


async def create(
    connection: Connection, request: pb.CreateSessionRequest, history: History | None
) -> SessionInfo:
    """The server need not send back a new session's `history`, unless a series adds to it."""
    if not history or request.settings.series:
        return await fetch(connection, "CreateSession", request)
    request.view.sdk_revision = REVISION
    response = await _call(connection, "CreateSession", request)
    if response.session.history_sizes and not response.created:
        return await fetch(connection, "GetSession", pb.GetSessionRequest(session=request.name))
    info = SessionInfo.of(await _whole(connection, response.session, request.view))
    if not info.history_sizes:
        return info
    stored = history if info.settings.shared else replace(history, scores=(), lowest=False)
    return _with_history(info, stored)


def _with_history(info: SessionInfo, history: History | None) -> SessionInfo:
    return replace(info, settings=replace(info.settings, history=history))


async def _call(connection: Connection, method: str, request: SessionRequest) -> Any:
    with naming_an_old_server():
        return await connection.call(method, request)


async def _whole(connection: Connection, first: pb.Session, asked: pb.View) -> pb.Session:
    last, accepted, declined = first, list(first.accepted), list(first.declined)
    while last.more_accepted:
        view = pb.View(
            accepted_after=accepted[-1].position, without_matroid=True, sdk_revision=REVISION
        )
        rest = pb.GetSessionRequest(session=first.name, view=view)
        last = (await connection.call("GetSession", rest)).session
        if last.create_time != first.create_time:
            raise NotFound(f"session {quoted(first.name)} was deleted as it was read. Ask again.")
        # A replica of an earlier release knows no view, and sends them all.
        accepted += (each for each in last.accepted if each.position > view.accepted_after)
        declined += last.declined
        first.assignment.update(last.assignment)
    if last is first:
        return first
    # A part that had been read has changed meanwhile.
    if len(declined) != last.declines or last.events - last.arrivals - last.closed > len(
        first.changes or declined
    ):
        again = pb.GetSessionRequest(session=first.name, view=asked)
        return await _whole(connection, (await connection.call("GetSession", again)).session, asked)
    for name in ("accepted", "declined", "assignment"):
        last.ClearField(name)
    settings = first.settings
    last.MergeFrom(
        pb.Session(
            settings=pb.Settings(
                matroid=settings.matroid, earlier=settings.earlier, history=settings.history
            ),
            accepted=accepted,
            declined=declined,
            unmet=first.unmet,
            appointed=first.appointed,
            changes=first.changes,
            initial=first.initial if first.HasField("initial") else None,
            assignment=first.assignment,
        )
    )
    return last
