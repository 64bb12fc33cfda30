"""Holds what the clients were told against what the journal has."""

import sqlite3
from collections import defaultdict
from contextlib import closing
from pathlib import Path

from lookleap.engine.events import Amended, Appointed, Declined
from tests.processes import eventually


def problems(told, client):
    """`told` has a `Told` for each session's name. `client` reaches a server that is new."""
    for name, answers in told.items():
        session = client.get_session(name)
        info, entries = session.info, list(session.decisions())
        changes = info.changes or [(n, Declined(id)) for id, n in info.declined_after.items()]
        first = info.initial.constraint if info.initial else info.settings.matroid
        found = [
            *_lost_decisions(answers, entries),
            *_lost_changes(answers, [change for _, change in changes]),
            *_broken_constraints(first, entries, changes),
            *_wrong_notes(answers, session, {entry.element.id for entry in entries}),
        ]
        if any("read-only" in warning for warning in info.warnings):
            found.append("a rerun disagrees with the journal")
        yield from (f"{name}: {problem}" for problem in found)


def left_in(file, erased):
    """What is wrong with a SQLite file, once its server has finished all erasures."""
    with closing(sqlite3.connect(file, timeout=60)) as journal:
        eventually(lambda: not journal.execute("SELECT * FROM erasures").fetchall())
        damage = [line for (line,) in journal.execute("PRAGMA integrity_check") if line != "ok"]
    data = Path(file).read_bytes() + Path(f"{file}-wal").read_bytes()
    return damage + [f"{text} is still in the file" for text in erased if text.encode() in data]


def _lost_decisions(told, entries):
    by_position = defaultdict(set)
    for decision in told.decisions:
        by_position[decision.position].add(decision)
    stored = {entry.decision.position: entry.decision for entry in entries}
    if [entry.decision.position for entry in entries] != list(range(1, len(entries) + 1)):
        yield "the journal has a gap, or two decisions at one position"
    for position, decisions in by_position.items():
        if len(decisions) > 1:
            yield f"position {position} was answered in two ways"
        if position not in stored:
            yield f"the answer at position {position} was lost"
        elif decisions != {stored[position]}:
            yield f"the answer at position {position} was changed"


def _lost_changes(told, changes):
    for kind, ids in [(Declined, told.declines), (Appointed, told.appointments)]:
        stored = [change.id for change in changes if isinstance(change, kind)]
        for id in ids:
            if stored.count(id) != 1:
                yield f"{kind(id)} was lost, or stored twice"
    amendments = [change.constraint for change in changes if isinstance(change, Amended)]
    for number, matroid in told.amendments:
        if amendments[number - 1 : number] != [matroid]:
            yield f"amendment {number} was lost or changed"


def _broken_constraints(matroid, entries, changes):
    """After each event, those who hold a seat must fit the constraint in force."""
    elements, held = {entry.element.id: entry.element for entry in entries}, set()
    acceptances = [(e.decision.position, e.decision) for e in entries if e.decision.accepted]
    for position, event in sorted([*acceptances, *changes], key=lambda pair: pair[0]):
        if isinstance(event, Amended):
            matroid = event.constraint
        elif isinstance(event, Declined):
            held.discard(event.id)
        else:
            held.add(event.id)
        if not matroid.allows([elements[id] for id in held if id in elements]):
            yield f"the set that was held at position {position} is not allowed"


def _wrong_notes(told, session, arrived):
    for id, notes in told.notes.items():
        if id in arrived and session.notes(id) != notes:
            yield f"the notes of {id} were lost, or came back"
