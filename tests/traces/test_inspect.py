"""The inspect command, and what other commands say of how they read a file."""

from pathlib import Path

import openpyxl
import pytest

from lookleap.traces import inspect_table

BIDS = """Bids, March
name;team;when;bid;note
Ada;Web;14.03.2026;€ 1.450,-;x
Ben;web;15.03.2026;€ 99,50;y
Cy;;16.03.2026;n/a;z
Di;Ops;17.03.2026;€ 7,00;x
Ed;;18.03.2026;€ 310,-;y
Summe;;;€ 1.866,50;
"""
FLAGS = "--id name --score bid --quota team=1 --time when --skip-unscored --totals skip"


@pytest.fixture
def bids(lookleap):
    Path("bids.csv").write_text(BIDS, "utf-8")
    return lambda command, flags=FLAGS: lookleap(command, "bids.csv", *flags.split())


def test_it_shows_the_table_the_columns_the_extremes_and_the_groups(bids):
    found = bids("inspect", f"{FLAGS} --json").json
    assert (found["format"], found["header_rows"], found["rows"]) == (
        "text divided by semicolons",
        [2],
        4,
    )
    assert [each["rows"] for each in found["left_out"]] == [[1], [5], [8]]
    assert [list(column.values()) for column in found["columns"]] == [
        ["name", "id", "text"],
        ["team", "quota", "2 groups"],
        ["when", "time", "times in UTC, day first"],
        ["bid", "score, highest first", "numbers in € with a decimal comma"],
        ["note", None, "text"],
    ]
    best, [worst] = found["best"][0], found["worst"]
    assert (best["row"], best["typed"]["bid"], best["read"]["bid"]) == (3, "€ 1.450,-", 1450)
    assert (worst["id"], worst["read"]["when"]) == ("Di", "2026-03-17T00:00:00+00:00")
    assert found["groups"] == {"team": {"Web": 2, "Ops": 1, "": 1}}
    assert (found["suggested"], found["refusal"], len(found["warnings"])) == ([], None, 2)
    text = bids("inspect").out
    assert all(part in text for part in ["Left out: row 8 (a summary", "€ 1.450,-", "(no group)"])


def test_after_a_refusal_it_still_shows_the_columns(bids):
    result = bids("inspect", "--score bid --pick 1")
    assert (result.status, "when" in result.out, 'row 5: bid "n/a"' in result.err) == (
        2,
        True,
        True,
    )


@pytest.mark.parametrize("kind", ["applicants", "tiers", "multigraph", "shifts"])
def test_the_flags_that_it_suggests_replay_the_file(lookleap, kind):
    lookleap("generate", kind, "-o", "made.csv")
    flags = lookleap("inspect", "made.csv", "--json").json["suggested"]
    assert flags[:2] == ["--score", "score"]
    assert {"multigraph": "--edge", "shifts": "--slots"}.get(kind, "--quota") in flags
    assert lookleap("replay", "made.csv", *flags, "--json").json["optimum"]


def test_a_graph_with_no_header_is_suggested_as_edges():
    assert inspect_table(b"p sp 3 2\na 1 2 7\na 2 3 4").suggested == {
        "score": "4",
        "edge": "source,target",
    }


def test_a_score_that_cannot_be_read_is_suggested_with_its_refusal(tmp_path):
    book = openpyxl.Workbook()
    for row in [["age", "score"], [30, "=A2*2"], [40, 7]]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    found = inspect_table(tmp_path / "t.xlsx")
    assert (found.suggested["score"], "no saved value" in found.refusal) == ("score", True)


def test_users_text_cannot_steer_the_terminal(lookleap):
    Path("t.csv").write_text("id,\x1b[2Jteam,score\n\x1b[31m,[bold]x,1\nb,[bold]x,2\n")
    out = lookleap("inspect", "t.csv", "--quota", "2=1").out
    assert ("\x1b" in out, "[bold]x" in out) == (False, True)


def test_replay_says_what_it_read(bids):
    assert bids("replay").out.splitlines()[0] == (
        'Read 4 rows: "bid" as numbers in € with a decimal comma, from "€ 1.450,-" (best, Ada) to '
        '"€ 7,00"; "team" as 2 groups; "when" as times in UTC, day first; 3 rows left out.'
    )


def test_the_last_of_a_repeated_flag_wins_with_a_warning(bids):
    result = bids("replay", f"{FLAGS} --pick 3 --pick=1 --quota team:Ops=1 --json")
    assert result.json["optimum"] == ["Ada"]
    [warning] = [text for text in result.json["warnings"] if "takes one value" in text]
    assert warning.startswith("--pick")
    assert warning in result.err
