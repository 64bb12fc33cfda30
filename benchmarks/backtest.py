"""What a backtest costs, beside a comparison of the same file."""

import time
from collections.abc import Iterator
from typing import Any

from benchmarks.measure import DATA, Row
from lookleap.lab.backtest import backtest
from lookleap.lab.compare import compare
from lookleap.lab.generate import generate
from lookleap.lab.workers import all_cores

DELAYS = DATA / "rounds" / "delays.csv"


def backtest_time() -> Iterator[Row]:
    """Each reads the file and tries its default policies, on all cores."""
    log: Any = DELAYS if DELAYS.exists() else generate("alerts", 25_505, 50).records()
    name, score = ("delays", "late") if DELAYS.exists() else ("generated alerts", "score")
    began = time.perf_counter()
    backtest(log, every="day", time="time", score=score, pick=50, seed=0, workers=all_cores())
    between = time.perf_counter()
    compare(log, score=score, pick=50, seed=0, workers=all_cores())
    seconds = between - began, time.perf_counter() - between
    yield Row(f"`backtest` of {name}, against `compare`", *seconds, "s", most=1.25)
