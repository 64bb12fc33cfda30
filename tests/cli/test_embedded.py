"""The server that a command starts for itself."""

import socket

import pytest

from tests.processes import COMMAND, output_of


@pytest.mark.parametrize(
    "command", ["list", "show s", "export s", "close s", "decline s a", "delete s"]
)
def test_a_mistyped_journal_is_refused_and_not_created(lookleap, tmp_path, command):
    refusal = lookleap("sessions", *command.split(), "--db", "sqlite:///jurnal/j.db").refusal
    assert "there is no journal at sqlite:///jurnal/j.db" in refusal
    assert not (tmp_path / "jurnal").exists()


def test_a_new_user_s_own_journal_is_merely_empty(lookleap, tmp_path):
    assert lookleap("sessions", "list").status == 0
    assert "does not exist" in lookleap("sessions", "decline", "s", "a").refusal
    assert not list(tmp_path.rglob("*.db"))


def test_a_replay_ignores_the_proxy(tmp_path, monkeypatch):
    (trace := tmp_path / "bids.csv").write_text("id,score\na,1\nb,2\nc,3\n")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for name in ("grpc_proxy", "no_grpc_proxy", "no_proxy"):
            monkeypatch.delenv(name, raising=False)
        for name in ("http_proxy", "https_proxy"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{silent.getsockname()[1]}")
        assert '"accepted"' in output_of(*COMMAND, "replay", trace, "--pick", 1, "--json")
