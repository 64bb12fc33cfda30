"""What brings a session back from the journal, what does not need to, and who waits for it."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from lookleap.client import Client
from lookleap.engine.policies.forecast import Forecast
from lookleap.engine.policies.survival import Survival
from lookleap.server import Limits, embedded
from lookleap.server.journal import Writer
from lookleap.server.sessions import coordinator
from lookleap.server.sessions.rebuilds import RebuildQueue
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import Unavailable
from tests.server.messages import arrival, create, get, offer, refusal, stored, stream


def count_decisions(monkeypatch, rule, gate=None):
    """The ids that the policy is asked about. With a gate, it waits for that each time."""
    asked, decide = [], rule.decide

    def counted(self, arrival):
        asked.append(arrival.element.id)
        assert gate is None or gate.wait(60)
        return decide(self, arrival)

    monkeypatch.setattr(rule, "decide", counted)
    return asked


def begin(stub, arrivals, policy="survival", **settings):
    name = create(stub, policy=policy, count=1_000, matroid={"uniform": {"k": 50}}, **settings).name
    list(stream(stub, name, [arrival(n, rank=n * 7 % 11 % n + 1) for n in range(1, arrivals + 1)]))
    return name


def test_a_rebuild_is_done_once_and_kept_and_holds_up_neither_reading_nor_closing(
    start, sqlite, monkeypatch
):
    # The gate makes one slice of the queue endless, so a skim on a busy machine must not join it.
    monkeypatch.setattr(coordinator, "_UNQUEUED_SECONDS", 60)
    kept, closed = (begin(first, 10) for first in [start(sqlite)] * 2)
    asked, stub = count_decisions(monkeypatch, Survival, gate := threading.Event()), start(sqlite)
    request = pb.OfferRequest(session=kept, arrival=arrival(11))
    assert refusal(stub.Offer, request, timeout=0.2).startswith("DEADLINE_EXCEEDED")
    with ThreadPoolExecutor(3) as pool:
        waiting = [pool.submit(offer, stub, kept, 11) for _ in range(3)]
        assert get(stub, kept).arrivals == 10
        assert offer(stub, kept, 1).position == 1  # A retry needs no rebuild.
        assert stub.CloseSession(pb.CloseSessionRequest(session=closed)).session.closed
        gate.set()
        assert {each.result().position for each in waiting} == {11}
    assert asked == [f"e{n}" for n in range(1, 12)]


def test_an_offer_that_a_rebuild_holds_up_is_told_so_before_its_deadline(
    start, sqlite, monkeypatch
):
    name = begin(start(sqlite), 10)
    count_decisions(monkeypatch, Survival, gate := threading.Event())
    with embedded(sqlite) as address, Client(address, timeout=4, retry_for=0) as client:
        session = client.get_session(name)
        with pytest.raises(Unavailable, match=r"^session .* is still being rebuilt"):
            session.offer("e11", rank=1)
        gate.set()
        assert session.offer("e11", rank=1).position == 11


def test_a_restart_reruns_only_what_follows_the_last_restart_point(start, sqlite, monkeypatch):
    name, twin = (begin(first := start(sqlite), 200, "forecast"), begin(first, 200, "forecast"))
    expected = [offer(first, twin, position, rank=3) for position in range(201, 230)]
    asked, stub = count_decisions(monkeypatch, Forecast), start(sqlite)
    assert [offer(stub, name, position, rank=3) for position in range(201, 230)] == expected
    assert asked[0] == "e193"


@pytest.mark.parametrize("reached_the_disk", [False, True])
@pytest.mark.parametrize("retried", [False, True])
def test_a_failed_commit_costs_its_retry_no_rerun(start, monkeypatch, reached_the_disk, retried):
    name, append = begin(stub := start(), 10), Writer.append

    async def failing(self, *arguments):
        if reached_the_disk:
            await append(self, *arguments)
        raise Unavailable("the disk is full.")

    asked = count_decisions(monkeypatch, Survival)
    with monkeypatch.context() as fault:
        fault.setattr(Writer, "append", failing)
        for _ in range(2):
            assert refusal(offer, stub, name, 11).startswith("UNAVAILABLE")
    if retried:
        assert [offer(stub, name, position).id for position in (11, 12)] == asked == ["e11", "e12"]
    else:
        position = 11 + reached_the_disk
        assert offer(stub, name, position, id="other") == stored(stub, name)[-1]
        assert get(stub, name).arrivals == position


def test_a_replica_that_is_behind_applies_only_what_it_lacks(start, db, monkeypatch):
    def bid(stub, number):
        request = pb.OfferRequest(session=name, arrival={"id": str(number), "key": number * 7 % 11})
        return stub.Offer(request).decision

    a, b = start(db), start(db)
    name = create(a, policy="survival", count=999, comparison=pb.COMPARISON_KEYS).name
    for number, stub in enumerate([a, b, *[a] * 110, b]):
        bid(stub, number)
    asked = count_decisions(monkeypatch, Survival)
    assert bid(a, 113).position == 114
    assert asked == ["112", "113"]


def test_empty_sessions_do_not_evict_one_that_is_costly_to_rebuild(start, monkeypatch):
    name = begin(stub := start(limits=Limits(cached_sessions=10)), 200)
    for _ in range(15):
        create(stub)
    asked = count_decisions(monkeypatch, Survival)
    offer(stub, name, 201)
    assert asked == ["e201"]


def test_the_cheapest_rebuild_goes_first_and_keeps_its_lead():
    async def rebuild(name, cost):
        ticket = queue.ticket("tenant", cost)
        for _ in range(3):
            async with queue.turn(ticket):
                turns.append(name)
                await asyncio.sleep(0)

    async def all_three():
        await asyncio.gather(rebuild("A", 9), rebuild("B", 9), rebuild("s", 1))

    queue, turns = RebuildQueue(), []
    asyncio.run(all_three())
    assert "".join(turns) == "AsssAABBB"
