"""The docs' code runs, and their links lead somewhere."""

import json
import re
import shutil
import sys

import pytest

from tests.processes import output_of
from tests.reference import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_of(page, language, address="localhost:50051"):
    blocks = re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    return "\n".join(blocks).replace("localhost:50051", address)


@pytest.mark.parametrize("page", [p for p in PAGES if code_of(p, "python")], ids=lambda p: p.name)
def test_a_page_s_python_runs(page, address):
    assert output_of(
        sys.executable, "-c", code_of(page, "python", address) + "\nprint('end')"
    ).endswith("end\n")


@pytest.mark.skipif(not shutil.which("grpcurl"), reason="grpcurl is not on the PATH")
def test_grpcurl_creates_a_session_and_offers_an_element_through_reflection(address, client):
    script = code_of(ROOT / "docs" / "protocol.md", "sh", address)
    out = output_of("bash", "-ec", script)
    created, offered = json.loads("[" + out.replace("}\n{", "},{") + "]")
    assert created["session"]["plan"]["policy"] == "threshold"
    [stored] = client.get_session("hiring").decisions()
    assert offered["decision"]["id"] == stored.decision.id == "Ada"


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not on the PATH")
def test_curl_creates_a_shared_session_and_offers_an_element(addresses, client):
    script = code_of(ROOT / "docs" / "http.md", "sh").replace("localhost:8050", addresses["http"])
    out = output_of("bash", "-ec", f"export no_proxy=127.0.0.1\n{script}")
    created, offered = json.loads("[" + out.replace("}{", "},{") + "]")
    assert created["session"]["plan"]["policy"] == "forecast"
    assert offered["decision"]["accepted"] is False
    [stored] = client.get_session("bids").decisions()
    assert offered["decision"]["id"] == stored.decision.id == "b1"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_s_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
