import csv
import json
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

from lookleap.lab.generate import KINDS
from tests.processes import COMMAND, output_of
from tests.reference import FLIGHTS, PLACEMENT, PROSPECTS, needs_reference

SPM = ["--score", "Projected SPM"]
MBA = ["--id", "sl_no", "--score", "mba_p", "--pick", 10]
NESTED = {"specialisation": 6, "specialisation,degree_t": 3}


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


@pytest.fixture
def trace(lookleap):
    lookleap("generate", "applicants", "-o", "trace.csv")
    return "trace.csv"


@needs_reference
@pytest.mark.parametrize(
    ("path", "flags", "quotas", "size", "value"),
    [
        (PLACEMENT, MBA, {}, 10, 748.73),
        (PLACEMENT, MBA, NESTED, 10, 744.52),
        (PROSPECTS, SPM, {"Position": 2}, 10, 12.651343),
        (PROSPECTS, [*SPM, "--pick", 12], {"Position": 3}, 12, 14.685141),
        (FLIGHTS, ["--score", "count", "--edge", "origin,destination"], {}, 304, 875612),
    ],
)
def test_a_real_trace_gets_its_known_optimum_and_an_allowed_set(
    lookleap, path, flags, quotas, size, value
):
    flags = [*flags, *(f"--quota={columns}={most}" for columns, most in quotas.items())]
    result = lookleap("replay", path, *flags, "--shuffle", "--seed", 1, "--json").json
    assert (len(result["optimum"]), result["optimum_value"]) == (
        size,
        pytest.approx(value, abs=1e-6),
    )
    by_id = {
        row.get("sl_no") or row.get("ID") or str(n): row for n, row in enumerate(rows_of(path), 1)
    }
    accepted = [by_id[id] for id in result["accepted"]]
    assert 0 < len(accepted) <= size
    for columns, most in quotas.items():
        taken = Counter(tuple(row[c] for c in columns.split(",")) for row in accepted)
        assert max(taken.values()) <= most
    if path == FLIGHTS:
        assert nx.is_forest(nx.MultiGraph((row["origin"], row["destination"]) for row in accepted))


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "alerts"])
def test_a_generated_trace_replays_with_the_command_that_came_with_it(lookleap, kind):
    command = lookleap("generate", kind, "-o", "made.csv").err.split("lookleap ")[1].split()
    result = lookleap(*command, "--seed", 1, "--json").json
    assert result["arrivals"] == len(rows_of("made.csv"))
    # One edge of a hat is worth more than all the rest.
    assert ["far beyond" in warning for warning in result["warnings"]] == [True] * (kind == "hat")
    assert result["guarantee"]["share"] > 0.36
    assert 0 < result["accepted_value"] <= result["optimum_value"]


def test_a_sorted_file_gets_the_warning_unless_it_is_shuffled(lookleap):
    Path("sorted.jsonl").write_text("".join(f'{{"score": {n}}}\n' for n in range(100)))
    command = ["replay", "sorted.jsonl", "--pick", 3, "--seed", 1]
    warning = lookleap(*command).err
    assert "steadily better. The guarantee does not apply." in warning
    assert "Pass --shuffle" in warning
    assert "steadily worse" in lookleap(*command, "--lowest").err
    assert lookleap(*command, "--shuffle").err == ""


def test_empty_seats_are_said_and_fill_takes_them(lookleap, trace):
    command = ["replay", trace, "--pick", 20, "--policy", "survival", "--seed", 1]
    assert "seats stayed empty. Pass --fill" in lookleap(*command).out
    assert len(lookleap(*command, "--fill", "--json").json["accepted"]) == 20


def test_a_named_session_resumes_without_its_seed_and_refuses_another_stream(lookleap, trace):
    command = ["replay", trace, "--pick", 5, "--session", "spring", "--json"]
    first = lookleap(*command, "--shuffle").json
    assert lookleap(*command, "--shuffle").json == first
    assert "holds another stream from position" in lookleap(*command).refusal
    assert lookleap("sessions", "show", "spring", "--json").json["accepted"] == first["accepted"]


