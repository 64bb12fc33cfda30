"""A hiring panel at a real browser. It finds everything by role and label, as a person would."""

import csv
import io
import re
from pathlib import Path

import pytest

AXE = Path(__file__).parent / "node_modules" / "axe-core" / "axe.min.js"


def _with_a_seed(route):
    request = route.request.post_data_json
    request["settings"]["seed"] = 1
    route.continue_(post_data=request)


class Panel:
    def __init__(self, page, address, scores=None):
        self.page, self.url, self.scores = page, f"http://{address}/", scores
        self.step = page.locator(".meeting h2")
        self.alert = page.get_by_role("alert")
        page.set_default_timeout(20_000)
        page.route("**/CreateSession", _with_a_seed)
        page.goto(self.url)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def advance(self, act):
        """Press a button or call a function, and return the heading of the step that follows."""
        before = self.step.element_handle()
        act() if callable(act) else self.press(act)
        before.wait_for_element_state("hidden")
        return self.step.inner_text()

    def fill(self, fields):
        for label, text in fields.items():
            self.page.get_by_label(re.compile(f"^{label}")).last.fill(str(text))

    def choose(self, name):
        self.page.get_by_label(name).first.check()

    def open(self, link):
        self.page.get_by_role("link", name=link).click()

    def add_quota(self, rule, hires, category, which=""):
        self.press("Add a quota")
        self.page.get_by_label("Rule").last.select_option(label=rule)
        self.fill({"Hires": hires, "Category": category, "Which": which})

    def add_earlier(self, text):
        self.page.get_by_text("Use an earlier round").click()
        self.fill({"Earlier candidates": text})

    def enter(self, name, **attributes):
        self.fill({"Candidate's name": name})
        for category, value in attributes.items():
            chips = self.page.get_by_role("group", name=category)
            known = chips.get_by_role("radio", name=value, exact=True)
            if known.count():
                known.check()
            else:
                chips.get_by_role("radio", name="New").check()
                chips.get_by_role("textbox").fill(value)
        return self.advance("Continue")

    def truth(self):
        name, other = self.step.locator("bdi").all_inner_texts()
        return "Better" if self.scores[name] > self.scores[other] else "Worse"

    def answer_all(self):
        while self.step.inner_text() != "Is this right?":
            self.advance(self.truth())

    def meet(self, name, **attributes):
        self.enter(name, **attributes)
        self.answer_all()
        verdict = self.advance("Confirm")
        self.advance(self.page.locator(".meeting .primary").click)
        return verdict

    def download(self):
        with self.page.expect_download() as saved:
            self.press("Download")
        text = saved.value.path().read_bytes().decode()
        assert text.startswith("\ufeff")
        return list(csv.DictReader(io.StringIO(text[1:])))

    def faults(self):
        """What axe finds, of any weight, and whether the page is wider than the screen."""
        if not AXE.exists():
            pytest.skip("needs `npm ci` in tests/page")
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(AXE.read_text())
        violations = self.page.evaluate("axe.run({preload: false})")["violations"]
        found = [(fault["id"], node["html"]) for fault in violations for node in fault["nodes"]]
        wide = self.page.evaluate("document.documentElement.scrollWidth > innerWidth")
        return found + ["scrolls sideways"] * wide
