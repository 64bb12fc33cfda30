"""Writes the files of a new journal format, once: `python -m tests.released.write NUMBER`.

format-N.sqlite holds half-finished sessions of generated arrivals. format-N.jsonl holds the exports
of the same sessions, run to their end without a break.
"""

import sqlite3
import sys
import tempfile
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

from lookleap.client import Client, Partition, Window
from lookleap.engine.policies.catalog import BUILT_IN
from lookleap.lab.export import as_json_lines
from lookleap.server import embedded
from tests.streams import offer_one, offers_for

SIZE, START = 30, datetime(2020, 1, 1, tzinfo=UTC)


def sessions():
    """A name, a matroid, the other settings and the offers."""
    for rule in BUILT_IN:
        matroid, offers = offers_for(rule.name, SIZE)
        yield rule.name, matroid, {"policy": rule.name, "count": SIZE}, offers
    matroid, offers = offers_for("auto", SIZE)
    yield "fill", matroid, {"count": SIZE, "fill": True}, offers
    yield "questions", matroid, {"count": SIZE, "policy": "survival", "questions": True}, offers
    timed = [o._replace(timestamp=START + timedelta(n)) for n, o in enumerate(offers)]
    yield "window", Partition(default=2), {"window": Window(START, START + timedelta(SIZE))}, timed


def write(stem):
    with (
        tempfile.TemporaryDirectory() as folder,
        embedded(f"sqlite:///{folder}/journal.db") as kept,
        embedded() as unbroken,
        Client(kept) as halting,
        Client(unbroken) as finishing,
        stem.with_suffix(".jsonl").open("x") as exports,
    ):
        for seed, (name, matroid, settings, offers) in enumerate(sessions()):
            scores = {offer.element.id: offer.score for offer in offers}
            half = halting.create_session(matroid, name=name, seed=seed, **settings)
            for offer in offers[: SIZE // 2]:
                offer_one(half, offer, scores)
            settings["questions"] = False
            whole = finishing.create_session(matroid, name=name, seed=seed, **settings)
            list(whole.stream(offers))
            exports.write(as_json_lines(whole.close(), whole.decisions()))
        with closing(sqlite3.connect(f"{folder}/journal.db")) as journal:
            journal.execute("VACUUM INTO ?", [str(stem.with_suffix(".sqlite"))])


if __name__ == "__main__":
    write(Path(__file__).with_name(f"format-{sys.argv[1]}"))
