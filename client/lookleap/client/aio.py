"""The client's logic, which is also the asyncio client."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Self, Unpack

from lookleap.client.arrivals import key_of
from lookleap.client.compatibility import outdated
from lookleap.client.connection import Connection, Options
from lookleap.client.earlier import Earlier, round_of
from lookleap.client.parts import SessionRequest, fetch
from lookleap.client.replay import Replay, replay
from lookleap.client.session import AsyncSession
from lookleap.client.transport import AsyncTransport, Transport
from lookleap.client.values import PolicyInfo, SessionInfo
from lookleap.engine import Between, Constraint, Count, Horizon, Window
from lookleap.engine.errors import InvalidArgument, LookleapError, quoted
from lookleap.engine.settings import Settings
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

DEFAULT_ADDRESS = "127.0.0.1:50051"


class AsyncClient:
    """A connection to a server, or to replicas that share a journal.

    `address` is HOST:PORT, where HOST may be a DNS name with many addresses, or several of those,
    in a list or separated by commas.
    """

    _transport: ClassVar[type[Transport]] = AsyncTransport

    def __init__(
        self, address: str | Sequence[str] = DEFAULT_ADDRESS, **options: Unpack[Options]
    ) -> None:
        self._connection = Connection(self._transport, address, **options)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Close the connection. Sessions stay as they are."""
        await self._connection.close()

    async def create_session(
        self,
        matroid: Constraint,
        *,
        count: int | Between | None = None,
        window: Window | None = None,
        policy: str = "auto",
        questions: bool = False,
        fill: bool = False,
        name: str | None = None,
        seed: int | None = None,
        earlier: Earlier | None = None,
        shared: bool = False,
    ) -> AsyncSession:
        """Start a session. The same name and settings again return it as it now stands.

        Arrivals are ranked among the elements of an `earlier` round too. Any number of callers may
        offer to a `shared` session at once, and their scores are sent to the server.
        """
        horizon = window if count is None else count if isinstance(count, Between) else Count(count)
        if not isinstance(horizon, Horizon) or (count is not None and window is not None):
            raise InvalidArgument("give either a count or a Window, to say how the stream ends.")
        if shared and questions:
            raise InvalidArgument("a shared session takes scores, not questions. Choose one.")
        elements, scores = round_of(earlier, questions)
        if shared and elements and scores is None:
            raise InvalidArgument("earlier has no scores, which a shared session needs. Give them.")
        keys = tuple(map(key_of, (each.id for each in elements), scores or ())) if shared else ()
        settings = Settings(matroid, horizon, policy, questions, fill, seed, elements, shared, keys)
        return await self._create(settings, name, scores)

    async def get_session(
        self, name: str, scores: Mapping[str, Any] | None = None, earlier: Earlier | None = None
    ) -> AsyncSession:
        """Go on with a session. To offer by score, pass the scores so far, as for `resume`."""
        session = await self._session("GetSession", pb.GetSessionRequest(session=name))
        if scores is not None or earlier is not None:
            await session.resume({} if scores is None else scores, earlier)
        return session

    async def list_sessions(self) -> list[SessionInfo]:
        """The tenant's sessions by name, without their earlier elements, results and warnings."""
        request = pb.ListSessionsRequest(page_size=1_000, view=pb.View())
        found = list[SessionInfo]()
        while True:
            page: pb.ListSessionsResponse = await self._connection.call("ListSessions", request)
            found += map(SessionInfo.of, page.sessions)
            if not page.next_page_token:
                return found
            request.page_token = page.next_page_token

    async def close_session(self, name: str) -> SessionInfo:
        """End a session, which reveals its seed."""
        return (await self._session("CloseSession", pb.CloseSessionRequest(session=name))).info

    async def delete_session(self, name: str) -> None:
        """Erase a session and its arrivals."""
        await self._connection.call("DeleteSession", pb.DeleteSessionRequest(session=name))

    async def list_policies(self) -> list[PolicyInfo]:
        response = await self._connection.call("ListPolicies", pb.ListPoliciesRequest())
        return [PolicyInfo.of(policy) for policy in response.policies]

    async def replay(
        self,
        /,
        trace: Any,
        constraint: Any = None,
        reading: Any = None,
        *,
        policy: str = "auto",
        shuffle: bool = False,
        fill: bool = False,
        name: str | None = None,
        seed: int | None = None,
        progress: Callable[[int], object] | None = None,
        **flags: Any,
    ) -> Replay:
        """Run a path, an open file, a data frame, rows, a `Trace` or a graph through a session.

        A table takes the flags of `lookleap replay` as keywords, such as `pick=3, score="bid"`.
        With the same `name` again, it resumes. `progress` is told how many are decided so far.
        """
        from lookleap.traces import load_trace

        loaded = load_trace(trace, constraint, reading, **flags)
        trace = loaded.trace
        settings = Settings(
            trace.matroid, trace.horizon, policy, fill=fill, seed=seed, earlier=trace.earlier
        )
        session = await self._create(settings, name)
        return await replay(self._connection, session, loaded, shuffle, progress)

    async def _create(
        self, settings: Settings, name: str | None, earlier_scores: Sequence[Any] | None = None
    ) -> AsyncSession:
        try:
            message = convert.settings_to(settings)
        except LookleapError:
            raise
        except (TypeError, ValueError, AttributeError):
            raise InvalidArgument(
                "a setting cannot be sent. Names and attributes are text, a seed is from 0 to "
                "2^64 - 1, and counts and capacities are below 2^32."
            ) from None
        # The name is made here, so that a retry cannot start a second session.
        request = pb.CreateSessionRequest(name=name or secrets.token_hex(8), settings=message)
        info = await fetch(self._connection, "CreateSession", request)
        if len(info.settings.earlier) != len(settings.earlier):
            if not name:
                await self.delete_session(info.name)
            left = f" Session {quoted(name)} exists without them: delete it." * bool(name)
            raise outdated("earlier elements", left)
        return AsyncSession(self._connection, info, earlier_scores)

    async def _session(self, method: str, request: SessionRequest) -> AsyncSession:
        return AsyncSession(self._connection, await fetch(self._connection, method, request))
