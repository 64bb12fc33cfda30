"""This machine's PostgreSQL and PgBouncer, started on loopback with data of their own."""

import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psutil
import psycopg
import pytest

from tests.processes import eventually, free_port, output_of, run

PASSWORD = "correct-horse-battery"


def installed(program):
    """Its path, or else the test is skipped. Debian keeps servers off a user's PATH."""
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    path = os.pathsep.join(map(str, [*os.get_exec_path(), "/usr/sbin", *versions]))
    if not (found := shutil.which(program, path=path)):
        pytest.skip(f"{program} is not installed. On Debian: apt install postgresql pgbouncer")
    return Path(found).resolve()


def _unprivileged_folder():
    """A folder, and the options that run a program in it. Neither program will run as root."""
    folder = Path(tempfile.mkdtemp(prefix="lookleap-postgres-"))
    if os.geteuid() != 0:
        return folder, {"cwd": folder}
    nobody = pwd.getpwnam("nobody")
    os.chown(folder, nobody.pw_uid, nobody.pw_gid)
    return folder, {
        "cwd": folder,
        "user": nobody.pw_uid,
        "group": nobody.pw_gid,
        "extra_groups": [],
    }


class Postgres:
    def __init__(self, standby_of=None):
        self._primary = standby_of
        self.bin = installed("initdb").parent

    def __enter__(self):
        self._folder, self._options = _unprivileged_folder()
        self.port = free_port()
        if self._primary:
            self.follow(self._primary)
            return self
        (self._folder / "password").write_text(PASSWORD)
        initdb = "-D data -U lookleap -E UTF8 --pwfile password --auth scram-sha-256 --no-sync"
        initdb += " --no-locale --wal-segsize 1"
        output_of(self.bin / "initdb", *initdb.split(), **self._options)
        with (self._folder / "data" / "postgresql.conf").open("a") as settings:
            settings.write("wal_keep_size = 64MB\nwal_retrieve_retry_interval = 50ms\n")
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)

    def start(self):
        command = [self.bin / "postgres", *f"-D data -h 127.0.0.1 -p {self.port} -k".split(), ""]
        with (self._folder / "log").open("w") as log:
            # A backend whose client is lost in mid-commit turns to the terminal for commands.
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self._process = subprocess.Popen(command, **streams, **self._options)
        eventually(self._answers)

    def crash(self):
        """Stop at once, with no checkpoint, so that the next start must recover."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def follow(self, primary):
        """Start afresh, as the synchronous standby of `primary`."""
        shutil.rmtree(self._folder / "data", ignore_errors=True)
        primary.configure(synchronous_standby_names="*")
        backup = ["-D", "data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync"]
        output_of(self.bin / "pg_basebackup", "-d", primary.url(), *backup, **self._options)
        self.start()
        synchronous = "SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'"
        eventually(lambda: execute(primary.url(), synchronous))

    def promote(self):
        assert execute(self.url(), "SELECT pg_promote()") == [(True,)]

    def configure(self, **settings):
        """Change settings under the connections that are open."""
        for name, value in settings.items():
            execute(self.url(), f"ALTER SYSTEM SET {name} = '{value}'")
        execute(self.url(), "SELECT pg_reload_conf()")
        for name, value in settings.items():
            eventually(lambda: execute(self.url(), f"SHOW {name}") == [(value,)])  # noqa: B023

    def waiting(self, event, then="pid"):
        """The connections that wait for this, such as SyncRep. `then` is selected for each."""
        waits = f"'{event}' IN (wait_event, wait_event_type)"
        return execute(self.url(), f"SELECT {then} FROM pg_stat_activity WHERE {waits}")

    def close_connections(self):
        others = "backend_type = 'client backend' AND pid <> pg_backend_pid()"
        execute(
            self.url(), f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {others}"
        )

    def fill_disk(self):
        """Until `crash` and `start`, none of its processes can write to any file."""
        parent = psutil.Process(self._process.pid)
        parent.suspend()  # So that no new child escapes the limit.
        for process in [parent, *parent.children()]:
            run("prlimit", "--pid", process.pid, "--fsize=0:", **self._options)
        parent.resume()

    @contextmanager
    def frozen(self):
        """Its kernel still takes connections and data, but nothing answers. Then it crashes."""
        parent = psutil.Process(self._process.pid)
        parent.suspend()
        for child in (children := parent.children()):
            child.suspend()
        try:
            yield
        finally:
            for process in (*children, parent):
                process.kill()
            self._process.wait()

    def url(self, database="postgres"):
        return f"postgresql://lookleap:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_database(self, encoding="UTF8"):
        name = f"test_{secrets.token_hex(4)}"
        execute(self.url(), f"CREATE DATABASE {name} TEMPLATE template0 ENCODING {encoding}")
        return self.url(name)

    def _answers(self):
        assert self._process.poll() is None, (self._folder / "log").read_text()
        try:
            execute(self.url(), "SELECT 1")
        except psycopg.OperationalError:
            return False
        return True


class PgBouncer:
    """In transaction mode, with so few connections that every client meets them all."""

    def __init__(self, postgres):
        self._postgres, self.port = postgres, free_port()
        self._command = [installed("pgbouncer"), "settings.ini"]

    def __enter__(self):
        self._folder, options = _unprivileged_folder()
        (self._folder / "users").write_text(f'"lookleap" "{PASSWORD}"\n')
        self._write_settings()
        with (self._folder / "log").open("w") as log:
            self._process = subprocess.Popen(self._command, stderr=log, **options)
        eventually(lambda: socket.create_connection(("127.0.0.1", self.port)).close() or True)
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        shutil.rmtree(self._folder)

    def before(self, url):
        return url.replace(f":{self._postgres.port}/", f":{self.port}/")

    def point_at(self, postgres):
        self._postgres = postgres
        self._write_settings()
        self._process.send_signal(signal.SIGHUP)

    def _write_settings(self):
        (self._folder / "settings.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self._postgres.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\n"
            "default_pool_size = 4\nserver_round_robin = 1\nserver_login_retry = 0.1\n"
        )


def execute(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None
