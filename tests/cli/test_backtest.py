import shlex
from pathlib import Path

import pytest

DAILY = "--pick 3 --time time --every day"


@pytest.fixture
def backtest(lookleap):
    hint = lookleap("generate", "alerts", "--size", 600, "--rank", 3, "-o", "log.csv").err
    assert hint.endswith(f"lookleap backtest log.csv {DAILY}\n")
    return lambda flags: lookleap("backtest", "log.csv", "--workers=1", *shlex.split(flags))


def test_the_default_policies_are_tried_on_every_round_but_the_first(backtest):
    found = backtest(f"{DAILY} --actual reviewed --seed 1 --json").json
    policies = {entry["requested"]: entry for entry in found["policies"]}
    assert set(policies) == {"pacing", "forecast", "last-cutoff", "auto", "first-come", "actual"}
    assert (len(found["rounds"]), found["recommended"], found["warnings"]) == (28, "pacing", [])
    assert found["baseline"] == policies["last-cutoff"]
    for entry in policies.values():
        assert [each["round"] for each in entry["rounds"]] == found["rounds"][1:]
        for measure in ("share", "value_share", "filled"):
            assert entry[measure] == pytest.approx(sum(r[measure] for r in entry["rounds"]) / 27)


def test_a_named_policy_is_shown_beside_the_baseline_and_the_advice_comes_last(backtest):
    flags = f"{DAILY} --policy first-come --seed 1"
    found, out = backtest(f"{flags} --json").json, backtest(flags).out
    assert [entry["policy"] for entry in found["policies"]] == ["first-come"]
    assert "last-cutoff (baseline)" in out
    assert out.splitlines()[-1] == found["advice"]
    assert found["advice"].startswith("The cut-off wins")


def test_a_file_that_is_not_cut_is_one_round_which_is_too_few_to_tell(backtest):
    found = backtest("--pick 3 --policy pacing --json").json
    assert (found["rounds"], found["baseline"]["policy"]) == (["all"], "quantile")
    assert "too few to tell" in found["advice"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--pick 3 --every day", "Name that column with --time"),
        ("--pick 3 --round day", 'has no column "day"'),
        (f"{DAILY} --actual queue", "row 2: queue"),
        (f"{DAILY} --policy graphic-basic", "does not fit"),
        (f"{DAILY} --show 2026-03-04", "Add --html"),
        (f"{DAILY} --policy first-come --html r.html --show 1999", 'run from "2026-03-02"'),
        (f"{DAILY} --policy first-come --html r.html --show 2026-03-02", "history only"),
        (f"{DAILY} --html log.csv", "is the trace itself"),
        ("--pick 3 --round queue --count 5", "in round"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(backtest, flags, message):
    assert message in backtest(flags).refusal
    assert not Path("r.html").exists()
