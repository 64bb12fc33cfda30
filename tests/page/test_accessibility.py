"""The page by keyboard, and as axe sees it."""

from playwright.sync_api import expect

from lookleap.client import Client, Uniform
from lookleap.server import Config, started
from tests.page.panel import SCRIPT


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
        page.evaluate("sessionStorage.token = 'revoked'")
        keys.press("c")
        page.get_by_text("not known here").wait_for()
        panel.advance(lambda: keys.type(f"{token}\n"))
        with Client(addresses["listen"], token=token) as client:
            assert [e.decision.place for e in client.get_session("keys").decisions()] == [1, 1]

        with page.expect_event("requestfailed", lambda call: call.url.endswith("WaitForEvents")):
            page.wait_for_timeout(600)
            page.evaluate(
                "Object.defineProperty(document, 'hidden', {value: true});"
                "document.dispatchEvent(new Event('visibilitychange'))"
            )

        panel.press("Sign out")
        panel.sees("Access token")
        assert panel.faults() == []
        panel.press("Cancel")
        panel.sees("You are not signed in")
        assert panel.faults() == []
        assert page.evaluate("sessionStorage.length") == 0


def test_axe_finds_no_fault_on_any_screen(visit, server):
    address, client = server
    panel = visit(address)

    looks = [(1200, "light"), (320, "dark")]

    def check(*texts):
        panel.sees(*texts)
        looks.reverse()  # It begins as the last check ended, which saves drawing the page again.
        for width, scheme in looks:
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
    panel.enter("Zoë", team="Web", cost=1)
    check("Is this the same person?")
    panel.key("Backspace")
    panel.advance("Start over")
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

    client.create_session(Uniform(1), count=1, questions=True, name="fixed")
    panel.go_to("fixed")
    panel.enter("Ada")
    panel.block("Offer")
    panel.key("c")
    check("is not known yet", "What is proven", "What this search lacks")
    client.get_session("fixed").close()
    check("This search is closed", "The guarantee does not apply.")
    client.delete_session("fixed")
    check("This search has been deleted.")
    panel.page.reload()
    check("There is no such search")
