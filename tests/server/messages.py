"""Requests as any gRPC client would write them, with no SDK in between."""

import secrets

import grpc
import pytest

from lookleap.v1 import secretary_pb2 as pb

TEAMS = {"partition": {"groups": {"web": {"capacity": 2}, "ops": {"capacity": 1}}}}


def create(stub, name=None, **settings):
    defaults = {"matroid": {"uniform": {"k": 3}}, "policy": "greedy-improving", "seed": 1}
    settings = defaults | ({} if "window" in settings else {"count": 20}) | settings
    request = pb.CreateSessionRequest(name=name or secrets.token_hex(8), settings=settings)
    return stub.CreateSession(request).session


def arrival(position, **fields):
    """By default, the best so far."""
    return pb.Arrival(position=position, **{"id": f"e{position}", "rank": 1} | fields)


def offer(stub, name, position, **fields):
    return stub.Offer(pb.OfferRequest(session=name, arrival=arrival(position, **fields))).decision


def decline(stub, name, id):
    return stub.Decline(pb.DeclineRequest(session=name, id=id)).decline


def stream(stub, name, *batches):
    requests = [pb.StreamOffersRequest(session=name, arrivals=batch) for batch in batches]
    return stub.StreamOffers(iter(requests))


def get(stub, name):
    return stub.GetSession(pb.GetSessionRequest(session=name)).session


def stored(stub, name):
    return list(stub.ListDecisions(pb.ListDecisionsRequest(session=name)).run.decisions)


def refusal(call, *arguments, **keywords):
    """The status of a call that must fail, as "CODE: message"."""
    with pytest.raises(grpc.RpcError) as failure:
        call(*arguments, **keywords)
    return f"{failure.value.code().name}: {failure.value.details()}"
