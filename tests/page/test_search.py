"""The page, in a real browser, against a real server. Each test tells one story."""

import re
import signal
import subprocess
from contextlib import contextmanager
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

from playwright.sync_api import expect

from lookleap.client import Between, Client, Partition, Quotas, Uniform
from lookleap.server import Config, started
from tests.page.panel import SCRIPT
from tests.processes import COMMAND, free_port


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


def test_an_offer_and_a_pass_look_alike_until_the_confirmation(visit, server):
    address, client = server
    seen, verdicts, panel = [], [], visit(address)
    for name, policy in [("one", "greedy-improving:p=0.001"), ("two", "greedy-improving:p=0.999")]:
        session = client.create_session(
            Uniform(2), count=9, policy=policy, questions=True, name=name, seed=1
        )
        session.ask("Ada")
        panel.page.goto(f"{panel.url}#/search/{name}")
        expect(panel.page.locator("h1")).to_have_text(name)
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


def test_the_form_reads_back_what_it_understood_and_what_is_proven(visit, server):
    address, client = server
    panel = visit(address, "#/new")
    panel.sees("No proof.")
    panel.choose("Proven")
    panel.add_quota("At least", 1, "team", "each")
    panel.sees("A minimum must name each team")
    for typed, read in [
        ("Web and Data", "Is “Web and Data” the name of one team?"),
        ('"Web, Data"', "At least 1 whose team is “Web, Data”."),
        ("Web, Data", "At least 1 whose team is “Web” and 1 whose team is “Data”."),
    ]:
        panel.fill({"Which": typed})
        panel.sees(read)
    panel.sees(re.compile(r"Proven\. .* at least a 3\d% chance"))
    panel.add_quota("At most", 2, "city", "Every city")
    panel.sees("At most 2 from each city.", "quotas on more than one category. The search will use")
    panel.press("Remove")

    panel.add_earlier('Team;Score;Full name\nweb;9;"Bo, ""B"""\n\nOps;7;Al')
    panel.sees("Nothing is proven with candidates from an earlier round", "Left out: “Score”.")
    assert panel.rows() == [['Bo, "B"', "Web"], ["Al", "Ops"]]
    panel.fill({"Earlier candidates": '"Bo, Jr",Data\nAl'})
    panel.sees("Line 2 of the earlier round needs 2 columns: name and team.")
    panel.fill({"Earlier candidates": ""})
    panel.choose("Closing date")
    panel.fill({"Last day": "2999-01-31"})
    panel.sees("31 Jan 2999, 23:59 CET", "are spread evenly up to the closing date")
    panel.choose("Fill every seat")
    panel.sees("filling every seat by a closing date")

    client.create_session(Uniform(1), count=3, name="taken")
    panel.fill({"Name of the search": "taken"})
    panel.press("Review and start")
    panel.sees("There is already a search named “taken”")
    panel.choose("Best results")
    panel.fill({"Name of the search": "Grants", "Budget": "12,5"})
    panel.fill({"Expected, fewest": 2, "Expected, most": 4})
    panel.sees("The budget is “12,5”")
    panel.fill({"Budget": "1,000.10"})
    panel.field("Name of the search").press("Enter")
    expect(panel.dialog).to_contain_text("3 seats.A budget of 1,000.10.")
    assert len(client.list_sessions()) == 1

    panel.lose_replies("CreateSession")
    panel.agree("Start")
    panel.sees("2 to 4 candidates expected until 31 Jan 2999, 23:59 CET")
    session = client.get_session("Grants")
    quotas = Quotas(3, at_least={"team": {"Web": 1, "Data": 1}}, budget=Decimal("1000.10"))
    window = session.info.settings.horizon
    assert (session.info.settings.matroid, window.expected) == (quotas, Between(2, 4))
    assert window.end == datetime(2999, 1, 31, 23, tzinfo=UTC)
    panel.describe("Ada", team="Web", cost="1,200")
    panel.press("How good must they be?")
    panel.sees("No candidate with these details would get an offer now.")
    assert panel.meet("Ada", team="Web", cost="1,200") == "Pass on Ada"

    panel.press("Change settings")
    panel.fill({"Budget": "2000", "Last day": "2999-07-01", "Expected, most": 9})
    panel.agree("Review the changes", "Make the changes")
    panel.agree("Call back Ada", "Give the seat")
    panel.sees("1,200 of 2,000", "2 to 9 candidates expected until 1 Jul 2999, 23:59 CEST")
    panel.press("Change settings")
    panel.fill({"Budget": "100"})
    panel.press("Review the changes", "Make the changes")
    panel.sees("Those who hold a seat would not fit these limits.")
    panel.press("Cancel", "Cancel")

    panel.open("Copy settings")
    panel.fill({"Name of the search": "Grants again"})
    panel.agree("Review and start", "Start")
    old, new = session.refresh().settings, client.get_session("Grants again").info.settings
    assert (new.matroid, new.horizon.end) == (old.matroid, old.horizon.end)


