"""Opens connections to PostgreSQL, and cuts those that wait for a server which will not answer."""

import socket
import threading
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import sqlalchemy as sa


class _Server(NamedTuple):
    host: str
    address: str
    port: int


class Connections:
    """Every connection of an engine's pool comes from here."""

    def __init__(self, engine: sa.Engine, stopping: threading.Event) -> None:
        self._dialect: Any = engine.dialect
        self._stopping = stopping
        self._lock = threading.Lock()
        self._servers: WeakKeyDictionary[Any, _Server] = WeakKeyDictionary()
        self._latest: _Server | None = None
        self._options: dict[str, Any] = {}
        engine.dispose()
        sa.event.listen(engine, "do_connect", self._connect_for_the_pool)

    def cut_all(self) -> None:
        self._cut(spared=None)

    def follow_failover(self) -> None:
        """If a new connection leads to another server than the old ones, cut the old ones.

        TCP's own timeouts miss a server that is frozen, since its kernel still answers.
        """
        with suppress(self._dialect.loaded_dbapi.Error):
            connection = self._connect()
            spared = self._servers[connection]
            connection.close()
            self._cut(spared)

    def _cut(self, spared: _Server | None) -> None:
        """Cut the sockets. A request to cancel would need a server that answers."""
        with self._lock:
            chosen = [each for each, server in self._servers.items() if server != spared]
        for connection in chosen:
            with suppress(self._dialect.loaded_dbapi.Error):  # It has closed.
                borrowed = socket.socket(fileno=connection.fileno())
                with suppress(OSError):
                    borrowed.shutdown(socket.SHUT_RDWR)
                borrowed.detach()

    def _connect_for_the_pool(self, _: Any, record: Any, __: Any, options: dict[str, Any]) -> Any:
        def note(notice: Any) -> None:
            if notice.source_function == "SyncRepWaitForLSN":  # Its text may be translated.
                record.info["unconfirmed"] = True

        self._options = options
        connection = self._connect()
        connection.add_notice_handler(note)
        return connection

    def _connect(self) -> Any:
        """Connect on a thread that can be left behind, since there is no socket to cut yet."""
        opened: Future[Any] = Future()

        def connect() -> None:
            try:
                opened.set_result(self._dialect.connect(**self._latest_first()))
            except Exception as error:
                opened.set_exception(error)

        if not self._stopping.is_set():
            threading.Thread(target=connect, daemon=True).start()
        while not self._stopping.is_set():
            if wait([opened], 0.05).done:
                info = (connection := opened.result()).info
                with self._lock:
                    self._latest = _Server(info.host, info.hostaddr, info.port)
                    self._servers[connection] = self._latest
                if not self._stopping.is_set():
                    return connection
                connection.close()
        raise self._dialect.loaded_dbapi.OperationalError("the server is stopping")

    def _latest_first(self) -> dict[str, Any]:
        """Or after a failover, each new connection would first wait for the silent host."""
        options, latest = self._options, self._latest
        hosts, ports = (str(options.get(name, "")).split(",") for name in ("host", "port"))
        if latest is None or len(hosts) < 2 or "hostaddr" in options:
            return options
        ports *= len(hosts) if len(ports) == 1 else 1
        pairs = sorted(
            zip(hosts, ports, strict=True),
            key=lambda pair: pair not in [(latest.host, str(latest.port)), (latest.host, "")],
        )
        host, port = map(",".join, zip(*pairs, strict=True))
        return options | {"host": host} | ({"port": port} if "port" in options else {})
