"""Runs as the journal's records hold them, and reading them from any arrival on.

A record's position is the lock between replicas, so a claim or any other event takes one as an
arrival does. From then on, the records' positions run ahead of the arrivals'. A record's size is
less by as much, so that position + size is always the position of the next arrival.
"""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from enum import Enum, auto

from google.protobuf.unknown_fields import UnknownFieldSet

from lookleap.server.journal import Journal, Record
from lookleap.v1 import secretary_pb2 as pb

RUN_ARRIVALS = 4_096
RUN_BYTES = 2**20
"""The most that a record is given. A journal of format 1 may hold a whole message in one."""
_KEPT_BYTES = 2**27
FENCE = b"\0"
"""No message begins so. The first release would misread a decline, a claim and every record after
them, and this makes it fail instead."""


def run_of(record: Record) -> pb.Run:
    return pb.Run.FromString(record.run.removeprefix(FENCE))


class Kind(Enum):
    """What a record holds. Any record may also close its session."""

    ARRIVALS = auto()
    DECLINE = auto()
    AMENDMENT = auto()
    APPOINTMENT = auto()
    CLOSE = auto()
    CLAIM = auto()
    """No event: a replica says that it will write the next record."""
    UNKNOWN = auto()
    """An event that a newer release wrote."""


def kind_of(record: Record, run: pb.Run) -> Kind:
    if UnknownFieldSet(run):
        return Kind.UNKNOWN
    if run.decisions:
        return Kind.ARRIVALS
    if run.HasField("decline"):
        return Kind.DECLINE
    if run.HasField("amendment"):
        return Kind.AMENDMENT
    if run.HasField("appointment"):
        return Kind.APPOINTMENT
    return Kind.CLAIM if record.closed_at is None else Kind.CLOSE


class Runs:
    """Keeps the last long runs that were read, cut into short ones. A record never changes."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._cut: OrderedDict[tuple[int, range], list[Record]] = OrderedDict()
        self._lock = threading.Lock()

    def read(self, key: int, position: int) -> Iterator[tuple[pb.Arrival, pb.Decision]]:
        for record in self._records(key, position):
            run = run_of(record)
            arrivals, decisions = run.arrivals, run.decisions
            first = record.position + record.size - len(decisions)
            for index in range(max(position - first, 0), len(decisions)):
                yield arrivals[index], decisions[index]

    def _records(self, key: int, position: int) -> Iterator[Record]:
        while parts := self._kept(key, position):
            yield from parts
            position = parts[-1].position + parts[-1].size
        for record in self._journal.read(key, position):
            if record.size <= RUN_ARRIVALS:
                yield record
            else:
                yield from _from(max(position, record.position), self._keep(record))

    def _kept(self, key: int, position: int) -> list[Record]:
        with self._lock:
            for (session, positions), parts in self._cut.items():
                if session == key and position in positions:
                    self._cut.move_to_end((session, positions))
                    return _from(position, parts)
        return []

    def _keep(self, record: Record) -> list[Record]:
        run, parts = pb.Run.FromString(record.run), []
        for start in range(0, len(run.decisions), RUN_ARRIVALS):
            cut = slice(start, start + RUN_ARRIVALS)
            part = pb.Run(arrivals=run.arrivals[cut], decisions=run.decisions[cut])
            size, stored = len(part.decisions), part.SerializeToString()
            parts.append(Record(record.session_key, record.position + start, size, None, stored))
        positions = range(record.position, record.position + len(run.decisions))
        with self._lock:
            while sum(len(part.run) for kept in self._cut.values() for part in kept) > _KEPT_BYTES:
                self._cut.popitem(last=False)
            self._cut[record.session_key, positions] = parts
        return parts


def _from(position: int, parts: list[Record]) -> list[Record]:
    return [part for part in parts if part.position + part.size > position]
