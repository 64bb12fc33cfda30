"""A session as a file: its settings first, and then a record for each arrival and decision."""

import csv
import io
import json
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from google.protobuf import json_format

from lookleap.client import Entry, SessionInfo
from lookleap.client.values import change_from, change_to
from lookleap.engine import (
    Between,
    Constraint,
    Decision,
    Needs,
    Quotas,
    Reason,
    Round,
    Standing,
    Window,
)
from lookleap.engine.element import Outlook
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.events import Appointed, Arrived, Change, Declined, Event
from lookleap.engine.plan import find
from lookleap.engine.policies.catalog import revisions_of
from lookleap.engine.settings import Settings
from lookleap.traces.formats.source import Source
from lookleap.traces.writer import as_csv, restore
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

FORMAT = 3
"""A session is written in the first format that holds all of it, for older readers to audit."""

_TEXT = ("id", "group", "timestamp", "decision", "reason", "slot", "explanation")
_COLUMNS = (
    *("position", "id", "decision", "reason", "slot", "group", "edge", "slots", "vector"),
    *("rank", "place", "time", "timestamp", "lookleap_export", "session"),
)
_NEWER_COLUMNS = ("explanation", "standing", "attributes", "key", "declined_after")
_NEWEST_COLUMNS = ("history_rank", "appointed_after")
_SIGNATURE = re.compile(rb'[^\n]*\blookleap_export"?[:,]')
_REASONS = {reason.text: reason for reason in Reason}


@dataclass(frozen=True)
class Export:
    """A session as `read_export` finds it in a file.

    Args:
        session: The session's own record.
        settings: As the session began, before any amendment.
        entries: Each arrival with its decision.
        claimed: Whether each record says "accept", which in an altered file its reason may belie.
        declined_after: For each id that declined, how many had arrived by then.
    """

    session: pb.Session
    settings: Settings
    entries: list[Entry]
    claimed: list[bool]
    declined_after: dict[str, int]

    @property
    def policy(self) -> str:
        """The one that ran, as it would be asked for. It names its revision if that is old."""
        plan, (_, _, given) = self.session.plan, self.settings.policy.partition(":")
        if "depth" in plan.parameters and "depth" not in given:  # Questions set it unasked.
            given = f"{given},depth={plan.parameters['depth']:.0f}".strip(",")
        name, latest = plan.policy, revisions_of(plan.policy)
        if not latest or convert.plan_from(plan).rule is not find(name):
            name = f"{name}@{plan.revision}"
        return f"{name}:{given}" if given else name

    @property
    def changes(self) -> list[tuple[int, Change]]:
        """Each decline, amendment and appointment in turn, after so many arrivals."""
        if self.settings.keep_open:
            return list(map(change_from, self.session.changes))
        declines = sorted(self.declined_after.items(), key=lambda decline: decline[1])
        return [(after, Declined(id)) for id, after in declines]

    def events(self) -> Iterator[Event]:
        """The session's events, in order."""
        changes = defaultdict(list)
        for after, change in self.changes:
            changes[after].append(change)
        yield from changes[0]
        for position, entry in enumerate(self.entries, 1):
            yield Arrived(entry.element, entry.rank, entry.decision, entry.key, entry.history_rank)
            yield from changes[position]

    def as_round(self) -> Round:
        """A shared session's arrivals, as a round of another session's history.

        Raises:
            InvalidArgument: If the session was not shared, and so stored no scores.
        """
        if not self.settings.shared:
            raise InvalidArgument(
                f"session {quoted(self.session.name)} was not shared, so its export has no scores. "
                "Give a table, or the export of a shared session."
            )
        offers, window = (
            [entry.as_offer() for entry in self.entries],
            convert.terms_from(self.session.settings).horizon,
        )
        if isinstance(window, Window) and all(offer.timestamp for offer in offers):
            return Round(offers, window)
        return Round([offer._replace(timestamp=None) for offer in offers])


