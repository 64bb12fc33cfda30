"""Starts and stops a server."""

import asyncio
import logging
import os
import signal
import socket
import tempfile
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from datetime import timedelta
from typing import Any, TypeAlias

import grpc
from grpc_health.v1 import health_pb2_grpc
from grpc_health.v1.health import SERVICE_NAME as HEALTH_SERVICE
from grpc_reflection.v1alpha import reflection
from prometheus_client import start_http_server

from lookleap.engine.errors import FailedPrecondition, InvalidArgument, quoted
from lookleap.server.api.service import SERVICE, Service
from lookleap.server.config import Config
from lookleap.server.journal import Journal, Writer
from lookleap.server.runtime import auth
from lookleap.server.runtime.logs import log
from lookleap.server.runtime.loop import MeteredLoop
from lookleap.server.runtime.metrics import Metrics
from lookleap.server.runtime.scheduler import Scheduler
from lookleap.server.sessions.manager import SessionManager
from lookleap.server.transport import health
from lookleap.server.transport.grpc import add_service
from lookleap.v1.status import Unavailable

_GRACE_SECONDS = 4
_STOP_SECONDS = 4.5
_THREADS = 256  # They start on demand. With few, slow sessions would queue the quick ones.
_TENANT_THREADS = 4

Addresses: TypeAlias = dict[str, str]
"""HOST:PORT as bound, for "listen", and for "http", "metrics" and "health" if they are served."""


@asynccontextmanager
async def running(config: Config) -> AsyncIterator[str]:
    """Serve on the running event loop, which it should have to itself, and yield the address."""
    async with _serving(config) as addresses:
        yield addresses["listen"]


@asynccontextmanager
async def _serving(config: Config) -> AsyncIterator[Addresses]:
    for flag, address in [("--listen", config.listen), ("--http", config.http)]:
        if address is not None:
            auth.check_exposure(config, _split(flag, address)[0], flag)
            _check_free(flag, address)  # Before the journal is touched.
    credentials = auth.credentials(config)
    tokens = auth.Tokens(config.tokens) if config.tokens else None
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_THREADS, "lookleap"))

    async with AsyncExitStack() as stack:
        journal = Journal(config.db, create=config.create)
        stack.callback(journal.close)
        metrics = Metrics(lambda: journal.count_open(time.time()))
        writer = Writer(journal, metrics.commit_seconds.observe)
        stack.push_async_callback(writer.close)
        addresses = {}
        if config.metrics:
            host, port = _check_free("--metrics", config.metrics)
            http, _ = start_http_server(port, host, metrics.registry)
            stack.callback(http.server_close)
            stack.callback(http.shutdown)
            addresses["metrics"] = _with_port(config.metrics, http.server_port)

        server, checks = _server(config), await health.serving()
        scheduler = Scheduler(_TENANT_THREADS if tokens else _THREADS // 4)
        sessions = SessionManager(journal, writer, scheduler, metrics, config.limits)
        service = Service(sessions, scheduler, metrics, config.limits, tokens)
        add_service(service, server)
        if config.http:
            from lookleap.server.transport.http import App, Listener

            host, port = _check_free("--http", config.http)
            web = Listener(App(service, config, host), config, host, port, _GRACE_SECONDS)
            stack.push_async_callback(web.wait_closed)
            addresses["http"] = _with_port(config.http, web.port)
        names = [SERVICE, HEALTH_SERVICE, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(names, server)
        listeners = [("listen", server, config.listen, credentials)]
        if config.health:
            listeners.insert(0, ("health", _server(config), config.health, None))
        for name, listener, address, secured in listeners:
            health_pb2_grpc.add_HealthServicer_to_server(checks, listener)
            addresses[name] = _bind(listener, f"--{name}", address, secured)
            await listener.start()
            # Only decisions need the grace. Watchers of health would use it up a second time.
            stack.push_async_callback(listener.stop, _GRACE_SECONDS if listener is server else None)
        if config.http:
            stack.callback(web.close)  # So that both transports use the same grace.
        stack.push_async_callback(checks.enter_graceful_shutdown)
        stack.callback(asyncio.create_task(health.follow(journal, checks, metrics)).cancel)
        if config.expire_after is not None:
            expiry = asyncio.create_task(_expire(journal, writer, config.expire_after))
            stack.callback(expiry.cancel)

        log("serving", logging.INFO, trace=False, **addresses)
        yield addresses
    log("stopped")


@contextmanager
def started(config: Config) -> Iterator[Addresses]:
    """Run the real server on a thread of this process, and yield all its addresses."""
    logging.getLogger("asyncio").addFilter(_is_no_spurious_wakeup)
    thread = _Thread(config)
    thread.start()
    try:
        yield thread.addresses.result()
    finally:
        thread.stop.set_result(None)
        thread.join()


@contextmanager
def embedded(db: str | None = None, transport: str = "listen", **options: Any) -> Iterator[str]:
    """Run the real server on a thread of this process, and yield the address of `transport`.

    Without `db`, its journal is a temporary file. `options` are the other fields of `Config`.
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

    The main thread only waits, so that nothing which blocks or computes can hold it up.
    `ready` is called once the server listens, on a thread of its own.
    """
    signals: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: signals.append(received))
        for number in (signal.SIGTERM, signal.SIGINT)
    }
    thread = _Thread(config)
    thread.start()
    while thread.is_alive() and not signals:
        thread.join(0.05)
        if ready and thread.addresses.done() and not thread.addresses.exception():
            threading.Thread(target=ready, args=[thread.addresses.result()], daemon=True).start()
            ready = None
    thread.stop.set_result(None)
    thread.join(_STOP_SECONDS)
    if thread.is_alive():  # As safe as a kill: whatever was answered is committed.
        log("unfinished work abandoned", logging.WARNING)
        os._exit(0)
    for number, handler in handlers.items():
        signal.signal(number, handler)
    thread.addresses.result()


