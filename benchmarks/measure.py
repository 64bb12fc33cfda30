"""What every benchmark shares."""

import os
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from lookleap.engine.trace import Trace
from lookleap.lab.generate import generate
from lookleap.traces import Reading, TableConstraint, read_trace

DATA = Path(os.environ.get("LOOKLEAP_DATA") or Path(__file__).parents[2] / "shared" / "data")
"""The public traces, which are not in the repository. docs/forecast.md names them."""
FLIGHTS, EXAM = DATA / "flights-2008.csv", DATA / "entrance-exam.csv"


@dataclass(frozen=True)
class Row:
    name: str
    measured: float
    baseline: float
    unit: str
    least: float | None = None
    most: float | None = None

    @property
    def ratio(self) -> float:
        return self.measured / self.baseline

    def __str__(self) -> str:
        met = (self.least or 0) <= self.ratio <= (self.most or float("inf"))
        target = f"≥ {self.least:.3g}" if self.least else f"≤ {self.most:.3g}" if self.most else ""
        measured, baseline = (
            f"{float(f'{v:.3g}'):,g} {self.unit}" for v in (self.measured, self.baseline)
        )
        cells = [
            self.name,
            measured,
            baseline,
            f"{self.ratio:.3g}",
            target,
            target and ("met" if met else "MISSED"),
        ]
        return f"| {' | '.join(cells)} |"


def in_turn(*measures: Callable[[], float], rounds: int = 3) -> list[float]:
    """Each measure's median. They take turns, so that a slow spell of the machine hits all."""
    samples = [[measure() for measure in measures] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*samples, strict=True)]


def flights() -> tuple[str, Trace]:
    """The flights of 2008 where they are at hand, and otherwise a random graph of their size."""
    if FLIGHTS.exists():
        constraint = TableConstraint(edge="origin,destination")
        return "flights", read_trace(FLIGHTS, constraint, Reading(score="count")).trace
    return "a generated graph", generate("random-graph", 5_366, 304).trace()


def exam() -> tuple[str, Trace]:
    """200 seats under one quota: for the exam's candidates if at hand, or as many made-up ones."""
    if EXAM.exists():
        flags = TableConstraint(pick=200, quota="gender=120")
        return "the exam", read_trace(EXAM, flags, Reading(score="physics")).trace
    return "generated applicants", generate("applicants", 43_303, 200).trace()
