import asyncio
import inspect
import math
from decimal import Decimal
from fractions import Fraction
from random import Random

import networkx as nx
import numpy as np
import pytest

from lookleap.client import (
    AlreadyExists,
    Answer,
    AsyncClient,
    AsyncSession,
    Client,
    Element,
    FailedPrecondition,
    InvalidArgument,
    NotFound,
    Offer,
    Partition,
    Question,
    Session,
    Trace,
    Uniform,
)
from lookleap.engine import Oracle
from lookleap.engine.policies.catalog import BUILT_IN
from tests.streams import offer_one, offers_for

SCORES = {f"e{n}": Random(n).randint(1, 30) for n in range(60)}  # With many ties.


def pick_4(client, **options):
    return client.create_session(Uniform(4), **{"count": len(SCORES), "seed": 5} | options)


def offer_all(session, scores):
    return [session.offer(id, score=score) for id, score in scores.items()]


@pytest.mark.parametrize(
    "transform",
    [math.exp, lambda s: -1 / s, lambda s: Fraction(s, 7), Decimal, lambda s: 10**40 + s],
)
def test_any_increasing_transform_of_the_scores_gives_the_same_decisions(client, transform):
    transformed = {id: transform(score) for id, score in SCORES.items()}
    assert offer_all(pick_4(client), transformed) == offer_all(pick_4(client), SCORES)


def test_a_decision_is_true_only_if_it_accepts(client):
    decisions = offer_all(pick_4(client, count=np.int64(60)), SCORES)
    assert {(bool(d), d.accepted) for d in decisions} == {(True, True), (False, False)}


def test_equal_scores_still_have_acceptances_and_no_warning(client):
    session = pick_4(client)
    assert any(decision.accepted for decision in offer_all(session, dict.fromkeys(SCORES, 1)))
    assert session.refresh().warnings == []


def test_offers_a_stream_and_a_replay_decide_alike(client):
    offers = [Offer(Element(id), score) for id, score in SCORES.items()]
    trace = Trace(Uniform(4), [offer.element for offer in offers], list(SCORES.values()))
    expected = offer_all(session := pick_4(client), SCORES)
    assert list(pick_4(client).stream(offers, batch=7)) == expected
    assert client.replay(trace, seed=5).decisions == expected
    assert [entry.decision for entry in session.decisions()] == expected


