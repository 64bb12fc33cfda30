"""The calls that look at or change a search between its arrivals."""

import warnings
from collections.abc import AsyncGenerator, Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from typing import Any

from lookleap.client.arrivals import (
    element_of,
    sendable_id,
    sendable_notes,
    with_cost_as_text,
    write_arrival,
)
from lookleap.client.compatibility import naming_an_old_server
from lookleap.client.connection import Connection
from lookleap.client.parts import SessionRequest, fetch
from lookleap.client.ranking import Ranking
from lookleap.client.values import Event, SessionInfo
from lookleap.engine import Bar, Between, Constraint, Decision, Window
from lookleap.engine.errors import AlreadyExists, InvalidArgument, LookleapError, require_whole
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.constraints import constraint_to


class SessionChanges:
    """The half of `AsyncSession` that offers nothing."""

    info: SessionInfo
    name: str
    arrivals: int
    _connection: Connection
    _ranking: Ranking

    async def refresh(self) -> SessionInfo:
        """Fetch the present state.

        Returns:
            The session with its accepted set and any warnings, which is also kept as `info`.
        """
        return await self._update("GetSession", pb.GetSessionRequest(session=self.name))

    async def decline(self, id: str | int) -> None:
        """Free the seat of one who turns the offer down. Twice is as once.

        Args:
            id: The id of one who was accepted or appointed.

        Raises:
            FailedPrecondition: If that element was given no seat, or the session is closed.
        """
        await self._call("Decline", pb.DeclineRequest(session=self.name, id=sendable_id(id)))

    async def amend(
        self,
        constraint: Constraint | None = None,
        *,
        count: int | Between | None = None,
        window: Window | None = None,
    ) -> SessionInfo:
        """Change the seats, quotas, budget or horizon from now on. It needs `keep_open`.

        What is not given stays. A range keeps the window, and a window keeps the range, but an
        exact count stands alone.

        Args:
            constraint: The whole new constraint, of the same kind. `Uniform` and `Quotas` are one
                kind. Those who hold a seat must fit it.
            count: The new count. One that equals the arrivals so far says that nobody else is
                coming, which is all that a proven policy allows.
            window: The new window.

        Returns:
            The session as amended, which is also kept as `info`.

        Raises:
            AlreadyExists: If someone else amended it since `info` was fetched. `info` is then
                fetched anew, so that the same call again will go through.
            FailedPrecondition: If the holders would not fit, or the policy allows no such change.

        >>> from lookleap.client import Client, Uniform
        >>> from lookleap.server import embedded
        >>> with embedded() as address, Client(address) as client:
        ...     session = client.create_session(Uniform(3), count=30, policy="best", keep_open=True)
        ...     session.amend(Uniform(4), count=Between(30, 40)).settings.matroid.k
        4
        """
        if window is not None and not isinstance(window, Window):
            raise InvalidArgument(f"window is {window!r}. Give a Window.")
        request = pb.AmendSessionRequest(session=self.name, number=self.info.amendments + 1)
        count = window.expected if window and count is None else count
        try:
            if constraint is not None:
                request.matroid.CopyFrom(constraint_to(constraint))
            if window is not None:
                request.window.CopyFrom(convert.window_to(window))
            if isinstance(count, Between):
                request.between.low, request.between.high = count.low, count.high
            elif count is not None:
                require_whole("count", count, 1)
                request.count = count
        except LookleapError:
            raise
        except (TypeError, ValueError):
            raise InvalidArgument(
                "a count or a capacity cannot be sent. Keep it below 2^32."
            ) from None
        try:
            await self._call("AmendSession", request)
        except AlreadyExists:
            await self._update_info()
            raise
        return await self._update_info()

    async def runners_up(self, limit: int = 10) -> list[str]:
        """The best who were rejected and would fit now. It works after closing too.

        It raises a `UserWarning` if the order is not certain, since some were never compared.

        Args:
            limit: The most to return, up to 1,000.

        Returns:
            Their ids, best first. The list is empty while no seat is free.
        """
        require_whole("limit", limit, 1)
        request = pb.ListRunnersUpRequest(session=self.name, limit=min(limit, 1_000))
        response: pb.ListRunnersUpResponse = await self._call("ListRunnersUp", request)
        for warning in response.warnings:
            warnings.warn(warning, stacklevel=2)
        return list(response.ids)

    async def appoint(self, id: str | int) -> Decision:
        """Give a free seat to one who was rejected. It needs `keep_open`, and voids any guarantee.

        Args:
            id: The element's id. Twice is as once.

        Returns:
            The appointment, as `info.held` shows it. `decisions()` still shows the rejection.

        Raises:
            FailedPrecondition: If the element has not arrived, was accepted, or does not fit.
        """
        response = await self._call(
            "Appoint", pb.AppointRequest(session=self.name, id=sendable_id(id))
        )
        await self._update_info()
        return convert.decision_from(response.appointment)

    async def next_bar(
        self,
        *,
        group: str | None = None,
        edge: tuple[str, str] | None = None,
        slots: Iterable[str] | None = None,
        vector: Iterable[int | Fraction] | None = None,
        attributes: Mapping[str, Any] | None = None,
        timestamp: datetime | None = None,
    ) -> Bar | None:
        """How good the next arrival must be. This changes no later decision.

        Args:
            group: As for `offer`.
            edge: As for `offer`.
            slots: As for `offer`.
            vector: As for `offer`.
            attributes: As for `offer`.
            timestamp: As for `offer`.

        Returns:
            The bar, which under `forecast` is an estimate. None under a proven policy.

        Raises:
            FailedPrecondition: If the session takes no more arrivals.
        """
        element = element_of("the next arrival", group, edge, slots, vector, attributes)
        request = pb.NextBarRequest(session=self.name)
        element = with_cost_as_text(element, self.info.settings.matroid)
        write_arrival(request.arrival, 0, element, 0, timestamp)
        response: pb.NextBarResponse = await self._call("NextBar", request)
        if not response.HasField("bar"):
            return None
        return replace(
            Bar(0, 0), **{field.name: value for field, value in response.bar.ListFields()}
        )

    async def notes(self, id: str | int | None = None) -> dict[str, str]:
        """The notes of one element.

        Args:
            id: The element's id, or None for the session's own notes.

        Returns:
            The text by its labels. It is empty if there are no notes.
        """
        request = pb.GetNotesRequest(session=self.name, ids=[own := _notes_id(id)])
        response: pb.GetNotesResponse = await self._call("GetNotes", request)
        return dict(sorted(response.notes[own].entries.items()))

    async def all_notes(self) -> dict[str | None, dict[str, str]]:
        """Every note in the session.

        Returns:
            The notes of each element that has any, by its id. The session's own are under None.

        >>> from lookleap.client import Client, Uniform
        >>> from lookleap.server import embedded
        >>> with embedded() as address, Client(address) as client:
        ...     session = client.create_session(Uniform(1), count=3)
        ...     decision = session.offer("c1", score=71, notes={"name": "Ada"})
        ...     session.all_notes()
        {'c1': {'name': 'Ada'}}
        """
        request, found = pb.GetNotesRequest(session=self.name), dict[str | None, dict[str, str]]()
        while True:
            page: pb.GetNotesResponse = await self._call("GetNotes", request)
            for id, notes in sorted(page.notes.items()):
                found[id or None] = dict(sorted(notes.entries.items()))
            if not page.next_page_token:
                return found
            request.page_token = page.next_page_token

    async def set_notes(self, id: str | int | None, notes: Mapping[str, str]) -> None:
        """Replace all the notes of one element. It works after closing too.

        Args:
            id: The element's id, or None for the session's own notes.
            notes: Text for people, by any labels. `{}` erases the notes.

        Raises:
            FailedPrecondition: If no element has that id.
            ResourceExhausted: If the notes are past the server's limit, by default 16 KiB.
        """
        request = pb.SetNotesRequest(
            session=self.name, id=_notes_id(id), notes=sendable_notes(notes)
        )
        await self._call("SetNotes", request)

    async def watch(self, after: int = 0) -> AsyncGenerator[Event, None]:
        """Yield each event in order as it is committed, on any replica, until the session closes.

        Args:
            after: The number of the last event to leave out. `info.events` leaves out all so far.

        Raises:
            NotFound: If the session is deleted.
        """
        require_whole("after", after, 0)
        wait_ms = max(int(min(self._connection.timeout / 2, 20) * 1_000), 1)
        request = pb.WaitForEventsRequest(session=self.name, after=after, wait_ms=wait_ms)
        request.if_create_time.FromDatetime(self.info.created)
        while True:
            response: pb.WaitForEventsResponse = await self._call("WaitForEvents", request)
            for event in response.events:
                yield Event.of(event)
            if response.closed:
                return
            request.after += len(response.events)
            request.notes_version = response.notes_version

    async def _call(self, method: str, request: object) -> Any:
        with naming_an_old_server():
            return await self._connection.call(method, request)

    async def _update(self, method: str, request: SessionRequest) -> SessionInfo:
        self.info = await fetch(self._connection, method, request, self.info)
        self.arrivals, self._ranking.constraint = self.info.arrivals, self.info.settings.matroid
        return self.info

    async def _update_info(self) -> SessionInfo:
        """The position stays, so that an offer whose answer was lost can still be sent again."""
        arrivals = self.arrivals
        await self.refresh()
        self.arrivals = arrivals
        return self.info


def _notes_id(id: str | int | None) -> str:
    if id == "":
        raise InvalidArgument("id is empty. Give an element's id, or None for the session.")
    return "" if id is None else sendable_id(id)
