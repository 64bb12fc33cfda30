"""The reference figures, and the public data that is kept beside the checkout and not in it."""

import tomllib
from pathlib import Path

import pytest

from lookleap.engine import Element, Graphic, Group, Laminar, Linear, Transversal, Uniform
from lookleap.engine.matroids.graphic import is_simple

ROOT = Path(__file__).parents[1]
EXPECTED = tomllib.loads((ROOT / "tests" / "engine/policies/reference.toml").read_text("utf-8"))

_FOLDER = ROOT.parent / "shared"
needs_reference = pytest.mark.skipif(
    not (_FOLDER / "data").exists(), reason="the public data is not beside the clone"
)
PLACEMENT = _FOLDER / "data" / "campus-placement.csv"
PROSPECTS = _FOLDER / "data" / "nba-prospects.csv"
FLIGHTS = _FOLDER / "data" / "flights-2008.csv"
CASES = _FOLDER / "cases"


def instance(name):
    """A reference instance's matroid, and its elements, best first."""
    given = EXPECTED["instances"][name]

    def elements(field, values):
        return [Element(str(n), **{field: value}) for n, value in enumerate(values)]

    if "pick" in given:
        return Uniform(given["pick"]), elements("group", [None] * given["size"])
    if "edges" in given:
        edges = elements("edge", map(tuple, given["edges"].split()))
        return Graphic(is_simple(edges)), edges
    if "slots" in given:
        return Transversal(), elements("slots", map(tuple, given["slots"].split()))
    if "vectors" in given:
        return Linear(2), elements("vector", (tuple(map(int, v)) for v in given["vectors"].split()))
    quotas = list(given["quotas"].items())

    def innermost(members, start=0):
        around = (n for n in range(start, len(quotas)) if set(members) <= set(quotas[n][0]))
        return next(map(str, around), None)

    groups = {
        str(n): Group(cap, innermost(members, n + 1)) for n, (members, cap) in enumerate(quotas)
    }
    return Laminar(groups), elements("group", (innermost(str(n)) for n in range(given["size"])))
