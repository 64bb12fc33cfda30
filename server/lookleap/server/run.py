"""Starts and stops a server."""

import asyncio
import logging
import os
import signal
import tempfile
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from datetime import timedelta
from importlib.metadata import version
from typing import Any, TypeAlias

from grpc_health.v1 import health_pb2_grpc
from grpc_health.v1.health import SERVICE_NAME as HEALTH_SERVICE
from grpc_reflection.v1alpha import reflection

from lookleap.server.api.service import SERVICE, Service
from lookleap.server.config import Config
from lookleap.server.journal import Journal, Writer
from lookleap.server.runtime import auth, open_files
from lookleap.server.runtime.logs import log
from lookleap.server.runtime.loop import LoopThread, on_own_loop
from lookleap.server.runtime.metrics import Metrics
from lookleap.server.runtime.scheduler import Scheduler
from lookleap.server.sessions.manager import SessionManager
from lookleap.server.transport import health
from lookleap.server.transport.addresses import bind, check_free, split, with_port
from lookleap.server.transport.grpc import add_service, new_server
from lookleap.v1.status import Unavailable

_GRACE_SECONDS = 4
_STOP_SECONDS = 4.5
_THREADS = 256  # They start on demand. With few, slow sessions would queue the quick ones.
_TENANT_THREADS = 4

Addresses: TypeAlias = dict[str, str]
"""HOST:PORT as bound, for "listen", and for "http", "metrics" and "health" if they are served."""


@asynccontextmanager
async def running(config: Config) -> AsyncIterator[str]:
    """Serve on the running event loop until the block ends.

    The server should have the loop to itself, and replaces the loop's default executor.

    Args:
        config: The server's options.

    Yields:
        The gRPC address as HOST:PORT, with the port that was bound.

    Raises:
        InvalidArgument: An option is wrong.
        FailedPrecondition: An address or the journal cannot be used.

    Example:
        >>> import asyncio, tempfile
        >>> async def main(folder):
        ...     async with running(Config(f"sqlite:///{folder}/journal.db")) as address:
        ...         return address.partition(":")[0]
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     asyncio.run(main(folder))
        '127.0.0.1'
    """
    async with _serving(config) as addresses:
        yield addresses["listen"]


