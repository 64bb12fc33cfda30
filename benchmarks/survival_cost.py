"""How the cost of `survival` grows, beside `greedy-improving` on the same generated streams.

Run it with `python -m benchmarks.survival_cost`.
"""

from benchmarks.engine import microseconds, shuffled
from lookleap.lab.generate import generate

SHAPES = [
    ("applicants", 10_000, 100),
    ("applicants", 100_000, 100),
    ("applicants", 10_000, 1_000),
    ("random-graph", 5_000, 100),
    ("random-graph", 5_000, 1_000),
    ("random-graph", 50_000, 1_000),
    ("vectors", 1_000, 30),
]

if __name__ == "__main__":
    print("| Matroid | Arrivals | Rank | A session | Against `greedy-improving` |")
    print("|---|--:|--:|--:|--:|")
    for kind, size, rank in SHAPES:
        trace = generate(kind, size, rank).trace()
        arrivals = shuffled(trace)
        cost, baseline = (microseconds(p, arrivals) for p in ("survival", "greedy-improving"))
        shape = f"{trace.matroid.kind} | {size:,} | {rank:,}"
        print(f"| {shape} | {cost * size / 1e6:.2f} s | {cost / baseline:.0f} × |", flush=True)
