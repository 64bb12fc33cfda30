"""Reference figures and public traces, which are kept beside the checkout and not in it."""

import json
from pathlib import Path

import pytest

from lookleap.engine import Element, Graphic, Group, Laminar, Linear, Transversal, Uniform
from lookleap.engine.matroids.graphic import is_simple

ROOT = Path(__file__).parents[1]
_FOLDER = ROOT.parent / "shared"

needs_reference = pytest.mark.skipif(
    not _FOLDER.exists(), reason="the reference figures and public traces are not beside the clone"
)
EXPECTED = json.loads((_FOLDER / "expected.json").read_text()) if _FOLDER.exists() else {}
PLACEMENT = _FOLDER / "data" / "campus-placement.csv"
PROSPECTS = _FOLDER / "data" / "nba-prospects.csv"
FLIGHTS = _FOLDER / "data" / "flights-2008.csv"


def instance(name):
    """A reference instance's matroid, and its elements, best first."""
    given = EXPECTED["instances"][name]

    def elements(field, values):
        return [Element(str(n), **{field: value}) for n, value in enumerate(values)]

    if "uniform" in given:
        return Uniform(given["uniform"]), elements("group", [None] * given["count"])
    if "edges" in given:
        edges = elements("edge", map(tuple, given["edges"]))
        return Graphic(is_simple(edges)), edges
    if "slots" in given:
        return Transversal(), elements("slots", map(tuple, given["slots"]))
    if "binary_vectors" in given:
        return Linear(2), elements("vector", (tuple(map(int, v)) for v in given["binary_vectors"]))
    quotas = given["quotas"]  # Inner ones come first.

    def innermost(members, start=0):
        around = (n for n in range(start, len(quotas)) if set(members) <= set(quotas[n][0]))
        return next(map(str, around), None)

    groups = {
        str(n): Group(cap, innermost(members, n + 1)) for n, (members, cap) in enumerate(quotas)
    }
    return Laminar(groups), elements("group", (innermost([n]) for n in range(given["count"])))
