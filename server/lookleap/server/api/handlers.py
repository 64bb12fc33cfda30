"""The unary RPCs, whichever door they came by. A handler converts, calls and converts back."""

import asyncio
import secrets

from lookleap.engine.policies.catalog import available
from lookleap.server.api import legacy_sdk
from lookleap.server.sessions.cache import Address
from lookleap.server.sessions.manager import SessionManager
from lookleap.server.sessions.validation import check_name
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb


class Handlers:
    def __init__(self, sessions: SessionManager) -> None:
        self._sessions = sessions

    async def CreateSession(
        self, tenant: str, request: pb.CreateSessionRequest
    ) -> pb.CreateSessionResponse:
        address = address_of(tenant, request.name or secrets.token_hex(8), "name")
        session = await self._sessions.create(address, request.settings, _view(request))
        return pb.CreateSessionResponse(session=session)

    async def PlanSession(
        self, tenant: str, request: pb.PlanSessionRequest
    ) -> pb.PlanSessionResponse:
        plan = await self._sessions.plan(tenant, request.settings)
        return pb.PlanSessionResponse(plan=convert.plan_to(plan), warnings=plan.notes)

    async def Offer(self, tenant: str, request: pb.OfferRequest) -> pb.OfferResponse:
        outcome = await self._sessions.offer(address_of(tenant, request.session), [request.arrival])
        if outcome.refusal:
            raise outcome.refusal
        if outcome.question:
            return pb.OfferResponse(question=outcome.question)
        (response := pb.OfferResponse()).decision.CopyFrom(outcome.decisions[0])
        return response

    async def NextQuestion(
        self, tenant: str, request: pb.NextQuestionRequest
    ) -> pb.NextQuestionResponse:
        address = address_of(tenant, request.session)
        outcome = await self._sessions.consider(address, request.arrival)
        if outcome.refusal:
            raise outcome.refusal
        return pb.NextQuestionResponse(question=outcome.question)

    async def Decline(self, tenant: str, request: pb.DeclineRequest) -> pb.DeclineResponse:
        decline = await self._sessions.decline(address_of(tenant, request.session), request.id)
        return pb.DeclineResponse(decline=decline)

    async def GetSession(self, tenant: str, request: pb.GetSessionRequest) -> pb.GetSessionResponse:
        session = await self._sessions.get(address_of(tenant, request.session), _view(request))
        if not request.HasField("view"):
            legacy_sdk.check_safe(session)
        return pb.GetSessionResponse(session=session)

    async def ListSessions(
        self, tenant: str, request: pb.ListSessionsRequest
    ) -> pb.ListSessionsResponse:
        if request.page_token:
            check_name("page_token", request.page_token)
        size = min(request.page_size or 100, 1_000)
        page = await self._sessions.summaries(tenant, request.page_token, size, request.view)
        if legacy_sdk.may_have_sent(request):
            for session in page.sessions:
                legacy_sdk.make_readable(session)
        return page

    async def ListDecisions(
        self, tenant: str, request: pb.ListDecisionsRequest
    ) -> pb.ListDecisionsResponse:
        address, size = address_of(tenant, request.session), min(request.page_size or 1_000, 10_000)
        return await self._sessions.decisions(address, request.page_token, size)

    async def CloseSession(
        self, tenant: str, request: pb.CloseSessionRequest
    ) -> pb.CloseSessionResponse:
        session = await self._sessions.close(address_of(tenant, request.session), _view(request))
        return pb.CloseSessionResponse(session=session)

    async def DeleteSession(
        self, tenant: str, request: pb.DeleteSessionRequest
    ) -> pb.DeleteSessionResponse:
        await self._sessions.delete(address_of(tenant, request.session))
        return pb.DeleteSessionResponse()

    async def ListPolicies(
        self, tenant: str, request: pb.ListPoliciesRequest
    ) -> pb.ListPoliciesResponse:
        rules = await asyncio.to_thread(available)
        return pb.ListPoliciesResponse(policies=map(convert.policy_to, rules))


def _view(
    request: pb.CreateSessionRequest | pb.GetSessionRequest | pb.CloseSessionRequest,
) -> pb.View | None:
    return request.view if request.HasField("view") else None


def address_of(tenant: str, name: str, field: str = "session") -> Address:
    check_name(field, name)
    return tenant, name
