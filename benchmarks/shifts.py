"""An arrival's cost on shifts, where there are twice as many people as seats."""

from collections.abc import Iterator
from functools import partial
from random import Random

from benchmarks.engine import Stream, microseconds
from benchmarks.measure import Row, in_turn
from lookleap.engine import Element, Transversal


def _stream(slots: int, capacity: int) -> Stream:
    """Each person can take one to three of the slots."""
    random, names = Random(1), [f"s{n}" for n in range(slots)]
    positions = range(1, 2 * slots * capacity + 1)
    elements = [
        Element(str(n), slots=tuple(random.sample(names, random.randint(1, 3)))) for n in positions
    ]
    ranks = [random.randint(1, n) for n in positions]
    return Transversal(dict.fromkeys(names, capacity)), elements, ranks


def larger_shifts() -> Iterator[Row]:
    """Linked slots are the bad case: a circuit spans them all, so no flat cost is aimed at."""
    for what, shapes, most in [
        ("capacity", [(7, 500), (7, 50)], 2),
        ("slots", [(2_000, 1), (200, 1)], 2),
        ("linked slots", [(100, 10), (10, 10)], None),
    ]:
        streams = [_stream(*shape) for shape in shapes]
        for policy in ("matching", "greedy-improving"):
            large, small = in_turn(*(partial(microseconds, policy, s) for s in streams), rounds=5)
            yield Row(f"An arrival at 10 × the {what}: `{policy}`", large, small, "µs", most=most)
