"""What a released Lookleap stored opens whole in this one. Never rewrite these files."""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from lookleap.client import Client, Offer, Uniform
from lookleap.engine.policies.catalog import BUILT_IN
from lookleap.lab.audit import as_trace, audit
from lookleap.lab.export import read_export
from lookleap.server import embedded
from lookleap.server.journal.database import connect
from lookleap.traces.formats.source import Source
from tests.processes import output_of
from tests.streams import offer_one

HERE = Path(__file__).parent
JOURNALS = sorted(HERE.glob("format-*.sqlite"))


def exports_of(journal):
    parts = re.split(rb'(?=\{"lookleap_export")', journal.with_suffix(".jsonl").read_bytes())
    return [read_export(Source(journal.stem, part)) for part in parts if part]


@pytest.mark.parametrize("journal", JOURNALS, ids=lambda path: path.stem)
def test_every_half_finished_session_is_finished_with_its_known_decisions(journal, tmp_path):
    copy = shutil.copy(journal, tmp_path)
    with embedded(f"sqlite:///{copy}") as address, Client(address) as client:
        for export in exports_of(journal):
            assert audit(export) is None
            session, trace = client.get_session(export.session.name), as_trace(export, True)
            ids = [element.id for element in (*trace.elements, *trace.earlier)]
            scores = dict(zip(ids, (*trace.scores, *trace.earlier_scores), strict=True))
            if by_score := trace.history and not export.settings.shared:
                session.resume(scores, history=trace.history)
            assert session.arrivals == len(export.entries) // 2
            for entry in export.entries[session.arrivals :]:
                element, rank, known = entry
                score = scores[element.id] if by_score else entry.key
                rank = rank if score is None else None
                offer_one(session, Offer(element, score, rank, known.timestamp), scores)
                if element.id in export.declined_after:
                    session.decline(element.id)
            assert session.refresh().declined_after == export.declined_after
            for entry, known in zip(session.decisions(), export.entries, strict=True):
                assert entry.element == known.element
                assert entry.decision._replace(place=0).agrees(known.decision)


def test_the_present_format_and_every_policy_have_a_stored_journal(sqlite):
    engine = connect(sqlite)
    with engine.connect() as connection:
        present = connection.exec_driver_sql("SELECT version_num FROM lookleap_version").scalar()
    engine.dispose()
    assert HERE / f"format-{present}.sqlite" in JOURNALS
    stored = {export.session.plan.policy for path in JOURNALS for export in exports_of(path)}
    assert stored == {rule.name for rule in BUILT_IN}


def test_a_backup_of_a_running_server_restores_its_open_sessions(db, request, tmp_path):
    def back_up_and_restore():
        if db.startswith("sqlite"):
            with closing(sqlite3.connect(db.removeprefix("sqlite:///"))) as journal:
                journal.execute(f"VACUUM INTO '{tmp_path}/backup.db'")
            return f"sqlite:///{tmp_path}/backup.db"
        postgres, dump = request.getfixturevalue("postgres"), tmp_path / "backup.dump"
        output_of(postgres.bin / "pg_dump", "--format=custom", "--file", dump, db)
        output_of(
            postgres.bin / "pg_restore", "--dbname", restored := postgres.new_database(), dump
        )
        return restored

    def offer_all(session, positions):
        return [session.offer(str(n), rank=n * 7 % 3 % n + 1) for n in positions]

    with embedded(db) as address, Client(address) as client:
        session = client.create_session(Uniform(3), count=20, policy="survival", name="s")
        before = offer_all(session, range(1, 11))
        restored = back_up_and_restore()
        after = offer_all(session, range(11, 21))
    with embedded(restored) as address, Client(address) as client:
        session = client.get_session("s")
        assert [entry.decision for entry in session.decisions()] == before
        assert offer_all(session, range(11, 21)) == after
        assert client.create_session(Uniform(1), count=1).arrivals == 0