@pytest.mark.parametrize("fill", [False, True])
@pytest.mark.parametrize("policy", [rule.name for rule in BUILT_IN])
def test_a_session_by_questions_decides_exactly_as_one_by_ranks(client, policy, fill):
    matroid, offers = offers_for(policy, size=30)
    scores = {offer.element.id: offer.score // 20 for offer in offers}
    settings = {"count": len(offers), "policy": policy, "seed": 2, "fill": fill}
    ranks, asks = (client.create_session(matroid, **settings, questions=q) for q in (False, True))
    for element, *_ in offers:
        offer = Offer(element, scores[element.id])
        assert offer_one(asks, offer, scores)._replace(place=0) == offer_one(ranks, offer, scores)


def test_each_question_can_be_answered_through_a_new_connection(client, address):
    name, decisions = pick_4(client, questions=True).name, []
    for id, score in SCORES.items():
        answers = {}
        while True:
            with Client(address) as later:
                reply = later.get_session(name).ask(id, answers)
            if not isinstance(reply, Question):
                break
            answers[reply.other] = Answer(
                (score > SCORES[reply.other]) - (score < SCORES[reply.other])
            )
        decisions.append(reply._replace(place=0))
    assert decisions == offer_all(pick_4(client), SCORES)


def test_a_session_by_ranks_resumes_given_the_earlier_scores(client):
    earlier, later = (dict(part) for part in (list(SCORES.items())[:30], list(SCORES.items())[30:]))
    before = offer_all(session := pick_4(client), earlier)
    with pytest.raises(FailedPrecondition, match="Pass them to resume"):
        offer_all(client.get_session(session.name), later)
    with pytest.raises(InvalidArgument, match="the rank that it arrived with"):
        client.get_session(session.name, {id: -score for id, score in earlier.items()})
    after = offer_all(client.get_session(session.name, earlier), later)
    assert before + after == offer_all(pick_4(client), SCORES)


@pytest.mark.parametrize(
    ("error", "arguments"),
    [
        (AlreadyExists, {"id": "e0", "score": 99}),
        (InvalidArgument, {"id": "x", "score": math.nan}),
        (InvalidArgument, {"id": "x", "score": "12"}),
        (InvalidArgument, {"id": "x", "score": (1, 2)}),
        (InvalidArgument, {"id": "x", "score": 99, "group": "a"}),
        (InvalidArgument, {"id": "x", "score": 1, "rank": 1}),
        (InvalidArgument, {"id": "x", "rank": -1}),
        (InvalidArgument, {"id": 7.5, "score": 99}),
    ],
)
def test_a_refused_score_is_forgotten(client, error, arguments):
    session, scores = pick_4(client), list(SCORES.items())
    before = offer_all(session, dict(scores[:5]))
    with pytest.raises(error):
        session.offer(**arguments)
    assert before + offer_all(session, dict(scores[5:])) == offer_all(pick_4(client), SCORES)


def test_a_stream_yields_the_decisions_before_a_refusal_and_can_go_on(client):
    session = client.create_session(Partition({"a": 1}), count=9)
    offers = [Offer(Element(str(n), group), n) for n, group in enumerate("aaza")]
    decisions = session.stream(offers)
    assert [next(decisions).id, next(decisions).id] == ["0", "1"]
    with pytest.raises(InvalidArgument, match='group "z" is unknown'):
        next(decisions)
    assert session.offer("3", score=3, group="a").position == 3


def test_sessions_are_listed_closed_and_deleted(client):
    name = pick_4(client).name
    assert name in [info.name for info in client.list_sessions() if not info.closed]
    assert client.close_session(name).settings.seed == 5
    client.delete_session(name)
    with pytest.raises(NotFound):
        client.get_session(name)


def test_a_user_s_own_independence_test_cannot_be_sent(client):
    with pytest.raises(InvalidArgument, match="Secretary in process"):
        client.create_session(Oracle(bool), count=1)


def test_a_networkx_graph_is_replayed_directly(client):
    graph = nx.les_miserables_graph()
    result = client.replay(graph, shuffle=True, seed=1)
    assert result.optimum_value == nx.maximum_spanning_tree(graph).size("weight")
    assert nx.is_forest(nx.MultiGraph(id.split("--") for id in result.accepted))


def test_the_asyncio_client_decides_as_the_blocking_one(client, address):
    async def compare(id, other):
        await asyncio.sleep(0)
        return SCORES[id] - SCORES[other]

    async def offers():
        for id, score in SCORES.items():
            yield Offer(Element(id), score)

    async def in_three_ways():
        async with AsyncClient(address) as client:
            told, streamed, asked = [await pick_4(client, questions=n == 2) for n in range(3)]
            return [
                [await told.offer(id, score=score) for id, score in SCORES.items()],
                [decision async for decision in streamed.stream(offers(), batch=9)],
                [(await asked.offer(id, compare=compare))._replace(place=0) for id in SCORES],
            ]

    assert asyncio.run(in_three_ways()) == [offer_all(pick_4(client), SCORES)] * 3


@pytest.mark.parametrize(("blocking", "other"), [(Client, AsyncClient), (Session, AsyncSession)])
def test_both_clients_have_the_same_methods(blocking, other):
    def methods(kind):
        found = inspect.getmembers(kind, inspect.isfunction)
        return {name: inspect.signature(method) for name, method in found if name[0] != "_"}

    assert methods(blocking) == methods(other) != {}
