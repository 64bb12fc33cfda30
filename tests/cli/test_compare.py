import sys
from pathlib import Path

import pytest

from lookleap.engine.policies import catalog
from tests.processes import BIN, output_of

MINE = """
from lookleap.engine import Policy, Reason

class Late(Policy):
    name = "late"
    defaults = {"p": 0.5}

    def decide(self, arrival):
        looking = arrival.time < self.p or not arrival.improving
        return Reason.LOOKING if looking else Reason.AMONG_BEST

class Nameless(Policy):
    def decide(self, arrival): ...

class Undecided(Policy):
    name = "undecided"
"""


@pytest.fixture
def compare(lookleap, monkeypatch):
    lookleap("generate", "-o", "t.csv", "--size", 40)
    Path("mine.py").write_text(MINE)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield lambda flags: lookleap("compare", "t.csv", "--workers=1", "--seed=1", *flags.split())
    sys.modules.pop("mine", None)


def test_all_that_fit_are_tried_by_default_and_sorted(compare):
    result = compare("--pick 3 --trials 40 --json").json
    policies = {entry["policy"]: entry for entry in result["policies"]}
    assert set(policies) == {
        *("greedy-improving", "threshold", "scaled", "survival"),
        *("forecast", "pacing", "quantile", "first-come"),
    }
    shares = [entry["share"] for entry in policies.values()]
    assert shares == sorted(shares, reverse=True)
    assert [name for name, entry in policies.items() if entry["auto"]] == [result["auto"]]
    assert result["baseline"] == policies["quantile"]
    assert policies["first-come"]["guarantee"] == {"each": None, "share": None}
    assert (result["trials"], policies["first-come"]["filled"]) == (40, 1)
    for entry in policies.values():
        assert list(entry["each"]) == result["optimum"]
        assert entry["share"] == pytest.approx(sum(entry["each"].values()) / 3)


def test_named_policies_keep_their_order_in_json_and_are_shown_beside_the_baseline(compare):
    flags = "--pick 3 --trials 40 --policy first-come --policy threshold"
    result, lines = compare(f"{flags} --json").json, compare(flags).out.splitlines()
    assert [entry["policy"] for entry in result["policies"]] == ["first-come", "threshold"]
    *best, worst = [line.split("  ")[0].rstrip("0123456789.%± ") for line in lines if "±" in line]
    assert worst == "first-come"
    assert sorted(name.split()[1] for name in best) == ["(auto)", "(baseline)"]
    assert lines[0].startswith("Read 40 rows")
    assert (lines[1], lines[-1]) == ("Constraint: at most 3 in all.", result["advice"])


def test_the_settings_of_a_real_search_are_stated(compare):
    rows = "".join(f"{n},{'ab'[n % 2]},{'xyz'[n % 3]},{int(n > 25)}\n" for n in range(30))
    for name in ("t.csv", "past.csv"):
        Path(name).write_text("score,team,city,no\n" + rows)
    out = compare(
        "--pick 3 --quota team=2 --quota city=2 --at-least city:x=1 --count 25..60 "
        "--earlier past.csv --declines no --trials 3"
    ).out
    assert "3 in all, 2 for each team and 2 for each city; at least 1 with city x." in out
    assert "30 arrivals, where 25 to 60 were expected, ranked with 30 of an earlier round." in out
    assert "4 would decline" in out


def test_a_class_in_a_file_here_runs_in_worker_processes_with_its_parameters(compare):
    flags = "--pick 3 --trials 30 --policy mine:Late --policy mine.py:Late:p=0.2 --json"
    found = compare(flags)
    assert [entry["parameters"] for entry in found.json["policies"]] == [{"p": 0.5}, {"p": 0.2}]
    script = Path(BIN, "lookleap")  # Unlike python -m, it does not search this folder.
    spread = output_of(script, "compare", "t.csv", "--workers=2", "--seed=1", *flags.split())
    assert spread == found.out


@pytest.mark.parametrize(
    ("policy", "problem"),
    [
        ("absent:Late", "is in no file absent.py"),
        ("mine:Early", "no subclass of Policy"),
        ("mine:Reason", "no subclass of Policy"),
        ("mine:Nameless", "has no name"),
        ("mine:Undecided", "has no decide"),
        ("mine:Late:q=1", 'no parameter "q"'),
        ("broken:Late", "ModuleNotFoundError: No module named 'absent'"),
        ("random:Late", "random.py has the name of another module"),
        ("survival:p", "has no number"),
    ],
)
def test_a_class_that_cannot_be_used_is_refused_with_the_cause(compare, policy, problem):
    Path("broken.py").write_text("import absent")
    Path("random.py").write_text(MINE)
    assert problem in compare(f"--pick 3 --policy {policy}").refusal


def test_the_embedded_server_runs_a_class_in_a_file_here(compare, lookleap, monkeypatch):
    monkeypatch.setattr(catalog, "_registered", {})
    mine = ["--policy", "mine:Late:p=0.2", "--json"]
    found = lookleap("replay", "t.csv", "--pick", 3, *mine).json
    assert (found["policy"], found["parameters"]) == ("late", {"p": 0.2})
    [load] = lookleap("loadtest", "--duration=0.1", "--sessions=1", *mine).json["policies"]
    assert (load["policy"], load["errors"]) == ("late", 0)
    Path("mine2.py").write_text("from mine import Late\nclass Same(Late):\n    name = 'pacing'")
    assert (
        "name of its own" in lookleap("replay", "t.csv", "--pick=3", "--policy=mine2:Same").refusal
    )


def test_another_server_is_not_sent_a_class(compare, lookleap, address):
    flags = ["--pick=3", "--policy=mine:Late", "--server", address]
    assert "Leave out --server" in lookleap("replay", "t.csv", *flags).refusal
