"""The best who were rejected and would fit now, from the journal alone."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, pairwise

from lookleap.engine import Element, Transversal, Uniform
from lookleap.engine.errors import ResourceExhausted
from lookleap.engine.order.optimum import Optimum
from lookleap.engine.order.recorded import KnownOrder
from lookleap.engine.settings import Settings
from lookleap.server.journal.records import Runs
from lookleap.server.sessions.queries import beats
from lookleap.server.sessions.state import SessionState
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

_MOST_BY_QUESTIONS = 20_000
"""What follows from the answers takes memory that grows with the square of this."""


def runners_up(state: SessionState, runs: Runs, limit: int) -> pb.ListRunnersUpResponse:
    def arrivals() -> Iterator[pb.Arrival]:
        return (arrival for arrival, _ in islice(runs.read(state.key, 1), state.arrivals))

    acceptances = state.acceptances
    seated = {each.id for each in acceptances.accepted} | acceptances.appointed.keys()
    fits = _test_of_room(state.settings, acceptances.held(), arrivals())

    def eligible(arrival: pb.Arrival) -> bool:
        return arrival.id not in seated and fits(convert.element_from(arrival))

    if not state.settings.questions:
        return pb.ListRunnersUpResponse(ids=_by_ranks(arrivals(), eligible, limit))
    if state.arrivals > _MOST_BY_QUESTIONS:
        raise ResourceExhausted(
            f"runners-up are not worked out for a session by questions of over "
            f"{_MOST_BY_QUESTIONS:,} arrivals. Use scores for one so long."
        )
    return _by_answers(state, list(arrivals()), eligible, limit)


def _test_of_room(
    settings: Settings, held: Sequence[pb.Decision], arrivals: Iterable[pb.Arrival]
) -> Callable[[Element], bool]:
    constraint, ids = settings.matroid, {each.id for each in held}
    fixed = Counter(each.slot for each in held if each.HasField("slot"))
    if fixed and isinstance(constraint, Transversal):
        return lambda element: any(fixed[s] < constraint.capacity(s) for s in element.slots or ())
    span = constraint.span()
    for arrival in islice(arrivals, max((each.position for each in held), default=0)):
        if arrival.id in ids:
            span.add(convert.element_from(arrival))
    return span.fits


def _by_ranks(
    arrivals: Iterable[pb.Arrival], eligible: Callable[[pb.Arrival], bool], limit: int
) -> list[str]:
    best = Optimum(Uniform(limit))
    for arrival in arrivals:
        if (behind := best.locate(arrival.rank)) < limit and eligible(arrival):
            best.offer(Element(arrival.id), arrival.rank)
        else:
            best.pass_by(behind)
    return [element.id for element in best.elements()]


def _by_answers(
    state: SessionState,
    arrivals: list[pb.Arrival],
    eligible: Callable[[pb.Arrival], bool],
    limit: int,
) -> pb.ListRunnersUpResponse:
    answers = list(pairwise(element.id for element in state.settings.earlier))
    for arrival in arrivals:
        for other, answer in arrival.answers.items():
            better = beats(state.created.tie_key, arrival.id, other, answer)
            answers.append((arrival.id, other) if better else (other, arrival.id))
    known, ids = KnownOrder(answers), [arrival.id for arrival in arrivals if eligible(arrival)]
    compared = sorted((id for id in ids if id in known), key=known.beaten_by)
    unknown = [id for id in ids if id not in known]
    response = pb.ListRunnersUpResponse(ids=[*compared, *unknown][:limit])
    if unknown and len(ids) > 1:
        response.warnings.append(
            f"{len(unknown):,} of the {len(ids):,} who would fit were never compared, so they come "
            "last whatever their merit. With keep_open, the policy best compares everyone."
        )
    elif not all(known.beats(*pair) for pair in pairwise(compared[: limit + 1])):
        response.warnings.append(
            "Some runners-up were never compared with each other, so their order is not certain. "
            "With keep_open, the policy best compares everyone."
        )
    return response
