"""What must cost the same in a large journal as in a small one, on both databases."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import median

import sqlalchemy as sa
from prometheus_client import generate_latest

from benchmarks.measure import Row, in_turn
from lookleap.server.journal import Journal
from lookleap.server.journal.database import connect
from lookleap.server.metrics import Metrics

_SIZES = (200_000, 20_000)
_SESSIONS = """
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < :count)
    INSERT INTO sessions (tenant, name, session, seed) SELECT 't', 'n' || i, :bytes, '1' FROM n"""
_CLOSINGS = "INSERT INTO records SELECT key, 1, 1, 1, :bytes FROM sessions WHERE key % 10 > 0"


@contextmanager
def _journals(database: str) -> Iterator[list[Journal]]:
    """One of each size, in which nine sessions in ten are closed."""
    with ExitStack() as stack:
        if database == "PostgreSQL":
            postgres = stack.enter_context(import_module("tests.postgres").Postgres())
            urls = [postgres.new_database() for _ in _SIZES]
        else:
            folder = stack.enter_context(tempfile.TemporaryDirectory(dir=Path(__file__).parent))
            urls = [f"sqlite:///{folder}/{size}.db" for size in _SIZES]
        for url, size in zip(urls, _SIZES, strict=True):
            with (engine := connect(url)).connect() as connection:
                for statement in (_SESSIONS, _CLOSINGS):
                    connection.execute(sa.text(statement), {"count": size, "bytes": bytes(100)})
            engine.dispose()
        yield [stack.enter_context(closing(Journal(url))) for url in urls]


def _milliseconds(call: Callable[[], object]) -> float:
    def once() -> float:
        began = time.perf_counter()
        call()
        return 1000 * (time.perf_counter() - began)

    return median(once() for _ in range(21))


def stored_sessions() -> Iterator[Row]:
    def page(journal: Journal) -> Callable[[], object]:
        return partial(journal.summaries, "t", "n1", 101, time.time())

    def scrape(journal: Journal) -> Callable[[], object]:
        return partial(generate_latest, Metrics(partial(journal.count_open, time.time())).registry)

    for database in ("PostgreSQL", "SQLite"):
        with _journals(database) as journals:
            for name, call in [("A page of `ListSessions`", page), ("`/metrics`", scrape)]:
                large, small = in_turn(*(partial(_milliseconds, call(j)) for j in journals))
                yield Row(f"{name} at 10 × the sessions, {database}", large, small, "ms", most=2)
