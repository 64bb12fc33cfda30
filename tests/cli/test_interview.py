"""On a real pseudo-terminal."""

import io
import os
import re
from pathlib import Path

import pexpect
import psutil
import pytest

from lookleap.client import Between, Element, Partition, Quotas, Uniform
from tests.processes import BIN, COMMAND, eventually, output_of
from tests.reference import ROOT
from tests.test_docs import code_of

PEOPLE = {"Ada": 5, "Ben": 3, "Cy": 6, "Di": 6, "Eve": 8, "Flo": 2, "Gus": 9, "Zoë": 7}


def start(*flags):
    return pexpect.spawn(COMMAND[0], ["interview", *flags], encoding="utf-8", timeout=60)


def reply(terminal, prompt, text):
    terminal.expect(prompt)
    terminal.sendline(text)


def introduce(terminal, name, group):
    """Answer every question truly, and return the decision's line."""
    reply(terminal, r"Name of candidate \d+: ", name)
    reply(terminal, "Group.*: ", group)
    return answer_and_confirm(terminal, name)


def answer_and_confirm(terminal, name):
    while terminal.expect([r"Confirm.*: ", r"better or worse than (\w+)\?.*: "]):
        gap = PEOPLE[name] - PEOPLE[terminal.match[1]]
        terminal.sendline("b" if gap > 0 else "Worse" if gap else "same")
    terminal.sendline("y")
    terminal.expect(r"((ACCEPT|REJECT) [^\r]+\.)\r")
    return terminal.match[1]


def finish(terminal, last_words):
    terminal.expect(last_words)
    terminal.expect(pexpect.EOF)
    assert terminal.wait() == 0


def test_a_search_that_is_left_and_resumed_decides_as_the_scores_would(client):
    names = list(PEOPLE)
    terminal = start("--session", "spring", "--quota", "team=2", "--count", "8", "--seed", "1")
    said = [introduce(terminal, name, "Web") for name in names[:3]]
    reply(terminal, "Name of candidate 4: ", "ada")
    terminal.expect("Not recorded: ada has been seen")
    reply(terminal, "Name of candidate 4: ", "Di")
    reply(terminal, r"Group \(Web\): ", "Wbe")
    reply(terminal, "Is Wbe a new group", "n")
    reply(terminal, r"Group \(Web\): ", "web")
    terminal.expect("better or worse.*: ")
    # Python misses a signal that comes between its prompt and its read.
    eventually(lambda: psutil.Process(terminal.pid).status() == psutil.STATUS_SLEEPING)
    terminal.sendintr()
    finish(terminal, "Decisions saved: 3(?s:.*)lookleap interview --session spring")

    terminal = start("--session", "spring")
    said += [introduce(terminal, name, "WEB ") for name in names[3:]]
    finish(terminal, "The search is over, after 8 candidates")

    session = client.create_session(Partition(default=2), count=8, seed=1)
    decisions = [session.offer(name, score=score, group="Web") for name, score in PEOPLE.items()]
    assert said == [f"{d.outcome.upper()} {d.id}: {d.reason.text}." for d in decisions]
    assert any(decision.accepted for decision in decisions)


def test_with_no_flags_it_asks_for_what_it_needs():
    terminal = start()
    reply(terminal, "Name this search: ", "autumn")
    reply(terminal, "How many seats", "two")
    reply(terminal, "How many seats", "2")
    reply(terminal, "or what is the last day", "2999-01-31")
    reply(terminal, "Name of candidate 1: ", "Ada")
    reply(terminal, "Confirm", "yes")
    terminal.expect("REJECT Ada: still looking")
    terminal.expect("Name of candidate 2: ")
    terminal.sendeof()
    finish(terminal, "--session autumn")


def test_a_group_with_no_quota_is_bound_only_by_the_total():
    terminal = start("--session", "s", "--pick", "3", "--quota", "team:Design=1", "--count", "9")
    reply(terminal, "Name of candidate 1: ", "Ada")
    reply(terminal, r"Group \(Design\): ", "Sales")
    reply(terminal, "Is Sales a new group", "y")
    reply(terminal, r"You entered Ada \(group Sales\)", "y")
    terminal.expect("Name of candidate 2: ")
    terminal.sendeof()
    finish(terminal, "Decisions saved: 1")


