"""`pacing` beside `last-cutoff` on recorded rounds, each in its true order."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from benchmarks.measure import DATA
from lookleap.lab.backtest import BacktestReport, PolicyResult, backtest
from lookleap.lab.compare import Result
from lookleap.lab.workers import all_cores

ROUNDS = DATA / "rounds"
_SLACK = 0.02
"""How far value and filled may fall short of the reference."""

_DAILY = {"time": "time", "every": "day"}
_READING: dict[str, dict[str, Any]] = {
    "delays": {"score": "late", **_DAILY},
    "hotel": {"score": "revenue", "time": "booked", "round": "week"}
    | {"start": "2001-01-01", "until": "2001-12-31"},
    "orders": {"score": "value", **_DAILY},
    "rides": {"score": "fare", **_DAILY},
    "jobs": {"score": "hours", **_DAILY},
    "houses": {"score": "area", "time": "date", "every": "month"},
    "bids": {"score": "bid", "time": "time", "round": "auction"}
    | {"start": "2001-01-01", "until": "2001-01-07"},
}


class Case(NamedTuple):
    file: str
    flags: dict[str, Any]
    value: float
    filled: float
    """With `value`, what a separate and literal implementation of `pacing` gets."""


def _budget(amount: int, cost: str, **flags: Any) -> dict[str, Any]:
    return {"budget": amount, "cost": cost, **flags}


CASES = [
    Case("delays", {"pick": 50}, 0.876, 1),
    Case("hotel", {"pick": 12}, 0.909, 1),
    Case("orders", {"pick": 3}, 0.811, 0.92),
    Case("rides", {"pick": 10}, 0.935, 1),
    Case("jobs", {"pick": 8}, 0.891, 0.99),
    Case("houses", {"pick": 90}, 0.975, 0.98),
    Case("bids", {"pick": 1}, 0.72, 0.77),
    Case("delays", {"pick": 50, "quota": "airport=18"}, 0.862, 0.97),
    Case("hotel", {"pick": 12, "quota": "segment=4"}, 0.867, 1),
    Case("rides", {"pick": 10, "quota": "borough=5"}, 0.925, 0.99),
    Case("hotel", _budget(120, "nights", per_cost=True), 0.911, 0.96),
    Case("orders", _budget(1_600, "units", per_cost=True), 0.857, 0.9),
    Case("jobs", _budget(15, "gpus", per_cost=True), 0.944, 0.98),
    Case("houses", _budget(100_000_000, "price", per_cost=True), 0.973, 0.98),
    Case("hotel", _budget(120, "nights", per_cost=True, quota="segment=10"), 0.841, 0.86),
    Case("hotel", _budget(120, "nights"), 0.981, 0.99),
    Case("jobs", _budget(15, "gpus"), 0.938, 0.98),
    Case("houses", _budget(100_000_000, "price"), 1.009, 0.99),
]


def recorded_rounds() -> Iterator[str]:
    if not ROUNDS.exists():
        yield f"\nThe recorded rounds are not in {ROUNDS}. Set LOOKLEAP_DATA."
        return
    yield "\n| File | Constraint | `pacing` | `last-cutoff` | Reference value / filled | |"
    yield "|---|---|---|---|---|---|"
    for file, flags, value, filled in CASES:
        ours, cutoff = run(file, ["pacing", "last-cutoff"], **flags).results
        _, our_value, our_filled = means(ours)
        misses = ["value"] * (our_value < value - _SLACK) + ["filled"] * (
            our_filled < filled - _SLACK
        )
        misses += ["behind `last-cutoff`"] * ("pick" in flags and our_value <= means(cutoff)[1])
        verdict = f"MISSED: {', '.join(misses)}" if misses else "met"
        cells = [file, as_flags(flags), text(ours), text(cutoff), f"{value} / {filled}", verdict]
        yield f"| {' | '.join(cells)} |"


def forecast_on_rounds() -> Iterator[str]:
    """What a first round gets, and what the history is worth as a clock alone."""
    if not ROUNDS.exists():
        return
    yield "\n| File | Constraint | `forecast`, no history | `forecast`, with history |"
    yield "|---|---|---|---|"
    for file, flags, *_ in CASES:
        if set(flags) == {"pick"}:
            reports = (run(file, ["forecast"], history_rounds=n, **flags) for n in (0, 8))
            cells = [file, as_flags(flags), *(text(report.results[0]) for report in reports)]
            yield f"| {' | '.join(cells)} |"


def run(file: str, policies: list[str], **flags: Any) -> BacktestReport:
    flags = _READING[file] | flags
    return backtest(ROUNDS / f"{file}.csv", policies, seed=0, workers=all_cores(), **flags)


def means(result: PolicyResult | Result) -> tuple[float, float, float]:
    """Share, value and filled."""
    share, value, filled = (
        mean.value if mean else float("nan")
        for mean in (result.share, result.value_share, result.filled)
    )
    return share, value, filled


def text(result: PolicyResult | Result) -> str:
    return "{:.2f} / {:.3f} / {:.2f}".format(*means(result))


def as_flags(flags: dict[str, Any]) -> str:
    words = (f"--{name.replace('_', '-')}" + f" {v}" * (v is not True) for name, v in flags.items())
    return f"`{' '.join(words)}`"