@asynccontextmanager
async def _serving(config: Config) -> AsyncIterator[Addresses]:
    for flag, address in [("--listen", config.listen), ("--http", config.http)]:
        if address is not None:
            auth.check_exposure(config, split(flag, address)[0], flag)
            check_free(flag, address)  # Before the journal is touched.
    credentials = auth.credentials(config)
    tokens = auth.Tokens(config.tokens) if config.tokens else None
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_THREADS, "lookleap"))

    async with AsyncExitStack() as stack:
        journal = Journal(config.db, create=config.create)
        stack.callback(journal.close)
        metrics = Metrics(lambda: journal.count_open(time.time()))
        writer = Writer(journal, metrics.commit_seconds.observe)
        stack.push_async_callback(writer.close)
        ports = ["listen", *(p for p in ("http", "metrics", "health") if getattr(config, p))]
        connections, checks, addresses = open_files.divide(ports), await health.serving(), {}
        if config.metrics:
            from lookleap.server.transport.http.monitoring import serve_metrics

            bound = check_free("--metrics", config.metrics)
            monitoring = serve_metrics(metrics.registry, checks, bound, connections["metrics"])
            addresses["metrics"] = with_port(config.metrics, stack.enter_context(monitoring))

        server = new_server(config.limits, connections["listen"])
        scheduler = Scheduler(_TENANT_THREADS if tokens else _THREADS // 4)
        sessions = SessionManager(journal, writer, scheduler, metrics, config.limits)
        service = Service(sessions, scheduler, metrics, config.limits, tokens)
        add_service(service, metrics, server)
        if config.http:
            from lookleap.server.transport.http.app import App
            from lookleap.server.transport.http.listener import Listener, tls_context

            bound = check_free("--http", config.http)
            most = min(connections["http"], config.limits.http_connections)
            app = App(service, metrics, checks, config, bound[0], most)
            web = Listener(app, bound, most, tls=tls_context(config), grace=_GRACE_SECONDS)
            stack.push_async_callback(web.wait_closed)
            addresses["http"] = with_port(config.http, web.port)
        names = [SERVICE, HEALTH_SERVICE, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(names, server)
        listeners = [("listen", server, config.listen, credentials)]
        if config.health:
            plain = new_server(config.limits, connections["health"])
            listeners.insert(0, ("health", plain, config.health, None))
        for name, listener, address, secured in listeners:
            health_pb2_grpc.add_HealthServicer_to_server(checks, listener)
            addresses[name] = bind(listener, f"--{name}", address, secured)
            await listener.start()
            # Only decisions need the grace. Watchers of health would use it up a second time.
            stack.push_async_callback(listener.stop, _GRACE_SECONDS if listener is server else None)
        if config.http:
            stack.callback(web.close)  # So that both transports use the same grace.
        stack.callback(sessions.watchers.stop)
        stack.push_async_callback(checks.enter_graceful_shutdown)
        stack.callback(asyncio.create_task(health.follow(journal, checks, metrics)).cancel)
        if config.expire_after is not None:
            expiry = asyncio.create_task(_expire(journal, writer, config.expire_after))
            stack.callback(expiry.cancel)

        log("serving", logging.INFO, trace=False, version=version("lookleap"), **addresses)
        yield addresses
    log("stopped")


@contextmanager
def started(config: Config) -> Iterator[Addresses]:
    """Run a server on a thread of this process until the block ends.

    Args:
        config: The server's options.

    Yields:
        HOST:PORT as bound, by the name of each address that `config` sets: "listen", and any of
        "http", "metrics" and "health".

    Raises:
        InvalidArgument: An option is wrong.
        FailedPrecondition: An address or the journal cannot be used.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     with started(Config(f"sqlite:///{folder}/journal.db", http="127.0.0.1:0")) as found:
        ...         sorted(found)
        ['http', 'listen']
    """
    logging.getLogger("asyncio").addFilter(_is_no_spurious_wakeup)
    with on_own_loop(_serving(config)) as addresses:
        yield addresses


@contextmanager
def embedded(db: str | None = None, transport: str = "listen", **options: Any) -> Iterator[str]:
    """Run a server on a thread of this process until the block ends, with no setup.

    Args:
        db: The journal's URL. Without one, the journal is a temporary file.
        transport: Which address to yield: "listen" for gRPC, or "http".
        **options: The other fields of `Config`.

    Yields:
        The address as HOST:PORT.

    Raises:
        InvalidArgument: An option is wrong.
        FailedPrecondition: An address or the journal cannot be used.

    Example:
        >>> from lookleap.client import Client
        >>> with embedded() as address, Client(address) as client:
        ...     client.list_sessions()
        []
    """
    transport = options.pop("door", transport)  # Its name in earlier releases.
    with (
        tempfile.TemporaryDirectory(prefix="lookleap-") as folder,
        started(Config(db or f"sqlite:///{folder}/journal.db", **options)) as addresses,
    ):
        yield addresses[transport]


def serve_until_signalled(
    config: Config, ready: Callable[[Addresses], object] | None = None
) -> None:
    """Serve until SIGTERM or Ctrl-C, and then end the process within five seconds.

    This is what `lookleap serve` runs. Call it from the main thread, which only waits, so that
    nothing which blocks or computes can hold it up. It raises the soft limit on open files.

    Args:
        config: The server's options.
        ready: Called with the addresses once the server listens, on a thread of its own.

    Raises:
        InvalidArgument: An option is wrong.
        FailedPrecondition: An address or the journal cannot be used.
    """
    open_files.raise_limit()
    signals: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: signals.append(received))
        for number in (signal.SIGTERM, signal.SIGINT)
    }
    thread = LoopThread(_serving(config))
    thread.start()
    while thread.is_alive() and not signals:
        thread.join(0.05)
        if ready and thread.entered.done() and not thread.entered.exception():
            threading.Thread(target=ready, args=[thread.entered.result()], daemon=True).start()
            ready = None
    thread.stop.set_result(None)
    thread.join(_STOP_SECONDS)
    if thread.is_alive():  # As safe as a kill: whatever was answered is committed.
        log("unfinished work abandoned", logging.WARNING)
        os._exit(0)
    for number, handler in handlers.items():
        signal.signal(number, handler)
    thread.entered.result()


def _is_no_spurious_wakeup(record: logging.LogRecord) -> bool:
    """When two event loops use gRPC, each event wakes both, and the loser logs a harmless error."""
    blocked = record.exc_info and record.exc_info[0] is BlockingIOError
    return not (blocked and "PollerCompletionQueue" in record.getMessage())


async def _expire(journal: Journal, writer: Writer, after: timedelta) -> None:
    """Delete in small steps, so that decisions are committed in between."""
    seconds = after.total_seconds()
    while True:
        with suppress(Unavailable):  # It is logged, and the next round tries again.
            while count := await writer.run_long(
                lambda: journal.expire(time.time() - seconds, 100)
            ):
                log("sessions expired", count=count)
        await asyncio.sleep(min(max(seconds / 10, 0.1), 600))
