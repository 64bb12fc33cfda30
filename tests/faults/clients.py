"""Clients that offer without pause, and write down every answer."""

import threading
from collections import Counter
from contextlib import suppress
from itertools import count
from random import Random

from lookleap.client import (
    AlreadyExists,
    Client,
    FailedPrecondition,
    LookleapError,
    Offer,
    Unavailable,
)
from lookleap.engine.policies.catalog import BUILT_IN
from tests.streams import offer_one, trace_for

MARK = "candidate"
"""Every id holds it, and so does every answer."""


class Clients:
    """Each pair races through two replicas, for the positions of one session after another.

    Now and then, one side declines an offer that either side has got.
    """

    def __init__(self, addresses, seed, pairs=2):
        self.answers, self.failures, self.races_lost = [], [], Counter()
        self.declines = []
        self._traces = {rule.name: trace_for(rule.name) for rule in BUILT_IN}
        self._seed, self._stop = seed, threading.Event()
        self._threads = [
            threading.Thread(target=self._run, args=(pair, side, addresses[::step]), daemon=True)
            for pair in range(pairs)
            for side, step in [("left", 1), ("right", -1)]
        ]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        for thread in self._threads:
            thread.join()

    def _run(self, pair, side, addresses):
        for number in count():
            name = f"{pair}-{number}"
            policy = Random(f"{self._seed} {name}").choice(list(self._traces))
            # A new connection starts at this side's own replica again, if it had failed over.
            with Client(addresses, timeout=0.5, retry_for=60) as client:
                try:
                    self._race(client, name, side, policy)
                except LookleapError as error:
                    self.failures.append(f"session {name} failed: {error!r}")
            if self._stop.is_set():
                return

    def _race(self, client, name, side, policy):
        trace, random = self._traces[policy], Random(f"{self._seed} {name} {side}")
        size = len(trace.elements)
        settings = {"count": size, "policy": policy, "name": name, "seed": self._seed, "fill": True}
        session = None
        while session is None:
            with suppress(Unavailable):  # A client has less patience before its first answer.
                session = client.create_session(trace.matroid, **settings)
            if self._stop.is_set():
                return
        while session.arrivals < size and not self._stop.is_set():
            offers = [
                Offer(element._replace(id=f"{MARK} {side} {n}"), rank=random.randint(1, n))
                for n, element in enumerate(trace.elements, 1)
                if session.arrivals < n <= session.arrivals + 3
            ]
            try:
                if random.random() < 0.15 and (held := session.refresh().held):
                    session.decline(id := random.choice(held).id)
                    self.declines.append((name, id))
                elif random.random() < 0.3:
                    for decision in session.stream(offers):
                        self.answers.append((name, decision))
                else:
                    self.answers.append((name, offer_one(session, offers[0])))
            except (AlreadyExists, FailedPrecondition):
                self.races_lost[side, name] += 1
                session.refresh()
