"""The real command, as real processes on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from prometheus_client.parser import text_string_to_metric_families

BIN = Path(sys.executable).parent
COMMAND = [str(BIN / "lookleap")]


def run(*arguments, **options):
    options = {"capture_output": True, "text": True, "timeout": 240, "check": False} | options
    return subprocess.run(list(map(str, arguments)), **options)


def output_of(*arguments, **options):
    result = run(*arguments, **options)
    assert result.returncode == 0, f"{result.stdout}\n{result.stderr}"
    return result.stdout


def install_offline(source, target):
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    output_of(sys.executable, "-m", "pip", "install", *offline, "--target", target, source)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def fetch(url):
    with build_opener(ProxyHandler({})).open(url, timeout=10) as response:
        return response.read().decode()


def eventually(condition, seconds=60):
    """The first true value of `condition`, which may fail to connect in the meantime."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            if value := condition():
                return value
        except OSError:
            pass
        assert time.monotonic() < deadline, f"{condition} stayed false for {seconds} s"
        time.sleep(0.03)


class Server:
    """`lookleap serve`. Started again, it has the same address."""

    def __init__(self, db, *flags, command=COMMAND, env=None):
        self.address = self.metrics = "127.0.0.1:0"
        self._command = [*command, "serve", "--db", db, *map(str, flags)]
        self._env = os.environ | (env or {})
        self._log = tempfile.NamedTemporaryFile("a")  # noqa: SIM115 (It is closed on exit.)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        self._log.close()

    def start(self):
        self.launch()
        return self.ready()

    def launch(self):
        self._earlier = len(self.log)
        flags = ["--listen", self.address, "--metrics", self.metrics]
        self.process = subprocess.Popen([*self._command, *flags], stderr=self._log, env=self._env)

    def ready(self):
        def serving():
            assert self.process.poll() is None, self.log
            lines = self.log[self._earlier :].split("\n")[:-1]
            return next((json.loads(line) for line in lines if '"serving"' in line), None)

        self.addresses = eventually(serving)
        self.address, self.metrics = self.addresses["listen"], self.addresses["metrics"]
        return self

    def kill(self):
        self.process.send_signal(signal.SIGKILL)
        self.process.wait()

    @property
    def log(self):
        return Path(self._log.name).read_text()

    def scrape(self):
        return fetch(f"http://{self.metrics}/metrics")

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        families = text_string_to_metric_families(self.scrape())
        samples = (sample for family in families for sample in family.samples)
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )
