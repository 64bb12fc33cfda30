import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from lookleap.engine.policies.survival import Survival
from lookleap.v1 import secretary_pb2 as pb
from tests.server.messages import arrival, create, get, offer, refusal, stored


@pytest.mark.parametrize("work", ["decision", "rebuild"])
def test_slow_work_in_one_session_does_not_stall_another(start, sqlite, monkeypatch, work):
    entered, released, decide = threading.Event(), threading.Event(), Survival.decide

    def stuck(self, arrival):
        entered.set()
        assert released.wait(60)
        return decide(self, arrival)

    first = start(sqlite)
    offer(first, create(first, "slow", policy="survival").name, 1)
    stub = first if work == "decision" else start(sqlite)
    monkeypatch.setattr(Survival, "decide", stuck)
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(offer, stub, "slow", 2)
        assert entered.wait(60)
        assert offer(stub, create(stub).name, 1).reason == pb.REASON_STILL_LOOKING
        assert not slow.done()
        released.set()
        assert slow.result().position == get(stub, "slow").arrivals == 2


def test_a_locked_journal_stalls_no_reader_and_an_abandoned_offer_can_be_sent_again(
    start, sqlite, stub
):
    server, calm = start(sqlite), create(stub).name
    expected = [offer(stub, calm, position) for position in range(1, 13)]
    name = create(server).name
    decisions = [offer(server, name, position) for position in range(1, 11)]
    with closing(sqlite3.connect(sqlite.removeprefix("sqlite:///"))) as rival:
        rival.execute("BEGIN IMMEDIATE")
        request = pb.OfferRequest(session=name, arrival=arrival(11))
        assert refusal(server.Offer, request, timeout=0.3).startswith("DEADLINE_EXCEEDED")
        assert server.ListSessions(pb.ListSessionsRequest(), timeout=10).sessions[0].arrivals == 10
    decisions += [offer(server, name, position) for position in (11, 12)]
    assert decisions == stored(server, name) == expected
