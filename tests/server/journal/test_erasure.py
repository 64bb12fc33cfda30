"""What is deleted from a SQLite journal is in none of the bytes of its file or its log."""

import re
import sqlite3
import sys
import threading
from contextlib import closing
from random import Random

import pytest

from lookleap.server.journal import Journal, Record, eraser
from lookleap.server.journal.sqlite_writer import SQLiteWriter
from lookleap.server.journal.unused_bytes import DatabaseFile
from tests.processes import eventually, output_of, run
from tests.server.journal.test_series_and_notes import as_an_older_release_left_it

NAMES = [f"<{number}>" for number in range(12)]


def path_of(db):
    return db.removeprefix("sqlite:///")


def files(db):
    """Another process reads them, since closing one would drop this process's locks on it."""
    return run("cat", path_of(db), f"{path_of(db)}-wal", text=False).stdout


def marks(db):
    return {mark.decode() for mark in set(re.findall(rb"<[a-z]*\d+>", files(db)))}


def raw(db):
    connection = sqlite3.connect(
        path_of(db), timeout=30, isolation_level=None, check_same_thread=False
    )
    connection.execute("PRAGMA secure_delete = ON")
    return closing(connection)


def is_sound(db):
    with raw(db) as connection:
        return connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def fill(journal, with_notes=True):
    """Sessions whose rows share pages. Each one's name is in its records, notes and ids."""
    random = Random(0)
    keys = {
        name: journal.create("t", name, name.encode(), "7", 1.0 + n, name * with_notes).key
        for n, name in enumerate(NAMES)
    }
    for start in range(1, 200, 50):
        batch, notes = [], []
        for position in range(start, start + 50):
            for name in random.sample(NAMES, len(NAMES)):
                text = (f"{name}    " * random.choice([1, 3, 9, 20] * 20 + [700])).encode()
                batch.append(Record(keys[name], position, 1, None, text))
                notes.append({f"{random.random()}{name}": text} if with_notes else {})
        assert all(journal.append(batch, notes))
    return keys


def contents(journal, key):
    return list(journal.read(key, 1)), journal.notes(key, None)


def leaves_text(db, journal):
    """Whether any text outlives its session, as they are deleted one after another."""
    keys = fill(journal)
    kept, left = contents(journal, keys[NAMES[-1]]), False
    assert marks(db) == set(NAMES)
    for name in NAMES[:-1]:
        assert journal.delete("t", name)
        left |= name.encode() in files(db)
    assert contents(journal, keys[NAMES[-1]]) == kept
    assert is_sound(db)
    return left


@pytest.mark.parametrize("setting", ["page_size = 512", "page_size = 65536", "auto_vacuum = 1", ""])
def test_a_deleted_session_leaves_no_text_and_changes_no_other(sqlite, setting):
    if setting:
        with raw(sqlite) as connection:
            connection.executescript(f"PRAGMA {setting}; CREATE TABLE made_earlier (x)")
    with closing(Journal(sqlite)) as journal:
        assert not leaves_text(sqlite, journal)


def test_secure_delete_alone_would_leave_text(sqlite, monkeypatch):
    monkeypatch.setattr(DatabaseFile, "clear", lambda *_: None)
    with closing(Journal(sqlite)) as journal:
        assert leaves_text(sqlite, journal)


@pytest.mark.parametrize("replicas", [1, 2])
def test_a_note_that_is_erased_or_replaced_leaves_no_text_while_others_write(sqlite, replicas):
    def keep_writing():
        position = 1
        while not done.wait(0.005):
            notes = {f"{position * 7919 % 3000}+{position}": bytes(position % 300)}
            journals[-1].append([Record(key, position := position + 1, 1, None, b"")], [notes])

    journals, random, done = (
        [Journal(sqlite) for _ in range(replicas)],
        Random(0),
        threading.Event(),
    )
    key = journals[0].create("t", "s", b"", "7", None).key
    notes = {str(n): f"<note{n}>".encode() * random.randint(1, 30) for n in range(3_000)}
    journals[0].append([Record(key, 1, 1, None, b"")], [notes])
    (writing := threading.Thread(target=keep_writing)).start()
    try:
        # Neighbours, so that their pages empty and SQLite moves the rest.
        for n in (erased := random.sample(range(1_000, 1_040), 40)):
            assert journals[n % replicas].set_notes(key, str(n), b"new" * (n % 2))
            assert b"<note%d>" % n not in files(sqlite)
    finally:
        done.set()
        writing.join()
    assert marks(sqlite) == {f"<note{n}>" for n in range(3_000) if n not in erased}
    assert is_sound(sqlite)
    for journal in journals:
        journal.close()


@pytest.mark.parametrize("own", [True, False])
def test_a_page_in_a_connection_s_cache_brings_no_text_back(sqlite, monkeypatch, own):
    """It reads every page just before they are cleared, and writes them just after."""

    def read_and_check(writer, check=SQLiteWriter.log_is_empty):
        execute("SELECT max(size) FROM records").fetchall()
        return check(writer)

    with closing(Journal(sqlite)) as journal, raw(sqlite) as other:
        fill(journal, with_notes=False)
        execute = journal._backend._execute if own else other.execute
        monkeypatch.setattr(eraser, "_STEP_SECONDS", 60)
        monkeypatch.setattr(SQLiteWriter, "log_is_empty", read_and_check)
        monkeypatch.setattr(DatabaseFile, "sync", lambda _: execute("UPDATE records SET size = 2"))
        execute("UPDATE records SET size = 3")
        assert journal.expire(closed_before=9.5, limit=9) == 9
        assert marks(sqlite) == set(NAMES[9:])


