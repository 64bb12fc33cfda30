"""A handle on one session."""

import inspect
from collections import deque
from collections.abc import (
    AsyncGenerator,
    AsyncIterable,
    AsyncIterator,
    Awaitable,
    Callable,
    Iterable,
    Mapping,
    Sequence,
)
from contextlib import aclosing
from datetime import datetime
from fractions import Fraction
from typing import Any

from lookleap.client.arrivals import (
    as_offer,
    element_of,
    sendable_notes,
    with_cost_as_text,
    write_answers,
    write_arrival,
)
from lookleap.client.changes import SessionChanges
from lookleap.client.compatibility import outdated
from lookleap.client.connection import Connection
from lookleap.client.earlier import Earlier, round_of
from lookleap.client.ranking import Ranking
from lookleap.client.values import Entry, Offer, Question, SessionInfo
from lookleap.engine import Answer, Decision, Element
from lookleap.engine.errors import InvalidArgument, as_id, quoted
from lookleap.engine.history import History, Round
from lookleap.engine.order.comparison import answer_of
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

MESSAGE_BYTES = 2**20


class AsyncSession(SessionChanges):
    """A handle on one session, from `create_session` or `get_session`.

    Offers go to the next position. One task at a time may use a handle, unless it is shared.

    Args:
        connection: The client's connection.
        info: The session as the server gave it.
        earlier_scores: Those of its `earlier` elements, to rank by score.
        history: Its history with the scores, to rank by score.

    >>> import asyncio
    >>> from lookleap.client import AsyncClient, Uniform
    >>> from lookleap.server import embedded
    >>> async def hire(address):
    ...     async with AsyncClient(address) as client:
    ...         session = await client.create_session(Uniform(1), count=3, policy="first-come")
    ...         return await session.offer("Ada", score=71)
    >>> with embedded() as address:
    ...     asyncio.run(hire(address)).accepted
    True
    """

    def __init__(
        self,
        connection: Connection,
        info: SessionInfo,
        earlier_scores: Sequence[Any] | None = None,
        history: History | None = None,
    ) -> None:
        self.info = info
        """The session as it was when this handle last fetched it: see `refresh`."""
        self.name = info.name
        self.arrivals = info.arrivals
        self._connection = connection
        self._ranking = Ranking(info, earlier_scores, history)

    async def offer(
        self,
        id: str | int,
        *,
        score: Any = None,
        rank: int | None = None,
        compare: Callable[[str, str], float | Awaitable[float]] | None = None,
        group: str | None = None,
        edge: tuple[str, str] | None = None,
        slots: Iterable[str] | None = None,
        vector: Iterable[int | Fraction] | None = None,
        attributes: Mapping[str, Any] | None = None,
        timestamp: datetime | None = None,
        notes: Mapping[str, str] | None = None,
    ) -> Decision:
        """Decide the next arrival.

        Args:
            id: Text or a whole number that no other arrival of the session has.
            score: How good it is. The greater is the better. Only its rank is sent, unless the
                session is shared.
            rank: In place of a score, its rank among the arrivals so far. 1 is the best.
            compare: In a session by questions, `compare(id, other)`, which is positive if `id` is
                the better, negative if it is the worse, and 0 if they are equal.
            group: Its group, under `Partition` or `Laminar`.
            edge: Its two vertices, under `Graphic`.
            slots: The slots that it can take, under `Transversal`.
            vector: Its entries, under `Linear`.
            attributes: Its values and its cost, under `Quotas`.
            timestamp: When it came, in a session with a window. By default, the server's time.
            notes: Text for people, which is stored with the decision and never affects one.

        Returns:
            The decision, which is stored and final.

        Raises:
            Unavailable: If no answer came. Offer the same element again: it may have been decided.
            LookleapError: If the arrival is refused. Nothing has changed then.
        """
        element = element_of(id, group, edge, slots, vector, attributes)
        if not self.info.settings.questions:
            offer = Offer(element, score, rank, timestamp)
            request = self._request(notes)
            self._ranking.write(request.arrival, self.arrivals + 1, offer)
            try:
                decision = await self._send(request)
            except BaseException:
                self._ranking.take_back(offer)
                raise
            assert isinstance(decision, Decision)
            return decision

        if compare is None or score is not None or rank is not None:
            raise InvalidArgument("this session asks questions. Pass compare alone, or use ask().")
        request = self._round(element, None, None, timestamp, notes)
        while isinstance(reply := await self._send(request), Question):
            result = compare(element.id, reply.other)
            answer = answer_of(await result if inspect.isawaitable(result) else result)
            write_answers(request.arrival, {reply.other: answer})
        return reply

    async def ask(
        self,
        id: str | int,
        answers: Mapping[str, Answer] | None = None,
        *,
        position: int | None = None,
        group: str | None = None,
        edge: tuple[str, str] | None = None,
        slots: Iterable[str] | None = None,
        vector: Iterable[int | Fraction] | None = None,
        attributes: Mapping[str, Any] | None = None,
        timestamp: datetime | None = None,
        notes: Mapping[str, str] | None = None,
    ) -> Decision | Question:
        """One step of a session by questions. Any process may make the next, at any time.

        Args:
            id: The arrival's id.
            answers: Every answer so far about this arrival, by the other element's id.
            position: That of its question. With it, a step that is sent twice returns the stored
                decision.
            group: As for `offer`.
            edge: As for `offer`.
            slots: As for `offer`.
            vector: As for `offer`.
            attributes: As for `offer`.
            timestamp: As for `offer`.
            notes: As for `offer`.

        Returns:
            The next question, or the decision if the answers are enough.

        Raises:
            LookleapError: As `offer` does.
        """
        element = element_of(id, group, edge, slots, vector, attributes)
        return await self._send(self._round(element, answers, position, timestamp, notes))

    async def next_question(
        self,
        id: str | int,
        answers: Mapping[str, Answer] | None = None,
        *,
        position: int | None = None,
        group: str | None = None,
        edge: tuple[str, str] | None = None,
        slots: Iterable[str] | None = None,
        vector: Iterable[int | Fraction] | None = None,
        attributes: Mapping[str, Any] | None = None,
        timestamp: datetime | None = None,
    ) -> Question | None:
        """As `ask`, but it never decides.

        Args:
            id: As for `ask`.
            answers: As for `ask`.
            position: As for `ask`.
            group: As for `offer`.
            edge: As for `offer`.
            slots: As for `offer`.
            vector: As for `offer`.
            attributes: As for `offer`.
            timestamp: As for `offer`.

        Returns:
            The next question, or None if `ask` would decide with these answers.
        """
        element = element_of(id, group, edge, slots, vector, attributes)
        arrival = self._round(element, answers, position, timestamp).arrival
        request = pb.NextQuestionRequest(session=self.name, arrival=arrival)
        response: pb.NextQuestionResponse = await self._call("NextQuestion", request)
        return Question.of(response.question) if response.HasField("question") else None

    async def stream(
        self, offers: Iterable[Offer] | AsyncIterable[Offer], batch: int = 1_000
    ) -> AsyncGenerator[Decision, None]:
        """Decide many arrivals by rank or score, `batch` to a message.

        It reads one batch ahead and no more, so with `batch=1` each decision comes before the next
        offer is drawn. If you stop early, the rest of that batch is decided too: see `decisions`.

        Args:
            offers: The arrivals, in order.
            batch: The most to send in one message.

        Yields:
            Each one's decision.

        Raises:
            LookleapError: At the first that is refused. The decisions before it stand.
        """
        if self.info.settings.questions:
            raise InvalidArgument("this session asks questions. Use offer() or ask().")
        undecided: deque[Offer] = deque()
        failure: list[Exception] = []

        async def requests() -> AsyncIterator[pb.StreamOffersRequest]:
            request, position, size = pb.StreamOffersRequest(session=self.name), self.arrivals, 0
            try:
                async for given in _each(offers):
                    offer, position = as_offer(given), position + 1
                    self._ranking.write(arrival := pb.Arrival(), position, offer)
                    undecided.append(offer)
                    request.arrivals.append(arrival)
                    size += arrival.ByteSize()
                    if len(request.arrivals) >= batch or size > MESSAGE_BYTES:
                        yield request
                        request, size = pb.StreamOffersRequest(session=self.name), 0
            except Exception as error:  # The offers before a bad one are decided first.
                failure.append(error)
            if request.arrivals:
                yield request

        try:
            async with aclosing(self._connection.stream(requests(), ahead=1)) as replies:
                async for decisions in replies:
                    self.arrivals = max([self.arrivals, *(each.position for each in decisions)])
                    for _ in decisions:
                        undecided.popleft()
                    for decision in decisions:
                        yield convert.decision_from(decision)
        finally:
            for offer in undecided:
                self._ranking.take_back(offer)
        if failure:
            raise failure[0]

    async def resume(
        self,
        scores: Mapping[str, Any],
        earlier: Earlier | None = None,
        history: Sequence[Round] | None = None,
    ) -> None:
        """Go on by score in a new process. A shared session needs none of this.

        Args:
            scores: The score of every arrival so far, by its id.
            earlier: The earlier round, as `create_session` took it, unless `scores` has its too.
            history: The history, as `create_session` took it.

        Raises:
            InvalidArgument: If these would not have given the ranks that the session has.
        """
        settings = self.info.settings
        if settings.shared:
            return
        by_id = {as_id(id): score for id, score in scores.items()}
        earlier_scores, of_earlier = self._ranking.earlier_scores, by_id
        if earlier is not None:
            elements, given = round_of(earlier, questions=False)
            of_earlier = dict(zip((each.id for each in elements), given or (), strict=False))
        if earlier is not None or earlier_scores is None:
            earlier_scores = [_score(of_earlier, each.id) for each in settings.earlier]
        began_with = self.info.initial.constraint if self.info.initial else settings.matroid
        scored = self._ranking.history if history is None else History.of(history, began_with)
        if scored != settings.history:
            raise InvalidArgument(
                "history is not the one that the session was created with. Pass that."
            )
        ranking, arrivals = Ranking(self.info, earlier_scores, scored), 0
        async for entry in self.decisions():
            arrivals, element = arrivals + 1, entry.element
            if ranking.add(element, _score(by_id, element.id)) != (
                entry.rank,
                entry.history_rank or 0,
            ):
                raise InvalidArgument(
                    f"scores do not give {quoted(element.id)} the rank that it arrived with. Pass "
                    "the scores that were used then."
                )
        self._ranking, self.arrivals = ranking, arrivals

    async def decisions(self) -> AsyncGenerator[Entry, None]:
        """Every stored arrival with its decision, in order."""
        per_cost = getattr(self.info.settings.matroid, "per_cost", False)
        request = pb.ListDecisionsRequest(session=self.name, page_size=10_000)
        while True:
            page: pb.ListDecisionsResponse = await self._connection.call("ListDecisions", request)
            for arrival, decision in zip(page.run.arrivals, page.run.decisions, strict=True):
                yield Entry.of(arrival, convert.decision_from(decision), per_cost)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def close(self) -> SessionInfo:
        """End the session for good.

        Returns:
            The session as it ended, with its seed.
        """
        return await self._update("CloseSession", pb.CloseSessionRequest(session=self.name))

    async def delete(self) -> None:
        """Erase the session, with its arrivals and notes."""
        await self._connection.call("DeleteSession", pb.DeleteSessionRequest(session=self.name))

    def _request(self, notes: Mapping[str, str] | None) -> pb.OfferRequest:
        request = pb.OfferRequest(session=self.name)
        if notes:
            if self.info.server_revision < 3:
                raise outdated("notes")
            request.arrival.notes.update(sendable_notes(notes))
        return request

    def _round(
        self,
        element: Element,
        answers: Mapping[str, Answer] | None,
        position: int | None,
        timestamp: datetime | None,
        notes: Mapping[str, str] | None = None,
    ) -> pb.OfferRequest:
        request, element = (
            self._request(notes),
            with_cost_as_text(element, self._ranking.constraint),
        )
        write_arrival(request.arrival, position or self.arrivals + 1, element, 0, timestamp)
        write_answers(request.arrival, answers or {})
        return request

    async def _send(self, request: pb.OfferRequest) -> Decision | Question:
        response: pb.OfferResponse = await self._connection.call("Offer", request)
        if response.HasField("question"):
            return Question.of(response.question)
        self.arrivals = max(self.arrivals, response.decision.position)
        return convert.decision_from(response.decision)


def _score(scores: Mapping[str, Any], id: str) -> Any:
    if id not in scores:
        raise InvalidArgument(f"scores lacks {quoted(id)}, which the session has ranked. Add it.")
    return scores[id]


async def _each(offers: Iterable[Offer] | AsyncIterable[Offer]) -> AsyncIterator[Offer]:
    if isinstance(offers, AsyncIterable):
        async for offer in offers:
            yield offer
    else:
        for offer in offers:
            yield offer
