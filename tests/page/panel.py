"""A hiring panel at a real browser. It finds everything by role and label, as a person would."""

import io
import re
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect

AXE = Path(__file__).parent / "node_modules" / "axe-core" / "axe.min.js"
_RUN_AXE = """async () => {
  const { violations } = await axe.run({ preload: false, resultTypes: ["violations"] });
  return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => [id, html]));
}"""
SCRIPT = "<script>document.title='run'</script>"
SCORES = {
    "Old Al": 70,
    "Bo, Old": 50,
    "Old Cat": 30,
    "Ada": 20,
    SCRIPT: 99,
    "=1+1": 40,
    "Zoë": 100,
    "__proto__": 10,
    "007": 60,
    "1-2": 5,
}


def _with_a_seed(route):
    request = route.request.post_data_json
    request["settings"]["seed"] = 1
    route.continue_(post_data=request)


def _lose_the_reply(route):
    route.fetch()
    route.abort()


class Panel:
    def __init__(self, page, address, path=""):
        self.page, self.url = page, f"http://{address}/"
        self.step = page.locator(".meeting h2")
        self.dialog = page.get_by_role("dialog").last
        self.requests, self.errors = [], []
        self._listeners = {
            "request": lambda request: self.requests.append(request.url),
            "pageerror": lambda error: self.errors.append(error),
            "console": lambda line: "Security Policy" in line.text and self.errors.append(line),
        }
        for event, listener in self._listeners.items():
            page.on(event, listener)
        page.set_default_timeout(30_000)
        page.goto(self.url + path)

    def leave(self):
        """Make the window ready for another test."""
        for event, listener in self._listeners.items():
            self.page.remove_listener(event, listener)
        self.page.goto("about:blank")
        self.page.set_viewport_size({"width": 1200, "height": 800})
        self.page.unroute_all(behavior="ignoreErrors")

    def fix_the_seed(self):
        self.page.route("**/CreateSession", _with_a_seed, times=1)

    def lose_replies(self, *methods):
        """The server gets each call of these methods, and the browser no answer."""
        for method in methods:
            self.page.route(f"**/{method}", _lose_the_reply)

    def block(self, method):
        """No call of this method reaches the server."""
        self.page.route(f"**/{method}", lambda route: route.abort())

    def stop_watching(self):
        """From its next search on, the page learns of a change only when it asks."""
        self.page.route("**/WaitForEvents", lambda route: None)

    def go_to(self, search):
        self.page.goto(f"{self.url}#/search/{search}")
        expect(self.page.locator("h1")).to_have_text(search)

    def calls(self, method):
        return sum(url.endswith(f"/{method}") for url in self.requests)

    def press(self, *names):
        for name in names:
            self.page.get_by_role("button", name=name, exact=True).last.click()

    def agree(self, *names):
        """Press these buttons, of which the last ends a dialog."""
        self.press(*names)
        self.page.locator("dialog").first.wait_for(state="detached")

    def sees(self, *texts):
        for text in texts:
            expect(self.page.locator("body")).to_contain_text(text, use_inner_text=True)

    def misses(self, text):
        expect(self.page.locator("body")).not_to_contain_text(text)

    def advance(self, act):
        """Press a button or call a function, and return the heading of the step that follows."""
        act() if callable(act) else self.press(act)
        self.page.locator(".busy").wait_for(state="detached")
        return self.step.inner_text()

    def field(self, label):
        return self.page.get_by_label(re.compile(f"^{label}")).last

    def fill(self, fields):
        for label, text in fields.items():
            self.field(label).fill(str(text))

    def choose(self, name):
        self.page.get_by_label(re.compile(f"^{name}")).first.check()

    def open(self, link):
        self.page.get_by_role("link", name=link).click()

    def add_quota(self, rule, hires, category, which=""):
        self.press("Add a quota")
        self.field("Rule").select_option(label=rule)
        self.fill({"Hires": hires, "Category": category, "Which": which})

    def add_earlier(self, text):
        self.page.get_by_text("Use an earlier round").click()
        self.fill({"Earlier candidates": text})

    def rows(self, selector="tbody tr"):
        return [row.split("\t") for row in self.page.locator(selector).all_inner_texts()]

    def describe(self, name, cost=None, **attributes):
        self.fill({"Candidate's name": name} | ({"Cost": cost} if cost else {}))
        for category, value in attributes.items():
            chips = self.page.get_by_role("group", name=category)
            known = chips.get_by_role("radio", name=value, exact=True)
            if known.count():
                known.check()
            else:
                chips.get_by_role("radio", name="New").check()
                chips.get_by_role("textbox").fill(value)

    def enter(self, name, **details):
        self.describe(name, **details)
        return self.advance("Continue")

    def key(self, key):
        return self.advance(lambda: self.page.keyboard.press(key))

    def answer_all(self):
        while len(names := self.step.locator("bdi").all_inner_texts()) == 2:
            name, other = (SCORES[re.sub(r" \(candidate \d+\)$", "", name)] for name in names)
            self.key("b" if name > other else "w")

    def decide(self, name, **details):
        self.enter(name, **details)
        self.answer_all()
        return self.key("c")

    def meet(self, name, **details):
        verdict = self.decide(name, **details)
        self.key("n")
        return verdict

    def download(self):
        """The spreadsheet's rows of cells."""
        with self.page.expect_download() as saved:
            self.press("Download")
        assert saved.value.suggested_filename.endswith(".xlsx")
        return list(openpyxl.load_workbook(io.BytesIO(saved.value.path().read_bytes())).active)

    def faults(self):
        """What axe finds, of any weight, and whether the page is wider than the screen."""
        if not AXE.exists():
            pytest.skip("needs `npm ci` in tests/page")
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(AXE.read_text())
        found = self.page.evaluate(_RUN_AXE)
        wide = self.page.evaluate("document.documentElement.scrollWidth > innerWidth")
        return found + ["scrolls sideways"] * wide
