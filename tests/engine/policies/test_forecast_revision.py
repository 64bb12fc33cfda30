"""What revision 2 of `forecast` changed, and that revision 1 did not change."""

from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from lookleap.engine import (
    Between,
    Count,
    Element,
    Graphic,
    Linear,
    Quotas,
    Secretary,
    Transversal,
    Uniform,
)
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.events import Arrived, Declined
from lookleap.engine.order.index import Seen
from lookleap.engine.policies.simulation import simulator_for, vectors
from lookleap.lab.generate import generate
from tests.chances import EFFORT


def futures_after(constraint, elements, horizon=Count(400), **settings):  # noqa: B008
    context = Secretary(constraint, "forecast", horizon, 1, **settings).policy.context
    return simulator_for(replace(context, seen=Seen(elements)), 1).draw(256)


def test_the_worst_so_far_does_not_get_the_last_seat_with_three_to_come():
    order = "50 Web 30 Data 70 Web 20 Ops 60 Data 90 Web 10 Ops 95 Web 99 Web 40 Data 55 Ops 1 Data"
    scores, teams = map(int, order.split()[::2]), order.split()[1::2]
    people = [
        (Element(str(s), attributes={"team": t}), s) for s, t in zip(scores, teams, strict=True)
    ]
    open_seats = 0
    for seed in range(50 * EFFORT):
        secretary = Secretary(Quotas(3, at_most={"team": 2}), "forecast", Count(15), seed)
        *_, last = [secretary.offer(person, score=score) for person, score in people]
        assert not last.accepted
        open_seats += len(secretary.accepted) < 3
    assert open_seats


SEAT, EDGE = Element("a"), Element("a", edge=("u", "v"))


@pytest.mark.parametrize(
    ("constraint", "element", "horizon", "fill", "gain"),
    [
        (Uniform(3), SEAT, Count(9), False, 0.8),
        (Uniform(3), SEAT, Count(9), True, 2),
        (Uniform(3), SEAT, Between(5, 9), False, 2),
        (Graphic(max_rank=3), EDGE, Between(5, 9), False, 0.8),
        (Graphic(max_rank=3), EDGE, Count(9), True, 2),
        (Transversal(max_rank=3), Element("a", slots=("x",)), Count(9), True, 0.6),
        (Linear(), Element("a", vector=(1,) * 128), Count(3), False, 0.6),
        (Linear(), Element("a", vector=(1,) * 129), Count(3), False, 0.6),
    ],
)
def test_the_gain_of_an_empty_place(constraint, element, horizon, fill, gain):
    futures = futures_after(constraint, [element], horizon, fill=fill)
    assert futures.empty_gain(0.25) == pytest.approx(gain)


def test_a_vertex_that_no_edge_has_met_is_competed_for():
    path = [Element(str(n), edge=(str(n), str(n + 1))) for n in range(4)]
    futures = futures_after(Graphic(max_rank=9), path)
    assert np.isfinite(futures.closings(Element("new", edge=("0", "new")))).all()


def test_a_loose_rank_does_not_make_every_edge_look_safe_to_take():
    edges = [Element(str(n), edge=(str(n % 10), str((3 * n + 1) % 11))) for n in range(40)]
    assert np.isfinite(futures_after(Graphic(max_rank=10**6), edges).closings(edges[0])).all()


def test_past_the_simulated_dimensions_a_place_closes_where_quantile_closes_it(monkeypatch):
    monkeypatch.setattr(vectors, "DIMENSIONS", 4)
    random = Random(0)
    some = [Element(str(n), vector=tuple(random.choices(range(9), k=40))) for n in range(31)]
    futures = futures_after(Linear(), some[1:])
    assert set(futures.closings(some[0])) == {futures.prior.quantile}


@pytest.mark.parametrize(("wanted", "spare"), ["ab", "ba"])
def test_a_fixed_slot_is_the_one_that_fills_latest(wanted, spare):
    """More people want the spare slot, but they are the weaker ones."""
    earlier = [Element(str(n), slots=(wanted if n < 80 else spare,)) for n in range(200)]
    secretary = Secretary(Transversal(assign=True), "forecast", Count(24), 1, earlier=earlier)
    decision = secretary.offer(Element("best", slots=("a", "b")), 1)
    assert (decision.accepted, decision.slot) == (True, spare)


