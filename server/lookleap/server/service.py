"""The RPCs. A handler converts, calls and converts back."""

import asyncio
import logging
import secrets
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, NoReturn, TypeAlias, TypeVar

import grpc

from lookleap.engine.errors import InvalidArgument, LookleapError
from lookleap.engine.policies.catalog import available
from lookleap.server import limits as limit
from lookleap.server import paging
from lookleap.server.auth import DEFAULT_TENANT, Tokens
from lookleap.server.cache import Address
from lookleap.server.config import Limits
from lookleap.server.logs import log
from lookleap.server.metrics import Metrics
from lookleap.server.sessions import Sessions
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import code_of, details_of

Context: TypeAlias = "grpc.aio.ServicerContext[Any, Any]"
Request = TypeVar("Request")
Response = TypeVar("Response")


def _unary(
    handler: Callable[["Service", str, Request], Awaitable[Response]],
) -> Callable[["Service", Request, Context], Awaitable[Response]]:
    """Authenticate a call, time it, and turn a failure into a status."""

    async def serve(self: "Service", request: Request, context: Context) -> Response:
        try:
            return await self._timed(
                handler.__name__, handler(self, self._tenant(context), request)
            )
        except Exception as error:
            await self._abort(context, error)

    return serve


class Service:
    def __init__(
        self, sessions: Sessions, metrics: Metrics, limits: Limits, tokens: Tokens | None
    ) -> None:
        self._sessions = sessions
        self._metrics = metrics
        self._limits = limits
        self._tokens = tokens
        self._streams: Counter[str] = Counter()
        self._seconds = {
            method.name: metrics.rpc_seconds.labels(method.name)
            for method in pb.DESCRIPTOR.services_by_name["SecretaryService"].methods
        }

    @_unary
    async def CreateSession(
        self, tenant: str, request: pb.CreateSessionRequest
    ) -> pb.CreateSessionResponse:
        address = _address(tenant, request.name or secrets.token_hex(8), "name")
        session = await self._sessions.create(address, request.settings, _view(request))
        return pb.CreateSessionResponse(session=session)

    @_unary
    async def Offer(self, tenant: str, request: pb.OfferRequest) -> pb.OfferResponse:
        outcome = await self._sessions.offer(_address(tenant, request.session), [request.arrival])
        if outcome.refusal:
            raise outcome.refusal
        if outcome.question:
            return pb.OfferResponse(question=outcome.question)
        return pb.OfferResponse(decision=outcome.run.decisions[0])

    async def StreamOffers(
        self, requests: AsyncIterator[pb.StreamOffersRequest], context: Context
    ) -> None:
        try:
            tenant = self._tenant(context)
            if self._streams[tenant] >= self._limits.streams:
                raise limit.exceeded(self._limits, "streams", "this would be one more open stream")
            self._streams[tenant] += 1
            try:
                await self._stream(tenant, requests, context)
            finally:
                self._streams[tenant] -= 1
        except Exception as error:
            if not context.done():
                await self._abort(context, error)

    async def _stream(
        self, tenant: str, requests: AsyncIterator[pb.StreamOffersRequest], context: Context
    ) -> None:
        """A message is read only once the last reply is sent: a deaf client stalls itself."""
        address, asked = None, 0
        async for request in requests:
            address = address or _address(tenant, request.session)
            if request.session not in ("", address[1]):
                raise InvalidArgument("session changed in mid-stream. Open a stream for each.")
            arrivals = list(request.arrivals)
            if asked and arrivals and arrivals[0].position > asked:
                continue
            outcome = await self._timed("StreamOffers", self._sessions.offer(address, arrivals))
            decisions, question = outcome.run.decisions, outcome.question
            asked = question.position if question else 0
            if decisions or question:
                for reply in paging.replies(decisions, question):
                    await context.write(reply)
            if outcome.refusal:
                raise outcome.refusal

    @_unary
    async def GetSession(self, tenant: str, request: pb.GetSessionRequest) -> pb.GetSessionResponse:
        session = await self._sessions.get(_address(tenant, request.session), _view(request))
        return pb.GetSessionResponse(session=session)

    @_unary
    async def ListSessions(
        self, tenant: str, request: pb.ListSessionsRequest
    ) -> pb.ListSessionsResponse:
        if request.page_token:
            limit.check_name("page_token", request.page_token)
        size = min(request.page_size or 100, 1_000)
        return await self._sessions.summaries(tenant, request.page_token, size, request.view)

    @_unary
    async def ListDecisions(
        self, tenant: str, request: pb.ListDecisionsRequest
    ) -> pb.ListDecisionsResponse:
        address, size = _address(tenant, request.session), min(request.page_size or 1_000, 10_000)
        return await self._sessions.decisions(address, request.page_token, size)

    @_unary
    async def CloseSession(
        self, tenant: str, request: pb.CloseSessionRequest
    ) -> pb.CloseSessionResponse:
        session = await self._sessions.close(_address(tenant, request.session), _view(request))
        return pb.CloseSessionResponse(session=session)

    @_unary
    async def DeleteSession(
        self, tenant: str, request: pb.DeleteSessionRequest
    ) -> pb.DeleteSessionResponse:
        await self._sessions.delete(_address(tenant, request.session))
        return pb.DeleteSessionResponse()

    @_unary
    async def ListPolicies(
        self, tenant: str, request: pb.ListPoliciesRequest
    ) -> pb.ListPoliciesResponse:
        rules = await asyncio.to_thread(available)
        return pb.ListPoliciesResponse(policies=map(convert.policy_to, rules))

    def _tenant(self, context: Context) -> str:
        if self._tokens is None:
            return DEFAULT_TENANT
        return self._tokens.tenant(context.invocation_metadata() or ())

    async def _timed(self, method: str, work: Awaitable[Response]) -> Response:
        began = time.perf_counter()
        try:
            return await work
        finally:
            self._seconds[method].observe(time.perf_counter() - began)

    async def _abort(self, context: Context, error: Exception) -> NoReturn:
        if isinstance(error, LookleapError):
            code, details = code_of(error), details_of(error)
            log("refused", logging.DEBUG, code=code.name, details=details)
        else:
            code, details = grpc.StatusCode.INTERNAL, "the server failed. Its log has the cause."
            log("call failed", logging.ERROR, trace=True)
        self._metrics.errors.labels(code.name).inc()
        await context.abort(code, details)


def _view(
    request: pb.CreateSessionRequest | pb.GetSessionRequest | pb.CloseSessionRequest,
) -> pb.View | None:
    return request.view if request.HasField("view") else None


def _address(tenant: str, name: str, field: str = "session") -> Address:
    limit.check_name(field, name)
    return tenant, name
