"""The page, in a real browser, against a real server."""

import os
import re
import signal
import socket
import subprocess
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import pytest
from playwright.sync_api import expect

from lookleap.client import Between, Client, Element, Partition, Quotas, Uniform
from lookleap.server import Config, started
from lookleap.traces.writer import defuse
from tests.page.panel import Panel
from tests.processes import COMMAND, fetch, free_port

SCRIPT = "<script>document.title='run'</script>"
EARLIER = {
    "Old Al": (70, "Web", "man"),
    "Old Bo": (50, "Data", "woman"),
    "Old Cat": (30, "Web", "man"),
}
PEOPLE = {
    "Ada": (20, "Web", "woman"),
    SCRIPT: (99, "Web", "man"),
    "=1+1": (40, "<b>Ops</b>", "man"),
    "Zoë": (100, "Web", "man"),
    "__proto__": (10, "Data", "man"),
    'Flo "F", Jr': (98, "Data", "woman"),
}
SCORES = {name: row[0] for name, row in (EARLIER | PEOPLE).items()}

expect.set_options(timeout=20_000)


def traits(name):
    return dict(zip(["team", "gender"], (EARLIER | PEOPLE)[name][1:], strict=True))


@contextmanager
def ui(db, port):
    command = [*COMMAND, "ui", "--db", db, "--port", str(port), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == f"The page is at http://127.0.0.1:{port}/\n"
            yield
        finally:
            process.send_signal(signal.SIGKILL)


@pytest.fixture
def doors(sqlite):
    with started(Config(sqlite, http="127.0.0.1:0")) as doors, Client(doors["listen"]) as client:
        yield doors["http"], client


def test_a_whole_search_with_a_correction_a_decline_and_a_restart(page, sqlite):
    port, (first, second, third, *others) = free_port(), PEOPLE
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
    with ui(sqlite, port):
        panel = Panel(page, f"127.0.0.1:{port}", SCORES)
        panel.open("Start a search")
        panel.fill({"Name of the search": "Spring #1/2", "Seats": 2})
        panel.add_quota("At most", 1, "team")
        panel.add_quota("At least", 1, "gender", "woman")
        panel.choose("Roughly")
        panel.fill({"Fewest": 4, "Most": 7})
        panel.add_earlier(
            'Name,Team,Gender\nOld Al, Web, man\nOld Bo,Data,"Woman"\n\nOld Cat,web,man'
        )
        panel.press("Start the search")
        assert panel.meet(first, **traits(first)) == "Pass on Ada"

        panel.enter(second, **traits(second))
        while panel.advance("Worse") != "Is this right?":
            pass
        assert sum(url.endswith("/Offer") for url in requests) == 1
        panel.advance(page.get_by_role("button", name="Change the answer").first.click)
        panel.answer_all()
        assert panel.advance("Confirm") == f"Make {SCRIPT} an offer"
        panel.advance("Next candidate")
        question = panel.enter(third, **traits(third))

    panel.press(panel.truth())
    expect(panel.alert.last).to_contain_text("The server did not answer")
    with ui(sqlite, port):
        assert panel.step.inner_text() == question
        panel.answer_all()
        panel.advance("Confirm")
        page.get_by_role("button", name="Declined?").click()
        panel.press("Record the decline")
        expect(page.get_by_text("2 seats free")).to_be_visible()
        assert (page.title(), page.locator("main script, b b").count()) == (
            "Spring #1/2 · Lookleap",
            0,
        )

        panel = Panel(page.context.browser.new_page(), f"127.0.0.1:{port}", SCORES)
        panel.open("Spring #1/2")
        for name in others:
            panel.meet(name, **traits(name))
        expect(panel.page.get_by_role("listitem").filter(has_text="at least 1")).to_contain_text(
            "1 of"
        )
        assert panel.page.locator("svg circle").count() == len(PEOPLE)
        panel.press("Close search")
        assert panel.advance("Close it") == "This search is closed"
        rows = panel.download()

    with started(Config(sqlite)) as addresses, Client(addresses["listen"]) as client:
        session = client.get_session("Spring #1/2")
        settings, stored = session.info.settings, list(session.decisions())
    assert settings.matroid == Quotas(2, {"team": 1}, {"gender": {"woman": 1}})
    assert (settings.horizon, settings.policy) == (Between(4, 7), "forecast")
    assert list(settings.earlier) == [Element(name, attributes=traits(name)) for name in EARLIER]
    assert [entry.element for entry in stored] == [Element(n, attributes=traits(n)) for n in PEOPLE]
    assert [entry.decision.standing.rank for entry in stored if entry.decision] == [1, 1, 3]
    assert list(session.info.declined) == [SCRIPT]
    assert [(row["name"], row["team"], row["accepted"], row["declined"]) for row in rows] == [
        (
            defuse(e.id),
            e.attributes["team"],
            "yes" if d else "no",
            "yes" if e.id == SCRIPT else "no",
        )
        for e, _, d in stored
    ]
    assert errors == []
    assert all(url.startswith(panel.url) for url in requests)


def test_an_offer_and_a_pass_look_alike_until_the_confirmation(page, doors):
    address, client = doors
    seen, verdicts = [], []
    for name, policy in [("one", "greedy-improving:p=0.001"), ("two", "greedy-improving:p=0.999")]:
        session = client.create_session(
            Uniform(2), count=9, policy=policy, questions=True, name=name, seed=1
        )
        session.ask("Ada")
        panel = Panel(page, address, SCORES)
        panel.open(name)
        replies = []
        page.on("response", listener := lambda reply, to=replies: to.append(reply))
        screens = [
            panel.enter("Zoë"),
            panel.advance("Better"),
            panel.advance("Back"),
            panel.advance("Better"),
        ]
        asked = [reply.text() for reply in replies if reply.url.endswith("NextQuestion")]
        seen.append((screens, page.locator(".meeting").inner_html(), asked))
        page.remove_listener("response", listener)
        assert (len(asked), session.refresh().arrivals) == (4, 1)
        verdicts.append(panel.advance("Confirm"))
    assert seen[0] == seen[1]
    assert verdicts == ["Make Zoë an offer", "Pass on Zoë"]


def test_the_form_says_what_is_proven_and_what_gives_up_the_proof(page, doors):
    address, client = doors
    panel, status = Panel(page, address), page.get_by_role("status")
    panel.open("Start a search")
    expect(status).to_contain_text("No proof.")
    panel.choose("Proven")
    panel.add_quota("At least", 1, "gender", "woman")
    expect(status).to_contain_text(re.compile(r"Proven\. .* at least a 3\d% chance"))
    panel.add_quota("At most", 2, "team")
    expect(status).to_contain_text(
        "Nothing is proven with quotas on more than one category. The search will use Best"
    )
    page.get_by_role("button", name="Remove").last.click()
    panel.choose("Roughly")
    panel.add_earlier("Al\tman")
    expect(status).to_contain_text(
        "a rough number of candidates and candidates from an earlier round"
    )
    panel.fill({"Earlier candidates": "Al\tman\nBo"})
    expect(status).to_contain_text("Line 2 of the earlier round needs 2 columns: name and gender.")
    panel.fill({"Earlier candidates": ""})
    panel.choose("Closing date")
    panel.fill({"Last day": "2999-01-31"})
    expect(status).to_contain_text("Proven.")
    panel.choose("Fill every seat")
    expect(status).to_contain_text("filling every seat by a closing date")
    assert client.list_sessions() == []

    client.create_session(Uniform(1), count=3, name="taken")
    panel.fill({"Name of the search": "taken"})
    panel.press("Start the search")
    expect(panel.alert).to_contain_text("There is already a search named taken")
    panel.fill({"Name of the search": "free"})
    panel.press("Start the search")
    expect(page.get_by_text("last day 31 Jan 2999")).to_be_visible()
    window = client.get_session("free").info.settings.horizon
    assert window.end == datetime(2999, 2, 1).astimezone(UTC)
    assert panel.meet("Ada", gender="Not stated") == "Pass on Ada"


def test_two_browsers_and_a_lost_reply_decide_each_candidate_once(page, doors):
    address, client = doors
    session = client.create_session(
        Partition(default=3), count=30, questions=True, name="s", seed=1
    )
    panel = Panel(page, address, SCORES)
    panel.open("Open")
    panel.enter("Ada", group="Web")
    session.ask("Zoë", group="Web")
    assert panel.advance("Confirm") == "Is Ada better or worse than Zoë?"
    expect(panel.alert.last).to_contain_text("Someone else confirmed a candidate")
    panel.answer_all()

    page.route("**/Offer", lambda route: (route.fetch(), route.abort()), times=1)
    panel.press("Confirm")
    expect(panel.alert.last).to_contain_text("The server did not answer")
    assert panel.advance("Back") == "Pass on Ada"
    assert [entry.element.id for entry in session.decisions()] == ["Zoë", "Ada"]
    panel.advance("Next candidate")
    panel.fill({"Candidate's name": " ADA"})
    panel.choose("Web")
    panel.press("Continue")
    expect(panel.alert.last).to_contain_text("There is already a candidate named ADA")


def test_a_token_is_asked_for_and_the_keyboard_alone_decides(page, lookleap, sqlite, tmp_path):
    token = lookleap("token", "panel", "--tokens", tmp_path / "tokens").out.split()[0]
    with started(Config(sqlite, http="127.0.0.1:0", tokens=tmp_path / "tokens")) as addresses:
        panel, keys = Panel(page, addresses["http"]), page.keyboard

        def tab_to(role, name):
            target = page.get_by_role(role, name=name)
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
        tab_to("textbox", "Candidate's name")
        steps = [
            panel.advance(lambda typed=typed: keys.type(typed))
            for typed in ["Al\n", *"cn", "Bo\n", "w"]
        ]
        steps += [
            panel.advance(lambda key=key: keys.press(key)) for key in ["Backspace", "ArrowUp", "c"]
        ]
        review, question = "Is this right?", "Is Bo better or worse than Al?"
        assert steps[:-1] == [
            review,
            "Pass on Al",
            "Who is next?",
            question,
            review,
            question,
            review,
        ]
        with Client(addresses["listen"], token=token) as client:
            assert [entry.decision.place for entry in client.get_session("keys").decisions()] == [
                1,
                1,
            ]


@pytest.mark.parametrize(("width", "scheme"), [(1200, "light"), (320, "dark")])
def test_axe_finds_no_fault_on_any_screen(page, doors, width, scheme):
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(color_scheme=scheme)
    panel = Panel(page, doors[0], SCORES)
    page.get_by_text("Compare, never score").wait_for()
    assert panel.faults() == []
    panel.open("Start a search")
    panel.fill({"Name of the search": "x" * 60, "Seats": 2})
    panel.add_quota("At most", 1, "team")
    panel.add_earlier("Old Al,Web")
    panel.choose("Roughly")
    panel.fill({"Fewest": 1, "Most": 2})
    panel.choose("Proven")
    page.get_by_text("This gives up the proof").wait_for()
    assert panel.faults() == []
    panel.press("Start the search")
    panel.meet("Zoë", team="Web")
    assert panel.faults() == []
    panel.enter(SCRIPT, team="Data")
    assert panel.faults() == []
    panel.answer_all()
    assert panel.faults() == []
    assert panel.advance("Confirm").endswith("an offer")
    page.get_by_role("button", name="Declined?").first.click()
    assert panel.faults() == []
    panel.press("Record the decline")
    page.get_by_text("1 seat free").wait_for()
    assert panel.faults() == []
    panel.open("All searches")
    page.get_by_text("Your searches").wait_for()
    assert panel.faults() == []


def test_ui_opens_the_user_s_own_journal_in_a_browser_and_stops_at_ctrl_c(lookleap, monkeypatch):
    def browse(url):
        try:
            seen.append(fetch(url))
        finally:
            os.kill(os.getpid(), signal.SIGINT)

    seen = []
    monkeypatch.setattr("webbrowser.open", browse)
    assert lookleap("ui", "--port", 0).status == 0
    assert "<title>Lookleap</title>" in seen[0]
    assert Path(os.environ["XDG_DATA_HOME"], "lookleap", "journal.db").exists()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in lookleap("ui", "--port", taken.getsockname()[1]).refusal