@pytest.mark.parametrize("fill", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_fixed_slots_stay_within_their_capacity_through_declines(seed, fill):
    trace, random, slots = generate("shifts", 70, 4, seed).trace(), Random(seed), {}
    capacities = {slot: 2 for element in trace.elements for slot in element.slots}
    rota = Transversal(capacities, assign=True, max_rank=8)
    secretary = Secretary(rota, "forecast", Count(70), seed, fill=fill)
    for element, score in zip(trace.elements, trace.scores, strict=True):
        if (decision := secretary.offer(element, score=score)).accepted:
            assert decision.slot in element.slots
            slots[element.id] = decision.slot
        if slots and random.random() < 0.05:
            secretary.decline(slots.popitem()[0])
        assert secretary.seats.slot_of == slots
        assert max(Counter(slots.values()).values(), default=0) <= 2
    assert len(slots) >= 6


def test_a_restart_does_not_read_the_earlier_arrivals_again(monkeypatch):
    secretary, read = Secretary(Uniform(20), "forecast", Count(900), 1), []
    monkeypatch.setattr(Uniform, "likeness", lambda self, element: read.append(element))
    random = Random(1)
    for n in range(1, 801):
        secretary.offer(str(n), random.randint(1, n))
    assert secretary.last_restart(800) > 700
    assert 700 < len(read) < 3 * 800


@pytest.mark.parametrize("policy", ["forecast", "forecast@2.1"])
def test_a_budget_is_refused(policy):
    with pytest.raises(InvalidArgument, match="does not fit a budget"):
        Secretary(Quotas(3, budget=10), policy, Count(9))


def stream(kind, size):
    random, names = Random(1), [str(n) for n in range(24)]
    constraint, data = {
        "many values": (
            Quotas(12, at_most={"team": 1, "city": 2}, at_least={"city": {"3": 1}}),
            lambda: {"attributes": {"team": random.choice(names), "city": random.choice(names)}},
        ),
        "graph": (Graphic(), lambda: {"edge": tuple(random.sample(names[:12], 2))}),
        "slots": (Transversal({"0": 3}), lambda: {"slots": tuple(random.sample(names[:5], 2))}),
        "long vectors": (
            Linear(2),
            lambda: {"vector": (*random.choices((0, 1), k=3), *(0,) * 127)},
        ),
    }[kind]
    arrivals = [(Element(str(n), **data()), random.randint(1, n)) for n in range(1, size + 1)]
    return constraint, arrivals


@pytest.mark.parametrize(
    ("kind", "accepted"),
    [
        ("many values", [9, 18, 25, 31, 33, 37, 42, 45, 49, 58, 69, 73]),
        ("graph", [4, 9, 13, 29, 35, 53, 54, 55, 57, 59, 70]),
        ("slots", [8, 14, 33, 44, 58, 65, 79]),
        ("long vectors", [19, 33, 78]),
    ],
)
def test_revision_1_accepts_whom_its_release_accepted(kind, accepted):
    constraint, arrivals = stream(kind, 80)
    secretary = Secretary(constraint, "forecast@1.1", Count(80), 1)
    assert [int(e.id) for e, rank in arrivals if secretary.offer(e, rank).accepted] == accepted


@pytest.mark.parametrize("kind", ["many values", "graph", "slots"])
def test_a_session_that_trusts_its_record_up_to_a_restart_point_decides_as_an_unbroken_one(kind):
    constraint, arrivals = stream(kind, 200)
    unbroken, recovered = (Secretary(constraint, "forecast", Count(200), 1) for _ in "ab")
    for position, (element, rank) in enumerate(arrivals):
        decision = unbroken.offer(element, rank)
        if position < 128:
            recovered.apply(Arrived(element, rank, decision), trust=True)
        else:
            assert recovered.offer(element, rank) == decision
        if decision.accepted and position % 3 == 0:
            unbroken.decline(element.id)
            recovered.apply(Declined(element.id), trust=position < 128)
