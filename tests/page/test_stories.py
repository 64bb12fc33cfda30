"""Whole searches, in a real browser, against a real server."""

import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect

from lookleap.client import Client, Partition, Quotas, Uniform
from lookleap.server import Config, started
from tests.page.panel import SCRIPT
from tests.processes import COMMAND, Server, free_port
from tests.released.source import unpack


@contextmanager
def ui(db, port):
    command = [*COMMAND, "ui", "--db", db, "--port", str(port), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == f"The page is at http://127.0.0.1:{port}/\n"
            yield
        finally:
            process.send_signal(signal.SIGKILL)


def test_two_pages_follow_a_late_decline_a_new_seat_a_call_back_and_an_erasure(visit, sqlite):
    port = free_port()
    with ui(sqlite, port):
        one, two = visit(f"127.0.0.1:{port}", "#/new"), visit(f"127.0.0.1:{port}")
        one.fix_the_seed()
        one.fill({"Name of the search": "Spring #1/2", "Seats": 1})
        one.add_quota("At most", 1, "team")
        one.choose("Roughly")
        one.fill({"Fewest": 3, "Most": 5})
        one.add_earlier("Old Al, Web\nOld Cat,web")
        one.agree("Review and start", "Start")
        two.open("Spring #1/2")
        two.describe("=1+1", team="<b>Ops</b>")
        assert one.meet("Ada", team="Web") == "Pass on Ada"

        one.enter(SCRIPT, team="Data")
        while one.key("w") != "Is this right?":
            pass
        assert one.calls("Offer") == 1
        one.advance(one.page.get_by_role("button", name="Change the answer").first.click)
        one.answer_all()
        assert one.key("c") == f"Make {SCRIPT} an offer"
        two.sees("Holds a seat")
        question = two.advance("Continue")
        assert question.startswith("Is =1+1 better or worse")

    assert two.key("b") == question
    two.sees("The server did not answer")
    with ui(sqlite, port):
        two.answer_all()
        assert two.key("c") == "Pass on =1+1"
        two.key("n")
        for name, team in [("007", "QA"), ("1-2", "Web"), ("__proto__", "Web")]:
            assert two.meet(name, team=team) == f"Pass on {name}"
        two.agree("End arrivals", "End arrivals")
        one.sees("All seen")

        two.agree(f"Declined? {SCRIPT}", "Record the decline")
        expect(one.step).to_have_text(f"{SCRIPT} declined the offer")
        one.sees("1 seat empty")
        one.agree("Edit =1+1", "Withdrawn?", "Mark as withdrawn")
        one.press("Change settings")
        one.fill({"Seats": 2})
        one.press("Review the changes")
        expect(one.dialog).to_contain_text("From now on2 seats.No longer1 seat.")
        one.agree("Make the changes")
        two.sees("2 seats empty")
        runners_up = two.page.get_by_role("button", name="Call back")
        assert [b.get_attribute("aria-label") for b in runners_up.all()] == [
            f"Call back {name}" for name in ["007", "Ada", "__proto__"]
        ]
        two.agree("Call back 007", "Give the seat")
        one.agree("Call back Ada", "Give the seat")

        one.press("Edit Ada")
        one.fill({"Name": "Ada _x0041_ Lovelace"})
        one.agree("Save the name")
        one.press("Rename")
        one.fill({"Name of the search": "Summer"})
        one.agree("Save the name")
        two.sees("Ada _x0041_ Lovelace", "Summer")
        assert (two.page.title(), two.page.locator("main script, b b").count()) == (
            "Summer · Lookleap",
            0,
        )
        two.agree("Close search", "Close it")
        two.agree("Edit Old Cat", "Erase", "Erase the name")
        two.agree(f"Edit {SCRIPT}", "Erase", "Erase the name")
        expect(one.step).to_have_text("Name erased (candidate 2) declined the offer")
        one.misses("Old Cat")
        rows = one.download()

    assert [[cell.value for cell in row[:4]] for row in rows] == [
        ["No.", "Name", "Team", "Status"],
        [1, "Ada _x005F_x0041_ Lovelace", "Web", "Holds a seat"],  # openpyxl leaves the escape in.
        [2, "Name erased (candidate 2)", "Data", "Declined"],
        [3, "=1+1", "<b>Ops</b>", "Withdrawn"],
        [4, "007", "QA", "Holds a seat"],
        [5, "1-2", "Web", "Passed on"],
        [6, "__proto__", "Web", "Passed on"],
    ]
    assert {(row[1].data_type, row[1].number_format) for row in rows} == {("s", "@")}
    journal = Path(sqlite.removeprefix("sqlite:///"))
    stored = b"".join(file.read_bytes() for file in journal.parent.glob("journal.db*"))
    assert [name for name in ["Old Al", "Old Cat", SCRIPT] if name.encode() in stored] == ["Old Al"]
    with started(Config(sqlite)) as addresses, Client(addresses["listen"]) as client:
        session = client.get_session("Spring #1/2")
        assert session.info.settings.matroid == Quotas(2, {"team": 1})
        assert [e.attributes for e in session.info.settings.earlier] == [{"team": "Web"}] * 2
        assert [session.notes(id)["name"][:3] for id in session.info.appointed] == ["007", "Ada"]
        assert [bool(entry.decision) for entry in session.decisions()] == [0, 1, 0, 0, 0, 0]


def test_a_search_that_the_page_of_a8a2f4d_began_goes_on_and_says_what_it_lacks(
    visit, sqlite, tmp_path
):
    address, command = f"127.0.0.1:{free_port()}", [sys.executable, "-m", "lookleap.cli"]
    with Server(sqlite, "--http", address, command=command, env=unpack("a8a2f4d", tmp_path)):
        panel = visit(address, "#/new")
        panel.fix_the_seed()
        panel.fill({"Name of the search": "Old", "Seats": 2, "Candidates": 3})
        panel.add_quota("At most", 1, "team")
        panel.add_earlier("Old Al,Web\nOld Cat,Data")
        panel.press("Start the search")
        panel.describe("Zoë", team="Web")
        panel.page.keyboard.press("Enter")
        for number in (1, 2):
            panel.sees(f"Question {number}")
            panel.page.keyboard.press("b")
        panel.press("Confirm")
        panel.sees("Make Zoë an offer")

    with started(Config(sqlite, http=address)):
        panel.page.reload()
        panel.sees("What this search lacks", "Nobody can be called back.", "Old Cat", "1 seat free")
        panel.misses("Change settings")
        panel.agree("Declined? Zoë", "Record the decline")
        panel.press("Edit Zoë")
        panel.sees("To erase it, delete the search.")
        panel.fill({"Name": "Ada"})
        panel.agree("Save the name")
        panel.describe("007", team="Data")
        panel.press("How good must they be?")
        panel.sees("This is an estimate.")
        panel.meet("007", team="Data")
        panel.meet("1-2", team="Web")
        panel.sees("This search is closed")
        assert [[cell.value for cell in row[1:4]] for row in panel.download()[1:3]] == [
            ["Ada", "Web", "Declined"],
            ["007", "Data", "Holds a seat"],
        ]


def test_a_search_by_groups_from_the_terminal_goes_on(visit, server):
    address, client = server
    session = client.create_session(
        Partition(default=1, max_rank=3), count=9, questions=True, name="groups"
    )
    visit(address, "#/search/groups").meet("Ada", group="Web")
    assert [entry.element.group for entry in session.decisions()] == ["Web"]


def test_an_offer_and_a_pass_look_alike_until_the_confirmation(visit, server):
    address, client = server
    seen, verdicts, panel = [], [], visit(address)
    for name, policy in [("one", "greedy-improving:p=0.001"), ("two", "greedy-improving:p=0.999")]:
        session = client.create_session(
            Uniform(2), count=9, policy=policy, questions=True, name=name, seed=1
        )
        session.ask("Ada")
        panel.go_to(name)
        replies = []
        panel.page.on("response", listener := lambda reply, to=replies: to.append(reply))
        screens = [panel.enter("Zoë"), *map(panel.advance, ["Better", "Back", "Better"])]
        asked = [r.text() for r in replies if r.url.endswith("NextQuestion")]
        asked = [re.sub(r"c-\w{16}", "", text) for text in asked]
        seen.append((screens, panel.page.locator(".meeting").inner_html(), asked))
        panel.page.remove_listener("response", listener)
        assert (len(asked), session.refresh().arrivals) == (4, 1)
        verdicts.append(panel.advance("Confirm"))
    assert seen[0] == seen[1]
    assert verdicts == ["Make Zoë an offer", "Pass on Zoë"]


def test_a_proven_search_says_which_seats_are_lost_and_when_its_proof_ends(visit, server):
    address, client = server
    settings = {"policy": "greedy-improving:p=0.001", "questions": True, "keep_open": True}
    client.create_session(Quotas(3, {"team": 1}), count=5, name="s", seed=1, **settings)
    panel = visit(address, "#/search/s")
    assert panel.meet("Zoë", team="Web") == "Make Zoë an offer"
    assert panel.meet("Ada", team="Web") == "Pass on Ada"
    panel.sees("What is proven", "2 seats free")

    panel.agree("Declined? Zoë", "Record the decline")
    panel.sees("1 seat can no longer be offered", "2 seats free", "proof does not cover declines")
    panel.misses("What is proven")
    panel.agree("Call back Ada", "Give the seat")
    panel.sees("Nothing is proven", "The guarantee does not apply.", "2 seats free")
    panel.misses("can no longer be offered")

    client.create_session(Uniform(3), count=2, name="few", **settings)
    panel.go_to("few")
    panel.sees("2 seats free", "Too few candidates are still to come.")
