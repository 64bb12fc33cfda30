import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from lookleap.engine.policies.survival import Survival
from lookleap.v1 import secretary_pb2 as pb
from tests.server.messages import create, get, offer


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
