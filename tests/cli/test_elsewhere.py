"""On a system without Unix's calls, in another's data folder, and into a closed pipe."""

import json
import os
import signal
import subprocess

import platformdirs
import pytest
from platformdirs.macos import MacOS

from lookleap.cli.options import default_db
from tests.processes import COMMAND, Server, fetch, output_of, run

NO_UNIX = """
import asyncio, multiprocessing.resource_tracker, multiprocessing.util, os, signal, socket
import subprocess, sys

# The standard library has branches of its own for Windows, so it keeps what it has seen.
multiprocessing.resource_tracker._HAVE_SIGMASK = False
multiprocessing.set_start_method("spawn")
asyncio.SelectorEventLoop.add_signal_handler = asyncio.AbstractEventLoop.add_signal_handler
for module, names in {
    signal: "pthread_sigmask pthread_kill sigwait alarm setitimer SIGHUP SIGUSR1 SIGKILL SIGALRM",
    os: "fork forkpty killpg setsid getpgid sched_getaffinity getloadavg fchmod O_DIRECTORY",
    socket: "SO_REUSEPORT",
}.items():
    for name in names.split():
        vars(module).pop(name, None)
sys.modules.update(dict.fromkeys("fcntl resource termios pwd grp pty tty syslog".split()))
open(os.environ["STARTED"], "a").write("x")
"""


def test_it_serves_replays_and_compares_without_the_calls_that_windows_lacks(tmp_path, sqlite):
    (tmp_path / "sitecustomize.py").write_text(NO_UNIX)
    (trace := tmp_path / "t.csv").write_text("score\n" + "\n".join(map(str, range(20))))
    bare = {"PYTHONPATH": str(tmp_path), "STARTED": str(started := tmp_path / "started")}

    def result(*flags):
        flags = [*flags, trace, "--pick", 2, "--policy", "forecast", "--seed", 1, "--json"]
        return json.loads(output_of(*COMMAND, *flags, env=os.environ | bare))

    with Server(sqlite, "--http", "127.0.0.1:0", env=bare) as server:
        assert result("replay", "--server", server.address)["optimum"] == ["20", "19"]
        assert "<title>" in fetch(f"http://{server.addresses['http']}/")
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(30) == 0
    assert result("compare", "--workers", 2, "--trials", 20)["trials"] == 20
    assert len(started.read_text()) >= 5, "the workers were started without those calls too"


def test_the_journal_is_in_the_system_s_data_folder_unless_one_exists(tmp_path, monkeypatch):
    monkeypatch.delenv("XDG_DATA_HOME")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(platformdirs, "PlatformDirs", MacOS)
    assert default_db() == f"sqlite:///{tmp_path}/Library/Application Support/lookleap/journal.db"
    (earlier := tmp_path / ".local/share/lookleap/journal.db").parent.mkdir(parents=True)
    earlier.touch()
    assert default_db() == f"sqlite:///{earlier}"


@pytest.mark.parametrize("command", ["generate --size 5000", "--version"])
def test_a_closed_pipe_ends_a_command_quietly(command):
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"capture_output": False, "stdout": writer, "stderr": subprocess.PIPE}
    ended = run(*COMMAND, *command.split(), **streams)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, "")


def test_help_survives_a_code_page_that_lacks_its_marks():
    legacy = os.environ | {"PYTHONIOENCODING": "cp437"}
    assert "--at-least" in output_of(*COMMAND, "replay", "--help", env=legacy)
