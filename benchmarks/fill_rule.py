"""How the fill rule's constants trade empty seats against the guarantee, on generated traces.

Run it with `python -m benchmarks.fill_rule`.
"""

from itertools import product
from statistics import mean
from unittest.mock import patch

from lookleap.engine import filling
from lookleap.lab.compare import compare
from lookleap.lab.generate import generate

SHAPES = [
    ("applicants", 100, 5),
    ("applicants", 400, 20),
    ("applicants", 1_000, 10),
    ("tight-laminar", 200, 4),
    ("multigraph", 200, 8),
    ("random-graph", 300, 30),
    ("shifts", 200, 14),
    ("vectors", 120, 6),
]

if __name__ == "__main__":
    traces = [generate(*shape).trace() for shape in SHAPES]
    print(
        "| Stretch | Tail | Filled | Filled, worst shape | Value | Proven | Proven, worst shape |"
    )
    print("|--:|--:|--:|--:|--:|--:|--:|")
    for stretch, tail in [(2, 0.1), *product([4, 6, 10], [0.05, 0.1, 0.2])]:
        with patch.multiple(filling, STRETCH=stretch, TAIL=tail):
            results = [compare(t, ["auto"], 100, seed=0, fill=True).results[0] for t in traces]
        filled = [result.filled.value for result in results]
        value = [result.value_share.value for result in results if result.value_share]
        proven = [result.plan.guarantee.share or 0.0 for result in results]
        figures = mean(filled), min(filled), mean(value), mean(proven), min(proven)
        cells = " | ".join(f"{figure:.1%}" for figure in figures)
        print(f"| {stretch} | {tail:.0%} | {cells} |", flush=True)
