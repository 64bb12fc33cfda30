import gc
import json
import os
import shutil
import sys
from typing import NamedTuple

import grpc
import pytest
from hypothesis import HealthCheck, settings

from lookleap.cli.main import main
from lookleap.client import Client
from lookleap.server import Config, started
from lookleap.v1.secretary_pb2_grpc import SecretaryServiceStub
from tests.chances import EFFORT
from tests.postgres import Postgres

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=35 * EFFORT,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # Or each full collection would walk every library that any test imports.


@pytest.fixture(autouse=True)
def _no_settings_of_the_user(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    for name in [name for name in os.environ if name.startswith("LOOKLEAP_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def addresses(tmp_path_factory):
    db = f"sqlite:///{tmp_path_factory.mktemp('server')}/journal.db"
    with started(Config(db, http="127.0.0.1:0")) as addresses:
        yield addresses


@pytest.fixture(scope="session")
def address(addresses):
    return addresses["listen"]


@pytest.fixture(scope="session")
def client(address):
    with Client(address) as client:
        yield client


@pytest.fixture(scope="session")
def stub(address):
    with grpc.insecure_channel(address) as channel:
        yield SecretaryServiceStub(channel)


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as postgres:
        yield postgres


@pytest.fixture
def sqlite(tmp_path):
    return f"sqlite:///{tmp_path}/journal.db"


@pytest.fixture(params=["sqlite", "postgres"])
def db(request):
    """A new journal's URL, on each database in turn."""
    found = request.getfixturevalue(request.param)
    return found if request.param == "sqlite" else found.new_database()


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def refusal(self):
        """The one message of a user's mistake."""
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1), self
        return self.err


@pytest.fixture
def lookleap(capsys, monkeypatch, tmp_path):
    """Runs the command's own entry point in an empty folder, without starting Python again."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["lookleap", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Finished(ended.value.code or 0, *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    names = ["chromium", "chromium-browser", "google-chrome"]
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser.new_page()
        browser.close()
