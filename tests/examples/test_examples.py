import json
import os
import shutil
import sys

import pytest

from lookleap.client import Client, FailedPrecondition, Uniform
from lookleap.server import embedded
from tests.processes import COMMAND, Server, install_offline, output_of
from tests.reference import ROOT

EXAMPLES = ROOT / "examples"


def test_the_demo_replays_both_streams():
    out = output_of(sys.executable, EXAMPLES / "demo.py")
    assert "of 200 arrivals" in out
    assert "of the 76 that were best in hindsight" in out
    assert "Use forecast" in out
    assert "last-cutoff (baseline)" in out


def test_the_shifts_example_keeps_to_each_shift_s_places():
    lines = output_of(sys.executable, EXAMPLES / "shifts.py").splitlines()
    taken = [line.count("Volunteer") for line in lines]
    assert all(0 < n <= places for n, places in zip(taken, [1, 2, 2, 1], strict=True))


@pytest.mark.skipif(
    not (shutil.which("node") and (EXAMPLES / "node" / "node_modules").exists()),
    reason="needs Node.js, and `npm ci` in examples/node",
)
def test_the_node_client_breaks_ties_and_decides_as_the_sdk_does(address, client):
    lines = output_of("node", EXAMPLES / "node" / "client.mjs", address).splitlines()
    session = client.create_session(Uniform(3), count=30, seed=1)
    decisions = [session.offer(f"c{n}", score=n * 7 % 11) for n in range(30)]
    assert [line.split()[:2] for line in lines] == [[d.id, d.outcome] for d in decisions]
    assert any(decision.accepted for decision in decisions)


def test_an_installed_policy_is_checked_compared_load_tested_and_served(tmp_path, sqlite):
    install_offline(EXAMPLES / "policy", tmp_path / "site")
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    def first_policy(command):
        out = output_of(
            *COMMAND, *command.split(), "--policy=paced", "--json", env=env, cwd=tmp_path
        )
        return json.loads(out)["policies"][0]

    check = "from lookleap.lab.contract import check_policy; check_policy('paced')"
    output_of(sys.executable, "-c", check, env=env)
    output_of(*COMMAND, "generate", "-o", tmp_path / "t.csv")
    assert first_policy("compare t.csv --pick 5 --trials 100 --seed 1")["share"] > 0.3
    with Server(sqlite, env=env) as server, Client(server.address) as client:
        assert first_policy(f"loadtest --duration 0.2 --server {server.address}")["decisions"] > 0
        client.create_session(Uniform(2), count=5, policy="paced", name="s").offer("a", rank=1)
    with embedded(sqlite) as without_it, Client(without_it) as client:
        session = client.get_session("s")
        assert len(list(session.decisions())) == 1
        with pytest.raises(FailedPrecondition, match="is not installed here"):
            session.offer("b", rank=1)
