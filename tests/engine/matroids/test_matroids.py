"""One suite for every kind of matroid, against oracles that share no code with it."""

from collections import Counter
from itertools import combinations, product
from random import Random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sympy import GF, QQ, Matrix
from sympy.polys.matrices import DomainMatrix

from lookleap.engine import (
    Element,
    Graphic,
    Group,
    Laminar,
    Linear,
    Partition,
    Quotas,
    Transversal,
    Uniform,
)
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.order.optimum import Optimum
from lookleap.engine.order.ranking import running_ranks
from lookleap.lab.contract import KINDS, random_instance
from tests.chances import ranks_of

seeds = st.integers(0, 2**32)


def independent(matroid, elements):
    match matroid:
        case _ if not elements:
            return True
        case Uniform(k):
            return len(elements) <= k
        case Partition(capacities, default):
            groups = {name: Group(capacity) for name, capacity in capacities.items()}
            return independent(Laminar(groups, default=default), elements)
        case Laminar(groups, total, default):
            room = Counter()
            for element in elements:
                name = element.group
                while name is not None:
                    capacity, parent = groups.get(name, Group(default))
                    room[name] += 1
                    if capacity is not None and room[name] > capacity:
                        return False
                    name = parent
            return total is None or len(elements) <= total
        case Quotas(total, at_most, at_least):
            for attribute in {*at_most, *at_least}:
                counts = Counter(e.attributes.get(attribute) for e in elements)
                caps = at_most.get(attribute, {})
                caps = caps if isinstance(caps, dict) else dict.fromkeys(filter(None, counts), caps)
                lacking = (Counter(at_least.get(attribute)) - counts).total()
                if len(elements) + lacking > total or any(counts[v] > n for v, n in caps.items()):
                    return False
            return True
        case Graphic():
            return nx.is_forest(nx.MultiGraph([element.edge for element in elements]))
        case Transversal(capacities):
            seats = {
                e.id: [(slot, n) for slot in e.slots for n in range(capacities.get(slot, 1))]
                for e in elements
            }
            matching = nx.bipartite.maximum_matching(nx.Graph(seats), top_nodes=seats)
            return seats.keys() <= matching.keys()
        case Linear(field):
            rows = DomainMatrix.from_Matrix(Matrix([element.vector for element in elements]))
            return rows.convert_to(GF(field) if field else QQ).rank() == len(elements)
    return matroid.independent(elements)


def offline_greedy(matroid, best_first):
    taken = []
    for element in best_first:
        if independent(matroid, [*taken, element]):
            taken.append(element)
    return taken


@pytest.mark.parametrize("whole_order", [False, True])
@pytest.mark.parametrize("kind", [*KINDS, "quotas"])
@given(seed=seeds)
def test_the_optimum_equals_offline_greedy_after_every_arrival(kind, whole_order, seed):
    random = Random(seed)
    matroid, elements = random_instance(kind, random.randint(1, 11), random)
    order = random.sample(range(len(elements)), len(elements))
    optimum = Optimum(matroid.simplest(), whole_order)
    for count, (index, rank) in enumerate(zip(order, ranks_of(order), strict=True), 1):
        improving = optimum.offer(elements[index], rank)
        expected = offline_greedy(matroid, [elements[i] for i in sorted(order[:count])])
        assert optimum.elements() == expected
        assert improving == (elements[index] in expected)
    assert matroid.greedy(elements) == expected


@given(seed=seeds)
def test_the_optimum_of_a_graph_is_networkx_s_spanning_forest_after_every_arrival(seed):
    random, graph, optimum = Random(seed), nx.MultiGraph(), Optimum(Graphic())
    order = random.sample(range(50), 50)
    for standing, rank in zip(order, ranks_of(order), strict=True):
        u, v = random.choices("abcdefghijklmnop", k=2)
        graph.add_edge(u, v, key=str(standing), weight=standing)
        optimum.offer(Element(str(standing), edge=(u, v)), rank)
        forest = {key for *_, key in nx.minimum_spanning_edges(graph, data=False)}
        assert {element.id for element in optimum.elements()} == forest


def test_the_order_holds_when_every_arrival_falls_into_the_same_gap():
    optimum, order = Optimum(Uniform(300)), [0, 1000, *range(999, 800, -1)]
    for standing, rank in zip(order, ranks_of(order), strict=True):
        optimum.offer(Element(str(standing)), rank)
    assert [int(element.id) for element in optimum.elements()] == sorted(order)


@given(st.lists(st.integers(0, 10_000), unique=True))
def test_running_ranks_count_the_better_arrivals_so_far(standings):
    assert running_ranks(standings) == ranks_of(standings)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Uniform(0), "k is 0"),
        (lambda: Uniform(2.5), "k is 2.5"),
        (lambda: Partition(), "groups is empty"),
        (lambda: Partition({"a": -1}), 'group "a" is -1'),
        (lambda: Laminar({"a": Group(1, "b")}), 'parent "b" is not a group'),
        (lambda: Laminar({"a": Group(1, "b"), "b": Group(1, "a")}), "lies within itself"),
        (lambda: Linear(4), "Give a prime"),
        (lambda: Graphic(max_rank=0), "max_rank is 0"),
    ],
)
def test_settings_that_state_no_matroid_are_refused(make, message):
    with pytest.raises(InvalidArgument, match=message):
        make()


@given(seed=seeds)
def test_the_quotas_of_one_attribute_keep_the_exchange_axiom(seed):
    quotas, elements = random_instance("quotas", 7, Random(seed))
    subsets = (some for size in range(6) for some in combinations(range(7), size))
    allowed = {frozenset(s) for s in subsets if independent(quotas, [elements[i] for i in s])}
    for small, large in product(allowed, repeat=2):
        assert len(large) != len(small) + 1 or any(small | {i} in allowed for i in large - small)
