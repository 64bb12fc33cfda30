import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from lookleap.client import Client
from lookleap.server import Config, started
from tests.page.panel import Panel

# Even with no window, Chromium draws its toolbar, which costs as much CPU as the page does.
UNUSED_FEATURES = [
    "AutofillServerCommunication",
    "InitialWebUI",
    "MediaRouter",
    "OptimizationHints",
    "SpareRendererForSitePerProcess",
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxPopup",
    "WebUIReloadButton",
]

expect.set_options(timeout=15_000)  # A page that missed a change would catch up after 20 seconds.


@pytest.fixture(scope="package")
def windows():
    """Two browser windows that share nothing. Opening them costs more than most tests do."""
    names = ["chromium", "chromium-browser", "google-chrome"]
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", f"--disable-features={','.join(UNUSED_FEATURES)}"]
        browser = playwright.chromium.launch(executable_path=path, args=flags)
        yield [browser.new_page(timezone_id="Europe/Oslo") for _ in range(2)]
        browser.close()


@pytest.fixture
def visit(windows):
    """Opens the page for one more panel. No script may fail, and no request may go elsewhere."""
    panels = []

    def visit(address, path=""):
        panels.append(Panel(windows[len(panels)], address, path))
        return panels[-1]

    yield visit
    for panel in panels:
        panel.leave()
    for panel in panels:
        assert panel.errors == []
        assert all(url.startswith(panel.url) for url in panel.requests)


@pytest.fixture
def server(sqlite):
    """A server's HTTP address, and a client of it."""
    with started(Config(sqlite, http="127.0.0.1:0")) as found, Client(found["listen"]) as client:
        yield found["http"], client
