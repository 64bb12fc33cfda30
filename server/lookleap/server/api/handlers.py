"""The unary RPCs, whichever transport they came by. A handler converts, calls and converts back."""

import asyncio
import secrets
from typing import Any

from lookleap.engine.policies.catalog import available
from lookleap.server.api import legacy_sdk
from lookleap.server.sessions.manager import SessionManager
from lookleap.server.sessions.target import Target
from lookleap.server.sessions.validation import check_name
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb


class Handlers:
    def __init__(self, sessions: SessionManager) -> None:
        self._sessions = sessions

    async def CreateSession(
        self, tenant: str, request: pb.CreateSessionRequest
    ) -> pb.CreateSessionResponse:
        check_name("name", name := request.name or secrets.token_hex(8))
        return await self._sessions.create(Target((tenant, name)), request.settings, _view(request))

    async def PlanSession(
        self, tenant: str, request: pb.PlanSessionRequest
    ) -> pb.PlanSessionResponse:
        plan = await self._sessions.plan(tenant, request.settings)
        return pb.PlanSessionResponse(plan=convert.plan_to(plan), warnings=plan.notes)

    async def Offer(self, tenant: str, request: pb.OfferRequest) -> pb.OfferResponse:
        outcome = await self._sessions.offer(_target(tenant, request), [request.arrival])
        if outcome.refusal:
            raise outcome.refusal
        if outcome.question:
            return pb.OfferResponse(question=outcome.question)
        (response := pb.OfferResponse()).decision.CopyFrom(outcome.decisions[0])
        convert.explain(response.decision)
        return response

    async def NextQuestion(
        self, tenant: str, request: pb.NextQuestionRequest
    ) -> pb.NextQuestionResponse:
        outcome = await self._sessions.consider(_target(tenant, request), request.arrival)
        if outcome.refusal:
            raise outcome.refusal
        return pb.NextQuestionResponse(question=outcome.question)

    async def Decline(self, tenant: str, request: pb.DeclineRequest) -> pb.DeclineResponse:
        decline = await self._sessions.decline(_target(tenant, request), request.id)
        return pb.DeclineResponse(decline=decline)

    async def AmendSession(
        self, tenant: str, request: pb.AmendSessionRequest
    ) -> pb.AmendSessionResponse:
        amendment = await self._sessions.amend(_target(tenant, request), request)
        return pb.AmendSessionResponse(amendment=amendment)

    async def Appoint(self, tenant: str, request: pb.AppointRequest) -> pb.AppointResponse:
        appointment = await self._sessions.appoint(_target(tenant, request), request.id)
        return pb.AppointResponse(appointment=appointment)

    async def ListRunnersUp(
        self, tenant: str, request: pb.ListRunnersUpRequest
    ) -> pb.ListRunnersUpResponse:
        return await self._sessions.runners_up(
            _target(tenant, request), min(request.limit or 10, 1_000)
        )

    async def NextBar(self, tenant: str, request: pb.NextBarRequest) -> pb.NextBarResponse:
        bar = await self._sessions.next_bar(_target(tenant, request), request.arrival)
        return pb.NextBarResponse(bar=pb.Bar(**vars(bar)) if bar else None)

    async def GetNotes(self, tenant: str, request: pb.GetNotesRequest) -> pb.GetNotesResponse:
        return await self._sessions.notes(_target(tenant, request), request)

    async def SetNotes(self, tenant: str, request: pb.SetNotesRequest) -> pb.SetNotesResponse:
        await self._sessions.set_notes(_target(tenant, request), request.id, request.notes)
        return pb.SetNotesResponse()

    async def WaitForEvents(
        self, tenant: str, request: pb.WaitForEventsRequest
    ) -> pb.WaitForEventsResponse:
        version = request.notes_version if request.HasField("notes_version") else None
        target, seconds = _target(tenant, request), min(request.wait_ms or 20_000, 20_000) / 1_000
        return await self._sessions.watchers.wait(target, request.after, version, seconds)

    async def GetSession(self, tenant: str, request: pb.GetSessionRequest) -> pb.GetSessionResponse:
        session = await self._sessions.get(_target(tenant, request), _view(request))
        return pb.GetSessionResponse(session=session)

    async def ListSessions(
        self, tenant: str, request: pb.ListSessionsRequest
    ) -> pb.ListSessionsResponse:
        for field in ("page_token", "series"):
            if name := getattr(request, field):
                check_name(field, name)
        page = await self._sessions.summaries(tenant, request, min(request.page_size or 100, 1_000))
        if legacy_sdk.may_have_sent(request):
            for session in page.sessions:
                legacy_sdk.make_readable(session)
        return page

    async def ListDecisions(
        self, tenant: str, request: pb.ListDecisionsRequest
    ) -> pb.ListDecisionsResponse:
        size = min(request.page_size or 1_000, 10_000)
        return await self._sessions.decisions(_target(tenant, request), request.page_token, size)

    async def CloseSession(
        self, tenant: str, request: pb.CloseSessionRequest
    ) -> pb.CloseSessionResponse:
        session = await self._sessions.get(_target(tenant, request), _view(request), close=True)
        return pb.CloseSessionResponse(session=session)

    async def DeleteSession(
        self, tenant: str, request: pb.DeleteSessionRequest
    ) -> pb.DeleteSessionResponse:
        await self._sessions.delete(_target(tenant, request))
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


def _target(tenant: str, request: Any) -> Target:
    check_name("session", name := request.session)
    create_time = request.if_create_time if request.HasField("if_create_time") else None
    return Target((tenant, name), create_time)
