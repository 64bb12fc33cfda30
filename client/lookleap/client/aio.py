"""The client's logic, which is also the asyncio client."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, ClassVar, Self, Unpack

from lookleap.client.arrivals import key_of
from lookleap.client.compatibility import dropped, newer, outdated
from lookleap.client.connection import Connection, Options
from lookleap.client.earlier import Earlier, round_of
from lookleap.client.parts import SessionRequest, create, fetch
from lookleap.client.replay import Replay, Request, load_and_replay
from lookleap.client.session import AsyncSession
from lookleap.client.transport import AsyncTransport, Transport
from lookleap.client.values import PolicyInfo, SessionInfo
from lookleap.engine import Between, Constraint, Window
from lookleap.engine.errors import InvalidArgument, LookleapError, quoted
from lookleap.engine.history import History, Round
from lookleap.engine.horizon import horizon_of
from lookleap.engine.settings import Settings
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import NotFound

DEFAULT_ADDRESS = "127.0.0.1:50051"


class AsyncClient:
    """A connection to a server, or to replicas that share a journal.

    Args:
        address: HOST:PORT, where HOST may be a DNS name with many addresses. Or several of those,
            in a list or separated by commas.
        **options: `token` is a bearer token. `tls=True`, `tls_ca`, or `tls_cert` with `tls_key`
            turn TLS on. `timeout` is the seconds for one try (60), and `retry_for` the seconds for
            which failed tries are repeated (30).

    >>> import asyncio
    >>> from lookleap.server import embedded
    >>> async def names(address):
    ...     async with AsyncClient(address) as client:
    ...         return [info.name for info in await client.list_sessions()]
    >>> with embedded() as address:
    ...     asyncio.run(names(address))
    []
    """

    _transport: ClassVar[type[Transport]] = AsyncTransport
    _server_revision = 0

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
        history: Sequence[Round] | None = None,
        series: str | None = None,
        keep_open: bool = False,
    ) -> AsyncSession:
        """Start a session. The same name and settings again return it as it now stands.

        Args:
            matroid: The constraint, such as `Uniform(3)` or `Quotas(3, at_most={"team": 2})`.
            count: How many will arrive: an exact number, or a range. Beside a window, a range.
            window: When they will arrive.
            policy: `best` for the best results on ordinary data, `auto` for the highest proven
                share, or a policy's name, with any parameters as in `forecast:willing=0.7`.
            questions: Whether to compare by answering questions, with no scores.
            fill: Whether to accept whatever fits near the end, so that no seat stays empty.
            name: Unique among your sessions. By default, one is made up.
            seed: Fixes all randomness. By default, the server draws one.
            earlier: The elements of one earlier round, among which arrivals are ranked too.
            shared: Whether many callers may offer at once. Their scores are then sent.
            history: Earlier rounds with their times, oldest first, to learn the pace from.
            series: A name under which the server keeps the history itself. It needs `shared`.
            keep_open: Whether to stay open after the last arrival, and allow `amend` and `appoint`.

        Returns:
            A handle on the session.

        Raises:
            InvalidArgument: If a setting is wrong, or the policy cannot serve it.
            AlreadyExists: If a session of that name has other settings. History is not compared.
            FailedPrecondition: If the server is too old for a setting.
        """
        if not isinstance(matroid, Constraint):
            raise InvalidArgument(f"matroid is {quoted(matroid)}. Give one, such as Uniform(3).")
        if shared and questions:
            raise InvalidArgument("a shared session takes scores, not questions. Choose one.")
        if series == "":
            raise InvalidArgument("series is empty. Give it a name, or leave it out.")
        elements, scores = round_of(earlier, questions, matroid)
        if shared and elements and scores is None:
            raise InvalidArgument("earlier has no scores, which a shared session needs. Give them.")
        merits = map(matroid.merit, elements, scores or ())
        settings = Settings(
            matroid,
            horizon_of(count, window),
            policy,
            questions=questions,
            fill=fill,
            seed=seed,
            earlier=elements,
            shared=shared,
            earlier_keys=tuple(map(key_of, (e.id for e in elements), merits)) if shared else (),
            history=History.of(history, matroid),
            series=series,
            keep_open=keep_open,
        )
        return await self._create(settings, name, scores)

    async def get_session(
        self,
        name: str,
        scores: Mapping[str, Any] | None = None,
        earlier: Earlier | None = None,
        history: Sequence[Round] | None = None,
    ) -> AsyncSession:
        """Go on with a session.

        Args:
            name: The session's name.
            scores: To offer by score, the scores so far, as for `resume`. A shared session needs
                none of these three.
            earlier: As for `resume`.
            history: As for `resume`.

        Returns:
            A handle on the session.

        Raises:
            NotFound: If there is no such session.
        """
        session = await self._session("GetSession", pb.GetSessionRequest(session=name))
        if scores is not None or earlier is not None or history is not None:
            await session.resume({} if scores is None else scores, earlier, history)
        return session

    async def list_sessions(self, series: str | None = None) -> list[SessionInfo]:
        """List your sessions.

        Args:
            series: Only those of this series.

        Returns:
            The sessions by name, with the settings that they were created with. `get_session` gives
            their amendments, results and warnings.
        """
        view = pb.View(sdk_revision=convert.REVISION)
        request = pb.ListSessionsRequest(page_size=1_000, view=view, series=series or "")
        found = list[SessionInfo]()
        while True:
            page: pb.ListSessionsResponse = await self._connection.call("ListSessions", request)
            if series and any(each.server_revision < 3 for each in page.sessions):
                raise outdated("a series")
            found += map(SessionInfo.of, page.sessions)
            if not page.next_page_token:
                return found
            request.page_token = page.next_page_token

    async def close_session(self, name: str) -> SessionInfo:
        """End a session for good.

        Args:
            name: The session's name.

        Returns:
            The session as it ended, with its seed.

        Raises:
            NotFound: If there is no such session.
        """
        return (await self._session("CloseSession", pb.CloseSessionRequest(session=name))).info

    async def delete_session(self, name: str) -> None:
        """Erase a session, with its arrivals and notes.

        Args:
            name: The session's name.

        Raises:
            NotFound: If there is no such session.
        """
        await self._connection.call("DeleteSession", pb.DeleteSessionRequest(session=name))

    async def list_policies(self) -> list[PolicyInfo]:
        """The policies that the server offers, built in and installed."""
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
        history: Any = None,
        every: str | None = None,
        round: str | None = None,
        history_rounds: int | None = None,
        series: str | None = None,
        keep_open: bool = False,
        **flags: Any,
    ) -> Replay:
        """Run a recorded stream through a session. With the same `name` again, it resumes.

        Args:
            trace: A path, an open file, a data frame, rows, a `Trace` or a networkx graph.
            constraint: For a table, as `read_trace` takes it.
            reading: For a table, as `read_trace` takes it.
            policy: As for `create_session`.
            shuffle: Whether to offer the rows in a random order.
            fill: As for `create_session`.
            name: As for `create_session`.
            seed: As for `create_session`.
            progress: It is told how many are decided so far.
            history: Earlier rounds, oldest first: a table with the columns of `trace`, or a list
                of tables, `Round`s, `Trace`s or exports of shared sessions.
            every: Cuts a table of history by `time`: "hour", "day", "week", "month", "quarter" or
                "year". The trace's own window is then its period too.
            round: Or the column that names each row's round. With neither, a table is one round.
            history_rounds: Use only the last so many rounds of the history.
            series: As for `create_session`. The session is then shared, so the scores are sent.
            keep_open: Whether to leave the session open, so that a longer file can go on with it.
                It needs a count, or the window's end.
            **flags: For a table, the flags of `lookleap replay`, such as `pick=3, score="bid"`.

        Returns:
            The decisions, beside the best set in hindsight.

        Raises:
            InvalidArgument: If the table cannot be read, or a setting is wrong.
            AlreadyExists: If a session of that name holds another stream.
            FailedPrecondition: If `trace` is no `Trace`, and only lookleap-client is installed.
        """
        request = Request(policy, shuffle, fill, name, seed, progress, series, keep_open)
        given = {"constraint": constraint, "reading": reading, "history": history}
        given |= {"every": every, "round": round, "history_rounds": history_rounds}
        flags |= {key: value for key, value in given.items() if value is not None}
        return await load_and_replay(self, request, trace, flags)

    async def _create(
        self, settings: Settings, name: str | None, earlier_scores: Sequence[Any] | None = None
    ) -> AsyncSession:
        if settings.shared and settings.history:
            for score in {type(each): each for each in settings.history.scores}.values():
                key_of("an element of the history", score)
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
        existed = bool(name) and await self._may_be_dropped_and_exists(settings, request.name)
        info = await create(self._connection, request, settings.history)
        self._server_revision = info.server_revision
        if setting := dropped(settings, info):
            if existed or info.arrivals:
                raise outdated(setting, f" Session {quoted(name)} exists without that.")
            with suppress(NotFound):
                await self.delete_session(info.name)
            raise outdated(setting)
        return AsyncSession(self._connection, info, earlier_scores, settings.history)

    async def _may_be_dropped_and_exists(self, settings: Settings, name: str) -> bool:
        """Only a session that this client made may be removed, so an old server is asked first."""
        if self._server_revision >= convert.REVISION or not (newer(settings) or settings.earlier):
            return False
        view = pb.View(without_matroid=True, sdk_revision=convert.REVISION)
        try:
            await self._connection.call("GetSession", pb.GetSessionRequest(session=name, view=view))
        except (NotFound, InvalidArgument):
            return False
        return True

    async def _session(self, method: str, request: SessionRequest) -> AsyncSession:
        return AsyncSession(self._connection, await fetch(self._connection, method, request))
