"""Writes the files of a release, once: `python -m tests.released.write NAME`.

format-NAME.sqlite holds half-finished sessions of generated arrivals. format-NAME.jsonl holds the
exports of the same sessions, run to their end without a break.
"""

import sqlite3
import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from lookleap.client import Between, Client, Offer, Partition, Quotas, Round, Window
from lookleap.engine.policies.catalog import BUILT_IN
from lookleap.lab.export import as_json_lines
from lookleap.server import embedded
from tests.streams import HIRING, applicants, offer_one, offers_for

SIZE, LONG, START = 30, 140, datetime(2020, 1, 1, tzinfo=UTC)


def constraints():
    """Each kind, with a stream whose first half passes a restart point of `forecast`."""
    seats, plain = offers_for("threshold", LONG)
    laminar, grouped = offers_for("auto", LONG)
    return {
        "uniform": (seats, plain),
        "partition": (Partition(default=2), grouped),
        "laminar": (laminar, grouped),
        "minimum": (Quotas(4, at_least={"gender": {"F": 2}}), applicants(LONG, "new")),
        "crossing": (HIRING, applicants(LONG, "new")),
        "graphic": offers_for("graphic-basic", LONG),
        "transversal": offers_for("matching", LONG),
        "linear": offers_for("survival", LONG),
    }


def sessions():
    """A name, a matroid, the other settings and the offers."""
    for name in dict.fromkeys(rule.name for rule in BUILT_IN):
        matroid, offers = offers_for(name, SIZE)
        yield name, matroid, {"policy": name, "count": SIZE}, offers
    for kind, (matroid, offers) in constraints().items():
        forecast = {"policy": "forecast", "count": len(offers)}
        yield f"forecast, {kind}, declines", matroid, forecast, offers
        for way in ("questions", "shared"):
            settings = forecast | {"count": SIZE, way: True}
            yield f"forecast, {kind}, {way}", matroid, settings, offers[:SIZE]
    matroid, offers = offers_for("auto", SIZE)
    yield "fill", matroid, {"count": SIZE, "fill": True}, offers
    yield "questions", matroid, {"count": SIZE, "policy": "survival", "questions": True}, offers
    timed = [o._replace(timestamp=START + timedelta(n)) for n, o in enumerate(offers)]
    window = {"window": Window(START, START + timedelta(SIZE))}
    yield "window", Partition(default=2), window, timed
    yield "fill in a window", matroid, window | {"fill": True}, timed
    yield "declines", matroid, {"count": SIZE, "policy": "greedy-improving:p=0.1"}, offers
    search = {"count": Between(15, 25), "earlier": applicants(10, "old")}
    for way in ("ranks", "questions", "shared"):
        settings = search | ({} if way == "ranks" else {way: True})
        yield f"declines, {way}", HIRING, settings, applicants(SIZE, "new")
    expected = window | {"count": Between(20, 40), "policy": "forecast"}
    yield "window with a count", matroid, expected, timed
    shifts, offers = offers_for("matching", LONG)
    fixed = replace(shifts, assign=True)
    yield "assign, declines", fixed, {"count": LONG, "policy": "forecast"}, offers
    edges, offers = offers_for("graphic-basic", SIZE)
    history = [Round(offers_for("graphic-basic", SIZE, seed)[1]) for seed in (1, 2)]
    yield "history as a clock", edges, {"count": SIZE, "history": history}, offers
    yield from paced_sessions()


def paced_sessions():
    def round_of(name):
        return [
            Offer(element._replace(attributes=element.attributes | {"cost": f"{n % 4}.5"}), score)
            for n, (element, score, _, _) in enumerate(applicants(SIZE, name))
        ]

    offers, history = round_of("new"), [Round(round_of(name)) for name in ("old", "older")]
    settings = {"count": SIZE, "history": history}
    for kind, constraint in {
        "quota": Quotas(4, at_most={"team": 2}),
        "crossing": HIRING,
        "budget": Quotas(budget=12, at_most={"team": 3}),
    }.items():
        for policy in ("pacing", "last-cutoff"):
            yield f"{policy}, {kind}, declines", constraint, settings | {"policy": policy}, offers
    per_cost = Quotas(budget=12, per_cost=True)
    yield "series", per_cost, settings | {"series": "grants", "shared": True}, offers
    for policy in ("pacing", "forecast"):
        kept_open = {"count": SIZE, "policy": policy, "keep_open": True}
        yield f"{policy}, changes, declines", HIRING, kept_open, offers


def run(session, offers, scores, last):
    """In some sessions, every other one who is accepted declines. Some get more seats early on."""
    accepted = 0
    for offer in offers:
        accepted += (decision := offer_one(session, offer, scores)).accepted
        if decision and accepted % 2 and "declines" in session.name and decision.position < last:
            session.decline(decision.id)
        if "changes" in session.name and decision.position == 10:
            session.amend(replace(HIRING, total=5))
            session.appoint(session.runners_up()[0])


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
            scores = {o.element.id: o.score for o in [*offers, *settings.get("earlier", ())]}
            half = halting.create_session(matroid, name=name, seed=seed, **settings)
            run(half, offers[: len(offers) // 2], scores, len(offers))
            if depth := half.info.parameters.get("depth"):
                settings["policy"] = f"{half.info.policy}:depth={depth}"
            settings["questions"] = False
            whole = finishing.create_session(matroid, name=name, seed=seed, **settings)
            run(whole, offers, scores, len(offers))
            exports.write(as_json_lines(whole.close(), whole.decisions()))
        with closing(sqlite3.connect(f"{folder}/journal.db")) as journal:
            journal.execute("VACUUM INTO ?", [str(stem.with_suffix(".sqlite"))])


if __name__ == "__main__":
    write(Path(__file__).with_name(f"format-{sys.argv[1]}"))
