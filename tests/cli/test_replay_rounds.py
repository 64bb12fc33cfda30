"""`replay` with history, in a series, and on a file that grows."""

import csv
import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random

import pytest

from lookleap.client import Element, InvalidArgument, Offer, Round, Uniform, Window
from lookleap.engine import Secretary
from tests.reference import ROOT

START = datetime(2024, 3, 4, tzinfo=UTC)


def day(number, size=40):
    random = Random(number)
    seconds = sorted(random.sample(range(1, 86_400), size))
    return [
        {
            "id": f"r{n}",
            "day": f"day {number}",
            "time": (START + timedelta(number, second)).isoformat(),
            "team": random.choice(["Web", "Data", "Ops"][: 1 + n // 8]),
            "city": random.choice(["Oslo", "Rome"]),
            "shifts": ";".join(random.sample(["Mon", "Tue", "Wed", "Thu"][: 2 + n // 12], 2)),
            "from": f"v{random.randrange(2 + n // 4)}",
            "to": f"v{random.randrange(2 + n // 4)}",
            "x": 1,
            "y": random.randrange(3) * (n > 14),
            "cost": random.randrange(1, 9),
            "grade": random.choice("ABCD"),
            "score": 1 + random.random(),
        }
        for n, second in enumerate(seconds)
    ]


def saved(name, rows):
    Path(name).write_text(json.dumps(rows))
    return name


def as_round(number):
    offers = [
        Offer(Element(row["id"]), row["score"], None, datetime.fromisoformat(row["time"]))
        for row in day(number)
    ]
    return Round(offers, Window(START + timedelta(number), START + timedelta(number + 1)))


@pytest.fixture
def run(lookleap, address):
    return lambda *words: lookleap(*" ".join(map(str, words)).split(), "--server", address)


def test_a_log_cut_by_day_is_the_history_that_the_engine_is_given(run, client):
    log = [row for number in range(5) for row in day(number)]
    today, flags = as_round(3), {"pick": 4, "time": "time", "every": "day", "seed": 1}
    secretary = Secretary(Uniform(4), "best", today.window, 1, history=map(as_round, range(3)))
    decided = [secretary.offer(e, score=score, timestamp=at) for e, score, _, at in today.offers]
    files = saved("t.json", day(3)), "--history", saved("log.json", log)
    found = run("replay", *files, "--pick 4 --time time --every day --seed 1 --json").json
    assert (found["policy"], found["history"]) == ("pacing", [40] * 3)
    assert found["accepted"] == [each.id for each in decided if each] != []
    assert "has 2 rounds that did not come before t.json" in found["warnings"][0]
    for history in (log[:120], [day(0), day(1) + day(2)], list(map(as_round, range(3)))):
        assert client.replay(day(3), history=history, **flags).accepted == found["accepted"]
    with pytest.raises(InvalidArgument, match="holds 2 days"):
        client.replay(day(3)[:9] + day(4)[9:], history=log, **flags)


def test_a_frame_is_cut_by_a_column_or_else_is_one_round(client):
    pandas = pytest.importorskip("pandas")
    log, today = pandas.DataFrame(day(0) + day(1, 30) + day(2, 20)), pandas.DataFrame(day(3))

    def sizes(**flags):
        return client.replay(today, pick=2, history=log, **flags).session.history_sizes

    assert (sizes(), sizes(round="day")) == ([90], [40, 30, 20])
    assert sizes(round="day", history_rounds=2) == [30, 20]


def test_a_log_that_is_not_cut_or_holds_the_round_itself_brings_a_warning(run):
    log = saved("log.json", [row for number in range(5) for row in day(number)])

    def warnings(number, flags=""):
        command = f"replay {saved('t.json', day(number))} --pick 3 --seed 1 --history {log}"
        return " ".join(run(command, flags, "--json").json["warnings"])

    assert "a round of 200 rows" in warnings(5)
    assert "the same scores as t.json" in warnings(4, "--round day")
    assert "history" not in warnings(5, "--round day")


def test_scores_that_are_only_an_order_share_one_scale_with_the_history(client):
    def decisions(**flags):
        today, past = (
            [row | {"both": row["score"] - 9 * ord(row["grade"])} for row in rows]
            for rows in (day(1, 25), day(0, 60))
        )
        return client.replay(today, pick=3, history=past, seed=1, **flags).decisions

    assert decisions(score=["grade", "score"]) == decisions(score="both")


@pytest.mark.parametrize(
    "rules",
    ["--pick 3 --lowest", "--quota team=2 --quota team:Ops=1", "--budget 12 --per-cost"],
)
def test_a_series_and_an_export_of_its_session_stand_for_the_table(run, client, rules):
    name = f"s{abs(hash(rules))}"
    first = run("replay", saved("0.json", day(0)), rules, "--series", name, "--json").json
    run("sessions export", first["session"], "-o 0.jsonl")
    command = f"replay {saved('1.json', day(1))} {rules} --seed 1 --json"
    for flag, others in [("--history", ["--series " + name]), ("--earlier", [])]:
        by_table = run(command, flag, "0.json").json
        for other in [f"{flag} 0.jsonl", *others]:
            assert run(command, other).json["explanations"] == by_table["explanations"]
    assert len(client.list_sessions(series=name)) == 2
    if rules.endswith(("--lowest", "--per-cost")):
        without, flag = rules.rsplit(" ", 1)
        assert f"Pass {flag}" in run("replay 1.json --history 0.jsonl", without).refusal


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--history bad.json", 'bad.json, row 1: score "high"'),
        ("--history long.json --round id", "--history-rounds 8"),
        ("--history t.json --earlier t.json", "do not combine"),
        ("--history t.json --policy threshold", "cannot honour history"),
        ("--history t.json --time time --every day", "no round of the history is earlier"),
        ("--round day", "--round goes with --history"),
        ("--keep-open", "Give --count, or --time with --until"),
        ("--keep-open --count 50 --at-least team=1", "must say which team"),
        ("--series s --score grade", "needs scores that are numbers"),
    ],
)
def test_a_refused_replay_stores_nothing(run, client, flags, message):
    saved("bad.json", [{"score": "high"}, {"score": 2}, {"score": 3}])
    saved("long.json", day(1, 70))
    refusal = run(
        "replay", saved("t.json", day(0)), "--pick 3 --session refused-replay", flags
    ).refusal
    assert message in refusal
    assert "refused-replay" not in [info.name for info in client.list_sessions()]


@pytest.mark.parametrize(
    "flags",
    [
        "--pick 3 --count 40",
        "--quota team=1 --count 40",
        "--pick 4 --quota team=2 --quota team:ops=1 --quota team,city=1 --count 30..50",
        "--quota team=2 --quota city=2 --time time --until 2024-03-04",
        "--pick 3 --at-least team:Ops=1 --time time --count 40",
        "--budget 15 --time time --until 2024-03-04 --count 30..50",
        "--slots shifts --capacity thu=2 --assign --count 40",
        "--edge from,to --count 40",
        "--vector x,y --count 40",
    ],
)
def test_a_file_that_grows_is_decided_as_the_whole_file_is(run, flags):
    command, name = f"replay t.json --keep-open --seed 1 --json {flags}", abs(hash(flags))
    for size in (6, 20, 20, 40):
        saved("t.json", day(0)[:size])
        grown = run(command, f"--session grown-{name}").json
        assert (grown["arrivals"], grown["state"]) == (size, "open")
    whole = run(command).json
    for key in ("accepted", "explanations", "optimum", "assignment", "spent"):
        assert grown[key] == whole[key]


def test_rows_with_only_a_date_may_be_added_on_the_last_day_and_anywhere_in_the_file(run):
    rows = [row | {"time": f"2024-03-{4 + n // 10:02}"} for n, row in enumerate(day(0))]
    command = (
        "replay t.json --pick 3 --time time --until 2024-03-09 --keep-open --session grown-by-date"
    )
    saved("t.json", rows[:15])
    before = run(command, "--json").json
    saved("t.json", rows[:30][::-1])
    after = run(command, "--json").json
    assert after["arrivals"] == 30
    assert after["accepted"][: len(before["accepted"])] == before["accepted"]
    for changed, message in [
        (rows[1:], '"r0" at position'),
        ([rows[0] | {"score": 9}, rows[1] | {"score": 0}, *rows[2:]], "ranks differently"),
        ([*rows, rows[0] | {"id": "late"}], '"late" is new, but its time'),
        ([*rows, rows[0] | {"id": "later", "time": "2024-03-10"}], "past the closing date"),
    ]:
        saved("t.json", changed)
        assert message in run(command).refusal
    assert "another constraint" in run(command, "--quota team=1").refusal
    assert "another closing date" in run(command.replace("03-09", "03-20")).refusal
    assert run("sessions show grown-by-date --json").json["arrivals"] == 30


@pytest.mark.parametrize(
    ("rules", "amendment"),
    [
        ("--pick 2 --quota team=1 --quota team:Ops=0", "--pick 4 --quota team=3"),
        ("--pick 2", "--pick 4 --quota city=3"),
        ("--slots shifts --capacity Mon=1 --assign", "--capacity mon=4"),
    ],
)
def test_a_longer_file_goes_on_under_the_changes_that_people_made(run, rules, amendment):
    name = f"changed-{abs(hash(rules))}"
    command = f"replay t.json --count 40 --policy first-come --keep-open --session {name} {rules}"
    saved("t.json", day(0)[:9])
    first = run(command, "--json").json["accepted"][0]
    run("sessions decline", name, first)
    best = run("sessions amend", name, amendment, "--json").json["runners_up"][0]
    run("sessions appoint", name, best)
    saved("t.json", day(0))
    found = run(command, "--json --output decided.json").json
    held = run("sessions show", name, "--json").json["held"]
    assert (found["declined"], found["appointed"]) == ([first], [best])
    assert len(held) == len(found["optimum"]) >= 4
    rows = json.loads(Path("decided.json").read_text())
    assert [row["id"] for row in rows if row["reason"] == "appointed"] == [best]


def test_an_output_with_slots_is_a_rota_under_any_policy(run):
    rules = "--slots shifts --capacity Mon=2 --policy best --seed 1 --output rota.csv"
    found = run("replay", saved("t.json", day(0)), rules, "--json").json
    rows = list(csv.DictReader(Path("rota.csv").read_text().splitlines()))
    assert {row["id"]: row["slot"] for row in rows if row["slot"]} == found["assignment"]
    assert list(found["assignment"]) == found["accepted"] != []
    assert all(row["slot"] in row["shifts"] for row in rows)
    id, slot = found["assignment"].popitem()
    assert id in run("replay t.json", rules).out.split(f"\n  {slot}: ")[1].splitlines()[0]


def test_the_money_spent_is_exact(run):
    rows = [{"score": 1, "cost": cost} for cost in ("0.1", "0.2", "0.1")]
    command = f"replay {saved('t.json', rows)} --budget 0.3 --policy first-come"
    assert run(command, "--json").json["spent"] == "0.3"
    assert "Spent: 0.3 of 0.3" in run(command).out


def test_the_export_of_an_earlier_release_repeats_its_decisions_under_its_revision(run, client):
    lines = (ROOT / "tests" / "released" / "format-1-a8a2f4d.jsonl").read_text().splitlines()
    starts = [n for n, line in enumerate(lines) if "lookleap_export" in line]
    repeated = 0
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        head, *records = map(json.loads, lines[start:end])
        plan, settings = head["session"]["plan"], head["session"]["settings"]
        if plan["policy"] in ("forecast", "matching") and "QUEST" not in settings["comparison"]:
            Path("old.jsonl").write_text("\n".join(lines[start:end]))
            found = run("replay old.jsonl --json").json
            assert found["accepted"] == [r["id"] for r in records if r["decision"] == "accept"]
            revision = client.get_session(found["session"]).info.revision
            assert revision.partition(".")[2] == plan["revision"].partition(".")[2]
            repeated += 1
    assert repeated > 3
