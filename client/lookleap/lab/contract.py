"""What every policy must do, on every matroid that it fits. A policy's author runs it too:

>>> check_policy("first-come", cases=2)
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from random import Random

from lookleap.engine import (
    Constraint,
    Count,
    Decision,
    Element,
    Graphic,
    Group,
    Laminar,
    Linear,
    Oracle,
    Partition,
    Place,
    Policy,
    Quotas,
    Secretary,
    Transversal,
    Uniform,
    resolve,
)
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.matroids.graphic import is_simple
from lookleap.engine.order.comparison import Comparison
from lookleap.engine.order.ranking import running_ranks
from lookleap.engine.plan import find, serves
from lookleap.engine.trace import bounded
from lookleap.lab.experiment.trial import Instance, Trial

KINDS = ("uniform", "partition", "laminar", "graphic", "transversal", "linear", "oracle")
"""The matroids that are tried by default."""
OTHER_KINDS = ("quotas", "crossing", "budget", "assigned")
"""Caps and minimums on one attribute and on several, a budget, and slots that stay assigned."""


class BrokenContract(AssertionError):
    """A policy did what no policy may. The message has the case."""


def random_instance(kind: str, size: int, random: Random) -> tuple[Constraint, list[Element]]:
    """A small constraint and its elements, rich in loops and parallel elements.

    Args:
        kind: One of `KINDS` or `OTHER_KINDS`.
        size: How many elements to make.
        random: The source of randomness.

    Returns:
        The constraint, and the elements.
    """
    width = random.randint(1, 5)
    names = "abcde"[:width]

    def capacity() -> int | None:
        return random.choice([0, 1, 1, 2, 3, None])

    def elements(field: str, draw: Callable[[], object]) -> list[Element]:
        return [Element(f"e{n}")._replace(**{field: draw()}) for n in range(size)]  # type: ignore[arg-type]

    if kind == "uniform":
        return Uniform(width), elements("group", lambda: None)
    if kind in ("partition", "laminar"):
        grouped = elements("group", lambda: random.choice(names + "z"))
        if kind == "partition":
            return Partition({name: capacity() for name in names}, random.randint(0, 2)), grouped
        tree = {
            g: Group(capacity(), random.choice([None, *names[:n]])) for n, g in enumerate(names)
        }
        return Laminar(tree, random.choice([None, 2, 4]), random.randint(0, 2)), grouped
    if kind in ("quotas", "crossing"):
        attributes = ["team"] if kind == "quotas" else ["team", "city", "sex"]
        return _random_quotas(attributes, random), elements(
            "attributes",
            lambda: {a: random.choice("abc") for a in attributes if random.random() < 0.9},
        )
    if kind == "budget":
        quotas = random.choice([_random_quotas(["team"], random), Quotas(budget=0)])
        return replace(quotas, budget=Decimal(random.randint(0, 30)) / 10), elements(
            "attributes",
            lambda: {"team": random.choice("abc"), "cost": f"0.{random.randrange(10)}"},
        )
    if kind == "graphic":
        edges = elements("edge", lambda: tuple(random.choices(names + "yz", k=2)))
        return Graphic(is_simple(edges)), edges
    if kind in ("transversal", "assigned"):
        slots = elements("slots", lambda: tuple(random.choices(names, k=random.randint(0, 3))))
        return Transversal({"a": random.randint(0, 3)}, assign=kind == "assigned"), slots
    vectors = elements("vector", lambda: tuple(random.choices([0, 0, 1, -1, 2], k=width)))
    linear = Linear(random.choice([None, 2, 3]))
    if kind == "linear":
        return linear, vectors
    oracle = Oracle(lambda some: linear.allows([Element(e.id, vector=e.data) for e in some]))  # type: ignore[arg-type]
    return oracle, [Element(element.id, data=element.vector) for element in vectors]


def _random_quotas(attributes: Sequence[str], random: Random) -> Quotas:
    total, at_most, at_least = random.randint(2, 5), {}, {}
    for attribute in attributes:
        named = {value: random.randint(0, 3) for value in "ab"} | {"a": random.randint(1, 3)}
        at_most[attribute] = random.choice([random.randint(1, 3), named])
        if random.random() < 0.6:
            at_least[attribute] = {"a": 1, "c": random.randint(0, 1)}
    return Quotas(total, at_most, at_least)  # type: ignore[arg-type]


def check_policy(
    policy: str | type[Policy], kinds: Sequence[str] = KINDS, cases: int = 40, seed: int = 0
) -> None:
    """Run a policy on small random cases. The first of each kind have 0, 1 and 2 elements.

    Args:
        policy: Its name or its class.
        kinds: Any of `KINDS` and `OTHER_KINDS`. Those that the policy does not fit are skipped.
        cases: How many to try of each kind.
        seed: Fixes the cases.

    Raises:
        BrokenContract: At the first case that fails, or if the policy fits none.
        InvalidArgument: If a kind is unknown.
    """
    if unknown := [kind for kind in kinds if kind not in KINDS + OTHER_KINDS]:
        known = ", ".join(KINDS + OTHER_KINDS)
        raise InvalidArgument(f"there is no kind {quoted(unknown[0])}. Give a list of {known}.")
    rule = find(policy) if isinstance(policy, str) else policy
    checked = 0
    for kind in kinds:
        for case in range(cases):
            random = Random(f"{seed} {kind} {case}")
            size = case if case < 3 else random.randint(3, 14)
            for _ in range(50):
                matroid, elements = random_instance(kind, size, random)
                fill = random.random() < 0.3
                if kind == "budget":
                    fill = fill and matroid.rank is not None  # To fill takes a number of seats.
                elif (fill or rule.max_rank is not None) and kind != "crossing":
                    matroid = bounded(matroid, elements)
                if serves(rule, matroid):
                    if problem := _first_problem(rule, Instance(matroid, elements), fill, random):
                        raise BrokenContract(
                            f"{rule.name}: {problem}, on {matroid} with {elements}"
                        )
                    checked += 1
                    break
    if not checked:
        raise BrokenContract(f"{rule.name} fits none of the matroids that were tried")


def _first_problem(
    rule: type[Policy], instance: Instance, fill: bool, random: Random
) -> str | None:
    matroid, elements = instance.matroid, instance.elements
    count, seed = Count(max(len(elements), 1)), random.getrandbits(64)
    order = random.sample(range(len(elements)), len(elements))
    arrivals, ranks = [elements[index] for index in order], running_ranks(order)

    def run(arrivals: list[Element], comparisons: Sequence[Comparison]) -> list[Decision]:
        secretary = Secretary(matroid, rule, count, seed, fill=fill)
        return list(map(secretary.offer, arrivals, comparisons))

    assigned = rule.names_slots or (isinstance(matroid, Transversal) and matroid.assign)
    secretary, decisions = Secretary(matroid, rule, count, seed, fill=fill), []
    for element, rank in zip(arrivals, ranks, strict=True):
        allowed = matroid.allows([*secretary.accepted, element])
        if not fill and not assigned and secretary.seats.chosen.fits(element) != allowed:
            return "it changed arrival.chosen, which only the Secretary may do"
        decisions.append(secretary.offer(element, rank))
    if assigned and any(d.accepted and d.slot is None for d in decisions):
        return "an acceptance names no slot"
    if any(run(arrivals, ranks) != decisions for _ in range(2)):
        return "the same seed gave other decisions"
    # The ids are numbered from the best of all, so they are the one way to learn of later arrivals.
    renamed = run([e._replace(id=f"e{n}") for n, e in enumerate(arrivals)], ranks)
    if [d._replace(id=e.id) for d, e in zip(renamed, arrivals, strict=True)] != decisions:
        return "a decision depended on an id, which may give away how later arrivals rank"
    asked = run(arrivals, [instance.compare] * len(order))
    if [decision._replace(place=0) for decision in asked] != decisions:
        return "questions gave other decisions than ranks"
    if run(arrivals, [Place(decision.place) for decision in asked]) != asked:
        return "a session by questions could not be rebuilt"
    if rule.improving_only and not fill and elements:
        trial = Trial(instance, seed, 0)
        if not set(trial.run(resolve(rule, matroid), short_cut=False)) <= set(trial.improving):
            return "it is marked improving_only, but accepted an element that was not improving"
    return None
