"""A stored session, as text and as JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from warnings import catch_warnings

from lookleap.cli.holdings import money, rota_lines
from lookleap.cli.people import People
from lookleap.cli.terminal import print_json, say, warn
from lookleap.client import LookleapError, Session, SessionInfo
from lookleap.lab.render import text
from lookleap.lab.render.describe import amount


def summary(info: SessionInfo) -> dict[str, object]:
    """What a list of sessions shows."""
    return {
        "name": info.name,
        "state": "closed" if info.closed else "open",
        "matroid": info.settings.matroid.kind,
        "policy": info.policy,
        "arrivals": info.arrivals,
        "horizon": text.horizon(info.settings.horizon),
        "created": info.created.isoformat(timespec="seconds"),
        "series": info.settings.series,
    }


def show(session: Session, json: bool, warnings: Sequence[str]) -> None:
    """Print the session as its handle last fetched it, with these warnings before its own."""
    info, people = session.info, People(session)
    best, doubts = runners_up(session)
    warnings = [*warnings, *info.warnings, *doubts]
    if json:
        print_json(_as_json(info, people) | {"runners_up": best, "warnings": warnings})
        return
    say(*(f"{name:<11}{value}" for name, value in _facts(info).items() if value is not None))
    say(*_seats(info, people))
    if best:
        labels = (people.label(id) + " (withdrawn)" * (id in people.withdrawn) for id in best)
        say(f"runners-up {', '.join(labels)}")
    warn(warnings)


def runners_up(session: Session, limit: int = 10) -> tuple[list[str] | None, list[str]]:
    """Their ids, or None if the server cannot tell them, and any warnings."""
    if len(session.info.held) == session.info.settings.matroid.rank:
        return [], []  # Asking could make the server run a long session again.
    with catch_warnings(record=True, action="always", category=UserWarning) as caught:
        try:
            ids = session.runners_up(limit)
        except LookleapError as error:
            return None, [f"the runners-up are not known: {error}"]
    return ids, [str(each.message) for each in caught if each.category is UserWarning]


def _settings(info: SessionInfo) -> dict[str, object]:
    settings = info.settings
    return summary(info) | {
        "comparison": "keys" if settings.shared else "questions" if settings.questions else "ranks",
        "earlier": len(settings.earlier),
        "tie_key": info.tie_key.hex(),
        "seed": None if settings.seed is None else str(settings.seed),
    }


def _as_json(info: SessionInfo, people: People) -> dict[str, object]:
    return _settings(info) | {
        "parameters": info.parameters,
        "guarantee": asdict(info.guarantee),
        "keep_open": info.settings.keep_open,
        "ended": info.ended,
        "history": info.history_sizes,
        "amendments": info.amendments,
        "events": info.events,
        "accepted": [decision.id for decision in info.accepted],
        "appointed": info.appointed,
        "declined": info.declined,
        "held": [decision.id for decision in info.held],
        "names": people.names,
        "assignment": info.assignment,
        "budget": money(getattr(info.settings.matroid, "budget", None)),
        "spent": money(info.spent),
        "unmet": [{"attribute": a, "value": v, "seats": n} for (a, v), n in info.unmet.items()],
    }


def _facts(info: SessionInfo) -> dict[str, object]:
    """Those that are None do not apply to this session."""
    facts, rules, rounds = _settings(info), info.settings.matroid, len(info.history_sizes)
    if info.ended and not info.closed:
        facts["state"] = "open, but its arrivals have ended"
    declined = sum(each.id in info.declined_after for each in info.accepted)
    return facts | {
        "matroid": f"{rules.kind}: {text.constraint(rules)}",
        "policy": text.policy(info.policy, info.parameters),
        "earlier": facts["earlier"] or None,
        "seed": facts["seed"] or "hidden until it closes",
        "history": f"{rounds:,} earlier round{'s' * (rounds > 1)}" if rounds else None,
        "amendments": info.amendments or None,
        "guarantee": text.promise(info.guarantee),
        "unmet": ", ".join(f"{n} for {a} {v}" for (a, v), n in info.unmet.items()) or None,
        "spent": None if info.spent is None else amount(info.spent),
        "accepted": f"{len(info.accepted)}{f', of whom {declined:,} declined' * bool(declined)}",
    }


def _seats(info: SessionInfo, people: People) -> Iterator[str]:
    def declined(id: str) -> str:
        return " (declined)" * (id in info.declined_after)

    for each in info.accepted:
        slot = "" if each.slot is None else f" in slot {each.slot}"
        why = each.explanation + declined(each.id)
        yield f"  {people.label(each.id)}{slot}, at position {each.position}: {why}"
    if info.appointed:
        yield f"appointed  {', '.join(people.label(id) + declined(id) for id in info.appointed)}"
    if info.assignment:
        fixed = info.closed or getattr(info.settings.matroid, "assign", False)
        yield "slots" if fixed else "slots      may still change"
        yield from rota_lines({people.label(id): slot for id, slot in info.assignment.items()})
