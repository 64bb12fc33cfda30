"""Runs the benchmarks that are named, or all, and prints a Markdown table."""

import sys

from benchmarks import doors, engine, journal, service, shifts, tenants

BENCHMARKS = [
    service.one_client,
    service.many_clients,
    service.streamed,
    doors.shared_session,
    doors.http_offer,
    engine.against_networkx,
    engine.scaling,
    engine.memory,
    engine.short_cut,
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
    if set(sys.argv[1:]) - set(known):
        sys.exit(f"Name any of: {', '.join(known)}")
    print("| Measure | Lookleap | Baseline | Ratio | Target | |\n|---|--:|--:|--:|--:|---|")
    for name in sys.argv[1:] or known:
        for row in known[name]():
            print(row, flush=True)
