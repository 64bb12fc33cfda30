"""Labeling schemes: each turns a real run of a policy into the improving word of one element.

>>> from lookleap.engine.theory.languages import UNIFORM
>>> from lookleap.engine import Uniform
>>> run = record(Uniform(3), "greedy-improving", [Element(str(n)) for n in range(50)], seed=1)
>>> [UNIFORM.contains(uniform(run, e), 3) == (e in run.accepted) for e in run.optimum]
[True, True, True]
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple, TypeAlias

from lookleap.engine.element import Element
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.horizon import Count
from lookleap.engine.matroids import Matroid, Nested
from lookleap.engine.matroids.graphic import ends
from lookleap.engine.order.optimum import Optimum
from lookleap.engine.order.ranking import running_ranks
from lookleap.engine.policies.digraph import Arc, ByGeneration
from lookleap.engine.secretary import Secretary
from lookleap.engine.theory.languages import Word


class Improvement(NamedTuple):
    """An arrival that joined the optimum.

    Args:
        time: When it came, from 0 to 1.
        element: The arrival.
        optimum: The optimum just after it joined, best first.
    """

    time: float
    element: Element
    optimum: Sequence[Element]


@dataclass(frozen=True)
class Run:
    """One policy on one random order, as `record` returns it.

    Args:
        matroid: The constraint.
        elements: All the elements, best first.
        p: The time at which the sample ended.
        improvements: The improving arrivals after the sample, in order of time.
        arcs: The same with their directions and the dummy edges, under a policy that keeps AUX.
        optimum: The final optimum.
        accepted: What the policy accepted.
    """

    matroid: Matroid
    elements: Sequence[Element]
    p: float
    improvements: Sequence[Improvement]
    arcs: Sequence[Arc]
    optimum: Sequence[Element]
    accepted: Sequence[Element]


Scheme: TypeAlias = Callable[[Run, Element], Word]
"""Takes a run and an element of its optimum, and gives the improving word in [p, 1]."""


def record(matroid: Matroid, policy: str, best_first: Sequence[Element], seed: int) -> Run:
    """Run a policy on a random order of the elements.

    Args:
        matroid: The constraint.
        policy: The name of a policy that has a parameter p.
        best_first: The elements, best first.
        seed: Fixes the order and the policy's randomness.
    """
    order = list(range(len(best_first)))
    Random(f"order {seed}").shuffle(order)
    secretary = Secretary(matroid, policy, Count(len(order)), seed)
    p = secretary.policy.p
    # The Secretary stops comparing once no seat is left, but a word goes on to the end.
    optimum, improvements = Optimum(matroid), []
    for index, rank in zip(order, running_ranks(order), strict=True):
        element = best_first[index]
        time = secretary.offer(element, rank).time
        if optimum.offer(element, rank) and time >= p:
            improvements.append(Improvement(time, element, optimum.elements()))
    secretary.policy.advance(1.0)
    arcs = secretary.policy.arcs if isinstance(secretary.policy, ByGeneration) else []
    arcs = sorted(arcs, key=lambda arc: arc.time)
    return Run(matroid, best_first, p, improvements, arcs, optimum.elements(), secretary.accepted)


def induced(run: Run, order: Sequence[Element]) -> Word:
    """Label each improving arrival with its place in the optimum, under any total order.

    Args:
        run: What `record` returns.
        order: All the elements, in the order that gives the labels.
    """
    place = {element.id: number for number, element in enumerate(order)}
    return tuple(
        sum(place[member.id] <= place[step.element.id] for member in step.optimum)
        for step in reversed(run.improvements)
    )


def uniform(run: Run, element: Element) -> Word:
    """The word that is induced by an order in which the element comes first.

    Args:
        run: What `record` returns.
        element: An element of its optimum.
    """
    return induced(run, sorted(run.elements, key=lambda other: other != element))


def chain(run: Run, element: Element) -> Word:
    """The word that is induced by an order that runs outwards through the element's quotas.

    Args:
        run: What `record` returns.
        element: An element of its optimum.

    Raises:
        InvalidArgument: If the matroid is not uniform, partition or laminar.
    """
    matroid = run.matroid
    if not isinstance(matroid, Nested):
        raise InvalidArgument("the chain scheme needs a uniform, partition or laminar matroid.")
    quotas = set(matroid.chain(element.group))

    def distance(other: Element) -> tuple[bool, int]:
        return other != element, len(quotas.difference(matroid.chain(other.group)))

    return induced(run, sorted(run.elements, key=distance))


def forbidden(
    rule: Callable[[Sequence[Element], Sequence[Element], Element], Collection[Element]],
) -> Scheme:
    """The scheme that, before the element comes, gives the first labels to forbidden members.

    Args:
        rule: Takes the optimum at that time, the optimum that the element joins, and the element.
            It returns the members that are forbidden.
    """

    def scheme(run: Run, element: Element) -> Word:
        word = list(uniform(run, element))
        steps = list(reversed(run.improvements))
        if 1 in word:
            own = word.index(1)
            for letter, step in enumerate(steps[own + 1 :], own + 1):
                banned = rule(step.optimum, steps[own].optimum, element)
                order = sorted(step.optimum, key=lambda member: member not in banned)
                word[letter] = order.index(step.element) + 1
        return tuple(word)

    return scheme


def lambda0(run: Run, element: Element) -> Word:
    """Λ₀: before the edge (u, v) comes, an arc into v has label 1, and one into u label 2.

    Args:
        run: A run of graphic-basic or graphic-generation.
        element: An edge of its optimum.

    Raises:
        InvalidArgument: If the run is of another policy.
    """
    return _by_heads(run, element, follow_tail=False)


def lambda1(run: Run, element: Element) -> Word:
    """Λ₁: as Λ₀, and label 3 goes to an arc into the tail of the next arc into u.

    Args:
        run: A run of graphic-basic or graphic-generation.
        element: An edge of its optimum.

    Raises:
        InvalidArgument: If the run is of another policy.
    """
    return _by_heads(run, element, follow_tail=True)


def _by_heads(run: Run, element: Element, follow_tail: bool) -> Word:
    """One arc of the optimum points into each vertex, so to order the vertices is to label it."""
    if not run.arcs and run.improvements:
        raise InvalidArgument("this scheme needs a run of graphic-basic or graphic-generation.")
    own = next((arc for arc in run.arcs if arc.id == element.id), None)
    u, v = (own.tail, own.head) if own else ends(element)
    others = sorted({vertex for edge in run.elements for vertex in ends(edge)} - {u, v})
    third, word = None, list[int]()
    for arc in reversed(run.arcs):
        if own is None or arc.time > own.time:
            # The element itself points into u or v, so just one other arc does.
            word.append(2 if arc.head in (u, v) else 3 + others.index(arc.head))
            continue
        word.append(1 + [v, u, *sorted(others, key=lambda w: w != third)].index(arc.head))
        if follow_tail and arc.head == u:
            third = arc.tail
    return tuple(word)
