"""Quotas, ranges, earlier elements, declines and questions, as any client would send them."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from lookleap.server import Limits
from lookleap.v1 import secretary_pb2 as pb
from tests.server.messages import arrival, create, decline, get, offer, refusal, stored
from tests.server.transports import both_transports

QUESTIONS, KEYS = pb.COMPARISON_QUESTIONS, pb.COMPARISON_KEYS
BETTER, WORSE, SAME = pb.ANSWER_BETTER, pb.ANSWER_WORSE, pb.ANSWER_SAME
ONE_WOMAN = {"quotas": {"total": 2, "at_least": {"gender": {"named": {"F": 1}}}}}
TEAM = {"quotas": {"total": 2, "at_most": {"team": {"each": 1}}}}


def close(stub, name):
    return stub.CloseSession(pb.CloseSessionRequest(session=name)).session


def ask(call, name, position, answers):
    kind = pb.NextQuestionRequest if call[1] == "NextQuestion" else pb.OfferRequest
    return getattr(*call)(kind(session=name, arrival=arrival(position, rank=0, answers=answers)))


def answer_all(stub, name, position, answer):
    answers = {}
    while (reply := ask((stub, "Offer"), name, position, answers)).HasField("question"):
        answers[reply.question.other] = answer
    return answers, reply.decision


@both_transports
def test_a_decline_frees_the_seat_and_the_decision_stands(start, sqlite):
    stub = start(sqlite)
    name = create(stub, matroid={"uniform": {"k": 1}}, policy="forecast", count=4, fill=True).name
    taken = next(d for n in (1, 2, 3) if (d := offer(stub, name, n)).accepted)
    first = decline(stub, name, taken.id)
    assert first == pb.Decline(id=taken.id, after=taken.position, number=1)
    later = start(sqlite)
    assert decline(later, name, taken.id) == first
    rest = [offer(later, name, n) for n in range(taken.position + 1, 5)]
    for session in (get(stub, name), get(start(sqlite), name)):
        assert list(session.accepted) == [taken, next(d for d in rest if d.accepted)]
        assert (list(session.declined), session.arrivals, session.closed) == ([first], 4, True)
    assert offer(stub, name, taken.position) == taken
    assert decline(stub, name, taken.id) == first


@both_transports
def test_a_decline_with_no_offer_or_in_a_closed_session_changes_nothing(stub):
    name = create(stub, matroid={"uniform": {"k": 1}}, policy="first-come").name
    assert [offer(stub, name, n).accepted for n in (1, 2)] == [True, False]
    before = get(stub, name)
    for id in ("e2", "nobody"):
        assert f'FAILED_PRECONDITION: "{id}" was not accepted' in refusal(decline, stub, name, id)
    assert refusal(decline, stub, name, "").startswith("INVALID_ARGUMENT: id is missing")
    assert get(stub, name) == before
    closed = close(stub, name)
    assert "is closed" in refusal(decline, stub, name, "e1")
    assert get(stub, name) == closed


def test_lists_and_retries_count_no_decline_as_an_arrival(start, db):
    stub = start(db)
    name = create(stub, matroid={"uniform": {"k": 50}}, policy="first-come", count=50).name
    decisions = []
    for position in range(1, 13):
        decisions.append(offer(stub, name, position))
        if position % 4:
            decline(stub, name, f"e{position}")
        assert stub.ListSessions(pb.ListSessionsRequest()).sessions[0].arrivals == position
    other = start(db)
    for position, decision in enumerate(decisions, 1):
        page = pb.ListDecisionsRequest(session=name, page_token=str(position), page_size=3)
        assert list(other.ListDecisions(page).run.decisions) == decisions[position - 1 :][:3]
        assert offer(other, name, position) == decision
    assert close(other, name).declines == 9
    assert get(start(db), name) == get(stub, name)


def test_a_decline_that_races_with_an_arrival_comes_wholly_before_or_after_it(start, db):
    left, right = start(db), start(db)
    with ThreadPoolExecutor(2) as pool:
        for _ in range(8):
            settings = {"matroid": {"uniform": {"k": 1}}, "policy": "first-come", "fill": True}
            name = create(left, count=2, **settings).name
            offer(left, name, 1)
            get(right, name)
            declining = pool.submit(decline, left, name, "e1")
            second = pool.submit(offer, right, name, 2).result()
            assert second.accepted == (declining.exception() is None)
            assert get(left, name).declines == second.accepted


@both_transports
def test_a_session_shows_its_unmet_minimums_and_warns_once_it_is_closed(start, sqlite):
    stub = start(sqlite)
    name = create(stub, matroid=ONE_WOMAN, policy="first-come").name
    men = [offer(stub, name, n, attributes={"gender": "M"}).accepted for n in (1, 2)]
    assert men == [True, False]
    unmet = [pb.Shortfall(attribute="gender", name="F", seats=1)]
    assert (list(get(stub, name).unmet), get(stub, name).warnings) == (unmet, [])
    assert offer(stub, name, 3, attributes={"gender": "F"}).accepted
    assert not get(stub, name).unmet
    decline(stub, name, "e3")
    for session in (close(stub, name), get(start(sqlite), name)):
        assert list(session.unmet) == unmet
        assert "closed early, after 3 of 20" in session.warnings[0]
        assert 'minimum of 1 for gender "F" was not met' in session.warnings[1]


@both_transports
def test_a_range_takes_arrivals_past_its_top_and_a_decision_says_why(stub):
    session = create(stub, policy="auto", between={"low": 2, "high": 3}, count=None)
    assert (session.plan.policy, session.plan.guarantee) == ("forecast", pb.Guarantee())
    first, *_ = [offer(stub, session.name, n, rank=n) for n in range(1, 7)]
    assert (first.standing.rank, first.standing.of) == (1, 1)
    assert first.explanation.startswith("ranked 1st of 1")
    assert (get(stub, session.name).arrivals, get(stub, session.name).closed) == (6, False)


@both_transports
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"matroid": {"quotas": {}}}, "the total is missing"),
        (
            {"matroid": {"quotas": ONE_WOMAN["quotas"] | {"at_most": {"gender": {"each": 0}}}}},
            "cap",
        ),
        ({"matroid": {"quotas": {"at_most": {"a": {"each": 1, "named": {"b": 1}}}}}}, "both"),
        ({"between": {"low": 3, "high": 2}, "count": None}, "high end"),
        ({"between": {"high": 9}, "count": None, "policy": "survival"}, "Use forecast"),
        ({"earlier": [{"id": "a"}], "policy": "threshold"}, "Use forecast"),
        ({"earlier": [{"id": "a"}, {"id": "a"}]}, "among the earlier elements"),
        ({"earlier": [{"id": "a", "group": "g"}]}, "among the earlier elements"),
        ({"earlier": [{"id": "a", "rank": 1}]}, "more than its id and data"),
        ({"earlier": [{"id": "a", "key": 1}]}, "more than its id and data"),
        ({"earlier": [{"id": "a"}], "comparison": KEYS}, 'key of "a" is missing'),
        ({"earlier": [{"id": "a", "key": math.nan}], "comparison": KEYS}, 'key of "a" is NaN'),
    ],
)
def test_wrong_settings_are_refused_alike_when_planned_and_created(stub, settings, message):
    settings = {"matroid": {"uniform": {"k": 3}}, "count": 9, "policy": "auto"} | settings
    status = refusal(create, stub, "wrong", **settings)
    assert status.startswith("INVALID_ARGUMENT")
    assert message in status
    assert refusal(stub.PlanSession, pb.PlanSessionRequest(settings=settings)) == status
    assert refusal(get, stub, "wrong").startswith("NOT_FOUND")


@both_transports
def test_a_plan_is_that_of_the_session_and_stores_none(start):
    stub, settings = start(), {"matroid": ONE_WOMAN, "count": 20, "policy": "auto"}
    plan = stub.PlanSession(pb.PlanSessionRequest(settings=settings)).plan
    assert not stub.ListSessions(pb.ListSessionsRequest()).sessions
    assert plan == create(stub, **settings).plan
    assert plan.guarantee.share


@both_transports
def test_the_new_inputs_are_held_to_their_limits(start):
    stub = start(limits=Limits(earlier=2, attributes=2, groups=2, id_length=9, count=99, rank=9))
    three, long = dict.fromkeys("abc", 1), "x" * 10

    def quotas(**fields):
        return {"matroid": {"quotas": {"total": 3} | fields}}

    for limit, settings in [
        ("earlier", {"earlier": [{"id": id} for id in three]}),
        ("id_length", {"earlier": [{"id": long}]}),
        ("id_length", {"matroid": TEAM, "earlier": [{"id": "a", "attributes": {"team": long}}]}),
        ("attributes", quotas(at_most={name: {"each": 1} for name in three})),
        ("attributes", quotas(at_most={"a": {}, "b": {}}, at_least={"c": {}})),
        ("groups", quotas(at_least={"a": {"named": three}})),
        ("id_length", quotas(at_most={long: {"each": 1}})),
        ("id_length", quotas(at_most={"a": {"named": {long: 1}}})),
        ("rank", quotas(total=10)),
        ("count", {"between": {"high": 100}, "count": None}),
    ]:
        assert f"--limit {limit}=N" in refusal(create, stub, policy="auto", **settings)
    name = create(stub, matroid=TEAM, policy="auto").name
    for limit, given in [("attributes", dict.fromkeys(three, "")), ("id_length", {"team": long})]:
        assert f"--limit {limit}=N" in refusal(offer, stub, name, 1, attributes=given)


@both_transports
def test_what_a_session_has_no_use_for_is_refused(stub):
    plain, quotas = create(stub).name, create(stub, matroid=TEAM).name
    assert "attributes is set" in refusal(offer, stub, plain, 1, attributes={"team": "Web"})
    earlier = [{"id": "a", "vector": {"entries": ["1", "2"]}}]
    linear = create(stub, matroid={"linear": {}}, policy="auto", earlier=earlier).name
    assert "Give 2 numbers" in refusal(offer, stub, linear, 1, vector={"entries": ["1"]})
    assert "key is set" in refusal(offer, stub, plain, 1, key=0)
    assert "is not shared" in refusal(offer, stub, plain, 0, key=0, rank=0)
    assert "group is set" in refusal(offer, stub, quotas, 1, group="Web")
    offer(stub, quotas, 1, attributes={"team": "Web"})
    assert "ALREADY_EXISTS" in refusal(offer, stub, quotas, 1, attributes={"team": "Ops"})
    assert "ALREADY_EXISTS" in refusal(offer, stub, quotas, 1)


@both_transports
def test_the_next_question_is_that_of_an_offer_and_decides_nothing(stub):
    earlier = [{"id": id} for id in ("best", "middle", "worst")]
    name, answers = create(stub, policy="auto", comparison=QUESTIONS, earlier=earlier).name, {}
    while (reply := ask((stub, "NextQuestion"), name, 1, answers)).HasField("question"):
        assert ask((stub, "Offer"), name, 1, answers).question == reply.question
        answers[reply.question.other] = BETTER
    assert "best" in answers
    assert (reply, stored(stub, name)) == (pb.NextQuestionResponse(), [])
    assert ask((stub, "Offer"), name, 1, answers).decision.standing.of == 4
    assert ask((stub, "NextQuestion"), name, 1, answers) == reply
    assert refusal(ask, (stub, "NextQuestion"), name, 3, {}).startswith("OUT_OF_RANGE")


@both_transports
@pytest.mark.parametrize("policy", ["greedy-improving", "survival", "forecast"])
def test_a_decided_position_refuses_answers_that_lead_elsewhere(start, sqlite, policy):
    stub = start(sqlite)
    name = create(stub, policy=policy, comparison=QUESTIONS, count=200).name
    for position in range(1, 6):
        answer_all(stub, name, position, BETTER)
    answers, decision = answer_all(stub, name, 6, BETTER)
    close(stub, name)
    later, unasked = start(sqlite), {f"e{n}": WORSE for n in range(1, 6)} | answers
    for same in ({}, dict(list(answers.items())[:1]), answers, unasked):
        assert ask((later, "Offer"), name, 6, same).decision == decision
    assert len(answers) > 1
    for other in answers:
        for method in ("Offer", "NextQuestion"):
            status = refusal(ask, (later, method), name, 6, answers | {other: WORSE})
            assert status.startswith("ALREADY_EXISTS")
            assert f'another answer about "{other}"' in status
    listed = later.ListDecisions(pb.ListDecisionsRequest(session=name)).run.arrivals
    assert not any(each.answers for each in listed)


def test_an_answer_of_same_is_a_retry_of_the_side_that_the_tie_fell_on(stub):
    name = create(stub, comparison=QUESTIONS).name
    answer_all(stub, name, 1, SAME)
    _, decision = answer_all(stub, name, 2, SAME)
    fell, other = (BETTER, WORSE) if decision.place == 1 else (WORSE, BETTER)
    assert ask((stub, "Offer"), name, 2, {"e1": fell}).decision == decision
    assert "ALREADY_EXISTS" in refusal(ask, (stub, "Offer"), name, 2, {"e1": other})
