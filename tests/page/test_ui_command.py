import os
import signal
import socket
from pathlib import Path

from tests.processes import fetch


def test_ui_opens_the_user_s_own_journal_in_a_browser_and_stops_at_ctrl_c(lookleap, monkeypatch):
    def browse(url):
        try:
            seen.append(fetch(url))
        finally:
            os.kill(os.getpid(), signal.SIGINT)

    seen = []
    monkeypatch.setattr("webbrowser.open", browse)
    assert lookleap("ui", "--port", 0).status == 0
    assert "<title>Lookleap</title>" in seen[0]
    assert Path(os.environ["XDG_DATA_HOME"], "lookleap", "journal.db").exists()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in lookleap("ui", "--port", taken.getsockname()[1]).refusal