def is_export(source: Source) -> bool:
    """Whether a file is the export of a session.

    Args:
        source: The file.
    """
    return bool(_SIGNATURE.match(source.data[:1_000_000]))


def as_json_lines(info: SessionInfo, entries: Iterable[Entry]) -> str:
    """A session as JSON Lines. Notes are left out.

    Args:
        info: The session, from `get_session`.
        entries: Its `decisions()`.

    Returns:
        A line for the settings, and then one for each arrival.

    >>> from lookleap.client import Client, Uniform
    >>> from lookleap.server import embedded
    >>> with embedded() as address, Client(address) as client:
    ...     session = client.create_session(Uniform(1), count=1)
    ...     decision = session.offer("Ada", score=1)
    ...     text = as_json_lines(session.refresh(), session.decisions())
    >>> read_export(Source("s.jsonl", text.encode())).entries[0].element.id
    'Ada'
    """
    return "".join(json.dumps(record) + "\n" for record in _records(info, entries))


def as_table(info: SessionInfo, entries: Iterable[Entry]) -> str:
    """As `as_json_lines`, but as CSV. A cell that is not text holds JSON.

    Args:
        info: The session, from `get_session`.
        entries: Its `decisions()`.
    """

    def cell(record: dict[str, Any], column: str) -> str:
        value = record.get(column)
        return "" if value is None else value if column in _TEXT else json.dumps(value)

    columns = (
        _COLUMNS + _NEWER_COLUMNS * (_format(info) > 1) + _NEWEST_COLUMNS * (_format(info) > 2)
    )
    return as_csv([columns, *([cell(r, c) for c in columns] for r in _records(info, entries))])


def read_export(source: Source) -> Export:
    """Read an export in either form.

    Args:
        source: The file, as from `Source.read(path)`.

    Returns:
        The session's settings and entries.

    Raises:
        InvalidArgument: If the file is no export, is damaged, or is from a newer release.
    """
    if not is_export(source):
        raise InvalidArgument(
            f"{source.name} is no export. Make one with `lookleap sessions export`."
        )
    text, _ = source.text()
    entries, claimed, declined, row = [], [], {}, 0
    try:
        records = _from_json_lines(text) if text.lstrip().startswith("{") else _from_table(text)
        head = next(records)
        if head["lookleap_export"] not in range(1, FORMAT + 1):
            raise InvalidArgument(f"{source.name} is from a newer Lookleap. Upgrade to read it.")
        session = json_format.ParseDict(head["session"], pb.Session(), ignore_unknown_fields=True)
        settings, row = convert.settings_from(session.settings), 1
        if session.HasField("initial"):
            initial = convert.terms_from(session.initial)
            settings = replace(settings, matroid=initial.constraint, horizon=initial.horizon)
        for record in records:
            entries.append(_entry(record, settings.matroid))
            claimed.append({"accept": True, "reject": False}[record["decision"]])
            if "declined_after" in record:
                declined[record["id"]] = pb.Decline(after=record["declined_after"]).after
            row += 1
    except InvalidArgument:
        raise
    except Exception as error:  # An edited file can be wrong in any way, and all mean the same.
        where = f"the record of position {row}" if row else "the settings"
        raise InvalidArgument(
            f"{source.name}: {where} cannot be read ({type(error).__name__}: {quoted(error)}). "
            "Export the session again."
        ) from None
    return Export(session, settings, entries, claimed, declined)


def _format(info: SessionInfo) -> int:
    settings = info.settings
    if int(info.revision.partition(".")[0] or 1) > 2:
        return 3
    newer = isinstance(settings.matroid, Quotas) or isinstance(settings.horizon, Between)
    newer = newer or settings.shared or bool(settings.earlier or info.declined_after)
    standings = any(rule.needs is Needs.STANDING for rule in revisions_of(info.policy))
    return 2 if newer or standings else 1


def _records(info: SessionInfo, entries: Iterable[Entry]) -> Iterator[dict[str, Any]]:
    session = pb.Session(
        name=info.name,
        settings=convert.settings_to(info.settings),
        plan=pb.Plan(
            policy=info.policy,
            parameters=info.parameters,
            guarantee=pb.Guarantee(each=info.guarantee.each, share=info.guarantee.share),
            revision=info.revision,
        ),
        tie_key=info.tie_key,
        closed=info.closed,
        arrivals=info.arrivals,
        warnings=info.warnings,
        declines=len(info.declined_after),
        changes=[change_to(*each) for each in info.changes],
        initial=convert.terms_to(*info.initial) if info.initial else None,
    )
    for (attribute, name), seats in info.unmet.items():
        session.unmet.add(attribute=attribute, name=name, seats=seats)
    session.create_time.FromDatetime(info.created)
    settings = json_format.MessageToDict(session, preserving_proto_field_name=True)
    yield {"lookleap_export": _format(info), "session": settings}
    appointed = {each.id: after for after, each in info.changes if isinstance(each, Appointed)}
    for entry in entries:
        element, rank, decision = entry
        if decision.position > info.arrivals:  # It came while an open session was being exported.
            return
        record = {
            "position": decision.position,
            "id": element.id,
            "decision": decision.outcome,
            "reason": decision.reason.text,
            "slot": decision.slot,
            "group": element.group,
            "edge": element.edge,
            "slots": element.slots,
            "vector": element.vector and list(map(str, element.vector)),
            "attributes": element.attributes,
            "key": entry.key if entry.key is None or math.isfinite(entry.key) else str(entry.key),
            "rank": rank,
            "history_rank": entry.history_rank,
            "place": None if rank else decision.place,
            "time": decision.time,
            "timestamp": decision.timestamp and decision.timestamp.isoformat(),
            "explanation": decision.standing and decision.explanation,
            "standing": decision.standing
            and decision.standing._asdict() | _outlook(decision.standing),
            "declined_after": info.declined_after.get(element.id),
            "appointed_after": appointed.get(element.id),
        }
        yield {key: value for key, value in record.items() if value is not None}


def _outlook(standing: Standing) -> dict[str, Any]:
    return vars(standing) if isinstance(standing, Outlook) else {}


def _from_json_lines(text: str) -> Iterator[dict[str, Any]]:
    return (json.loads(line) for line in text.split("\n") if line.strip())


def _from_table(text: str) -> Iterator[dict[str, Any]]:
    csv.field_size_limit(2**31 - 1)
    for row in csv.DictReader(io.StringIO(text, newline="")):
        yield {k: restore(v) if k in _TEXT else json.loads(v) for k, v in row.items() if v}


def _entry(record: dict[str, Any], constraint: Constraint) -> Entry:
    """It passes through the protocol's own messages, which check every field's type."""
    arrival = pb.Arrival(position=record["position"], id=record["id"], rank=record.get("rank", 0))
    arrival.history_rank, reads = record.get("history_rank", 0), constraint.reads
    if reads == "group":
        arrival.group = record.get("group", "")
    elif reads == "edge":
        arrival.edge.u, arrival.edge.v = record["edge"]
    elif reads == "slots":
        arrival.slots.CopyFrom(pb.Slots(names=record["slots"]))
    elif reads == "vector":
        arrival.vector.CopyFrom(pb.Vector(entries=record["vector"]))
    else:  # An amendment may turn seats into quotas.
        arrival.attributes.update(record.get("attributes", {}))
    if "key" in record:
        arrival.key = float(record["key"])
    decision = Decision(
        arrival.position,
        arrival.id,
        _REASONS[record["reason"]],
        float(record["time"]),
        record.get("slot"),
        int(record.get("place", 0)),
        datetime.fromisoformat(record["timestamp"]) if "timestamp" in record else None,
        convert.standing_from(pb.Standing(**record["standing"])) if "standing" in record else None,
    )
    return Entry.of(arrival, decision, getattr(constraint, "per_cost", False))
