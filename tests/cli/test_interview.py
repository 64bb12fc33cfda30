"""On a real pseudo-terminal."""

import pexpect

from lookleap.client import Partition
from tests.processes import COMMAND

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
    while terminal.expect([r"(ACCEPT|REJECT) [^\r]+\.", r"better or worse than (\w+)\?.*: "]):
        gap = PEOPLE[name] - PEOPLE[terminal.match[1]]
        terminal.sendline("b" if gap > 0 else "Worse" if gap else "same")
    return terminal.match[0]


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
    terminal.expect("REJECT Ada: still looking")
    terminal.expect("Name of candidate 2: ")
    terminal.sendeof()
    finish(terminal, "--session autumn")


def test_a_group_with_no_quota_is_bound_only_by_the_total():
    terminal = start("--session", "s", "--pick", "3", "--quota", "team:Design=1", "--count", "9")
    reply(terminal, "Name of candidate 1: ", "Ada")
    reply(terminal, r"Group \(Design\): ", "Sales")
    reply(terminal, "Is Sales a new group", "y")
    terminal.expect("Name of candidate 2: ")
    terminal.sendeof()
    finish(terminal, "Decisions saved: 1")
