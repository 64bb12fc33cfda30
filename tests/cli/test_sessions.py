"""The commands that look at and change a stored session."""

import json
from datetime import UTC, datetime
from itertools import count

import pytest

from lookleap.client import (
    Between,
    Element,
    Group,
    Laminar,
    Partition,
    Quotas,
    Transversal,
    Uniform,
    Window,
)

NAMES = (f"amended-{n}" for n in count())
TEAMS = Quotas(3, at_most={"team": 2})


@pytest.fixture
def run(lookleap, address):
    return lambda *words: lookleap("sessions", *" ".join(words).split(), "--server", address)


@pytest.fixture
def start(client):
    def session(constraint, policy="first-come", **settings):
        settings = settings or {"count": 9}
        name = next(NAMES)
        return client.create_session(
            constraint, policy=policy, keep_open=True, name=name, **settings
        )

    return session


def test_a_late_decline_a_call_back_and_an_erasure_go_by_name(run, start):
    session = start(Quotas(1, budget=10), count=4)
    for n, (name, score) in enumerate([("Ada", 1), ("Ben", 2), ("Cy", 3), ("ben", 0)]):
        session.offer(f"c-{n:016}", score=score, attributes={"cost": n}, notes={"name": name})
    ada, ben, cy, other_ben = (f"c-{n:016}" for n in range(4))

    assert run("decline", session.name, "ADA --json").json["runners_up"] == [cy, ben, other_ben]
    assert f"runners-up Cy, Ben ({ben}), ben ({other_ben})" in run("show", session.name).out
    assert f"their ids: {ben}, {other_ben}" in run("appoint", session.name, "Ben").refusal
    found = run("appoint", session.name, "Cy --json").json
    assert (found["appointed"], found["held"], found["spent"]) == ([cy], [cy], "2")
    assert run("erase", session.name, "Cy --json").json == {"erased": cy, "warnings": []}
    assert session.notes(cy) == {}
    assert f"appointed  {cy} (name erased)" in run("close", session.name).out

    assert run("watch", session.name, "--after 3").out.splitlines() == [
        "4 arrival of ben: rejected",
        "5 decline of Ada",
        f"6 appointment of {cy}",
        "7 close",
    ]
    first = json.loads(run("watch", session.name, "--json").out.splitlines()[0])
    assert first == {"number": 1, "kind": "arrival", "id": ada, "accepted": True}


def test_an_erasure_says_that_an_id_stays_and_finds_a_name_of_the_earlier_round(run, start):
    session = start(Uniform(1), count=2, earlier=[(Element("e-000001"), 1)])
    session.set_notes(None, {"title": "Spring", "e-000001": "Ola"})
    session.offer("Ada", score=2, notes={"link": "cv"})
    assert "the id Ada stays" in run("erase", session.name, "Ada").err
    assert run("erase", session.name, "Ola").err == ""
    assert session.all_notes() == {None: {"title": "Spring"}}


@pytest.mark.parametrize(
    ("before", "flags", "after"),
    [
        (Uniform(3), "--pick 4", Uniform(4)),
        (Uniform(3), "--quota team=2", TEAMS),
        (TEAMS, "--quota TEAM=1", Quotas(3, {"team": 1})),
        (TEAMS, "--at-least team:web=1", Quotas(3, {"team": 2}, {"team": {"Web": 1}})),
        (TEAMS, "--lift team --quota team:web=1", Quotas(3, {"team": {"Web": 1}})),
        (Quotas(budget=5), "--budget 7.5 --pick 2", Quotas(2, budget="7.5")),
        (
            Partition({"Web": 1}, 1),
            "--pick 4 --quota group:web=2",
            Laminar({"Web": Group(2)}, 4, 1),
        ),
        (
            Transversal({"Sat": 1, "Sun": 1}, strict=True, max_rank=2),
            "--capacity sat=3",
            Transversal({"Sat": 3, "Sun": 1}, strict=True, max_rank=4),
        ),
    ],
)
def test_an_amendment_changes_only_what_it_names_in_the_session_s_spelling(
    run, start, before, flags, after
):
    session = start(before)
    data = {"attributes": {"team": "Web", "cost": "1"}, "group": "Web", "slots": ["Sat"]}
    session.offer("Ada", score=1, **{key: data[key] for key in data if key == before.reads})
    warnings = run("amend", session.name, flags, "--json").json["warnings"]
    assert session.refresh().settings.matroid == after
    assert bool(warnings) == (after == TEAMS)


def test_a_count_keeps_the_closing_date_unless_it_ends_the_arrivals(run, start):
    start_of, end = datetime(2020, 1, 1, tzinfo=UTC), datetime(2999, 1, 1, tzinfo=UTC)
    session = start(Uniform(1), window=Window(start_of, end))
    session.offer("Ada", score=1)
    run("amend", session.name, "--count 5")
    assert session.refresh().settings.horizon == Window(start_of, end, Between(5, 5))
    run("amend", session.name, "--until 2999-01-01 --zone +02:00")
    assert session.refresh().settings.horizon.end == end.replace(hour=22)
    assert run("amend", session.name, "--count 1 --json").json["ended"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "nothing would change"),
        ("--pick 0", "--pick is 0"),
        ("--quota team:Web=1", "cannot mix"),
        ("--at-least team=1", "must say which team"),
        ("--lift city", 'quotas on "team"'),
        ("--capacity Sat=2", "--capacity does not apply"),
        ("--budget lots", '--budget is "lots"'),
        ("--until 2001-01-01", "before the session's start"),
    ],
)
def test_a_refused_amendment_changes_nothing(run, start, flags, message):
    session = start(TEAMS)
    assert message in run("amend", session.name, flags).refusal
    assert session.refresh().amendments == 0


def test_a_list_can_be_of_one_series(run, client):
    for name, series in [("listed-1", "listed"), ("listed-2", None)]:
        client.create_session(Uniform(1), count=1, shared=True, series=series, name=name)
    assert [s["name"] for s in run("list --series listed --json").json["sessions"]] == ["listed-1"]


@pytest.mark.parametrize("command", ["amend s --pick 2", "appoint s a", "erase s a", "watch s"])
def test_no_command_on_a_session_creates_a_journal(lookleap, monkeypatch, tmp_path, command):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert "does not exist" in lookleap("sessions", *command.split()).refusal
    assert lookleap("sessions", *command.split(), "--db", "sqlite:///new.db").status == 2
    assert list(tmp_path.rglob("*.db")) == []