def test_answers_can_be_undone_and_nothing_is_decided_before_the_confirmation(address, client):
    session = client.create_session(Uniform(1), count=9, questions=True, name="undo", seed=1)
    session.ask("Ada")
    terminal = start("--session", "undo", "--server", address)
    reply(terminal, "Name of candidate 2: ", "Guss")
    reply(terminal, "Is Guss better", "u")
    reply(terminal, "Nothing was recorded of Guss", "Gus")
    reply(terminal, "Is Gus better", "w")
    terminal.expect("You entered Gus:\r\n  worse than Ada\r\nConfirm")
    assert session.refresh().arrivals == 1
    terminal.sendline("n")
    answer_and_confirm(terminal, "Gus")
    assert [(e.id, decision.place) for e, _, decision in session.decisions()] == [
        ("Ada", 1),
        ("Gus", 1),
    ]
    terminal.close()


def test_a_real_search_with_crossing_quotas_an_earlier_round_and_a_decline(
    address, client, tmp_path
):
    (tmp_path / "old.csv").write_text("Name,Team,gender,mark\nBen,Web,M,3\nCy,web,f,6\nFlo,,M,2\n")
    rules = ["--pick", "2", "--quota", "team=1", "--at-least", "gender:F=1", "--count", "2..3"]
    earlier = ["--earlier", f"{tmp_path}/old.csv", "--score", "mark"]
    terminal = start("--session", "real", "--server", address, *rules, *earlier)
    terminal.expect(r"Earlier round: 3 ranked by mark, from Cy \(the best\) to Flo")

    def meet(name, gender, team):
        reply(terminal, r"Name of candidate \d+: ", name)
        reply(terminal, r"Gender \(F, M, - for none\): ", gender)
        reply(terminal, r"Team \(Web, - for none\): ", team)
        return answer_and_confirm(terminal, name)

    assert meet("Eve", "m", "web").startswith("ACCEPT Eve: ranked 1st of 4; ")
    assert meet("Gus", "M", "-") == "REJECT Gus: no room."
    reply(terminal, "Name of candidate 3: ", "/decline Gus")
    reply(terminal, "Not recorded: .* holds a seat: Eve", "/decline eve")
    reply(terminal, "Did Eve turn the offer down", "y")
    assert meet("Zoë", "-", "Web").startswith("ACCEPT Zoë")
    reply(terminal, "Name of candidate 4: ", "/close")
    reply(terminal, "Close the search", "y")
    finish(terminal, "Accepted: Zoë.\r\nDeclined: Eve.(?s:.*)Warning: The minimum of 1 for gender")

    settings = client.get_session("real").info.settings
    assert settings.matroid == Quotas(2, {"team": 1}, {"gender": {"F": 1}})
    assert settings.horizon == Between(2, 3)
    assert settings.earlier[0] == Element("Cy", attributes={"team": "Web", "gender": "F"})


@pytest.fixture
def piped(lookleap, monkeypatch, address):
    def run(flags, *lines):
        monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{line}\n" for line in lines)))
        return lookleap("interview", "--server", address, *flags.split())

    return run


def test_piped_input_is_decided_with_no_confirmation(piped):
    out = piped("--session piped --pick 1 --count 2 --seed 1", "Ada", "Ben", "u", "w").out
    assert "than Ada? [b]etter, [w]orse, [s]ame: REJECT Ben: " in out
    assert "The search is over, after 2 candidates." in out
    assert out.count("--policy best") == 1
    assert "--policy best" not in piped("--session asked --pick 1 --count 2 --policy auto").out


def test_filling_by_a_closing_date_is_forecast_and_a_list_with_no_scores_is_best_first(
    piped, client
):
    Path("old.csv").write_text("name\nBen\nAda\n")
    assert "Guarantee: none" in piped("--session dated --pick 2 --until 2999-01-31 --fill").out
    assert client.get_session("dated").info.policy == "forecast"
    for _ in ("started", "resumed"):
        assert piped("--session listed --pick 2 --count 9 --earlier old.csv").status == 0
    assert [e.id for e in client.get_session("listed").info.settings.earlier] == ["Ben", "Ada"]


