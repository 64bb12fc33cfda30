"""Reads stored arrivals from any position, at a cost that does not grow with their run."""

import threading
from collections import OrderedDict
from collections.abc import Iterator

from lookleap.server.journal import Journal, Record
from lookleap.v1 import secretary_pb2 as pb

RUN_ARRIVALS = 4_096
"""The most that a record is given. A journal of format 1 may hold a whole message in one."""
_KEPT_BYTES = 2**27


class Runs:
    """Keeps the last long runs that were read, cut into short ones. A record never changes."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._cut: OrderedDict[tuple[int, range], list[Record]] = OrderedDict()
        self._lock = threading.Lock()

    def read(self, key: int, position: int) -> Iterator[tuple[pb.Arrival, pb.Decision]]:
        for record in self._records(key, position):
            run = pb.Run.FromString(record.run)
            arrivals, decisions = run.arrivals, run.decisions
            for index in range(max(position - record.position, 0), len(decisions)):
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
