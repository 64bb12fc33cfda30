"""Clients that offer without pause, and write down every answer."""

import threading
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from random import Random

from lookleap.client import (
    AlreadyExists,
    Client,
    FailedPrecondition,
    LookleapError,
    Offer,
    Unavailable,
    Uniform,
)
from lookleap.engine.policies.catalog import BUILT_IN
from tests.streams import offer_one, trace_for

MARK = "candidate"
"""Every id holds it, and so does every answer."""


@dataclass
class Told:
    """What the clients of one session were told is stored."""

    decisions: list = field(default_factory=list)
    declines: list = field(default_factory=list)
    appointments: list = field(default_factory=list)
    amendments: list = field(default_factory=list)
    """The number and the constraint of each."""
    notes: dict = field(default_factory=dict)
    erased: list = field(default_factory=list)
    """The text of the notes that were erased or replaced."""


class Clients:
    """Each pair races through two replicas, for the positions of one session after another.

    Now and then, one side declines an offer that either side has got. In one session of two,
    they also change the seats, appoint runners-up, and write and erase notes.
    """

    def __init__(self, addresses, seed, pairs):
        self.told, self.failures, self.races_lost = defaultdict(Told), [], Counter()
        self._lock = threading.Lock()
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

    def count(self, what):
        with self._lock:
            return sum(len(getattr(told, what)) for told in self.told.values())

    def _run(self, pair, side, addresses):
        for number in count():
            name = f"{pair}-{number}"
            policy = Random(f"{self._seed} {name}").choice(list(self._traces))
            if changing := (pair + number) % 2 == 1:
                policy = "best"
            # A new connection starts at this side's own replica again, if it had failed over.
            with Client(addresses, timeout=0.5, retry_for=60) as client:
                try:
                    self._race(client, name, side, policy, changing)
                except LookleapError as error:
                    self.failures.append(f"session {name} failed: {error!r}")
            if self._stop.is_set():
                return

    def _race(self, client, name, side, policy, changing):
        trace = self._traces["threshold" if changing else policy]  # That one has only seats.
        size, random = len(trace.elements), Random(f"{self._seed} {name} {side}")
        settings = {"count": size, "policy": policy, "name": name, "seed": self._seed, "fill": True}
        session = None
        while session is None:
            with suppress(Unavailable):  # A client has less patience before its first answer.
                session = client.create_session(trace.matroid, keep_open=changing, **settings)
            if self._stop.is_set():
                return
        with self._lock:
            told = self.told[name]
        while session.arrivals < size and not self._stop.is_set():
            offers = [
                Offer(element._replace(id=f"{MARK} {side} {n}"), rank=random.randint(1, n))
                for n, element in enumerate(trace.elements, 1)
                if session.arrivals < n <= session.arrivals + 3
            ]
            try:
                if random.random() < 0.15 and (held := session.refresh().held):
                    session.decline(id := random.choice(held).id)
                    told.declines.append(id)
                elif changing and random.random() < 0.3:
                    random.choice([_amend, _appoint, _change_notes])(session, told, side, random)
                elif random.random() < 0.3:
                    for decision in session.stream(offers):
                        told.decisions.append(decision)
                elif changing:
                    _offer_with_notes(session, told, offers[0])
                else:
                    told.decisions.append(offer_one(session, offers[0]))
            except (AlreadyExists, FailedPrecondition):
                self.races_lost[side, name] += 1
                session.refresh()


def _amend(session, told, side, random):
    """There may be too few seats for those who hold one. That must be refused."""
    number, matroid = session.info.amendments + 1, Uniform(random.randint(2, 8))
    session.amend(matroid)
    told.amendments.append((number, matroid))


def _appoint(session, told, side, random):
    for id in session.runners_up(limit=1):
        session.appoint(id)
        told.appointments.append(id)


def _offer_with_notes(session, told, offer):
    id = offer.element.id
    notes = {"name": f"<{session.name} {id}>"}
    told.decisions.append(session.offer(id, rank=offer.rank, notes=notes))
    told.notes[id] = notes


def _change_notes(session, told, side, random):
    """Each is changed once, by one side: a request that a paused replica holds may come late."""
    own = [id for id, notes in told.notes.copy().items() if side in id and "name" in notes]
    if own:
        id, notes = random.choice(own), random.choice([{}, {"status": "withdrawn"}])
        session.set_notes(id, notes)
        told.erased.append(told.notes[id]["name"])
        told.notes[id] = notes
