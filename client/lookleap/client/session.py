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

from lookleap.client.arrivals import as_offer, element_of, sendable_id, write_answers, write_arrival
from lookleap.client.compatibility import naming_an_old_server
from lookleap.client.connection import Connection
from lookleap.client.earlier import Earlier, round_of
from lookleap.client.parts import SessionRequest, fetch
from lookleap.client.ranking import Ranking
from lookleap.client.values import Entry, Offer, Question, SessionInfo
from lookleap.engine import Answer, Decision, Element
from lookleap.engine.errors import InvalidArgument, as_id, quoted
from lookleap.engine.order.comparison import answer_of
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

MESSAGE_BYTES = 2**20


class AsyncSession:
    """Offers go to the next position. One task at a time may use a handle, unless it is shared."""

    def __init__(
        self, connection: Connection, info: SessionInfo, earlier_scores: Sequence[Any] | None = None
    ) -> None:
        self.info = info
        """The session as it was when this handle last fetched it: see `refresh`."""
        self.name = info.name
        self.arrivals = info.arrivals
        self._connection = connection
        self._ranking = Ranking(info, earlier_scores)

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
        attributes: Mapping[str, str] | None = None,
        timestamp: datetime | None = None,
    ) -> Decision:
        """Decide the next arrival.

        A session by ranks takes a `score` (the greater is the better) or a `rank`. One by questions
        takes `compare(id, other)`, which is positive if `id` is the better and 0 if they are equal.
        A shared one takes a `score`, and sends it to the server.
        After `Unavailable`, offer the same element again: it may have been decided.
        """
        element = element_of(id, group, edge, slots, vector, attributes)
        if not self.info.settings.questions:
            offer = Offer(element, score, rank, timestamp)
            request = pb.OfferRequest(session=self.name)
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
        request = self._round(element, None, None, timestamp)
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
        attributes: Mapping[str, str] | None = None,
        timestamp: datetime | None = None,
    ) -> Decision | Question:
        """One round of a session by questions. Any process may make the next, at any time.

        `answers` holds every answer so far about this arrival, by the other element's id. With the
        `position` of its question, a round that is sent twice returns the stored decision.
        """
        element = element_of(id, group, edge, slots, vector, attributes)
        return await self._send(self._round(element, answers, position, timestamp))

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
        attributes: Mapping[str, str] | None = None,
        timestamp: datetime | None = None,
    ) -> Question | None:
        """As `ask`, but it never decides. None means that `ask` would, with these answers."""
        element = element_of(id, group, edge, slots, vector, attributes)
        arrival = self._round(element, answers, position, timestamp).arrival
        request = pb.NextQuestionRequest(session=self.name, arrival=arrival)
        with naming_an_old_server():
            response: pb.NextQuestionResponse = await self._connection.call("NextQuestion", request)
        return Question.of(response.question) if response.HasField("question") else None

    async def decline(self, id: str | int) -> None:
        """Free the seat of an accepted element that turns the offer down. Twice is as once."""
        request = pb.DeclineRequest(session=self.name, id=sendable_id(id))
        with naming_an_old_server():
            await self._connection.call("Decline", request)

    async def stream(
        self, offers: Iterable[Offer] | AsyncIterable[Offer], batch: int = 1_000
    ) -> AsyncGenerator[Decision, None]:
        """Decide many arrivals by rank or score, `batch` to a message.

        It reads one batch ahead and no more, so with `batch=1` each decision comes before the next
        offer is drawn. If you stop early, the rest of that batch is decided too: see `decisions`.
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

    async def resume(self, scores: Mapping[str, Any], earlier: Earlier | None = None) -> None:
        """Go on by score in a new process, given the score of every arrival so far by its id.

        Those of an earlier round are among them, or in `earlier` as `create_session` takes it.
        """
        if self.info.settings.shared:
            return
        by_id = {as_id(id): score for id, score in scores.items()}
        earlier_scores, of_earlier = self._ranking.earlier_scores, by_id
        if earlier is not None:
            elements, given = round_of(earlier, questions=False)
            of_earlier = dict(zip((each.id for each in elements), given or (), strict=False))
        if earlier is not None or earlier_scores is None:
            earlier_scores = [_score(of_earlier, each.id) for each in self.info.settings.earlier]
        ranking, arrivals = Ranking(self.info, earlier_scores), 0
        async for element, rank, _ in self.decisions():
            arrivals += 1
            if ranking.scores.add(element.id, _score(by_id, element.id)) != rank:
                raise InvalidArgument(
                    f"scores do not give {quoted(element.id)} the rank that it arrived with. Pass "
                    "the scores that were used then."
                )
        self._ranking, self.arrivals = ranking, arrivals

    async def decisions(self) -> AsyncGenerator[Entry, None]:
        """Every stored arrival with its decision, in order."""
        request = pb.ListDecisionsRequest(session=self.name, page_size=10_000)
        while True:
            page: pb.ListDecisionsResponse = await self._connection.call("ListDecisions", request)
            for arrival, decision in zip(page.run.arrivals, page.run.decisions, strict=True):
                yield Entry.of(arrival, convert.decision_from(decision))
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def refresh(self) -> SessionInfo:
        """Fetch the present state, with the accepted set and any warnings."""
        return await self._update("GetSession", pb.GetSessionRequest(session=self.name))

    async def close(self) -> SessionInfo:
        """End the session, which reveals its seed."""
        return await self._update("CloseSession", pb.CloseSessionRequest(session=self.name))

    async def delete(self) -> None:
        """Erase the session and its arrivals."""
        await self._connection.call("DeleteSession", pb.DeleteSessionRequest(session=self.name))

    async def _update(self, method: str, request: SessionRequest) -> SessionInfo:
        self.info = await fetch(self._connection, method, request)
        self.arrivals = self.info.arrivals
        return self.info

    def _round(
        self,
        element: Element,
        answers: Mapping[str, Answer] | None,
        position: int | None,
        timestamp: datetime | None,
    ) -> pb.OfferRequest:
        request = pb.OfferRequest(session=self.name)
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
