"""A search that changes: amendments, call-backs, notes and watching."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from lookleap.client import (
    AlreadyExists,
    Between,
    Client,
    FailedPrecondition,
    NotFound,
    Quotas,
    ResourceExhausted,
    Transversal,
    Uniform,
    Window,
)
from lookleap.server import embedded
from tests.processes import Server

SCORES = {"a": 5, "b": 3, "c": 8, "d": 1, "e": 9, "f": 7}


def search(client, matroid=Uniform(2), **settings):  # noqa: B008
    settings = {"count": 6, "policy": "first-come", "keep_open": True} | settings
    session = client.create_session(matroid, **settings)
    for id, score in SCORES.items():
        if settings.get("questions"):
            session.offer(id, compare=lambda a, b: SCORES[a] - SCORES[b])
        else:
            session.offer(id, score=score, notes={"name": f"Name of {id}"})
    return session


def test_a_late_decline_a_new_seat_a_call_back_and_an_erasure_survive_a_kill(sqlite, lookleap):
    with Server(sqlite) as server, Client(server.address) as client:
        session = search(client, policy="best", name="hiring", seed=1)
        info = session.refresh()
        assert (info.ended, info.closed, session.runners_up()) == (True, False, [])
        session.decline(gone := info.held[-1].id)
        session.amend(Uniform(3))
        server.kill()
    with embedded(sqlite) as address, Client(address) as client:
        session = client.get_session("hiring", SCORES)
        rejected = sorted(SCORES.keys() - {each.id for each in info.held}, key=SCORES.get)[::-1]
        assert session.runners_up() == rejected
        assert session.appoint(rejected[0]) == session.appoint(rejected[0])
        with pytest.raises(FailedPrecondition, match="takes no more arrivals"):
            session.offer("g", score=10)
        session.amend(count=7)
        assert session.offer("g", score=10)
        session.set_notes(gone, {})
        assert (session.notes(gone), session.notes(rejected[0])) == (
            {},
            {"name": f"Name of {rejected[0]}"},
        )
        held = {each.id: each.reason.text for each in session.refresh().held}
        assert (len(held), held[rejected[0]]) == (3, "appointed")
        assert not {e.element.id: e.decision for e in session.decisions()}[rejected[0]]
        for file in ("hiring.csv", "hiring.jsonl"):
            lookleap("sessions", "export", "hiring", "-o", file, "--server", address)
            assert lookleap("audit", file).out.startswith("Confirmed")
        replayed = lookleap("replay", "hiring.jsonl", "--json").json
        assert replayed["accepted"] == [each.id for each in session.info.accepted]
        before = session.close()
    with embedded(sqlite) as address, Client(address) as client:
        assert client.get_session("hiring").info == before


def test_a_late_retry_of_an_amendment_undoes_no_newer_one(client):
    first = search(client)
    retrying, other = client.get_session(first.name), client.get_session(first.name)
    first.amend(Uniform(3))
    first.amend(Uniform(4), count=Between(7, 9))
    assert retrying.amend(Uniform(3)).settings.matroid == Uniform(4)
    with pytest.raises(AlreadyExists, match="made meanwhile"):
        other.amend(Quotas(5, at_most={"team": 1}))
    assert other.amend(Quotas(5, at_most={"team": 1})).settings.horizon == Between(7, 9)
    again = client.create_session(
        Uniform(2), count=6, policy="first-come", keep_open=True, name=first.name
    )
    assert again.info.amendments == 3


def test_only_a_session_kept_open_takes_changes_but_any_has_runners_up(client):
    session = search(client, keep_open=False, count=9)
    for change in (lambda: session.amend(Uniform(3)), lambda: session.appoint("e")):
        with pytest.raises(FailedPrecondition, match="keep_open"):
            change()
    session.decline("a")
    session.close()
    assert session.runners_up(3) == ["e", "c", "f"]


def test_an_appointment_voids_the_guarantee(client):
    session = search(client, Uniform(5), policy="greedy-improving:p=0.99", seed=1)
    assert session.refresh().guarantee.share
    session.appoint(session.runners_up()[0])
    assert (session.info.guarantee.share, session.info.appointed) == (None, ["e"])
    assert "guarantee does not apply" in session.info.warnings[-1]


def test_by_questions_runners_up_are_known_if_it_is_kept_open_and_else_it_warns(client):
    kept = search(client, Uniform(1), policy="quantile", count=Between(1, 1), questions=True)
    kept.decline("a")
    assert kept.runners_up() == ["e", "c", "f", "b", "d"]
    plain = search(
        client, Uniform(1), policy="quantile", count=Between(1, 1), questions=True, keep_open=False
    )
    plain.decline("a")
    with pytest.warns(UserWarning, match="never compared"):
        assert len(plain.runners_up()) == 5


def test_past_its_closing_date_it_stays_open_and_the_date_can_move(client):
    now = datetime.now(UTC)
    session = client.create_session(
        Uniform(1),
        window=Window(now - timedelta(1), now + timedelta(1)),
        policy="best",
        keep_open=True,
    )
    info = session.amend(window=Window(now - timedelta(1), datetime.now(UTC)))
    assert (info.ended, info.closed) == (True, False)
    with pytest.raises(FailedPrecondition, match="its window has ended"):
        session.offer("a", score=1)
    session.amend(window=Window(now - timedelta(1), now + timedelta(2)), count=Between(3, 9))
    assert session.offer("a", score=1).position == 1


def test_notes_are_written_once_with_their_offer_and_bounded(client):
    session = client.create_session(Uniform(1), count=3, shared=True)
    with pytest.raises(ResourceExhausted, match="notes_bytes"):
        session.offer("a", score=1, notes={"cv": "x" * 20_000})
    assert session.offer("a", score=1, notes={"name": "Ada"}).position == 1
    session.close()
    session.set_notes("a", {})
    session.offer("a", score=1, notes={"name": "Ada"})
    session.set_notes(None, {"title": "Spring"})
    assert (session.notes("a"), session.notes(None)) == ({}, {"title": "Spring"})
    with pytest.raises(FailedPrecondition, match="has not arrived"):
        session.set_notes("A", {})


def test_a_watcher_on_another_replica_hears_every_event_in_order(db):
    with embedded(db) as one, embedded(db) as two, Client(one) as a, Client(two) as b:
        session = a.create_session(Uniform(1), count=3, policy="first-come", keep_open=True)
        with ThreadPoolExecutor(1) as pool:
            heard = pool.submit(list, b.get_session(session.name).watch())
            session.offer("a", score=1)
            session.decline("a")
            session.offer("b", score=2)
            session.offer("c", score=3)
            session.amend(Uniform(2))
            session.appoint("c")
            session.close()
            events = heard.result(30)
        kinds = ["arrival", "decline", "arrival", "arrival", "amendment", "appointment", "close"]
        ids = ["a", "a", "b", "c", None, "c", None]
        assert [event[:3] for event in events] == list(zip(range(1, 8), kinds, ids, strict=True))
        for after in (2, 5, 7):
            assert list(session.watch(after)) == events[after:]
        session.delete()
        a.create_session(Uniform(1), count=3, name=session.name)
        with pytest.raises(NotFound, match="another now has its name"):
            next(session.watch())


def test_the_bar_of_a_shared_session_has_the_key_to_beat(client):
    session = search(client, Uniform(3), policy="quantile", count=30, shared=True)
    session.amend(Uniform(9))
    bar = session.next_bar()
    assert (bar.of, SCORES[bar.beat]) == (7, bar.key)
    assert session.offer("g", score=bar.key + 0.1)
    assert client.create_session(Uniform(1), count=9).next_bar() is None


def test_a_budget_takes_any_kind_of_number_and_a_decline_returns_the_cost(client):
    session = client.create_session(Quotas(budget=0.3), count=9, policy="first-come")
    costs = {"a": 0.1, "b": "0.20", "c": 1e-9, "d": 0}
    taken = [session.offer(id, score=1, attributes={"cost": c}).accepted for id, c in costs.items()]
    assert (taken, str(session.refresh().spent)) == ([True, True, False, True], "0.3")
    session.decline("b")
    assert str(session.close().spent) == "0.1"


@pytest.mark.parametrize("assign", [False, True])
def test_every_holder_has_a_slot(client, assign):
    shifts = Transversal({"Sat": 1, "Sun": 1}, assign=assign, max_rank=2)
    session = client.create_session(shifts, count=3, policy="forecast", fill=True, seed=1)
    offers = {"a": ["Sat", "Sun"], "b": ["Sat", "Sun"], "c": ["Sat", "Sun"]}
    decisions = [session.offer(id, score=1, slots=slots) for id, slots in offers.items()]
    assignment = session.refresh().assignment
    assert sorted(assignment.values()) == ["Sat", "Sun"]
    assert {d.id: d.slot for d in decisions if d} == (
        assignment if assign else dict.fromkeys(assignment)
    )
