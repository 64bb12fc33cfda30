"""Earlier rounds: brought by the caller, or kept by the server as a series."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from lookleap.client import (
    Between,
    Client,
    Element,
    FailedPrecondition,
    InvalidArgument,
    Offer,
    OutOfRange,
    Quotas,
    ResourceExhausted,
    Round,
    Uniform,
    Window,
)
from lookleap.engine import Secretary
from lookleap.server import Limits, embedded
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.convert import write_arrival
from tests.processes import Server

START = datetime(2020, 3, 1, tzinfo=UTC)
TEAMS = Quotas(3, at_most={"team": 2})


def day(number, size=40):
    random, start = Random(number), START + timedelta(number)
    hours = sorted(random.triangular(0, 24, 18) for _ in range(size))
    offers = [
        Offer(
            Element(str(n), attributes={"team": random.choice("AB"), "cost": str(n % 3 + 1)}),
            round(hour + random.gauss(9, 3)),
            timestamp=start + timedelta(hours=hour),
        )
        for n, hour in enumerate(hours)
    ]
    return Round(offers, Window(start, start + timedelta(1)))


def open_day(client, number, matroid=TEAMS, **settings):
    settings = {"series": "alerts", "shared": True, "name": f"day {number}", "seed": 1} | settings
    return client.create_session(matroid, window=day(number).window, **settings)


def in_process(number, history, matroid=TEAMS):
    secretary = Secretary(matroid, "best", day(number).window, 1, history=history)
    return [
        secretary.offer(o.element, None, o.timestamp, score=o.score) for o in day(number).offers
    ]


@pytest.mark.parametrize(
    "matroid", [TEAMS, Quotas(budget=6, per_cost=True)], ids=["teams", "budget"]
)
@pytest.mark.parametrize("shared", [False, True])
def test_the_service_decides_with_history_as_the_engine_does(
    client, lookleap, address, matroid, shared
):
    history, offers = [day(0), day(1)], day(2).offers
    session = open_day(client, 2, matroid, series=None, shared=shared, name=None, history=history)
    first = list(session.stream(offers[:20]))
    scores = {offer.element.id: offer.score for offer in offers}
    if not shared:
        with pytest.raises(FailedPrecondition, match="Pass history= again"):
            client.get_session(session.name, scores)
        with pytest.raises(InvalidArgument, match="not the one"):
            client.get_session(session.name, scores, history=history[:1])
    session = client.get_session(session.name, scores, history=history)
    decisions = [*first, *session.stream(offers[20:])]
    assert (session.info.policy, decisions) == ("pacing", in_process(2, history, matroid))
    assert "still expected" in next(filter(None, decisions)).explanation
    session.close()
    lookleap("sessions", "export", session.name, "-o", "day.csv", "--server", address)
    assert lookleap("audit", "day.csv").out.startswith("Confirmed")
    assert lookleap("replay", "day.csv", "--json").json["accepted"] == [
        d.id for d in decisions if d
    ]


def test_every_reply_words_a_rejection_unless_a_stream_asks_for_none(client, stub):
    session = open_day(client, 2, series=None, name=None, history=[day(0), day(1)])
    arrivals = [pb.Arrival(key=offer.score) for offer in day(2).offers]
    for arrival, offer in zip(arrivals, day(2).offers, strict=True):
        write_arrival(arrival, 0, offer.element, 0, offer.timestamp)

    def streamed(arrivals, **options):
        request = pb.StreamOffersRequest(session=session.name, arrivals=arrivals, **options)
        return [each for reply in stub.StreamOffers(iter([request])) for each in reply.decisions]

    def unary(arrivals):
        requests = (pb.OfferRequest(session=session.name, arrival=each) for each in arrivals)
        return [stub.Offer(request).decision for request in requests]

    bare = streamed(arrivals[:10], without_explanations=True)
    assert any(each.HasField("standing") and not each.explanation for each in bare)
    retried_and_new = [*unary(arrivals[:5]), *streamed(arrivals[5:20]), *unary(arrivals[20:])]
    listed = stub.ListDecisions(pb.ListDecisionsRequest(session=session.name)).run.decisions
    words = [d.explanation if d.standing else "" for d in in_process(2, [day(0), day(1)])]
    assert [d.explanation for d in retried_and_new] == [d.explanation for d in listed] == words


@pytest.mark.parametrize("shared", [False, True])
def test_a_handle_has_the_stored_history_whoever_created_the_session(client, shared):
    settings = {"series": None, "shared": shared, "name": f"created twice {shared}"}
    first = open_day(client, 2, history=[day(0), day(1)], **settings).info.settings.history
    late = open_day(client, 2, history=[day(1)], **settings).info.settings.history
    stored = client.get_session(settings["name"]).info.settings.history
    assert first == late == stored
    assert (list(first.scores), first.elements) == (list(stored.scores), stored.elements)


def test_a_series_survives_a_kill_a_race_to_create_and_the_deletion_of_yesterday(db, lookleap):
    with Server(db) as server, Client(server.address) as client:
        for number in range(2):
            list((session := open_day(client, number)).stream(day(number).offers))
        assert session.info.history_sizes == [40]
        server.kill()
    with embedded(db) as one, embedded(db) as two, Client(one) as a, Client(two) as b:
        with ThreadPoolExecutor(2) as pool:
            first, second = pool.map(open_day, [a, b], [2, 2])
        assert first.info == second.info
        decisions = list(first.stream(day(2).offers[:20]))
        a.delete_session("day 1")
        decisions += open_day(b, 2).stream(day(2).offers[20:])
        assert decisions == in_process(2, [day(0), day(1)])
        assert [info.name for info in b.list_sessions(series="alerts")] == ["day 0", "day 2"]
        first.close()
        lookleap("sessions", "export", "day 2", "-o", "day.jsonl", "--server", one)
    assert lookleap("audit", "day.jsonl").out.startswith("Confirmed")


def test_a_series_takes_its_last_eight_rounds_and_the_best_part_of_long_ones():
    with embedded(limits=Limits(history_elements=80)) as address, Client(address) as client:
        for number in range(10):
            list(
                open_day(client, number, policy="first-come").stream(
                    day(number, 20 + number).offers
                )
            )
        info = open_day(client, 10).info
    assert (info.history_sizes, len(info.settings.history)) == (list(range(22, 30)), 80)
    assert max(info.settings.history.scores) == max(
        o.score for n in range(2, 10) for o in day(n, 20 + n).offers
    )


def test_a_session_that_a_series_leaves_out_brings_a_warning(client):
    def create(matroid=TEAMS):
        return client.create_session(matroid, count=Between(1, 9), shared=True, series="gaps")

    create(Uniform(1)).offer("a", score=1)
    [warning] = (second := create(Uniform(1))).info.warnings
    assert "had not ended. Close each" in warning
    second.offer("a", score=1)
    second.close()
    assert any('attribute "team"' in warning for warning in create().info.warnings)


def test_a_refused_history_or_series_stores_nothing():
    refused = [
        (ResourceExhausted, "history_elements", {"history": [day(0), day(1)]}),
        (ResourceExhausted, "history_rounds", {"history": [day(0, 1)] * 3}),
        (InvalidArgument, "needs shared", {"shared": False}),
        (InvalidArgument, "cannot honour a series", {"policy": "survival", "matroid": Uniform(3)}),
        (InvalidArgument, "cannot go with", {"earlier": {"a": 1}}),
    ]
    limits = Limits(history_elements=50, history_rounds=2)
    with embedded(limits=limits) as address, Client(address) as client:
        for error, message, settings in refused:
            with pytest.raises(error, match=message):
                open_day(client, 2, **settings)
        assert client.list_sessions() == []


def test_the_entries_of_a_shared_session_stand_for_its_keys_and_others_are_refused(client):
    shared, private = (
        client.create_session(Uniform(1), count=3, shared=way) for way in (True, False)
    )
    for session in (shared, private):
        for id, score in {"a": 10, "b": 30, "c": 20}.items():
            session.offer(id, score=score)
    settings = client.create_session(
        Uniform(1), count=3, shared=True, earlier=list(shared.decisions())
    ).info.settings
    assert list(settings.earlier_keys) == [30, 20, 10]
    with pytest.raises(InvalidArgument, match="has no score"):
        client.create_session(Uniform(1), count=3, earlier=list(private.decisions()))


def test_a_timestamp_far_ahead_of_the_server_s_clock_brings_a_warning(client):
    now = datetime.now(UTC)
    session = client.create_session(
        Uniform(3), window=Window(now - timedelta(1), now + timedelta(30))
    )
    session.offer("a", score=1, timestamp=now + timedelta(29))
    assert any("ahead of the server's clock" in each for each in session.refresh().warnings)
    with pytest.raises(OutOfRange, match="timestamp is missing"):
        session.offer("b", score=2)
