"""Faults on real processes while clients decide: `make soak`, or `python -m tests.faults.soak`."""

import argparse
import dataclasses
import itertools
import math
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import ExitStack
from random import Random
from typing import NamedTuple

from lookleap.client import Client, LookleapError
from tests.faults.checker import left_in, problems
from tests.faults.clients import Clients, Told
from tests.faults.cluster import Cluster
from tests.faults.faults import OPEN_FILES, SLOW, Faults, kinds_for
from tests.faults.proxy import Proxy
from tests.processes import COMMAND, Server, eventually

DATABASES = ["postgresql", "sqlite"]


class Report(NamedTuple):
    faults: Counter
    checked: dict
    """How many of each kind of answer."""
    races_lost: int
    problems: list


def schedule(kinds, random):
    """Round after round of every kind, shuffled. The slow kinds come in one round of three."""
    for number in itertools.count():
        chosen = [kind for kind in kinds if number % 3 == 0 or kind not in SLOW]
        yield from random.sample(chosen, len(chosen))


def soak(database, count, seed, command=COMMAND, only=None, minutes=math.inf, pairs=2):
    """The seed fixes the faults, their order and the arrivals. Timing is the machine's."""
    random, done, deadline = Random(seed), Counter(), time.monotonic() + 60 * minutes
    with ExitStack() as stack:
        cluster = Cluster(stack) if database == "postgresql" else None
        file = f"{stack.enter_context(tempfile.TemporaryDirectory())}/journal.db"
        urls = cluster.urls if cluster else [f"sqlite:///{file}"] * 2
        limited = ["prlimit", f"--nofile={OPEN_FILES}", *command]
        servers = [
            stack.enter_context(Server(db, "--http", "127.0.0.1:0", command=limited)) for db in urls
        ]
        proxies = [stack.enter_context(Proxy(server.address)) for server in servers]
        with Clients([proxy.address for proxy in proxies], seed, pairs) as clients:

            def await_answers():
                enough = clients.count("decisions") + random.randint(20, 100)
                eventually(lambda: clients.count("decisions") >= enough)

            faults = Faults(servers, proxies, cluster, file, random, await_answers)
            await_answers()
            for kind in itertools.islice(schedule(only or kinds_for(database), random), count):
                if time.monotonic() > deadline:
                    break
                try:
                    getattr(faults, kind)()
                    await_answers()
                except (AssertionError, LookleapError):  # What was answered is still checked.
                    clients.failures.append(f"no recovery from {kind}:\n{traceback.format_exc()}")
                    break
                done[kind] += 1
        for server in servers:
            server.kill()
        client = stack.enter_context(Client(stack.enter_context(Server(urls[0])).address))
        found = [*clients.failures, *problems(clients.told, client)]
        if not cluster:
            found += left_in(file, [text for told in clients.told.values() for text in told.erased])
    checked = {each.name: clients.count(each.name) for each in dataclasses.fields(Told)}
    return Report(done, checked, clients.races_lost.total(), found)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=500, help="on each database")
    parser.add_argument("--minutes", type=float, default=math.inf, help="stop early after these")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=DATABASES)
    options, failed = parser.parse_args(), False
    for database in [options.only] if options.only else DATABASES:
        report = soak(database, options.faults, options.seed, minutes=options.minutes)
        print(f"{database}: {report.faults.total()} faults, {dict(sorted(report.faults.items()))}")
        print("  checked:", ", ".join(f"{n:,} {what}" for what, n in report.checked.items()))
        print(f"  {report.races_lost:,} races lost")
        print(*report.problems or ["  nothing lost or changed"], sep="\n", flush=True)
        failed |= bool(report.problems)
    sys.exit(failed)
