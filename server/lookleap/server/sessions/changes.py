"""Declines, amendments and appointments: from a request to the record that holds it.

Each function changes nothing. It gives the stored change if the request is a retry.
"""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from lookleap.engine import Between
from lookleap.engine.amendment import amended_horizon
from lookleap.engine.errors import AlreadyExists, InvalidArgument, OutOfRange
from lookleap.engine.events import Amended, Appointed, Declined
from lookleap.server.config import Limits
from lookleap.server.journal.records import Runs
from lookleap.server.sessions import validation
from lookleap.server.sessions.state import SessionState
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.constraints import constraint_from


class Change(NamedTuple):
    run: pb.Run
    stored: bool = False


def decline(state: SessionState, id: str) -> Change:
    declined = state.acceptances.declined
    if id in declined:
        return Change(pb.Run(decline=declined[id]), stored=True)
    if not id:
        raise InvalidArgument("id is missing. Say who turned the offer down.")
    state.secretary.check(Declined(id))
    return Change(pb.Run(decline=pb.Decline(id=id, after=state.arrivals, number=len(declined) + 1)))


def appoint(state: SessionState, runs: Runs, id: str) -> Change:
    if (stored := state.acceptances.appointed.get(id)) is not None:
        return Change(pb.Run(appointment=stored), stored=True)
    if not id:
        raise InvalidArgument("id is missing. Say who is to have the seat.")
    (secretary := state.secretary).check(Appointed(id))
    position = list(secretary.arrived).index(id) + 1
    appointment = pb.Decision(
        position=position,
        id=id,
        accepted=True,
        reason=pb.REASON_APPOINTED,
        slot=secretary.seats.free_slot(secretary.arrived[id]),
    )
    for _, rejection in islice(runs.read(state.key, position), 1):
        appointment.time = rejection.time
        if rejection.HasField("timestamp"):
            appointment.timestamp.CopyFrom(rejection.timestamp)
    return Change(pb.Run(appointment=appointment))


def amend(state: SessionState, limits: Limits, request: pb.AmendSessionRequest) -> Change:
    number, amendments = request.number, state.acceptances.amendments
    if not 0 < number <= len(amendments) + 1:
        raise OutOfRange(
            f"number is {number}, but the next amendment is {len(amendments) + 1}. Read the "
            "session, and give its amendments plus 1."
        )
    validation.check_declared(limits, pb.Settings(matroid=request.matroid))
    before = amendments[number - 2].settings if number > 1 else state.created.settings
    terms = _terms(convert.terms_from(before), request)
    run = pb.Run(amendment=pb.Amendment(number=number, settings=convert.terms_to(*terms)))
    if number <= len(amendments):
        if run.amendment != amendments[number - 1]:
            raise AlreadyExists(
                f"amendment {number} was made meanwhile, with other settings. Look at the session "
                "as it is now, and amend it again if need be."
            )
        return Change(run, stored=True)
    validation.check(limits, "amendments", "the number of amendments", number)
    settings = replace(state.settings, matroid=terms.constraint, horizon=terms.horizon)
    validation.check_settings(limits, settings)
    state.secretary.check(terms)
    return Change(run)


def _terms(before: Amended, request: pb.AmendSessionRequest) -> Amended:
    given = {name for name in ("matroid", "count", "between", "window") if request.HasField(name)}
    if not given or {"count", "between"} <= given:
        raise InvalidArgument(
            "give a constraint, a count or a window to change, and only one count."
        )
    count: int | Between | None = request.count if "count" in given else None
    if "between" in given:
        count = Between(request.between.low, request.between.high)
    window = convert.window_from(request.window) if "window" in given else None
    constraint = constraint_from(request.matroid) if "matroid" in given else before.constraint
    return Amended(constraint, amended_horizon(before.horizon, count, window))
