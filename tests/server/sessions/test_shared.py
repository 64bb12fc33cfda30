"""Sessions that many callers offer to at once."""

import asyncio
import math
import threading
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import grpc
import pytest

from lookleap.client import AlreadyExists, AsyncClient, Client, Element, Offer, Uniform, Window
from lookleap.server.journal import Journal
from lookleap.server.journal.records import run_of
from lookleap.server.sessions import coordinator, offers
from lookleap.server.sessions.state import SessionState
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.secretary_pb2_grpc import SecretaryServiceStub
from tests.server.messages import create, decline, get, refusal, stored
from tests.server.transports import both_transports

SCORES = {f"e{n}": n * 37 % 23 - 11 for n in range(60)}
"""With ties, and on both sides of zero."""


def shared(stub, **settings):
    return create(stub, comparison=pb.COMPARISON_KEYS, **settings).name


def bid(stub, name, id, key=None, **fields):
    request = pb.OfferRequest(session=name, arrival=pb.Arrival(id=id, key=key, **fields))
    return stub.Offer(request).decision


def runs_of(db, name):
    with closing(Journal(db)) as journal:
        return list(map(run_of, journal.since(journal.find("default", name).key, 1)))


@both_transports
def test_an_id_is_decided_once_through_any_replica_even_after_the_close(start, sqlite):
    stub = start(sqlite)
    name = shared(stub, count=3)
    decisions = [bid(stub, name, id, 0) for id in "ab"]
    other = start(sqlite)
    assert bid(other, name, "a", 0) == decisions[0]
    decisions.append(bid(other, name, "c", -math.inf))
    assert [decision.position for decision in decisions] == [1, 2, 3]
    for server in (stub, other, start(sqlite)):
        assert bid(server, name, "c", -math.inf) == decisions[2]
        assert "with another key" in refusal(bid, server, name, "b", 1)
        assert "with another group" in refusal(bid, server, name, "b", 0, group="g")
        assert "is closed" in refusal(bid, server, name, "d", 1)
    assert stored(stub, name) == decisions


@both_transports
def test_an_arrival_needs_a_key_that_is_a_number_and_no_other_comparison(stub):
    name = shared(stub)
    first = bid(stub, name, "a", 1)
    for message, id, fields in [
        ("is NaN", "b", {"key": math.nan}),
        ("is NaN", "a", {"key": math.nan}),
        ("give its key", "b", {}),
        ("is missing", "b", {"position": 2}),
        ("rank is set", "b", {"key": 1, "rank": 1}),
        ("id is", "", {"key": 1}),
    ]:
        status = refusal(bid, stub, name, id, **fields)
        assert status.startswith("INVALID_ARGUMENT")
        assert message in status
    assert refusal(bid, stub, name, "b", 1, position=3).startswith("OUT_OF_RANGE")
    assert refusal(bid, stub, "none", "b", 1).startswith("NOT_FOUND")
    assert stored(stub, name) == [first]
    assert bid(stub, name, "b", 1, position=2) == bid(stub, name, "b", 1)


@pytest.mark.parametrize("policy", ["auto", "survival", "forecast"])
def test_keys_decide_as_ranks_do_under_any_increasing_function(client, policy):
    def decisions(function, shared):
        earlier = [function(score) for score in (3, -4, 3, 0)] if policy == "forecast" else None
        session = client.create_session(
            Uniform(5), count=60, policy=policy, seed=7, shared=shared, earlier=earlier
        )
        return [session.offer(id, score=function(score)) for id, score in SCORES.items()]

    by_ranks = decisions(float, shared=False)
    assert any(by_ranks)
    for function in (float, math.exp, lambda score: score**3 - 1e9):
        assert decisions(function, shared=True) == by_ranks


def test_offers_that_come_during_a_commit_share_the_next(serve, sqlite, monkeypatch):
    append = Journal.append
    monkeypatch.setattr(Journal, "append", lambda *a: time.sleep(0.1) or append(*a))

    async def crowd(address):
        async with AsyncClient(address) as client:
            session = await client.create_session(Uniform(5), count=99, shared=True, name="s")
            pairs = [*SCORES.items(), *SCORES.items(), ("e0", 99), ("", 1)]
            offers = (session.offer(id, score=score) for id, score in pairs)
            answers = await asyncio.gather(*offers, return_exceptions=True)
            return answers, {entry.element.id: entry async for entry in session.decisions()}

    (*answers, _, nameless), entries = asyncio.run(crowd(serve(sqlite, None)["listen"]))
    assert "id is" in str(nameless)
    for id, answer in zip([*SCORES, *SCORES], answers, strict=True):
        won = entries[id].key == SCORES[id]
        assert answer == entries[id].decision if won else isinstance(answer, AlreadyExists)
    assert sorted(entries) == sorted(SCORES)
    assert len(runs_of(sqlite, "s")) <= len(SCORES) / 4