def test_racing_pages_and_lost_replies_never_mix_up_people_teams_or_searches(visit, server):
    address, client = server
    settings = {"count": 30, "questions": True, "name": "s", "seed": 1, "keep_open": True}
    session = client.create_session(Quotas(3, {"team": 1}), policy="best", **settings)
    one, two = visit(address, "#/search/s"), visit(address)
    two.page.route("**/WaitForEvents", lambda route: None)  # It learns nothing until it asks.
    two.open("Open")
    assert two.enter("ada", team="web") == "Is this right?"
    one.meet("Ada", team="Web")
    assert two.key("c") == "Is this the same person?"
    assert two.advance("No, someone else") == "Is ada better or worse than Ada (candidate 1)?"
    two.key("b")
    two.advance("Change the details")
    assert two.enter("Ada") == "Is this right?"
    two.sees("Better than Ada (candidate 1)")

    two.lose_replies("Offer")
    two.page.route("**/GetSession", lambda route: route.abort())
    assert two.key("c") == "The decision on Ada is not known yet"
    two.page.unroute("**/GetSession")
    assert two.advance("Send again") == "Pass on Ada (candidate 2)"
    assert [entry.element.attributes for entry in session.decisions()] == [{"team": "Web"}] * 2
    assert one.enter(" ADA", team="Web") == "Is this the same person?"
    assert one.advance("Yes, the same person") == "Pass on Ada (candidate 1)"

    one.agree("Close search", "Close it")
    two.press("Rename")
    two.page.go_back()
    expect(two.dialog).to_be_hidden()
    two.open("Closed")
    two.press("Delete")
    expect(two.dialog).to_contain_text("Delete s?")
    one.lose_replies("DeleteSession", times=1)
    one.agree("Delete", "Delete it")
    client.create_session(Uniform(1), **settings)
    two.press("Delete it")
    expect(two.dialog).to_contain_text("This search has been deleted, so nothing was changed.")
    one.sees("0 of 1 seat taken · 0 of 30 candidates seen")

    for number in range(30):
        client.create_session(Uniform(1), count=3, questions=True, name=f"Round {number}")
    one.fill({"Find by name": "round 2"})
    one.sees("Showing 11 of 31.")
    one.field("Show").select_option("Closed")
    one.sees("Showing 0 of 31.")


def test_a_search_of_the_older_page_goes_on_and_a_proven_one_says_which_seats_are_lost(
    visit, server
):
    address, client = server
    policy = "greedy-improving:p=0.001"
    session = client.create_session(
        Quotas(3, {"team": 2}), count=3, policy=policy, questions=True, name="old", seed=1
    )
    session.ask("Ada", attributes={"team": "Web"})
    panel = visit(address, "#/search/old")
    panel.sees("What this search lacks", "What is proven", "2 seats free")
    panel.agree("Declined? Ada", "Record the decline")
    panel.sees("1 seat can no longer be offered", "2 seats free", "The proof does not cover declines")
    panel.misses("What is proven")
    panel.press("Edit Ada")
    panel.sees("To erase it, delete the search.")
    panel.press("Cancel")
    assert panel.meet("Zoë", team="Web") == "Make Zoë an offer"
    assert panel.meet("007", team="Web") == "Pass on 007"
    panel.sees("This search is closed", "2 seats left empty")

    client.create_session(Partition(default=1, max_rank=3), count=9, questions=True, name="groups")
    panel.page.goto(f"{panel.url}#/search/groups")
    panel.sees("0 of 9 candidates seen")
    panel.meet("Ada", group="Web")
    assert [entry.element.group for entry in client.get_session("groups").decisions()] == ["Web"]

    client.create_session(Uniform(3), count=2, questions=True, name="few", keep_open=True)
    panel.page.goto(f"{panel.url}#/search/few")
    panel.sees("2 seats free", "Too few candidates are still to come.")


