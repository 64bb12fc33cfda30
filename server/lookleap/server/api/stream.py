"""One StreamOffers call. A large message is decided and committed a slice at a time."""

from collections.abc import Awaitable, Callable
from functools import partial

from lookleap.engine.errors import InvalidArgument, OutOfRange
from lookleap.server.journal.records import RUN_ARRIVALS, RUN_BYTES
from lookleap.server.runtime.scheduler import Scheduler
from lookleap.server.sessions.manager import SessionManager
from lookleap.server.sessions.outcome import Outcome
from lookleap.server.sessions.paging import RECEIVED_BYTES, fitting
from lookleap.server.sessions.target import Target
from lookleap.server.sessions.validation import check_name
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.convert import explain, lacks_explanation

_FINER = 16
"""Beside other tenants slices are this much smaller, since their commits wait behind one."""


class Stream:
    def __init__(
        self,
        sessions: SessionManager,
        scheduler: Scheduler,
        tenant: str,
        send: Callable[[bytes], Awaitable[None]],
    ) -> None:
        self._sessions = sessions
        self._scheduler = scheduler
        self._tenant = tenant
        self._send = send
        self._target: Target | None = None
        self._asked = 0
        self._reply = bytearray()
        """Serialized messages that are joined read as one, with all their decisions."""

    async def answer(self, request: pb.StreamOffersRequest, size: int) -> None:
        if self._target is None:
            check_name("session", request.session)
            self._target = Target((self._tenant, request.session))
        if request.session not in ("", self._target.address[1]):
            raise InvalidArgument("session changed in mid-stream. Open a stream for each.")
        arrivals, allowance = request.arrivals, self._scheduler[self._tenant]
        if self._asked and arrivals and arrivals[0].position > self._asked:
            return
        most, done = min(RUN_ARRIVALS, len(arrivals) * RUN_BYTES // max(size, 1)), 0
        while True:
            step = max(most // _FINER if allowance.part else most, 1)
            outcome = await self._sessions.offer(self._target, arrivals[done : done + step])
            if not request.without_explanations and any(map(lacks_explanation, outcome.decisions)):
                await allowance.compute(partial(_explain, outcome))
            await self._gather(outcome)
            done += len(outcome.decisions)
            if outcome.refusal or outcome.question or done == len(arrivals):
                break
            first, position = arrivals[0].position, arrivals[done].position
            if first and position != first + done:
                outcome.refusal = OutOfRange(
                    f"position is {position}, after {arrivals[done - 1].position}. Make them "
                    "consecutive."
                )
                break
            await self._scheduler.admit(allowance)
        self._asked = outcome.question.position if outcome.question else 0
        await self._flush()
        if outcome.refusal:
            raise outcome.refusal

    async def _gather(self, outcome: Outcome) -> None:
        part = pb.StreamOffersResponse(decisions=outcome.decisions, question=outcome.question)
        if len(self._reply) + len(serialized := part.SerializeToString()) > RECEIVED_BYTES:
            await self._flush()
        while len(serialized) > RECEIVED_BYTES:
            first = pb.StreamOffersResponse(decisions=fitting(part.decisions))
            await self._send(first.SerializeToString())
            del part.decisions[: len(first.decisions)]
            serialized = part.SerializeToString()
        self._reply += serialized

    async def _flush(self) -> None:
        if reply := bytes(self._reply):
            self._reply.clear()
            await self._send(reply)


def _explain(outcome: Outcome) -> None:
    for decision in outcome.decisions:
        explain(decision)
