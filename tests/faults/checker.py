"""Holds what the clients were told against what the journal has."""

from collections import defaultdict


def problems(answers, declines, client):
    """They are (session, decision) and (session, id). `client` reaches a server that is new."""
    for name, id in declines:
        if id not in client.get_session(name).info.declined:
            yield f"{name}: the decline of {id} was lost"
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
        accepted, declined = [e for e in entries if e.decision], session.info.declined_after
        for count, newest in enumerate(accepted, 1):
            now = newest.decision.position
            held = [e.element for e in accepted[:count] if declined.get(e.element.id, now) >= now]
            if not session.info.settings.matroid.allows(held):
                yield f"{name}: the set that was held at position {now} is not allowed"
        if any("read-only" in warning for warning in session.info.warnings):
            yield f"{name}: a rerun disagrees with the journal"
