"""Long messages, long records, closed sessions, and the memory that they take."""

from contextlib import closing

import pytest

from lookleap.engine import Secretary
from lookleap.server import Limits
from lookleap.server.journal import Journal
from lookleap.server.journal.records import RUN_ARRIVALS
from lookleap.server.sessions import accepted, offers
from lookleap.server.sessions.state import SessionState
from lookleap.v1 import secretary_pb2 as pb
from tests.server.messages import arrival, create, get, offer, refusal, stream


def arrivals(count, **fields):
    """Each is the best so far, which earns a warning."""
    return [arrival(position, **fields) for position in range(1, count + 1)]


def decided(stub, name, batch):
    return [decision for reply in stream(stub, name, batch) for decision in reply.decisions]


def store_as_the_first_release_did(db, name, batch, closes):
    """One record for the whole message, with no ending."""
    with closing(Journal(db)) as journal:
        record = SessionState(journal.find("default", name), Limits()).decide([batch]).record
        assert (record.closed_at is not None) == closes
        (run := pb.Run.FromString(record.run)).ClearField("ending")
        journal.append([record._replace(run=run.SerializeToString())])
    return list(run.decisions)


@pytest.mark.parametrize("seconds", [0, 60])
def test_a_message_that_is_decided_in_slices_has_one_reply(start, sqlite, monkeypatch, seconds):
    monkeypatch.setattr(offers, "SLICE_SECONDS", seconds)
    stub, batch = start(sqlite), arrivals(2 * RUN_ARRIVALS + 1 if seconds else 40)
    name, twin = (create(stub, count=10_000).name for _ in range(2))
    expected = store_as_the_first_release_did(sqlite, twin, batch, closes=False)
    for server in (stub, start(sqlite)):
        [reply] = stream(server, name, batch)
        assert list(reply.decisions) == expected
    with closing(Journal(sqlite)) as journal:
        sizes = [record.size for record in journal.read(journal.find("default", name).key, 1)]
    assert max(sizes) <= RUN_ARRIVALS
    assert len(sizes) > 2


def test_a_step_back_between_two_slices_is_refused_like_any_other(stub):
    name = create(stub, count=10_000).name
    replies = stream(stub, name, [*arrivals(RUN_ARRIVALS), arrival(1)])
    assert len(next(replies).decisions) == RUN_ARRIVALS
    assert refusal(next, replies).startswith("OUT_OF_RANGE")


def test_paging_through_one_long_record_fetches_it_once(start, sqlite, monkeypatch):
    stub, batch = start(sqlite), arrivals(3 * RUN_ARRIVALS)
    name = create(stub, count=20_000).name
    expected = store_as_the_first_release_did(sqlite, name, batch, closes=False)
    expected.append(offer(stub, name, len(batch) + 1))
    read, fetched = Journal.read, []
    monkeypatch.setattr(Journal, "read", lambda *a: (fetched.append(r.size) or r for r in read(*a)))
    request, listed = pb.ListDecisionsRequest(session=name, page_token="1"), []
    while request.page_token:
        page = stub.ListDecisions(request)
        listed += page.run.decisions
        request.page_token = page.next_page_token
    assert listed == expected
    assert fetched == [len(batch), 1]


@pytest.mark.parametrize("count", [300, 301], ids=["by its count", "early"])
@pytest.mark.parametrize("room", [2**20, 0], ids=["stored", "gathered"])
def test_a_closed_session_is_read_whole_with_no_rerun(start, sqlite, monkeypatch, count, room):
    monkeypatch.setattr(accepted, "_ENDING_BYTES", room)
    stub, batch = start(sqlite), arrivals(300)
    name = create(stub, count=count).name
    decisions = decided(stub, name, batch)
    closed = stub.CloseSession(pb.CloseSessionRequest(session=name)).session
    assert list(closed.accepted) == [decision for decision in decisions if decision.accepted]
    assert len(closed.accepted) == 3
    assert closed.warnings

    monkeypatch.setattr(Secretary, "__init__", None)
    other = start(sqlite)
    assert get(other, name) == closed
    assert decided(other, name, batch) == decisions
    assert "is closed" in refusal(offer, other, name, 301)


def test_a_session_that_the_first_release_closed_is_read_whole(start, sqlite):
    stub, batch = start(sqlite), arrivals(300)
    old, new = (create(stub, count=300).name for _ in range(2))
    store_as_the_first_release_did(sqlite, old, batch, closes=True)
    decided(stub, new, batch)
    old, new = (get(start(sqlite), name) for name in (old, new))
    assert old.closed
    assert old.warnings
    assert (old.accepted, old.warnings) == (new.accepted, new.warnings)


def test_a_session_that_fills_the_memory_stops_and_can_still_be_closed(start, sqlite):
    limits = Limits(memory_bytes=1_000_000)
    stub = start(sqlite, limits=limits)
    small, large = create(stub).name, create(stub, count=1_000).name
    batch = [arrival(position, id=f"{position:01000}") for position in range(1, 1_000)]
    messages = (batch[start : start + 20] for start in range(0, len(batch), 20))
    assert "--limit memory_bytes=N" in refusal(list, stream(stub, large, *messages))
    assert offer(stub, small, 1).position == 1
    closed = start(sqlite, limits=limits).CloseSession(pb.CloseSessionRequest(session=large))
    assert 400 < closed.session.arrivals < 500
