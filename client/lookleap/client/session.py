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
)
from contextlib import aclosing
from datetime import datetime
from fractions import Fraction
from typing import Any

from lookleap.client.connection import Connection
from lookleap.client.parts import SessionRequest, fetch
from lookleap.client.values import Entry, Offer, Question, SessionInfo
from lookleap.engine import Answer, Decision, Element
from lookleap.engine.errors import (
    FailedPrecondition,
    InvalidArgument,
    LookleapError,
    ResourceExhausted,
    quoted,
)
from lookleap.engine.scores import Scores
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

MESSAGE_BYTES = 2**20


class AsyncSession:
    """Offers go to the next position. One task at a time may use a handle."""

    def __init__(self, connection: Connection, info: SessionInfo) -> None:
        self.info = info
        """The session as it was when this handle last fetched it: see `refresh`."""
        self.name = info.name
        self.arrivals = info.arrivals
        self._connection = connection
        self._scores = Scores(info.tie_key)

    async def offer(
        self,
        id: str,
        *,
        score: Any = None,
        rank: int | None = None,
        compare: Callable[[str, str], float | Awaitable[float]] | None = None,
        group: str | None = None,
        edge: tuple[str, str] | None = None,
        slots: Iterable[str] | None = None,
        vector: Iterable[int | Fraction] | None = None,
        timestamp: datetime | None = None,
    ) -> Decision:
        """Decide the next arrival.

        A session by ranks takes a `score` (the greater is the better) or a `rank`. One by questions
        takes `compare(id, other)`, which is positive if `id` is the better and 0 if they are equal.
        After `Unavailable`, offer the same element again: it may have been decided.
        """
        element, position = _element(id, group, edge, slots, vector), self.arrivals + 1
        if not self.info.settings.questions:
            offer = Offer(element, score, rank, timestamp)
            request = pb.OfferRequest(session=self.name)
            self._write(request.arrival, position, offer)
            try:
                decision = await self._send(request)
            except BaseException:
                self._take_back(offer)
                raise
            assert isinstance(decision, Decision)
            return decision

        if compare is None or score is not None or rank is not None:
            raise InvalidArgument("this session asks questions. Pass compare alone, or use ask().")
        answers: dict[str, Answer] = {}
        while isinstance(reply := await self._ask(position, element, answers, timestamp), Question):
            result = compare(id, reply.other)
            sign = await result if inspect.isawaitable(result) else result
            if isinstance(sign, bool | str | None) or sign != sign:
                raise InvalidArgument(
                    f"compare returned {sign!r}. Return an Answer, or a number: positive for "
                    "better, negative for worse and 0 for the same."
                )
            answers[reply.other] = Answer(1 if sign > 0 else -1 if sign < 0 else 0)
        return reply

    async def ask(
        self,
        id: str,
        answers: Mapping[str, Answer] | None = None,
        *,
        position: int | None = None,
        group: str | None = None,
        edge: tuple[str, str] | None = None,
        slots: Iterable[str] | None = None,
        vector: Iterable[int | Fraction] | None = None,
        timestamp: datetime | None = None,
    ) -> Decision | Question:
        """One round of a session by questions. Any process may make the next, at any time.

        `answers` holds every answer so far about this arrival, by the other element's id. With the
        `position` of its question, a round that is sent twice returns the stored decision.
        """
        element = _element(id, group, edge, slots, vector)
        return await self._ask(position or self.arrivals + 1, element, answers or {}, timestamp)

    async def stream(
        self, offers: Iterable[Offer] | AsyncIterable[Offer], batch: int = 1_000
    ) -> AsyncGenerator[Decision, None]:
        """Decide many arrivals of a session by ranks, `batch` to a message.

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
                async for offer in _each(offers):
                    position += 1
                    self._write(arrival := pb.Arrival(), position, offer)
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
                    self.arrivals += len(decisions)
                    for _ in decisions:
                        undecided.popleft()
                    for decision in decisions:
                        yield convert.decision_from(decision)
        finally:
            for offer in undecided:
                self._take_back(offer)
        if failure:
            raise failure[0]

    async def resume(self, scores: Mapping[str, Any]) -> None:
        """Go on by score in a new process, given the score of every earlier arrival by its id."""
        known = Scores(self.info.tie_key)
        async for element, rank, _ in self.decisions():
            if element.id not in scores:
                raise InvalidArgument(
                    f"scores lacks {quoted(element.id)}, which has arrived. Add it."
                )
            if known.add(element.id, scores[element.id]) != rank:
                raise InvalidArgument(
                    f"scores do not give {quoted(element.id)} the rank that it arrived with. Pass "
                    "the scores that were used then."
                )
        self._scores, self.arrivals = known, len(known)

    async def decisions(self) -> AsyncGenerator[Entry, None]:
        """Every stored arrival with its decision, in order."""
        request = pb.ListDecisionsRequest(session=self.name, page_size=10_000)
        while True:
            page: pb.ListDecisionsResponse = await self._connection.call("ListDecisions", request)
            for arrival, decision in zip(page.run.arrivals, page.run.decisions, strict=True):
                element = convert.element_from(arrival)
                yield Entry(element, arrival.rank or None, convert.decision_from(decision))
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

    async def _ask(
        self, position: int, element: Element, answers: Mapping[str, Answer], time: datetime | None
    ) -> Decision | Question:
        request = pb.OfferRequest(session=self.name)
        write_arrival(request.arrival, position, element, 0, time)
        for other, answer in answers.items():
            if isinstance(answer, bool) or answer not in convert.ANSWERS:
                raise InvalidArgument(
                    f"answers has {answer!r} for {quoted(other)}. Give an Answer."
                )
            request.arrival.answers[other] = convert.ANSWERS[answer]
        return await self._send(request)

    async def _send(self, request: pb.OfferRequest) -> Decision | Question:
        response: pb.OfferResponse = await self._connection.call("Offer", request)
        if response.HasField("question"):
            question = response.question
            return Question(question.position, question.id, question.other)
        self.arrivals = max(self.arrivals, response.decision.position)
        return convert.decision_from(response.decision)

    def _write(self, message: pb.Arrival, position: int, offer: Offer) -> None:
        """Write an arrival with its rank. Its score is noted, to be taken back if need be."""
        element, score, rank, timestamp = offer
        if (score is None) == (rank is None):
            raise InvalidArgument(f"give {quoted(element.id)} either a score or a rank.")
        write_arrival(message, position, element, rank or 0, timestamp)
        if rank is None:
            if len(self._scores) != position - 1:
                raise FailedPrecondition(
                    f"a score cannot be ranked without those of all {position - 1} earlier "
                    "arrivals. Pass them to resume(), or give a rank."
                )
            message.rank = self._scores.add(element.id, score)

    def _take_back(self, offer: Offer) -> None:
        if offer.rank is None:
            self._scores.remove(offer.element.id, offer.score)


def write_arrival(
    message: pb.Arrival, position: int, element: Element, rank: int, timestamp: datetime | None
) -> None:
    try:
        convert.write_arrival(message, position, element, rank, timestamp)
    except LookleapError:
        raise
    except (TypeError, ValueError) as error:
        if "integer string conversion" in str(error):
            raise ResourceExhausted(
                f"vector of {quoted(element.id)} holds a number of thousands of digits, past any "
                "server's --limit digits=N. Round it, or scale the vector."
            ) from None
        raise InvalidArgument(
            f"{quoted(element.id)} cannot be sent ({error}). Ids, groups, slots and an edge's two "
            "vertices are text, and a rank is a whole number from 1."
        ) from None


def _element(
    id: str,
    group: str | None,
    edge: tuple[str, str] | str | None,
    slots: Iterable[str] | None,
    vector: Iterable[int | Fraction] | None,
) -> Element:
    if isinstance(edge, str):
        raise InvalidArgument(f"edge is the text {quoted(edge)}. Give a pair of vertices.")
    if isinstance(slots, str):
        raise InvalidArgument(f"slots is the text {quoted(slots)}. Give a list of names.")
    return Element(
        id,
        group,
        edge,
        None if slots is None else tuple(slots),
        None if vector is None else tuple(vector),
    )


async def _each(offers: Iterable[Offer] | AsyncIterable[Offer]) -> AsyncIterator[Offer]:
    if isinstance(offers, AsyncIterable):
        async for offer in offers:
            yield offer
    else:
        for offer in offers:
            yield offer
