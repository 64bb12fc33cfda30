"""How the processor is divided. The clock is simulated, so that a busy machine changes nothing."""

import asyncio
import selectors
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest

from lookleap.engine.policies.survival import Survival
from lookleap.server import Limits
from lookleap.server.runtime import auth, loop, scheduler
from lookleap.server.runtime.scheduler import Scheduler
from tests.server.messages import create, offer, refusal
from tests.server.transports import stub_of

SECONDS = 10


class Simulation(selectors.SelectSelector):
    """Time passes only when a step says how long it takes, or when the loop would sleep."""

    def __init__(self):
        super().__init__()
        self.now = self.busy = 0.0
        self.used, self.longest_wait, self.shares = Counter(), Counter(), Scheduler(threads=4)

    def monotonic(self):
        return self.now

    def thread_time(self):
        return self.busy

    def select(self, timeout):
        self.now += timeout + 1e-6
        return []

    def step(self, seconds):
        self.now, self.busy = self.now + seconds, self.busy + seconds

    async def caller(self, tenant, cost, pause=0.0, until=SECONDS, unseen=0.0):
        share = self.shares[tenant]
        while (began := self.now) < until:
            share.calls += 1
            await self.shares.admit(share)
            self.longest_wait[tenant] = max(self.longest_wait[tenant], self.now - began)
            share.stall(self.step, cost)
            self.step(unseen)
            share.calls, share.seen = share.calls - 1, self.now
            self.used[tenant] += cost / SECONDS
            await asyncio.sleep(pause)

    def run(self, *callers):
        async def all_of_them():
            with suppress(TimeoutError):
                await asyncio.wait_for(asyncio.gather(*callers), SECONDS)

        with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(self)) as runner:
            runner.get_loop().time = self.monotonic
            runner.run(all_of_them())
        return self.used


@pytest.fixture
def world(monkeypatch):
    monkeypatch.setattr(scheduler, "time", simulation := Simulation())
    monkeypatch.setattr(scheduler, "busy_seconds", simulation.thread_time)
    return simulation


def test_a_tenant_that_is_alone_has_the_whole_processor(world):
    assert world.run(world.caller("only", 0.01))["only"] > 0.99


def test_a_crowd_of_callers_gets_no_more_than_one(world):
    crowd = [world.caller("crowd", 0.002) for _ in range(50)]
    used = world.run(world.caller("single", 0.002), *crowd)
    assert used["single"] == pytest.approx(used["crowd"], rel=0.1)
    assert used.total() > 0.6


def test_a_modest_tenant_never_queues_and_leaves_the_other_more_than_half(world):
    crowd = [world.caller("crowd", 0.002) for _ in range(50)]
    used = world.run(world.caller("modest", 0.0002, pause=0.05), *crowd)
    assert world.longest_wait["modest"] == 0
    assert 0.5 < used["crowd"] < 0.8


def test_costs_that_nobody_is_charged_for_still_leave_the_loop_time_to_spare(world):
    crowd = [world.caller("crowd", 0.0, unseen=0.003) for _ in range(50)]
    world.run(world.caller("modest", 0.0002, pause=0.05), *crowd)
    assert 0.6 < world.busy / world.now < 0.8


def test_the_loop_is_busy_while_a_step_blocks_and_not_while_it_sleeps():
    async def busy_for(step):
        began = loop.busy_seconds()
        await step
        return loop.busy_seconds() - began

    async def block():
        time.sleep(0.05)

    with asyncio.Runner(loop_factory=loop.MeteredLoop) as runner:
        assert runner.run(busy_for(block())) >= 0.05
        began = time.monotonic()
        assert runner.run(busy_for(asyncio.sleep(0.3))) < time.monotonic() - began - 0.05


def test_steps_that_hold_up_everyone_are_rationed(world):
    used = world.run(world.caller("modest", 0.0002, pause=0.05), world.caller("clumsy", 0.05))
    assert 0 < used["clumsy"] <= 0.02


def test_a_tenant_has_it_all_again_soon_after_the_other_has_left(world):
    used = world.run(world.caller("brief", 0.002, until=1), world.caller("lasting", 0.002))
    assert used["lasting"] > 0.8  # More than is ever divided.


@pytest.fixture
def stuck(serve, tmp_path, monkeypatch):
    """The stubs of two tenants, and a semaphore that counts `survival`'s decisions, which hang."""
    entered, released, decide = threading.Semaphore(0), threading.Event(), Survival.decide

    def hang(self, arrival):
        entered.release()
        assert released.wait(60)
        return decide(self, arrival)

    monkeypatch.setattr(Survival, "decide", hang)
    tokens = [auth.issue_token(tmp_path / "tokens", tenant) for tenant in ("modest", "rival")]
    addresses = serve(tokens=tmp_path / "tokens", limits=Limits(pending_bytes=2_000))
    with ExitStack() as stack:
        yield *(stack.enter_context(stub_of(addresses, "grpc", each)) for each in tokens), entered
        released.set()


def offering(stub, name, **fields):
    pool = ThreadPoolExecutor(1)
    call = pool.submit(offer, stub, name, 1, **fields)
    pool.shutdown(wait=False)
    return call


def test_a_tenant_with_a_neighbour_computes_on_one_thread(stuck, monkeypatch):
    monkeypatch.setattr(scheduler, "_ACTIVE_SECONDS", 600)
    modest, rival, entered = stuck
    own = create(modest).name
    names = [create(rival, policy="survival").name for _ in range(4)]
    calls = [offering(rival, name) for name in names]
    assert entered.acquire(timeout=60)
    assert [offer(modest, own, position).position for position in (1, 2, 3)] == [1, 2, 3]
    time.sleep(0.2)
    assert not entered.acquire(blocking=False)
    assert not any(call.done() for call in calls)


def test_unanswered_messages_count_against_their_own_tenant_alone(stuck):
    modest, rival, entered = stuck
    slow, other = create(rival, policy="survival").name, create(rival).name
    held = offering(rival, slow, id="x" * 1_000)
    assert entered.acquire(timeout=60)
    assert "--limit pending_bytes=N" in refusal(offer, rival, other, 1, id="x" * 1_000)
    assert offer(modest, create(modest).name, 1, id="x" * 1_000).position == 1
    assert not held.done()
