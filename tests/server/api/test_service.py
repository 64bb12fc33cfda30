"""The protocol, over a real socket."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from lookleap.v1 import secretary_pb2 as pb
from tests.processes import eventually
from tests.server.messages import TEAMS, arrival, create, get, offer, refusal, stored, stream
from tests.server.transports import both_transports

QUESTIONS = pb.COMPARISON_QUESTIONS


def test_the_protocol_has_no_field_for_a_score():
    messages = pb.DESCRIPTOR.message_types_by_name.values()
    names = {field.name for message in messages for field in message.fields}
    assert "rank" in names
    assert not [name for name in names if re.search("score|weight|value", name)]


@both_transports
def test_retried_offer_returns_the_stored_decision(stub):
    name = create(stub).name
    decisions = [offer(stub, name, position) for position in range(1, 21)]
    assert [offer(stub, name, position) for position in range(1, 21)] == decisions
    assert stored(stub, name) == decisions
    assert list(get(stub, name).accepted) == [d for d in decisions if d.accepted] != []


@pytest.mark.parametrize(
    ("fields", "status"),
    [
        ({"rank": 7}, r"INVALID_ARGUMENT: rank is 7.* from 1 \(the best\) to 6"),
        ({"rank": 0}, "INVALID_ARGUMENT: rank is 0"),
        ({"position": 8}, "OUT_OF_RANGE: position is 8, but the next is 6. Offer that one first"),
        ({"position": 0}, "INVALID_ARGUMENT: position is missing"),
        ({"id": "e2"}, 'ALREADY_EXISTS: id "e2" has arrived before. Give each element its own'),
        ({"id": ""}, "INVALID_ARGUMENT: id is ''"),
        ({"position": 2, "id": "x"}, 'ALREADY_EXISTS: position 2 was decided for "e2".* id'),
        ({"position": 2, "rank": 2}, "ALREADY_EXISTS: .* another rank"),
        ({"position": 2, "group": "ops"}, "ALREADY_EXISTS: .* another group"),
        ({"group": "hr"}, 'INVALID_ARGUMENT: group "hr" is unknown. Use one of "ops", "web"'),
        ({"group": None}, "INVALID_ARGUMENT: group is missing"),
        ({"answers": {"e1": pb.ANSWER_SAME}}, "INVALID_ARGUMENT: answers is set"),
        ({"timestamp": {"seconds": 5}}, "INVALID_ARGUMENT: timestamp is set"),
        ({"name": "nobody"}, 'NOT_FOUND: session "nobody" does not exist. Check the name'),
    ],
)
@both_transports
def test_a_refused_arrival_says_how_to_mend_it_and_changes_nothing(stub, fields, status):
    calm, troubled = (create(stub, matroid=TEAMS).name for _ in range(2))
    for position in range(1, 21):
        if position == 6:
            bad = {"name": troubled, "position": 6, "group": "web"} | fields
            assert re.match(status, refusal(offer, stub, **bad))
        expected = offer(stub, calm, position, group="web")
        assert offer(stub, troubled, position, group="web") == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"policy": "good"}, 'policy "good" is unknown. Use auto, best, greedy-improving'),
        ({"policy": "matching"}, "policy matching does not fit a uniform .* Use auto"),
        ({"policy": "rank2-mixture"}, "does not fit a uniform matroid of rank 3"),
        ({"policy": "survival:q=1"}, 'has no parameter "q". It takes p'),
        ({"policy": "greedy-improving:p=nan"}, "p is nan"),
        ({"matroid": {}}, "matroid is missing"),
        ({"count": None}, "horizon is missing"),
        ({"count": 0}, "count is 0"),
        ({"matroid": {"graphic": {}}, "fill": True}, "Give it a max_rank"),
    ],
)
@both_transports
def test_refused_settings_say_how_to_mend_them_and_store_nothing(stub, settings, message):
    assert re.match(f"INVALID_ARGUMENT: .*{message}", refusal(create, stub, "never", **settings))
    assert refusal(get, stub, "never").startswith("NOT_FOUND")


@both_transports
def test_an_offer_past_the_horizon_is_refused(stub):
    name = create(stub, count=1).name
    decision = offer(stub, name, 1)
    assert re.match("FAILED_PRECONDITION: .* all 1 .* new session", refusal(offer, stub, name, 2))
    assert stored(stub, name) == [decision]


@both_transports
def test_the_same_name_and_settings_return_the_same_session(stub):
    first = create(stub, seed=None)
    offer(stub, first.name, 1)
    again = create(stub, first.name, seed=None)
    assert (again.tie_key, again.arrivals) == (first.tie_key, 1)
    assert re.match(
        "ALREADY_EXISTS: .* count", refusal(create, stub, first.name, seed=None, count=9)
    )


@both_transports
def test_the_seed_is_hidden_until_the_session_closes(stub):
    session = create(stub, seed=None)
    listed = stub.ListSessions(pb.ListSessionsRequest(page_size=1_000)).sessions
    assert not any(s.settings.HasField("seed") for s in [session, get(stub, session.name), *listed])
    closed = stub.CloseSession(pb.CloseSessionRequest(session=session.name)).session
    assert create(stub, seed=closed.settings.seed).tie_key == session.tie_key
    assert "it was ended early" in refusal(offer, stub, session.name, 1)


@both_transports
def test_a_deleted_session_s_name_starts_afresh(stub):
    name = create(stub).name
    offer(stub, name, 1)
    stub.DeleteSession(pb.DeleteSessionRequest(session=name))
    assert refusal(stored, stub, name).startswith("NOT_FOUND")
    assert create(stub, name).arrivals == 0


def test_a_stream_decides_as_unary_offers_do_however_it_is_cut(stub):
    unary, streamed = create(stub).name, create(stub).name
    expected = [offer(stub, unary, position) for position in range(1, 21)]
    batches = [map(arrival, span) for span in (range(1, 8), range(5, 9), range(9, 21))]
    replies = [list(reply.decisions) for reply in stream(stub, streamed, *batches)]
    assert replies == [expected[:7], expected[4:8], expected[8:]]


def test_a_stream_returns_the_decisions_before_a_refusal_and_drops_the_rest(stub):
    name = create(stub).name
    replies = stream(
        stub, name, [arrival(1), arrival(2), arrival(3, rank=9), arrival(4)], [arrival(3)]
    )
    assert [decision.position for decision in next(replies).decisions] == [1, 2]
    assert refusal(next, replies).startswith("INVALID_ARGUMENT: rank is 9")
    assert get(stub, name).arrivals == 2


def test_a_stream_stops_at_a_question_and_goes_on_once_it_is_answered(stub):
    name = create(stub, comparison=QUESTIONS).name
    first, second, third = (arrival(position, rank=0) for position in (1, 2, 3))
    answered = arrival(2, rank=0, answers={"e1": pb.ANSWER_WORSE})
    asked, decided = stream(stub, name, [first, second, third], [third], [answered])
    assert [decision.position for decision in asked.decisions] == [1]
    assert asked.question == pb.Question(position=2, id="e2", other="e1")
    assert [decision.position for decision in decided.decisions] == [2]
    run = stub.ListDecisions(pb.ListDecisionsRequest(session=name)).run
    assert (run.arrivals[1].answers, run.decisions[1].place) == ({}, 2)


@both_transports
def test_lists_are_paged(start):
    stub, names = start(), [f"session {n}" for n in range(5)]
    for name in names:
        create(stub, name)
    list(stream(stub, names[0], map(arrival, range(1, 6)), map(arrival, range(6, 12))))

    def pages(call, request):
        yield (page := call(request))
        if page.next_page_token:
            request.page_token = page.next_page_token
            yield from pages(call, request)

    found = pages(stub.ListSessions, pb.ListSessionsRequest(page_size=2))
    assert [[s.name for s in page.sessions] for page in found] == [names[:2], names[2:4], names[4:]]
    found = pages(stub.ListDecisions, pb.ListDecisionsRequest(session=names[0], page_size=4))
    positions = [[d.position for d in page.run.decisions] for page in found]
    assert positions == [[1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11]]


def test_a_window_stamps_arrivals_with_the_server_s_time_and_closes_by_itself(stub):
    now = datetime.now(UTC)
    window = {"start": now, "end": now + timedelta(seconds=3)}
    name = create(stub, window=window, policy="first-come").name
    decision = offer(stub, name, 1)
    assert now <= decision.timestamp.ToDatetime(UTC) <= datetime.now(UTC)
    assert refusal(offer, stub, name, 2, timestamp=now).startswith("OUT_OF_RANGE")
    eventually(lambda: get(stub, name).closed)
    assert "its window has ended" in refusal(offer, stub, name, 2)
    assert offer(stub, name, 1) == decision


def test_closed_sessions_expire_only_when_asked(start, db):
    keeping = start(db)
    create(keeping, "open")
    offer(keeping, create(keeping, "closed", count=1).name, 1)

    def names():
        return [s.name for s in keeping.ListSessions(pb.ListSessionsRequest()).sessions]

    start(db, expire_after=timedelta(hours=1))
    assert names() == ["closed", "open"]
    start(db, expire_after=timedelta(0))
    eventually(lambda: names() == ["open"])
