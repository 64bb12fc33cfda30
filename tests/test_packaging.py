"""Installed outside the checkout, beside only the dependencies that it declares."""

import json
import sys
import sysconfig
import venv
from importlib.metadata import distribution, distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from lookleap.client import Client
from tests.processes import Server, fetch, install_offline, output_of, run
from tests.reference import ROOT


def link_dependencies(package, site):
    """Borrow them from this environment, so that the test needs no network."""
    for requirement in map(Requirement, package.requires or []):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            dependency = distribution(requirement.name)
            for name in {file.parts[0] for file in dependency.files} - {"..", "__pycache__"}:
                if not (site / name).exists():
                    (site / name).symlink_to(dependency.locate_file(name))
            link_dependencies(dependency, site)


@pytest.fixture(scope="module", params=["wheel", "git URL"])
def command(request, tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("installed"), f"git+{ROOT.as_uri()}"
    if request.param == "wheel":
        output_of(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, ROOT)
        [source] = folder.glob("lookleap-*-py3-none-any.whl")
    elif not (ROOT / ".git").exists():
        pytest.skip("this is no git clone")
    venv.create(folder, symlinks=True)
    site = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    install_offline(source, site)
    [installed] = distributions(name="lookleap", path=[str(site)])
    link_dependencies(installed, site)
    return [folder / "bin" / "python", "-I", site / "bin" / "lookleap"]


def test_it_generates_replays_and_serves_from_a_new_database(command, tmp_path, sqlite):
    output_of(*command, "generate", "-o", tmp_path / "t.csv")
    with Server(sqlite, command=command) as server, Client(server.address) as client:
        flags = ["--pick", 3, "--server", server.address, "--session", "s", "--json"]
        result = json.loads(output_of(*command, "replay", "t.csv", *flags, cwd=tmp_path))
        assert result["arrivals"] == client.get_session("s").arrivals == 200


def test_it_serves_every_file_of_the_page(command, sqlite):
    folder = ROOT / "server" / "lookleap" / "server" / "page"
    with Server(sqlite, "--http", "127.0.0.1:0", command=command) as server:
        for file in filter(Path.is_file, folder.rglob("*")):
            path = file.relative_to(folder).as_posix().removesuffix("index.html")
            assert fetch(f"http://{server.addresses['http']}/{path}") == file.read_text("utf-8")


CALLER = """
import sys
import lookleap.client as sdk

with sdk.Client(sys.argv[1]) as client:
    history = [sdk.Round([sdk.Offer(sdk.Element("a", attributes={"cost": 1}), 3)])]
    for session in (
        client.create_session(sdk.Quotas(budget=5), count=1, history=history),
        client.create_session(sdk.Quotas(1, at_most={"team": 1}), count=1),
    ):
        session.offer("Ada", score=2, attributes={"cost": "2"})
        assert session.refresh().arrivals == len(list(session.decisions())) == 1
print(sdk.__file__)
"""


def test_the_light_client_calls_a_server_alone_and_shares_no_file_with_the_full_package(
    tmp_path, address
):
    def pip(*arguments):
        output_of(sys.executable, "-m", "pip", "--python", python, *arguments)

    def location():
        return (
            Path(output_of(python, "-I", "-c", CALLER, address).strip()).relative_to(site).parts[0]
        )

    for source in (ROOT / "client", ROOT):
        output_of(
            sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source
        )
    [light], [full] = tmp_path.glob("lookleap_client-*.whl"), tmp_path.glob("lookleap-*.whl")
    venv.create(tmp_path, symlinks=True)
    python, site = (
        tmp_path / "bin" / "python",
        Path(sysconfig.get_path("purelib", vars={"base": tmp_path})),
    )
    pip("install", "--no-deps", "--no-index", "--no-compile", light)
    [installed] = distributions(name="lookleap-client", path=[str(site)])
    link_dependencies(installed, site)
    assert (location(), installed.version) == ("lookleap-client", distribution("lookleap").version)
    pip("install", "--no-deps", "--no-index", "--no-compile", full)
    assert location() == "lookleap"
    [whole] = distributions(name="lookleap", path=[str(site)])
    assert not set(whole.files) & set(installed.files)
    pip("uninstall", "--yes", "lookleap")
    assert location() == "lookleap-client"


@pytest.mark.parametrize(
    ("extra", "arguments"),
    [
        ("report", "replay - --pick 1 --html page.html"),
        ("parquet", "replay - --pick 1 --output decided.parquet"),
        ("cluster", "compare - --pick 1 --policy first-come --cluster 127.0.0.1:0"),
        ("postgres", "sessions list --db postgresql://127.0.0.1:0/none"),
    ],
)
@pytest.mark.parametrize("command", ["wheel"], indirect=True)
def test_a_missing_extra_gives_the_install_command(command, tmp_path, extra, arguments):
    result = run(*command, *arguments.split(), input="score\n1\n", cwd=tmp_path)
    assert result.returncode == 2
    assert result.stderr.endswith(f'run: pip install ".[{extra}]"\n')
