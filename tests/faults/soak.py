"""Faults on real processes while clients decide: `make soak`, or `python -m tests.faults.soak`."""

import argparse
import resource
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from random import Random
from typing import NamedTuple

from lookleap.client import Client
from tests.faults.checker import problems
from tests.faults.clients import MARK, Clients
from tests.faults.cluster import Cluster
from tests.faults.proxy import Proxy
from tests.processes import COMMAND, Server, eventually

DATABASES = ["postgresql", "sqlite"]


class Faults:
    """Each does its harm to one replica or to the database, and then mends it."""

    def __init__(self, servers, proxies, cluster, random, await_answers):
        self._servers, self._proxies, self._cluster = servers, proxies, cluster
        self._random, self._await_answers = random, await_answers

    def kill_a_replica(self):
        server = self._random.choice(self._servers)
        server.kill()
        server.start()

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
        eventually(lambda: primary.waiting("SyncRep"))
        if self._random.random() < 0.5:
            self.crash_postgresql()
        else:
            primary.waiting("SyncRep", then="pg_cancel_backend(pid)")
        time.sleep(0.7)  # Clients try again.
        primary.crash()
        standby.start()
        self._cluster.fail_over()

    def _failed_calls(self):
        return sum(s.metric("lookleap_errors_total", code="UNAVAILABLE") for s in self._servers)

    def _limit_files(self, size):
        for server in self._servers:
            resource.prlimit(
                server.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY)
            )


class Report(NamedTuple):
    faults: Counter
    answers: int
    declines: int
    races_lost: int
    problems: list


def soak(database, count, seed, command=COMMAND, only=None):
    """The seed fixes the faults, their order and the arrivals. Timing is the machine's."""
    random, done = Random(seed), Counter()
    kinds = [name for name in vars(Faults) if name[0] != "_"]
    kinds = only or [kind for kind in kinds if database == "postgresql" or "postgresql" not in kind]
    with ExitStack() as stack:
        cluster = Cluster(stack) if database == "postgresql" else None
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        urls = cluster.urls if cluster else [f"sqlite:///{folder}/journal.db"] * 2
        servers = [stack.enter_context(Server(db, command=command)) for db in urls]
        proxies = [stack.enter_context(Proxy(server.address)) for server in servers]
        with Clients([proxy.address for proxy in proxies], seed) as clients:

            def await_answers():
                enough = len(clients.answers) + random.randint(20, 100)
                eventually(lambda: len(clients.answers) >= enough)

            faults = Faults(servers, proxies, cluster, random, await_answers)
            await_answers()
            for number in range(count):
                if number % len(kinds) == 0:
                    random.shuffle(kinds)
                getattr(faults, kind := kinds[number % len(kinds)])()
                done[kind] += 1
                await_answers()
        for server in servers:
            server.kill()
        client = stack.enter_context(Client(stack.enter_context(Server(urls[0])).address))
        found = [*clients.failures, *problems(clients.answers, clients.declines, client)]
    return Report(
        done, len(clients.answers), len(clients.declines), clients.races_lost.total(), found
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=500, help="on each database")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=DATABASES)
    options, failed = parser.parse_args(), False
    for database in [options.only] if options.only else DATABASES:
        report = soak(database, options.faults, options.seed)
        print(f"{database}: {report.faults.total()} faults, {dict(sorted(report.faults.items()))}")
        print(f"  {report.answers:,} answers and {report.declines:,} declines checked")
        print(f"  {report.races_lost:,} races lost")
        print(*report.problems or ["  nothing lost or changed"], sep="\n", flush=True)
        failed |= bool(report.problems)
    sys.exit(failed)