def test_only_named_sessions_are_kept_until_they_are_deleted(lookleap, trace):
    lookleap("replay", trace, "--pick", 5)
    lookleap("replay", trace, "--pick", 5, "--session", "kept")
    assert [s["name"] for s in lookleap("sessions", "list", "--json").json["sessions"]] == ["kept"]
    assert "closed" in lookleap("sessions", "close", "kept").out
    lookleap("sessions", "delete", "kept")
    assert "does not exist" in lookleap("sessions", "show", "kept").refusal


def test_recorded_times_are_replayed_in_order_within_the_window(lookleap, trace):
    command = ["replay", trace, "--pick", 5, "--time", "applied", "--seed", 1, "--json"]
    assert lookleap(*command, "--session", "s").json["warnings"] == []
    _, *records = map(json.loads, lookleap("sessions", "export", "s").out.splitlines())
    applied = {row["id"]: row["applied"] for row in rows_of(trace)}
    assert [r["timestamp"][:10] for r in records] == [applied[r["id"]] for r in records]
    assert [r["time"] for r in records] == sorted({r["time"] for r in records})
    assert "far from uniform" in lookleap(*command, "--from", "2025-06-01").json["warnings"][0]
    assert "is outside the window" in lookleap(*command, "--until", "2026-02-01").refusal


def test_output_has_the_user_s_rows_with_decisions_and_no_formula(lookleap):
    Path("t.csv").write_text("id,note,score\n" + "".join(f"{n},=1+{n},-{n}\n" for n in range(30)))
    flags = ["--pick", 3, "--shuffle", "--seed", 1, "--fill", "--json"]
    result = lookleap("replay", "t.csv", *flags, "--output", "out.csv").json
    rows = rows_of("out.csv")
    assert [list(row.values())[:3] for row in rows] == [
        [f"{n}", f"'=1+{n}", f"-{n}"] for n in range(30)
    ]
    assert {row["id"] for row in rows if row["decision"] == "accept"} == set(result["accepted"])
    assert "still looking" in {row["reason"] for row in rows}
    assert "is the trace itself" in lookleap("replay", "t.csv", *flags, "--output", "t.csv").refusal


def test_a_fault_in_the_last_row_stops_it_before_any_arrival_is_sent(lookleap):
    Path("t.csv").write_text("score\n1\n2\nn/a\n")
    assert "row 4" in lookleap("replay", "t.csv", "--pick", 1, "--session", "s").refusal
    assert lookleap("sessions", "list", "--json").json == {"sessions": []}


def test_users_text_cannot_drive_the_terminal(lookleap):
    Path("t.csv").write_text("id,score\n\x1b[2J[bold]x[/bold],1\n")
    assert r"\x1b[2J[bold]x[/bold]" in lookleap("replay", "t.csv", "--pick", 1).out


def test_a_trace_can_come_on_standard_input():
    out = output_of(*COMMAND, "replay", "-", "--pick", 1, "--json", input="id,score\na,1\nb,2\n")
    assert json.loads(out)["optimum"] == ["b"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("absent.csv --pick 1", "absent.csv: No such file"),
        ("trace.csv --pick 0", "--pick is 0"),
        ("trace.csv --pick 1 --score points", 'Its columns are "id", "department"'),
        ("trace.csv --pick 1 --policy matching", "does not fit a uniform"),
        ("trace.csv --pick 1 --time applied --fill --policy threshold", "Use forecast"),
        ("trace.csv --pick 1 --count 9..300 --policy survival", "Use forecast"),
        ("trace.csv --pick 1 --count 40", "give a range"),
        ("trace.csv --pick 1 --declines team", 'row 2: team "'),
        ("absent.csv --pick 1 --earlier trace.csv --output trace.csv", "is the --earlier file"),
        ("trace.csv --pick 1 --html no/such/page.html", "cannot be written"),
    ],
)
def test_a_mistake_exits_with_status_2_and_one_message(lookleap, trace, flags, message):
    assert message in lookleap("replay", *flags.split(), "--json").refusal
