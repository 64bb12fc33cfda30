"""The blocking client: the asyncio client's own methods, run over a transport that blocks."""

from collections.abc import AsyncGenerator, Callable, Coroutine, Generator, Sequence
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar, Unpack, cast

from lookleap.client.aio import DEFAULT_ADDRESS, AsyncClient
from lookleap.client.connection import Options
from lookleap.client.session import AsyncSession
from lookleap.client.transport import BlockingTransport
from lookleap.client.values import SessionInfo

P = ParamSpec("P")
T = TypeVar("T")


def _finish(coroutine: Coroutine[Any, Any, T]) -> T:
    try:
        coroutine.send(None)
    except StopIteration as stop:
        return cast(T, stop.value)
    coroutine.close()
    raise TypeError("a blocking Client cannot wait for asyncio. Use AsyncClient.")


def _blocking(
    method: Callable[Concatenate[Any, P], Coroutine[Any, Any, T]],
) -> Callable[Concatenate[Any, P], T]:
    @wraps(method)
    def call(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return _finish(method(self._inner, *args, **kwargs))

    return call


def _opening(
    method: Callable[Concatenate[Any, P], Coroutine[Any, Any, AsyncSession]],
) -> Callable[Concatenate[Any, P], "Session"]:
    @wraps(method)
    def call(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> "Session":
        return Session(_finish(method(self._inner, *args, **kwargs)))

    return call


def _iterating(
    method: Callable[Concatenate[Any, P], AsyncGenerator[T, None]],
) -> Callable[Concatenate[Any, P], Generator[T, None, None]]:
    @wraps(method)
    def call(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> Generator[T, None, None]:
        items = method(self._inner, *args, **kwargs)
        try:
            while True:
                yield _finish(items.__anext__())
        except StopAsyncIteration:
            return
        finally:
            _finish(items.aclose())

    return call


class Session:
    """A handle on one session, from `create_session` or `get_session`.

    One thread at a time may use it, unless the session is shared.

    Args:
        inner: The handle that does the work. The client supplies it.

    >>> from lookleap.client import Uniform
    >>> from lookleap.server import embedded
    >>> with embedded() as address, Client(address) as client:
    ...     session = client.create_session(Uniform(1), count=3, policy="first-come")
    ...     session.offer("Ada", score=71).outcome
    'accept'
    """

    def __init__(self, inner: AsyncSession) -> None:
        self._inner = inner
        self.name = inner.name

    @property
    def info(self) -> SessionInfo:
        """The session as it was when this handle last fetched it: see `refresh`."""
        return self._inner.info

    @property
    def arrivals(self) -> int:
        """How many arrivals this handle knows to be decided."""
        return self._inner.arrivals

    offer = _blocking(AsyncSession.offer)
    ask = _blocking(AsyncSession.ask)
    next_question = _blocking(AsyncSession.next_question)
    decline = _blocking(AsyncSession.decline)
    amend = _blocking(AsyncSession.amend)
    appoint = _blocking(AsyncSession.appoint)
    runners_up = _blocking(AsyncSession.runners_up)
    next_bar = _blocking(AsyncSession.next_bar)
    notes = _blocking(AsyncSession.notes)
    all_notes = _blocking(AsyncSession.all_notes)
    set_notes = _blocking(AsyncSession.set_notes)
    watch = _iterating(AsyncSession.watch)
    stream = _iterating(AsyncSession.stream)
    resume = _blocking(AsyncSession.resume)
    decisions = _iterating(AsyncSession.decisions)
    refresh = _blocking(AsyncSession.refresh)
    close = _blocking(AsyncSession.close)
    delete = _blocking(AsyncSession.delete)


class _OverBlockingTransport(AsyncClient):
    _transport = BlockingTransport


class Client:
    """A connection to a server, or to replicas that share a journal. Threads may share it.

    Args:
        address: As for `AsyncClient`.
        **options: As for `AsyncClient`: `token`, `tls`, `timeout`, `retry_for` and others.

    >>> from lookleap.server import embedded
    >>> with embedded() as address, Client(address) as client:
    ...     client.list_sessions()
    []
    """

    def __init__(
        self, address: str | Sequence[str] = DEFAULT_ADDRESS, **options: Unpack[Options]
    ) -> None:
        self._inner = _OverBlockingTransport(address, **options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    close = _blocking(AsyncClient.close)
    create_session = _opening(AsyncClient.create_session)
    get_session = _opening(AsyncClient.get_session)
    list_sessions = _blocking(AsyncClient.list_sessions)
    close_session = _blocking(AsyncClient.close_session)
    delete_session = _blocking(AsyncClient.delete_session)
    list_policies = _blocking(AsyncClient.list_policies)
    replay = _blocking(AsyncClient.replay)
