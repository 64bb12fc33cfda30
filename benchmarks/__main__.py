"""Runs the benchmarks that are named, or all, and prints Markdown tables."""

import sys

from benchmarks import (
    backtest,
    engine,
    forecast,
    forecast_value,
    journal,
    pacing,
    pacing_cost,
    pacing_settings,
    quality,
    recovery,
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
    forecast.forecast_hard_kinds,
    forecast.questions,
    forecast_value.rotas,
    forecast_value.rhythm,
    forecast_value.next_bar,
    pacing_cost.durable_pacing,
    pacing_cost.pacing_scaling,
    recovery.restart_under_load,
    recovery.quick_restart,
    recovery.creation,
    recovery.watchers,
    service.beside_survival,
    service.idle_sessions,
    shifts.larger_shifts,
    journal.stored_arrivals,
    journal.stored_sessions,
    tenants.beside_a_rival,
    tenants.beside_the_worst_rival,
]
TABLES = {
    "quality": quality.seats,
    "quality_graphs": quality.graphs,
    "quality_generated": quality.generated,
    "recorded_rounds": pacing.recorded_rounds,
    "forecast_on_rounds": pacing.forecast_on_rounds,
    "expected_count": pacing_settings.expected_count,
    "random_orders": pacing_settings.random_orders,
    "minimums": pacing_settings.minimums,
    "other_settings": pacing_settings.other_settings,
    "without_history": pacing_settings.without_history,
}
"""These measure the decisions and not the time, and each prints a table of its own."""

if __name__ == "__main__":
    known = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    if set(sys.argv[1:]) - {*known, *TABLES}:
        sys.exit(f"Name any of: {', '.join([*known, *TABLES])}")
    names = sys.argv[1:] or [*known, *TABLES]
    if known.keys() & names:
        print("| Measure | Lookleap | Baseline | Ratio | Target | |\n|---|--:|--:|--:|--:|---|")
    for name in filter(known.__contains__, names):
        for row in known[name]():
            print(row, flush=True)
    for name in filter(TABLES.__contains__, names):
        for line in TABLES[name]():
            print(line, flush=True)