def test_a_repeated_erasure_of_a_note_finishes_the_first(sqlite, monkeypatch):
    with closing(Journal(sqlite)) as journal:
        journal.set_notes(key := journal.create("t", "s", b"", "7", None).key, "id", b"<1>")
        with monkeypatch.context() as patch:
            patch.setattr(eraser.Eraser, "finish", lambda _: None)
            journal.set_notes(key, "id", b"")
        assert marks(sqlite) == {"<1>"}
        journal.set_notes(key, "id", b"")
        assert marks(sqlite) == set()


def test_a_note_that_an_offer_replaces_is_erased_after_the_next_probe(sqlite):
    with closing(Journal(sqlite)) as journal:
        key = journal.create("t", "s", b"", "7", None).key
        journal.set_notes(key, "id", b"<1>")
        journal.append([Record(key, 1, 1, None, b"")], [{"id": b"<2>"}])
        journal.probe()
        eventually(lambda: marks(sqlite) == {"<2>"})


def test_copies_that_an_older_release_left_are_erased_and_its_deletions_finished(sqlite):
    with closing(Journal(sqlite)) as journal:
        keys = fill(journal, with_notes=False)
    with raw(as_an_older_release_left_it(sqlite)) as older:
        for name in NAMES[:8]:
            older.execute("DELETE FROM sessions WHERE key = ?", [keys[name]])
            older.execute("DELETE FROM records WHERE session_key = ?", [keys[name]])
        older.execute("DELETE FROM sessions WHERE key = ?", [keys["<8>"]])
        older.execute("INSERT INTO records VALUES (0, ?, 0, NULL, '')", [keys["<8>"]])
    assert marks(sqlite) & set(NAMES[:8])
    with closing(Journal(sqlite)) as journal:
        assert journal.expire(closed_before=10.5, limit=9) == 1
        assert marks(sqlite) == set(NAMES[10:])


def test_a_session_that_an_older_replica_deletes_is_erased_after_the_next_probe(sqlite):
    with closing(Journal(sqlite)) as journal:
        fill(journal)
        with raw(sqlite) as older:
            older.execute("DELETE FROM sessions WHERE name != '<0>'")
        journal.probe()
        eventually(lambda: marks(sqlite) == {"<0>"})


KILLED = """
import os, sys, time
from lookleap.server.journal import Journal
from lookleap.server.journal.unused_bytes import DatabaseFile

def clear_and_die(*arguments, clear=DatabaseFile.clear):
    clear(*arguments)
    os.kill(os.getpid(), 9)

DatabaseFile.clear = clear_and_die
Journal(sys.argv[1]).expire(closed_before=9.5, limit=9)
time.sleep(60)
"""


def test_the_next_start_finishes_an_erasure_that_a_kill_cut_short(sqlite):
    with closing(Journal(sqlite)) as journal:
        kept = contents(journal, key := fill(journal)["<11>"])
    assert run(sys.executable, "-c", KILLED, sqlite).returncode == -9
    assert marks(sqlite) & set(NAMES[:9])
    with closing(Journal(sqlite)) as journal:
        eventually(lambda: marks(sqlite) == set(NAMES[9:]))
        assert contents(journal, key) == kept
    assert is_sound(sqlite)


def test_a_long_read_delays_an_erasure_and_no_other_write(sqlite, monkeypatch):
    monkeypatch.setattr(eraser, "_WAIT_SECONDS", 0.1)
    with closing(Journal(sqlite)) as journal, raw(sqlite) as reader:
        journal.create("t", "<1>", b"", "7", None)
        reader.execute("BEGIN").execute("SELECT * FROM sessions").fetchall()
        assert journal.delete("t", "<1>")
        assert journal.create("t", "<2>", b"", "7", None)
        assert "<1>" in marks(sqlite)
        reader.rollback()
        eventually(lambda: marks(sqlite) == {"<2>"})


def test_only_the_first_erasure_of_a_lone_server_reads_the_whole_file(sqlite, monkeypatch):
    def counted(file, block, page_size, leftovers=DatabaseFile.leftovers):
        read.add(block)
        return leftovers(file, block, page_size)

    def blocks_read(name):
        read.clear()
        journal.delete("t", name)
        return len(read)

    read = set()
    monkeypatch.setattr(DatabaseFile, "leftovers", counted)
    with closing(Journal(sqlite)) as journal, closing(Journal(sqlite)) as other:
        for name, size in [("large", 2**23), ("a", 1), ("b", 1), ("c", 1)]:
            journal.create("t", name, bytes(size), "7", None)
        assert blocks_read("a") > 32
        assert 0 < blocks_read("b") < 4
        other.create("t", "d", b"", "7", None)
        assert blocks_read("c") > 32


def test_an_erasure_keeps_the_locks_that_sqlite_has_on_the_file(sqlite):
    """Without them, another program would take itself for the last, and delete the log."""
    with closing(Journal(sqlite)) as journal:
        with closing(Journal(sqlite)) as other:
            other.create("t", "gone", b"", "7", None)
            other.delete("t", "gone")
        visit = (
            "import sqlite3, sys; sqlite3.connect(sys.argv[1]).execute('SELECT * FROM sessions')"
        )
        output_of(sys.executable, "-c", f"{visit}.connection.close()", path_of(sqlite))
        journal.create("t", "<1>", b"", "7", None)
        assert "<1>" in marks(sqlite)
