"""The soak's faults. One whose name has "postgresql" is for that database alone."""

import resource
import signal
import socket
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from itertools import islice

from lookleap.client import Client
from tests.faults.clients import MARK
from tests.faults.cluster import waiting_calls
from tests.processes import eventually, fetch

OPEN_FILES = 256
"""Each replica's limit."""
SLOW = {"restart_every_replica", "silence_postgresql_s_primary", "stall_the_journal"}


def kinds_for(database):
    kinds = [name for name in vars(Faults) if name[0] != "_"]
    return [kind for kind in kinds if database == "postgresql" or "postgresql" not in kind]


class Faults:
    """Each does its harm to one replica or to the database, and then mends it."""

    def __init__(self, servers, proxies, cluster, file, random, await_answers):
        self._file = file
        self._servers, self._proxies, self._cluster = servers, proxies, cluster
        self._random, self._await_answers = random, await_answers

    def kill_a_replica(self):
        server = self._random.choice(self._servers)
        server.kill()
        server.start()

    def restart_every_replica(self):
        """The clients go on calling, and a crowd asks for many sessions at once."""
        for server in self._servers:
            server.process.send_signal(self._random.choice([signal.SIGKILL, signal.SIGTERM]))
        for server in self._servers:
            server.process.wait()
            server.launch()
        addresses = [server.ready().address for server in self._servers]
        with Client(addresses) as client, ThreadPoolExecutor(16) as crowd:
            names = [info.name for info in islice(client.list_sessions(), 16)]
            list(crowd.map(client.get_session, names))

    def flood_a_replica_with_idle_connections(self):
        """More than it may have files. Its port for HTTP must serve a new caller meanwhile."""
        server = self._random.choice(self._servers)
        host, _, port = server.addresses["http"].rpartition(":")
        with ExitStack() as stack:
            for number in range(OPEN_FILES + 50):
                idle = stack.enter_context(socket.create_connection((host, port)))
                with suppress(OSError):  # The server may have closed it already.
                    idle.sendall(b"POST / HTTP/1.1\r\n" * (number % 2))
            eventually(lambda: fetch(f"http://{host}:{port}/readyz"))
            self._await_answers()

    def stall_the_journal(self):
        """Every replica must say that it is not ready, and later that it is."""
        if self._cluster:
            self._cluster.standby.crash()
            self._await_health(0)
            self._cluster.standby.start()
        else:
            with closing(sqlite3.connect(self._file, timeout=60)) as other:
                other.execute("BEGIN IMMEDIATE")
                self._await_health(0)
        self._await_health(1)

    def pause_a_replica(self):
        server = self._random.choice(self._servers)
        server.process.send_signal(signal.SIGSTOP)
        time.sleep(self._random.uniform(0.2, 1.2))  # Clients give up on it after 0.5 s.
        server.process.send_signal(signal.SIGCONT)

    def drop_a_connection_after_a_commit(self):
        proxy = self._random.choice(self._proxies)
        cuts = proxy.cuts
        proxy.cut_at(MARK.encode())
        eventually(lambda: proxy.cuts > cuts)

    def fill_the_disk(self):
        """A file size limit of 0 fails every write, as a full disk does, and needs no mount."""
        failed = self._failed_calls()
        if self._cluster:
            self._cluster.primary.fill_disk()
        else:
            self._limit_files(0)
        eventually(lambda: self._failed_calls() > failed)
        if self._cluster:
            self.crash_postgresql()
        else:
            self._limit_files(resource.RLIM_INFINITY)

    def crash_postgresql(self):
        self._cluster.primary.crash()
        self._cluster.primary.start()

    def close_postgresql_s_connections(self):
        self._cluster.primary.close_connections()

    def change_postgresql_s_settings(self):
        """They stay for the faults that follow. The first of those comes at once."""
        choices = {
            "synchronous_commit": ["off", "off", "local", "remote_write", "on"],
            "client_min_messages": ["notice", "error"],
            "default_transaction_isolation": ["read committed", "repeatable read", "serializable"],
        }
        self._cluster.primary.configure(**{k: self._random.choice(v) for k, v in choices.items()})
        self._await_answers()
        self.crash_postgresql()

    def promote_postgresql_s_standby(self):
        """First, the primary is left with readable rows that its standby never gets."""
        primary, standby = self._cluster.primary, self._cluster.standby
        standby.crash()
        eventually(lambda: waiting_calls(primary))
        if self._random.random() < 0.5:
            self.crash_postgresql()
        else:
            primary.waiting("SyncRep", then="pg_cancel_backend(pid)")
        time.sleep(0.7)  # Clients try again.
        primary.crash()
        standby.start()
        self._cluster.fail_over()

    def silence_postgresql_s_primary(self):
        """The replica that names both hosts must find the new primary while the old is frozen."""
        primary, standby, direct = self._cluster.primary, self._cluster.standby, self._servers[0]
        with primary.frozen():
            standby.promote()
            standby.configure(synchronous_standby_names="")
            decided = direct.metric("lookleap_decisions_total")
            eventually(lambda: direct.metric("lookleap_decisions_total") > decided + 5, seconds=30)
        self._cluster.fail_over(promoted=True)

    def _await_health(self, value):
        for server in self._servers:
            eventually(lambda server=server: server.metric("lookleap_journal_healthy") == value)

    def _failed_calls(self):
        return sum(s.metric("lookleap_errors_total", code="UNAVAILABLE") for s in self._servers)

    def _limit_files(self, size):
        for server in self._servers:
            resource.prlimit(
                server.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY)
            )