def test_a_search_that_is_kept_open_takes_a_late_decline_and_a_call_back(piped, client):
    Path("old.csv").write_text("name\nOla\n")
    flags = "--session called-back --pick 1 --count 2 --keep-open --policy best --seed 1"
    flags += " --earlier old.csv"
    commands = ["Cy", "/appoint Ben", "/decline ada", "/apoint Ben", "/appoint ben"]
    out = piped(flags, "Ada", "b", "Ben", "w", *commands).out
    for said in [
        "Is Ben better or worse than Ola?",
        "takes no more candidates",
        "fits a free seat: nobody",
        "Runners-up, best first: Ben.",
        "/apoint is no command",
        "Accepted: Ben.\nDeclined: Ada.",
    ]:
        assert said in out
    assert "Accepted: Ben." in piped(flags).out
    session = client.get_session("called-back")
    assert session.notes(session.info.appointed[0]) == {"name": "Ben"}
    assert not re.search("Ada|Ben|Ola", str([session.info, *session.decisions()]))


def test_a_budget_asks_for_each_cost_and_a_count_goes_with_a_closing_date(piped, client):
    Path("old.csv").write_text("name,price,score\nDear,0.3,9\nCheap,0.02,4\n")
    flags = (
        "--session asked-costs --budget 0.3 --cost price --per-cost --count 2 --until 2999-01-31"
    )
    flags += " --seed 1 --earlier old.csv"
    out = piped(flags, "Ada", "1,000", "0.1", "b", "b").out
    assert "Price: Give a number" in out
    assert "better or worse value for money than" in out
    assert "Accepted: Ada.\nSpent: 0.1 of 0.3." in piped(flags).out
    settings = client.get_session("asked-costs").info.settings
    assert settings.horizon.expected == Between(2, 2)
    assert settings.earlier[0] == Element("Cheap", attributes={"price": "0.02"})
    assert "other settings" in piped(flags.replace("--count 2", "--count 8")).refusal


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--pick 1 --count 3 --per-cost", "go with --budget"),
        ("--budget 1,000 --count 3", '--budget is "1,000"'),
        ("--pick 0 --count 3", "--pick is 0"),
        ("--pick 1 --count 0", '--count is "0"'),
        ("--pick 1 --count 9..3", "its low end first"),
        ("--pick 1 --count 3 --at-least gender=1", "--at-least must say which gender"),
        ("--pick 1 --count 3 --at-least gender:F=2", "need 2 seats"),
        ("--count 3 --quota a=1 --quota A=2 --quota b=1", '--quota gives "A" two numbers'),
        ("--count 3 --quota a=1 --quota a:x=2 --quota b=1", "give one or the other"),
        ("--count 3 --quota a,b=1", "one attribute in each rule"),
        ("--pick 1 --count 3..9 --policy survival", "Use forecast"),
        ("--pick 1 --count 3 --score mark", "columns of --earlier"),
    ],
)
def test_flags_that_cannot_be_are_refused_in_their_own_words(piped, flags, message):
    assert message in piped(f"--session refused {flags}").refusal


def test_the_guide_to_a_hiring_round_shows_what_a_person_at_a_terminal_sees(address, tmp_path):
    guide = ROOT / "docs" / "hiring.md"
    script = re.sub(r"printf .*\|\n", "", code_of(guide, "sh")).partition("lookleap sessions")[0]
    env = os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}", "LOOKLEAP_SERVER": address}
    terminal = pexpect.spawn("bash", ["-ec", script], 60, cwd=tmp_path, env=env, encoding="utf-8")
    for line in code_of(guide, "text").splitlines():
        question, _, typed = line.rpartition(": ")
        if typed.isalpha():
            terminal.expect_exact(f"{question}: ")
            terminal.sendline(typed)
        else:
            terminal.expect_exact(line)
    terminal.expect("Name of candidate 2: ")
    terminal.sendeof()
    finish(terminal, "Accepted: Ada")


def test_the_guide_to_a_hiring_round_ends_with_an_audit_and_no_erased_name(lookleap):
    interview, rest = code_of(ROOT / "docs" / "hiring.md", "sh").split("lookleap sessions", 1)
    output_of("bash", "-ec", interview, env=os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"})
    lines = f"lookleap sessions{rest}".splitlines()
    outputs = [lookleap(*line.split()[1:]) for line in lines if line]
    assert {each.status for each in outputs} == {0}
    assert "runners-up Cleo, Ben\n" in outputs[1].out
    assert outputs[-1].out.startswith("Confirmed")
    names = lookleap("sessions", "show", "spring", "--json").json["names"].values()
    assert {"Ben", "Cleo"} & set(names) == {"Cleo"}