def test_the_keyboard_alone_signs_in_and_decides_on_a_slow_link(visit, lookleap, sqlite, tmp_path):
    token = lookleap("token", "panel", "--tokens", tmp_path / "tokens").out.split()[0]
    with started(Config(sqlite, http="127.0.0.1:0", tokens=tmp_path / "tokens")) as addresses:
        panel = visit(addresses["http"])
        page, keys = panel.page, panel.page.keyboard

        def tab_to(role, name):
            target = page.get_by_role(role, name=name, exact=True)
            target.wait_for()
            assert any(
                keys.press("Tab") or target.evaluate("e => e.matches(':focus')") for _ in range(20)
            )

        for hint, typed in [("Whoever runs", "wrong"), ("not known here", token)]:
            page.get_by_text(hint).wait_for()
            keys.type(f"{typed}\n")
        tab_to("link", "Start a search")
        keys.press("Enter")
        tab_to("textbox", "Name of the search")
        keys.type("keys\n")
        tab_to("button", "Start")
        keys.press("Enter")
        tab_to("textbox", "Candidate's name")
        steps = [panel.advance(lambda t=typed: keys.type(t)) for typed in ["Al\n", *"cn", "Bo\n"]]
        review, question = "Is this right?", "Is Bo better or worse than Al?"
        assert steps == [review, "Pass on Al", "Who is next?", question]

        held = []
        page.route("**/NextQuestion", lambda route: held.append(route), times=1)
        page.evaluate("document.activeElement.blur()")
        keys.type("wb")
        expect(page.get_by_role("status").filter(has_text="Working…")).to_be_visible()
        while not held:
            page.wait_for_timeout(20)
        assert panel.advance(held[0].continue_) == review
        panel.sees("Worse than Al")
        assert [panel.key(key) for key in ["Backspace", "ArrowUp"]] == [question, review]
        panel.key("c")
        with Client(addresses["listen"], token=token) as client:
            assert [e.decision.place for e in client.get_session("keys").decisions()] == [1, 1]

        with page.expect_event("requestfailed", lambda call: call.url.endswith("WaitForEvents")):
            page.wait_for_timeout(600)
            page.evaluate(
                "Object.defineProperty(document, 'hidden', {value: true});"
                "document.dispatchEvent(new Event('visibilitychange'))"
            )

        panel.press("Sign out")
        panel.press("Cancel")
        panel.sees("You are not signed in")
        assert page.evaluate("sessionStorage.length") == 0


def test_axe_finds_no_fault_on_any_screen(visit, server):
    panel = visit(server[0])

    def check(*texts):
        panel.sees(*texts)
        for width, scheme in [(320, "dark"), (1200, "light")]:
            panel.page.set_viewport_size({"width": width, "height": 800})
            panel.page.emulate_media(color_scheme=scheme)
            assert panel.faults() == [], texts

    check("Compare, never score")
    panel.fix_the_seed()
    panel.open("Start a search")
    panel.fill({"Name of the search": "x" * 60, "Seats": 2, "Budget": 900})
    panel.add_quota("At most", 1, "team")
    panel.add_earlier("Old Al,Web,100")
    panel.choose("Roughly")
    panel.fill({"Fewest": 1, "Most": 2})
    panel.choose("Proven")
    check("This gives up the proof")
    panel.press("Review and start")
    check("A budget of 900.")
    panel.agree("Start")
    panel.meet("Zoë", team="Web", cost=300)
    panel.enter(SCRIPT, team="Data", cost=700)
    check("better or worse")
    panel.answer_all()
    check("Is this right?")
    panel.key("c")
    check("Holds a seat", "Passed on")
    panel.key("n")
    panel.agree("Declined? Zoë", "Record the decline")
    check("Runners-up", "Who is next?")
    panel.press("Edit Zoë")
    check("Save the name")
    panel.press("Cancel", "Change settings")
    panel.choose("Closing date")
    check("Last day")
    panel.press("Cancel")
    panel.open("All searches")
    check("0 of 2 seats taken")
