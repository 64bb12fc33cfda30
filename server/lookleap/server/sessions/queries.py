"""Answers that come from the journal alone, with no engine."""

import time

from lookleap.engine.errors import AlreadyExists, InvalidArgument, LookleapError, quoted
from lookleap.engine.order.comparison import tie_hash
from lookleap.server.journal import Journal
from lookleap.server.journal.records import Runs
from lookleap.server.sessions.outcome import Outcome, Retry
from lookleap.server.sessions.paging import PAGE_BYTES
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb


def listing(
    journal: Journal, tenant: str, request: pb.ListSessionsRequest, size: int
) -> pb.ListSessionsResponse:
    response, used, view = pb.ListSessionsResponse(), 0, request.view
    found = journal.summaries(tenant, request.page_token, size + 1, time.time(), request.series)
    for stored, arrivals, closed in found:
        used += len(stored)
        if response.sessions and (len(response.sessions) == size or used > PAGE_BYTES):
            response.next_page_token = response.sessions[-1].name
            break
        (session := response.sessions.add()).MergeFromString(stored)
        session.arrivals, session.closed = arrivals, closed
        session.ended, session.server_revision = closed, convert.REVISION
        session.history_sizes.extend(each.size for each in session.settings.history)
        for name in ("seed", "earlier", "history"):
            session.settings.ClearField(name)
        session.ClearField("warnings")
        if view.without_matroid:
            session.settings.ClearField("matroid")
    return response


def page(runs: Runs, key: int, token: str, size: int) -> pb.ListDecisionsResponse:
    if token and not (token.isascii() and token.isdigit() and len(token) < 11 and int(token)):
        raise InvalidArgument(f"page_token is {quoted(token)}. Pass next_page_token, or nothing.")
    response, used = pb.ListDecisionsResponse(run=pb.Run()), 0
    for arrival, decision in runs.read(key, int(token or 1)):
        arrival.ClearField("answers")
        convert.explain(decision)
        used += arrival.ByteSize() + decision.ByteSize()
        if response.run.decisions and (len(response.run.decisions) == size or used > PAGE_BYTES):
            response.next_page_token = str(decision.position)
            break
        response.run.arrivals.append(arrival)
        response.run.decisions.append(decision)
    return response


def repeat(runs: Runs, retry: Retry) -> Outcome:
    """The stored decisions, or none if another replica has just deleted the session."""
    outcome, (key, tie_key, arrivals) = Outcome(), retry
    stored = runs.read(key, arrivals[0].position)
    for offered, (arrival, decision) in zip(arrivals, stored, strict=False):
        try:
            if offered != arrival:
                _check_same(offered, arrival, decision)
                _check_answers(offered, arrival, tie_key)
        except LookleapError as error:
            outcome.refusal = error
            break
        outcome.decisions.append(decision)
    return outcome


def beats(tie_key: bytes, id: str, other: str, answer: int) -> bool:
    if answer == pb.ANSWER_SAME:
        return tie_hash(tie_key, id) < tie_hash(tie_key, other)
    return answer == pb.ANSWER_BETTER


def _check_same(offered: pb.Arrival, arrival: pb.Arrival, decision: pb.Decision) -> None:
    if offered.position != arrival.position:
        raise InvalidArgument(
            f"position is {offered.position}, after {arrival.position - 1}. Make them consecutive."
        )
    shared = arrival.HasField("key")
    if offered.id != arrival.id:
        differs = "id"
    elif not _same_data(offered, arrival):
        listed = offered.attributes or arrival.attributes
        differs = offered.WhichOneof("data") or ("set of attributes" if listed else "data")
    elif offered.HasField("key") != shared or (shared and convert.key_of(offered) != arrival.key):
        differs = "key"
    elif offered.rank not in (0, arrival.rank) or offered.history_rank not in (
        0,
        arrival.history_rank,
    ):
        differs = "rank"
    elif convert.timestamp_of(offered) not in (None, convert.timestamp_of(decision)):
        differs = "timestamp"
    else:
        return
    other = "use another id" if shared and differs != "id" else "use the next free position"
    raise AlreadyExists(
        f"position {arrival.position} was decided for {quoted(arrival.id)}, with another "
        f"{differs}. Send that arrival unchanged, or {other}."
    )


def _check_answers(offered: pb.Arrival, arrival: pb.Arrival, tie_key: bytes) -> None:
    """Answers lead elsewhere exactly if they differ on a question that was asked."""
    for other, then in arrival.answers.items():
        now = offered.answers.get(other, then)
        if beats(tie_key, arrival.id, other, now) != beats(tie_key, arrival.id, other, then):
            raise AlreadyExists(
                f"position {arrival.position} was decided for {quoted(arrival.id)}, with another "
                f"answer about {quoted(other)}. A decision is final: send the answers unchanged."
            )


def _same_data(offered: pb.Arrival, arrival: pb.Arrival) -> bool:
    """The stored arrival is within the limits, so one of its length is safe to convert."""
    shapes = {
        (len(each.vector.entries), len(each.slots.names), len(each.attributes))
        for each in (offered, arrival)
    }
    return len(shapes) == 1 and convert.element_from(offered) == convert.element_from(arrival)
