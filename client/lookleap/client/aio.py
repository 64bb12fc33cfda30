"""The client's logic, which is also the asyncio client."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, Unpack

from lookleap.client.connection import Connection, Options
from lookleap.client.parts import SessionRequest, fetch
from lookleap.client.replay import replay
from lookleap.client.session import AsyncSession
from lookleap.client.transport import AsyncTransport, Transport
from lookleap.client.values import PolicyInfo, Replay, SessionInfo
from lookleap.engine import Constraint, Count, Horizon, Window
from lookleap.engine.errors import InvalidArgument, LookleapError
from lookleap.engine.settings import Settings
from lookleap.engine.trace import Trace
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

if TYPE_CHECKING:
    import networkx as nx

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
        count: int | None = None,
        window: Window | None = None,
        policy: str = "auto",
        questions: bool = False,
        fill: bool = False,
        name: str | None = None,
        seed: int | None = None,
    ) -> AsyncSession:
        """Start a session. The same name and settings again return it as it now stands."""
        horizon: Horizon | None = window if count is None else Count(count)
        if not isinstance(horizon, Horizon) or (count is not None and window is not None):
            raise InvalidArgument("give either a count or a Window, to say how the stream ends.")
        return await self._create(Settings(matroid, horizon, policy, questions, fill, seed), name)

    async def get_session(self, name: str, scores: Mapping[str, Any] | None = None) -> AsyncSession:
        """Go on with a session. To offer by score, pass the earlier arrivals' scores by id."""
        session = await self._session("GetSession", pb.GetSessionRequest(session=name))
        if scores is not None:
            await session.resume(scores)
        return session

    async def list_sessions(self) -> list[SessionInfo]:
        """The tenant's sessions by name, without their accepted sets and warnings."""
        request, found = pb.ListSessionsRequest(page_size=1_000), list[SessionInfo]()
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
        trace: "Trace | nx.Graph[Any]",
        *,
        policy: str = "auto",
        shuffle: bool = False,
        fill: bool = False,
        name: str | None = None,
        seed: int | None = None,
        progress: Callable[[int], object] | None = None,
    ) -> Replay:
        """Run a trace, or a weighted networkx graph, through a session.

        With the same `name` again, it resumes. `progress` is told how many are decided so far.
        """
        if not isinstance(trace, Trace):
            trace = Trace.from_graph(trace)
        settings = Settings(trace.matroid, trace.horizon, policy, fill=fill, seed=seed)
        session = await self._create(settings, name)
        return await replay(self._connection, session, trace, shuffle, progress)

    async def _create(self, settings: Settings, name: str | None) -> AsyncSession:
        try:
            message = convert.settings_to(settings)
        except LookleapError:
            raise
        except (TypeError, ValueError):
            raise InvalidArgument(
                "a setting cannot be sent. Names are text, a seed is from 0 to 2^64 - 1, and "
                "counts and capacities are below 2^32."
            ) from None
        # The name is made here, so that a retry cannot start a second session.
        request = pb.CreateSessionRequest(name=name or secrets.token_hex(8), settings=message)
        return await self._session("CreateSession", request)

    async def _session(self, method: str, request: SessionRequest) -> AsyncSession:
        return AsyncSession(self._connection, await fetch(self._connection, method, request))
