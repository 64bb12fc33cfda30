"""`replay` with all that a real search brings, held against the engine in process."""

import csv
import json
import sys
from pathlib import Path
from random import Random

import pytest

from lookleap.client import AlreadyExists, AsyncSession
from lookleap.engine import Between, Element, Quotas, Secretary
from tests.processes import run

CROSSING = ["--pick", 4, "--quota", "team=2", "--quota", "city=2", "--at-least", "gender:F=2"]


def people(size, seed):
    random = Random(seed)
    return [
        {
            "id": str(n),
            "team": random.choice(["Web", "Data", "Ops"]),
            "city": random.choice(["Oslo", "Rome", "Bern"]),
            "gender": random.choice("FMM"),
            "leaves": random.choice(["yes", "no"]),
            "score": random.random(),
        }
        for n in range(size)
    ]


def saved(name, rows):
    Path(name).write_text(json.dumps(rows))
    return name


def element(row):
    return Element(row["id"], attributes={name: row[name] for name in ("team", "city", "gender")})


def test_a_search_is_decided_as_the_engine_decides_it_one_offer_at_a_time(lookleap):
    rows, earlier = people(70, 1), people(90, 2)
    flags = ["--count", "50..90", "--earlier", saved("old.json", earlier), "--declines", "leaves"]
    command = ["replay", saved("new.json", rows), *CROSSING, *flags, "--seed", 5]
    result = lookleap(*command, "--json", "--output", "out.csv").json

    quotas = Quotas(4, {"team": 2, "city": 2}, {"gender": {"F": 2}})
    earlier.sort(key=lambda row: -row["score"])
    secretary = Secretary(quotas, "auto", Between(50, 90), 5, earlier=list(map(element, earlier)))
    decisions, declined = [], []
    for n, row in enumerate(rows):
        rank = 1 + sum(other["score"] > row["score"] for other in earlier + rows[:n])
        decisions.append(secretary.offer(element(row), rank))
        if decisions[-1] and row["leaves"] == "yes":
            secretary.decline(row["id"])
            declined.append(row["id"])

    assert result["accepted"] == [decision.id for decision in decisions if decision]
    assert result["declined"] == declined != []
    held = [rows[int(id)] for id in result["accepted"] if id not in declined]
    assert result["accepted_value"] == pytest.approx(sum(row["score"] for row in held))
    willing = sorted((row for row in rows if row["leaves"] == "no"), key=lambda row: -row["score"])
    assert result["optimum"] == [each.id for each in quotas.greedy(map(element, willing))]
    assert (result["policy"], result["guarantee"]) == ("forecast", {"each": None, "share": None})
    written = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [row["explanation"] for row in written] == [d.explanation for d in decisions]
    assert [row["id"] for row in written if row["declined"] == "yes"] == declined
    assert result["explanations"][declined[0]] in " ".join(lookleap(*command).out.split())


def test_best_is_mentioned_only_to_a_person_who_named_no_policy(lookleap):
    command = ["replay", saved("t.json", people(20, 1)), "--pick", 2]
    assert "use --policy best" in lookleap(*command).out
    for flags in ["--policy auto", "--count 10..30", "--json"]:
        assert "--policy best" not in "".join(lookleap(*command, *flags.split())[1:])


def test_a_count_that_was_too_high_voids_the_guarantee(lookleap):
    result = lookleap("replay", saved("t.json", people(28, 1)), "--pick", 3, "--count", 40)
    assert "closed early, after 28 of 40 arrivals. The guarantee does not apply" in result.err


def test_fill_in_a_window_is_served_by_forecast(lookleap):
    lookleap("generate", "-o", "t.csv")
    flags = ["--pick", 5, "--time", "applied", "--fill", "--seed", 1, "--json"]
    result = lookleap("replay", "t.csv", *flags).json
    assert (result["policy"], result["empty_seats"]) == ("forecast", 0)


def test_the_last_arrival_may_decline_though_it_closes_the_session(client):
    rows = [{"score": n, "leaves": True} for n in range(3)]
    result = client.replay(rows, pick=1, declines="leaves", policy="forecast", fill=True, seed=1)
    assert result.declined == result.accepted
    assert (result.declined[-1], result.optimum, result.accepted_value) == ("3", [], 0)


@pytest.mark.parametrize("before_the_decline", [True, False])
def test_a_replay_that_is_cut_off_at_a_decline_resumes(client, monkeypatch, before_the_decline):
    rows, decline = people(60, 3), AsyncSession.decline
    flags = {"pick": 4, "declines": "leaves", "policy": "forecast", "seed": 1}
    whole, name = client.replay(rows, **flags), f"cut-{before_the_decline}"

    async def cut_off(session, id):
        if not (last := id == whole.declined[1]) or not before_the_decline:
            await decline(session, id)
        if last:
            raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(AsyncSession, "decline", cut_off)
        with pytest.raises(KeyboardInterrupt):
            client.replay(rows, name=name, **flags)
    with pytest.raises(AlreadyExists, match=f"from position {int(whole.declined[0]) + 1} on"):
        client.replay(rows, name=name, **flags | {"declines": None})
    for _ in range(2):
        again = client.replay(rows, name=name, **flags)
        assert again.decisions == whole.decisions
        assert again.session.declined_after == whole.session.declined_after


KILLED_PART_WAY = """
import contextlib, os, signal
from lookleap.cli import main, replay

def progress(done):
    if done > 100:
        os.kill(os.getpid(), signal.SIGKILL)

replay.progress_bar = lambda *_: contextlib.nullcontext(progress)
main.main()
"""


def test_a_replay_that_is_killed_with_its_server_resumes_with_the_same_decisions(lookleap):
    flags = "--pick 40 --quota gender=24 --policy forecast --shuffle --json"
    command = ["replay", saved("t.json", people(2_000, 1)), *flags.split()]
    assert run(sys.executable, "-c", KILLED_PART_WAY, *command, "--session", "s").returncode == -9
    assert 100 < lookleap("sessions", "show", "s", "--json").json["arrivals"] < 2_000
    resumed = lookleap(*command, "--session", "s", "--output", "resumed.csv").json
    whole = lookleap(*command, "--seed", resumed["seed"], "--output", "whole.csv").json
    assert resumed == whole | {"session": "s"}
    assert Path("resumed.csv").read_bytes() == Path("whole.csv").read_bytes()
