"""The docs' code runs and prints what they show, and their links lead somewhere."""

import json
import os
import re
import shutil
import sys
from importlib import import_module

import pytest

from docs.references import PUBLIC_MODULES, public_names
from lookleap.client import Client
from lookleap.server import Config, started
from tests.processes import BIN, output_of
from tests.reference import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(DOCS.glob("*.md"))]
SHOW_OUTPUT = {"backtest.md", "tutorial.md"}
"""Each line of these pages' `text` blocks must be printed, or be in a CSV file that is written."""
EMBEDDED = {"README.md", "tutorial.md"}
"""Here each command starts its own server. Elsewhere they share one, which takes half the time."""
PROGRAMS = {"http.md": "curl", "protocol.md": "grpcurl"}


def blocks_of(page):
    """Each fenced block as (language, text)."""
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text("utf-8"))


def code_of(page, language, address="localhost:50051"):
    blocks = [text for found, text in blocks_of(page) if found == language]
    return "\n".join(blocks).replace("localhost:50051", address)


def program_of(page):
    """One program that runs the page's `sh` and `python` blocks in order."""
    steps = [
        text if language == "python" else f"subprocess.run(['bash', '-ec', {text!r}], check=True)"
        for language, text in blocks_of(page)
        if language in ("sh", "python")
    ]
    return "\n".join(["import subprocess", *steps]) if steps else ""


@pytest.fixture
def server(sqlite):
    with started(Config(sqlite, http="127.0.0.1:0")) as addresses:
        yield addresses


@pytest.fixture
def follow(server, tmp_path):
    """Runs a page's code in an empty folder, against a new server, and returns what it printed."""

    def run(page):
        if page.name in PROGRAMS and not shutil.which(PROGRAMS[page.name]):
            pytest.skip(f"{PROGRAMS[page.name]} is not on the PATH")
        program = program_of(page).replace("localhost:50051", server["listen"])
        program = program.replace("localhost:8050", server["http"])
        folder = tmp_path / "empty"
        folder.mkdir()
        env = os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}", "no_proxy": "127.0.0.1"}
        if page.name not in EMBEDDED:
            env["LOOKLEAP_SERVER"] = server["listen"]
        return output_of(sys.executable, "-c", program, cwd=folder, env=env, input="")

    return run


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if program_of(page) and page.name not in PROGRAMS],
    ids=lambda page: page.name,
)
def test_a_page_s_code_runs_and_prints_what_the_page_shows(page, follow, tmp_path):
    printed = follow(page)
    if page.name in SHOW_OUTPUT:
        written = [file.read_text() for file in tmp_path.glob("empty/*.csv")]
        words = " ".join(" ".join([printed, *written]).split())
        shown = [" ".join(line.split()) for line in code_of(page, "text").splitlines()]
        assert [line for line in shown if line not in words] == []


def test_grpcurl_creates_a_session_and_offers_an_element_through_reflection(follow, server):
    out = follow(DOCS / "protocol.md")
    created, offered = json.loads("[" + out.replace("}\n{", "},{") + "]")
    assert created["session"]["plan"]["policy"] == "threshold"
    with Client(server["listen"]) as client:
        [stored] = client.get_session("hiring").decisions()
    assert offered["decision"]["id"] == stored.decision.id == "Ada"


def test_curl_creates_a_shared_session_and_offers_an_element(follow, server):
    out = follow(DOCS / "http.md")
    created, offered = json.loads("[" + out.replace("}{", "},{") + "]")
    assert created["session"]["plan"]["policy"] == "forecast"
    assert offered["decision"]["accepted"] is False
    with Client(server["listen"]) as client:
        [stored] = client.get_session("bids").decisions()
    assert offered["decision"]["id"] == stored.decision.id == "b1"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_s_links_lead_to_a_file_and_a_heading_in_the_repository(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_reference_lists_every_package_that_exports_names():
    exporting = {
        ".".join(file.parent.relative_to(ROOT).parts[1:])
        for file in ROOT.glob("[!.]*/lookleap/**/__init__.py")
        if "__all__" in file.read_text("utf-8")
    }
    assert "lookleap.client" in exporting
    assert exporting - set(PUBLIC_MODULES) == set()


def test_the_docs_and_examples_import_only_what_the_reference_lists():
    text = "\n".join(f.read_text("utf-8") for f in [*PAGES, *ROOT.glob("examples/**/*.py")])
    imported = {
        f"{module}.{name}"
        for module, names in re.findall(r"(?m)^from (lookleap\S*) import (.*)", text)
        for name in names.split(", ")
    }
    listed = {f"{m}.{name}" for m in PUBLIC_MODULES for name in public_names(import_module(m))}
    assert "lookleap.client.Client" in imported
    assert imported - listed - set(PUBLIC_MODULES) == set()