@pytest.mark.parametrize("seconds", [0, 60])
def test_a_stream_may_mix_new_ids_with_retries_in_any_order(client, monkeypatch, seconds):
    monkeypatch.setattr(offers, "SLICE_SECONDS", seconds)
    session = client.create_session(Uniform(5), count=99, policy="survival", shared=True)
    ids = [*list(SCORES)[:40:3], *SCORES, "e7", "e6"]
    decisions = list(session.stream(Offer(Element(id), SCORES[id]) for id in ids))
    known = {entry.element.id: entry.decision for entry in session.decisions()}
    assert decisions == [known[id] for id in ids]
    assert session.arrivals == len(known) == len(SCORES)


def test_a_caller_that_gives_up_disturbs_no_other(serve, sqlite, monkeypatch):
    append, held_up, go_on = Journal.append, threading.Event(), threading.Event()
    monkeypatch.setattr(
        Journal, "append", lambda *a: held_up.set() or (go_on.wait() and append(*a))
    )
    with grpc.insecure_channel(serve(sqlite, None)["listen"]) as channel:
        name = shared(stub := SecretaryServiceStub(channel))
        requests = [pb.OfferRequest(session=name, arrival={"id": id, "key": 1}) for id in "abc"]
        deciding = stub.Offer.future(requests[0])
        held_up.wait()
        patient = stub.Offer.future(requests[2])
        assert "DEADLINE_EXCEEDED" in refusal(stub.Offer, requests[1], timeout=0.1)
        deciding.cancel()
        go_on.set()
        assert patient.result().decision.id == "c"
        assert bid(stub, name, "a", 1).position == 1
        assert {bid(stub, name, id, 1).position for id in "bc"} == {2, 3}


def test_a_window_stamps_the_arrivals_of_a_shared_session(client):
    now = datetime.now(UTC)
    window = Window(now - timedelta(1), now + timedelta(1))
    session = client.create_session(Uniform(1), window=window, shared=True)
    decisions = [session.offer(id, score=1) for id in "abca"]
    assert decisions[0] == decisions[3]
    assert all(now <= a.timestamp <= b.timestamp for a, b in pairwise(decisions[:3]))


def test_replicas_that_take_turns_do_not_rerun_the_session_each_time(start, db, monkeypatch):
    built, build = [], SessionState.__init__
    monkeypatch.setattr(SessionState, "__init__", lambda *a, **k: built.append(1) or build(*a, **k))
    replicas, alone = [start(db), start(db)], start()
    name, twin = (shared(s, count=61, policy="forecast") for s in (replicas[0], alone))
    for number, (id, key) in enumerate(SCORES.items()):
        decision = bid(replicas[number % 2], name, id, key)
        assert decision == bid(alone, twin, id, key)
        if decision.accepted and number % 2:
            assert decline(replicas[0], name, id) == decline(alone, twin, id)
    # Two are created. Joining, and the one race that each may lose, take a skim and a rerun.
    assert len(built) <= 2 + 3 * 2
    assert stored(replicas[1], name) == stored(alone, twin)
    assert get(start(db), name).accepted == get(alone, twin).accepted


def test_the_claim_of_a_replica_that_died_holds_up_nobody_for_long(serve, sqlite, monkeypatch):
    monkeypatch.setattr(coordinator, "CLAIM_SECONDS", 0.05)
    with Client(serve(sqlite, None)["listen"]) as client, closing(Journal(sqlite)) as journal:
        session = client.create_session(Uniform(1), count=9, shared=True, name="s")
        assert journal.append([SessionState(journal.find("default", "s"), None).record(pb.Run())])[
            0
        ]
        assert client.list_sessions()[0].arrivals == 0
        assert session.offer("a", score=1).position == 1
        assert [entry.element.id for entry in session.decisions()] == ["a"]
        assert client.list_sessions()[0].arrivals == session.close().arrivals == 1
