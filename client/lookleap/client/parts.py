"""Fetches a session in parts, since its accepted set may be larger than any one message."""

from typing import TypeAlias

from lookleap.client.compatibility import naming_an_old_server
from lookleap.client.connection import Connection
from lookleap.client.values import SessionInfo
from lookleap.engine.errors import quoted
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import NotFound

SessionRequest: TypeAlias = pb.CreateSessionRequest | pb.GetSessionRequest | pb.CloseSessionRequest


async def fetch(connection: Connection, method: str, request: SessionRequest) -> SessionInfo:
    """Acceptances are only ever appended, so the parts add up to the session as the last saw it."""
    request.view.SetInParent()
    with naming_an_old_server():
        first = last = (await connection.call(method, request)).session
    accepted, declined = list(first.accepted), list(first.declined)
    while last.more_accepted:
        view = pb.View(accepted_after=accepted[-1].position, without_matroid=True)
        rest = pb.GetSessionRequest(session=first.name, view=view)
        last = (await connection.call("GetSession", rest)).session
        if last.create_time != first.create_time:
            raise NotFound(f"session {quoted(first.name)} was deleted as it was read. Ask again.")
        # A replica of an earlier release knows no view, and sends them all.
        accepted += (each for each in last.accepted if each.position > view.accepted_after)
        declined += last.declined
    if last is first:
        return SessionInfo.of(first)
    if len(declined) != last.declines:  # One of a part that had been read declined meanwhile.
        return await fetch(connection, "GetSession", pb.GetSessionRequest(session=first.name))
    last.settings.matroid.CopyFrom(first.settings.matroid)
    for name in ("accepted", "declined"):
        last.ClearField(name)
    last.MergeFrom(pb.Session(accepted=accepted, declined=declined, unmet=first.unmet))
    last.settings.earlier.extend(first.settings.earlier)
    return SessionInfo.of(last)