class _Thread(threading.Thread):
    """Runs a server on an event loop of its own."""

    def __init__(self, config: Config) -> None:
        super().__init__(target=self._run, args=[config], daemon=True)
        self.addresses: Future[Addresses] = Future()
        self.stop: Future[None] = Future()

    def _run(self, config: Config) -> None:
        with asyncio.Runner(loop_factory=MeteredLoop) as runner:
            runner.run(self._serve(config))

    async def _serve(self, config: Config) -> None:
        try:
            async with _serving(config) as addresses:
                self.addresses.set_result(addresses)
                await asyncio.wrap_future(self.stop)
        except Exception as error:
            if self.addresses.done():
                raise
            self.addresses.set_exception(error)


def _is_no_spurious_wakeup(record: logging.LogRecord) -> bool:
    """When two event loops use gRPC, each event wakes both, and the loser logs a harmless error."""
    blocked = record.exc_info and record.exc_info[0] is BlockingIOError
    return not (blocked and "PollerCompletionQueue" in record.getMessage())


def _server(config: Config) -> grpc.aio.Server:
    # gRPC's own refusal cannot name --limit, so it is kept for messages far past that.
    most = config.limits.message_bytes
    return grpc.aio.server(
        options=[
            ("grpc.so_reuseport", 0),  # Or a second server would share the port in silence.
            ("grpc.max_receive_message_length", min(2 * most + 2**22, 2**31 - 1)),
            ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
            ("grpc.keepalive_time_ms", 60_000),  # Frees the streams of a client that vanished.
        ]
    )


def _bind(
    server: grpc.aio.Server, flag: str, address: str, credentials: grpc.ServerCredentials | None
) -> str:
    _check_free(flag, address)
    try:
        if credentials:
            return _with_port(address, server.add_secure_port(address, credentials))
        return _with_port(address, server.add_insecure_port(address))
    except RuntimeError:
        raise FailedPrecondition(f"{flag} {address} cannot be used. Choose another.") from None


def _check_free(flag: str, address: str) -> tuple[str, int]:
    """Try an address with a plain socket first, since gRPC does not say why it cannot bind."""
    host, port = _split(flag, address)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (")[0].lower()
        raise FailedPrecondition(
            f"{flag} {address} cannot be used: {reason}. Choose another, or stop what holds it."
        ) from None
    return host, port


def _split(flag: str, address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (host and port.isascii() and port.isdigit() and int(port) < 2**16):
        raise InvalidArgument(f"{flag} is {quoted(address)}. Give HOST:PORT, as 127.0.0.1:50051.")
    return host.strip("[]"), int(port)


def _with_port(address: str, port: int) -> str:
    return f"{address.rpartition(':')[0]}:{port}"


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
