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
from tests.faults.proxy import Proxy
from tests.postgres import Postgres
from tests.processes import COMMAND, Server, eventually


class Faults:
    """Each does its harm to one replica or to the database, and then mends it."""

    def __init__(self, servers, proxies, postgres, random):
        self._servers, self._proxies = servers, proxies
        self._postgres, self._random = postgres, random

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
        if self._postgres:
            self._postgres.fill_disk()
        else:
            self._limit_files(0)
        eventually(lambda: self._failed_calls() > failed)
        if self._postgres:
            self.crash_postgresql()
        else:
            self._limit_files(resource.RLIM_INFINITY)

    def crash_postgresql(self):
        self._postgres.crash()
        self._postgres.start()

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
    races_lost: int
    problems: list


def soak(database, count, seed, command=COMMAND, only=None):
    """The seed fixes the faults, their order and the arrivals. Timing is the machine's."""
    random, done = Random(seed), Counter()
    kinds = [name for name in vars(Faults) if name[0] != "_"]
    kinds = only or [kind for kind in kinds if database == "postgresql" or "postgresql" not in kind]
    with ExitStack() as stack:
        postgres = stack.enter_context(Postgres()) if database == "postgresql" else None
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        db = postgres.new_database() if postgres else f"sqlite:///{folder}/journal.db"
        servers = [stack.enter_context(Server(db, command=command)) for _ in range(2)]
        proxies = [stack.enter_context(Proxy(server.address)) for server in servers]
        faults = Faults(servers, proxies, postgres, random)
        with Clients([proxy.address for proxy in proxies], seed) as clients:

            def await_answers():
                enough = len(clients.answers) + random.randint(20, 100)
                eventually(lambda: len(clients.answers) >= enough)

            await_answers()
            for number in range(count):
                if number % len(kinds) == 0:
                    random.shuffle(kinds)
                getattr(faults, kind := kinds[number % len(kinds)])()
                done[kind] += 1
                await_answers()
        for server in servers:
            server.kill()
        client = stack.enter_context(Client(stack.enter_context(Server(db)).address))
        found = [*clients.failures, *problems(clients.answers, client)]
    return Report(done, len(clients.answers), clients.races_lost.total(), found)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200, help="on each database")
    parser.add_argument("--seed", type=int, default=0)
    options, failed = parser.parse_args(), False
    for database in ("postgresql", "sqlite"):
        report = soak(database, options.faults, options.seed)
        print(f"{database}: {report.faults.total()} faults, {dict(sorted(report.faults.items()))}")
        print(f"  {report.answers:,} answers checked, {report.races_lost:,} races lost")
        print(*report.problems or ["  nothing lost or changed"], sep="\n", flush=True)
        failed |= bool(report.problems)
    sys.exit(failed)
