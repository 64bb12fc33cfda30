"""Holds what the clients were told against what the journal has."""

from collections import defaultdict


def problems(answers, client):
    """`answers` are (session, decision). `client` reaches a server that started afterwards."""
    told = defaultdict(lambda: defaultdict(set))
    for name, decision in answers:
        told[name][decision.position].add(decision)
    for name, by_position in told.items():
        session = client.get_session(name)
        entries = list(session.decisions())
        stored = {entry.decision.position: entry.decision for entry in entries}
        if [entry.decision.position for entry in entries] != list(range(1, len(entries) + 1)):
            yield f"{name}: the journal has a gap, or two decisions at one position"
        for position, decisions in by_position.items():
            if len(decisions) > 1:
                yield f"{name}: position {position} was answered in two ways"
            if position not in stored:
                yield f"{name}: the answer at position {position} was lost"
            elif decisions != {stored[position]}:
                yield f"{name}: the answer at position {position} was changed"
        accepted = [entry.element for entry in entries if entry.decision.accepted]
        if not session.info.settings.matroid.allows(accepted):
            yield f"{name}: the accepted set is not allowed"
        if any("read-only" in warning for warning in session.info.warnings):
            yield f"{name}: a rerun disagrees with the journal"
