"""Runs the benchmarks that are named, or all, and prints Markdown tables."""

import sys

from benchmarks import (
    backtest,
    engine,
    forecast,
    journal,
    quality,
    release,
    service,
    shifts,
    tenants,
    transports,
)

BENCHMARKS = [
    service.one_client,
    service.many_clients,
    service.streamed,
    transports.shared_session,
    transports.http_offer,
    release.against_release,
    engine.against_networkx,
    engine.scaling,
    engine.memory,
    engine.short_cut,
    backtest.backtest_time,
    forecast.durable_forecast,
    forecast.forecast_scaling,
    forecast.questions,
    service.beside_survival,
    service.idle_sessions,
    shifts.larger_shifts,
    journal.stored_arrivals,
    journal.stored_sessions,
    tenants.beside_a_rival,
    tenants.beside_the_worst_rival,
]

if __name__ == "__main__":
    known = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    if set(sys.argv[1:]) - {*known, "quality"}:
        sys.exit(f"Name any of: {', '.join(known)}, quality")
    names = sys.argv[1:] or [*known, "quality"]
    if names != ["quality"]:
        print("| Measure | Lookleap | Baseline | Ratio | Target | |\n|---|--:|--:|--:|--:|---|")
    for name in filter(known.__contains__, names):
        for row in known[name]():
            print(row, flush=True)
    if "quality" in names:
        for line in quality.table():
            print(line, flush=True)
