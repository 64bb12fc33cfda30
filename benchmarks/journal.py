"""What must cost the same in a large journal as in a small one."""

import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import median

import grpc
import sqlalchemy as sa
from prometheus_client import generate_latest

from benchmarks.measure import Row, in_turn
from benchmarks.service import pick
from lookleap.client import Client, Uniform
from lookleap.server import Limits, embedded
from lookleap.server.journal import Journal, Record
from lookleap.server.journal.database import connect
from lookleap.server.runtime.metrics import Metrics
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.secretary_pb2_grpc import SecretaryServiceStub

_SIZES = (200_000, 20_000)
_SESSIONS = """
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < :count)
    INSERT INTO sessions (tenant, name, session, seed) SELECT 't', 'n' || i, :bytes, '1' FROM n"""
_MEMBERS = "INSERT INTO series_members SELECT key, 't', 's' || (key % 2), name, key FROM sessions"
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
                for statement in (_SESSIONS, _MEMBERS, _CLOSINGS):
                    connection.execute(sa.text(statement), {"count": size, "bytes": bytes(100)})
                if database == "PostgreSQL":  # As autovacuum would, since it changes the plans.
                    connection.exec_driver_sql("ANALYZE")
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

    def series(journal: Journal) -> Callable[[], object]:
        return partial(journal.series, "t", "s0", None, 8)

    def series_page(journal: Journal) -> Callable[[], object]:
        return partial(journal.summaries, "t", "n1", 101, time.time(), "s0")

    def heads(journal: Journal) -> Callable[[], object]:
        return partial(journal.heads, range(1, 201))

    def replace_a_note(journal: Journal) -> Callable[[], object]:
        return lambda: journal.set_notes(1, "id", str(time.perf_counter()).encode())

    calls = {
        "A page of `ListSessions`": page,
        "A page of a series": series_page,
        "The last 8 of a series": series,
        "A poll for 200 watchers": heads,
        "Replacing a note": replace_a_note,
        "`/metrics`": scrape,
    }
    for database in ("PostgreSQL", "SQLite"):
        with _journals(database) as journals:
            if database == "SQLite":
                yield _first_erasure(journals[0])
            for name, call in calls.items():
                large, small = in_turn(*(partial(_milliseconds, call(j)) for j in journals))
                yield Row(f"{name} at 10 × the sessions, {database}", large, small, "ms", most=2)


def _first_erasure(journal: Journal) -> Row:
    """It reads the whole file."""
    header, waits = journal.create("t", "busy", b"", "1", None), [0.0]
    assert header is not None
    with ThreadPoolExecutor(1) as thread:
        began, deleting = time.perf_counter(), thread.submit(journal.delete, "t", "n2")
        while not deleting.done():
            sent = time.perf_counter()
            journal.append([Record(header.key, len(waits), 1, None, b"")])
            waits.append(time.perf_counter() - sent)
            time.sleep(0.001)
        whole = time.perf_counter() - began
    name = "The longest commit during a first erasure on SQLite, beside that erasure"
    return Row(name, 1000 * max(waits), 1000 * whole, "ms")


def stored_arrivals() -> Iterator[Row]:
    def store_one_batch(size: int) -> str:
        """As the first release stored a message: in one record, however long."""
        name, run = client.create_session(Uniform(1), count=size + 1).name, pb.Run()
        for n in range(1, size + 1):
            run.arrivals.add(position=n, id=str(n), rank=n)
            run.decisions.add(position=n, id=str(n), reason=pb.REASON_STILL_LOOKING)
        with closing(Journal(db)) as journal:
            header = journal.find("default", name)
            assert header is not None
            journal.append([Record(header.key, 1, size, None, run.SerializeToString())])
        return name

    def for_each_page(size: int) -> float:
        request = pb.ListDecisionsRequest(session=store_one_batch(size), page_token="1")
        pages, began = 0, time.perf_counter()
        while request.page_token:
            request.page_token, pages = stub.ListDecisions(request).next_page_token, pages + 1
        return 1000 * (time.perf_counter() - began) / pages

    def read_twice(names: list[str]) -> None:
        for name in names:  # Each pushes the other out of memory.
            client.get_session(name)

    with ExitStack() as stack:
        db = f"sqlite:///{stack.enter_context(tempfile.TemporaryDirectory())}/journal.db"
        address = stack.enter_context(embedded(db, limits=Limits(cached_sessions=1)))
        client = stack.enter_context(Client(address))
        stub = SecretaryServiceStub(stack.enter_context(grpc.insecure_channel(address)))
        large, small = in_turn(*(partial(for_each_page, size) for size in _SIZES))
        yield Row("A page of `ListDecisions` at 10 × the stored batch", large, small, "ms", most=2)

        twins = ([client.replay(pick(n // 2)).session.name for _ in "ab"] for n in _SIZES)
        large, small = in_turn(*(partial(_milliseconds, partial(read_twice, t)) for t in twins))
        yield Row("Reading a closed session of 10 × the length", large / 2, small / 2, "ms", most=2)
