"""The journal: sessions, and records that are only ever appended and read from a position."""

import time
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from hashlib import sha256
from types import MappingProxyType
from typing import NamedTuple

from lookleap.engine.errors import FailedPrecondition
from lookleap.server.journal import queries
from lookleap.server.journal.backend import Backend, Conflict, Locked, NewSession, Note, Query
from lookleap.server.journal.commits import Commits
from lookleap.server.journal.database import add_tables, connect, has_added_tables
from lookleap.server.journal.open_count import OpenCount
from lookleap.server.journal.postgresql import PostgreSQL
from lookleap.server.journal.sqlite import SQLite

NO_NOTES: Mapping[str, bytes] = MappingProxyType({})
_NO_CEILING = 2**63 - 1
_INDEXED_BYTES = 1_024
_MOST_VALUES = 10_000
"""In one query. Both databases limit a statement's parameters."""


class TooManySessions(Exception):
    """The tenant already has as many sessions as its limit allows."""


class Header(NamedTuple):
    """What is stored of a session at its creation."""

    key: int
    session: bytes
    seed: str
    deadline: float | None


class Record(NamedTuple):
    session_key: int
    position: int
    size: int
    closed_at: float | None
    run: bytes


class Summary(NamedTuple):
    session: bytes
    arrivals: int
    closed: bool


class SeriesMember(NamedTuple):
    header: Header
    arrivals: int
    closed: bool
    """By a record, or by its deadline."""


class Head(NamedTuple):
    """How far a session has come."""

    position: int
    """Of its last record, or 0 if it has none."""
    notes_version: int


class Journal:
    """Every method blocks. What it wrote, and what it read, is durable when it returns.

    A failure raises `Unavailable`. A write that meets a locked row does not wait: `Writer` does.
    """

    def __init__(self, db: str, create: bool = True) -> None:
        engine = connect(db, create)
        self._backend: Backend = (
            SQLite(engine)
            if engine.dialect.name == "sqlite"
            else PostgreSQL(engine, standby_will_do=not create)
        )
        self._commits = Commits(self._backend)
        self._for_a_command = not create
        self._open_count = OpenCount(self._count)
        self.tables_added = self._backend.with_connection(has_added_tables)
        self._other_keys: dict[str, int] = {}
        """For each tenant, how many keys are known to belong to no session of that tenant."""

    def probe(self) -> None:
        """Raise `Unavailable`, with no log, unless the journal takes a write. It may block.

        A journal that was opened without `create` is not probed, since a command may only read.
        """
        if not self._for_a_command:
            self._commits.probe()

    def commit_age(self) -> float:
        """How many seconds the oldest commit in flight has taken, or 0. It does not block."""
        return self._commits.age()

    def follow_failover(self, patience: float) -> None:
        """Once a call has waited so many seconds, send the calls to any new primary."""
        self._backend.follow_failover(patience)

    def interrupt(self) -> None:
        """Make every call raise `Unavailable` from now on, and those that are blocked too."""
        self._backend.interrupt()

    def close(self) -> None:
        self._backend.close()

    def create(
        self,
        tenant: str,
        name: str,
        session: bytes,
        seed: str,
        deadline: float | None,
        series: str = "",
        limit: int | None = None,
        *,
        at_once: bool = False,
    ) -> Header | None:
        """Store a session and enter it in its series, in one commit. None if the name is taken.

        Raises `TooManySessions` if the name is free and the tenant has `limit` sessions. With
        `at_once`, the result is also None if it would take the network, a wait or a count.
        """
        if series and not at_once:
            self.require_added_tables()
        while True:
            # Counting is linear, and needless until enough keys are out to reach the limit.
            ceiling = _NO_CEILING if limit is None else limit + self._other_keys.get(tenant, 0)
            new = NewSession(tenant, name, session, seed, deadline, series, ceiling)
            create = partial(self._backend.create_at_once if at_once else self._backend.create, new)
            try:
                key = self._commits.make(create, len(session))
            except Conflict:
                return None
            if key is not None:
                return Header(key, session, seed, deadline)
            if at_once or self.find(tenant, name):
                return None
            if limit is not None and self._holds(tenant, limit):
                raise TooManySessions

    def find(self, tenant: str, name: str) -> Header | None:
        rows = self._backend.read(queries.FIND, {"tenant": tenant, "name": name})
        return Header(*rows[0]) if rows else None

    def append(
        self, batch: Sequence[Record], notes: Sequence[Mapping[str, bytes]] = ()
    ) -> list[bool | None]:
        """Commit records together, each with the notes at the same index.

        False marks one whose position is taken or whose session is gone: read to learn which. None
        marks one that was not written, since it or another in the batch met a lock.
        """
        append = partial(self._backend.append, batch, _note_rows(batch, notes))
        try:
            self._commits.make(append, sum(len(record.run) for record in batch))
        except Locked:
            return [None] * len(batch)
        except Conflict:
            if not (half := len(batch) // 2):
                return [False]
            return self.append(batch[:half], notes[:half]) + self.append(batch[half:], notes[half:])
        return [True] * len(batch)

    def append_at_once(self, record: Record, notes: Mapping[str, bytes] = NO_NOTES) -> bool:
        """Commit a record if that takes no network and no wait for a lock. Else `append` must."""
        return self._backend.append_at_once(record, _note_rows([record], [notes]) if notes else ())

    def is_written_at_once(self, key: int, position: int) -> bool | None:
        """Whether a record has this position, or None if telling takes the network or a wait."""
        return self._backend.is_written_at_once(key, position)

    def read(self, key: int, position: int) -> Iterator[Record]:
        """The records from the one that holds the arrival at `position` on."""
        return self._pages(queries.READ, key, position)

    def since(self, key: int, position: int) -> Iterator[Record]:
        """The records whose own position is this one or later."""
        return self._pages(queries.SINCE, key, position)

    def closing(self, key: int) -> Record | None:
        """The record that closed a session."""
        rows = self._backend.read(queries.CLOSING, {"key": key})
        return Record(*rows[0]) if rows else None

    def heads(self, keys: Sequence[int]) -> dict[int, Head]:
        """The heads of those sessions that exist. It only reads, so they may not be durable yet."""
        query = queries.HEADS if self._has_added_tables() else queries.HEADS_WITHOUT_NOTES
        return {
            key: Head(position or 0, version or 0)
            for some in _parts(list(keys))
            for key, position, version in self._backend.glance(query, {"keys": some})
        }

    def notes(
        self, key: int, ids: Sequence[str] | None, after: str | None = None, limit: int = 1000
    ) -> dict[str, bytes]:
        """The notes of these ids, or with None, of the first `limit` ids after `after`.

        The id "" is the session itself, and comes first.
        """
        if not self._has_added_tables():
            return {}
        if ids is None:
            first = b"" if after is None else _note(key, after).id + b"\0"
            rows = self._backend.read(queries.NOTES, {"key": key, "first": first, "limit": limit})
        else:
            rows = [
                row
                for some in _parts([_note(key, id).id for id in ids])
                for row in self._backend.read(queries.NOTES_OF, {"key": key, "ids": some})
            ]
        return {(id[:_INDEXED_BYTES] + end).decode(): data for id, end, data in rows}

    def set_notes(self, key: int, id: str, data: bytes) -> bool:
        """Replace an id's notes, or with empty data erase them. False if the session is gone."""
        self.require_added_tables()
        return self._backend.set_notes(_note(key, id, data))

    def summaries(
        self, tenant: str, after: str, limit: int, now: float, series: str = ""
    ) -> list[Summary]:
        """Up to `limit`, by name. They end one after the one that takes them past 4 MiB."""
        if series and not self._has_added_tables():
            return []
        values = {"tenant": tenant, "after": after, "limit": limit, "now": now, "series": series}
        rows = self._backend.read(queries.SERIES_SUMMARIES if series else queries.SUMMARIES, values)
        return [Summary(session, count or 0, bool(closed)) for session, count, closed in rows]

    def series(
        self, tenant: str, series: str, before: int | None, limit: int
    ) -> list[SeriesMember]:
        """Up to `limit` sessions of a series whose keys are below `before`, newest first."""
        if not self._has_added_tables():
            return []
        before = _NO_CEILING if before is None else before
        values = {"tenant": tenant, "series": series, "before": before, "limit": limit}
        rows = self._backend.read(queries.SERIES, values | {"now": time.time()})
        return [
            SeriesMember(Header(*header), count or 0, bool(closed))
            for *header, count, closed in rows
        ]

    def count_open(self, now: float) -> int:
        """For a gauge: in a large journal, it is a recent count."""
        return self._open_count.open(now)

    def delete(self, tenant: str, name: str, key: int | None = None) -> bool:
        """False if there is no such session, or if a `key` is given and the session has another."""
        rows = self._backend.read(queries.KEY_OF, {"tenant": tenant, "name": name})
        if not rows or key not in (None, rows[0][0]):
            return False
        self._backend.delete(rows[0])  # By its key, so that a repeated statement spares an heir.
        return True

    def expire(self, closed_before: float, limit: int) -> int:
        """Delete up to `limit` sessions that closed before this time, and say how many."""
        rows = self._backend.glance(queries.EXPIRED, {"before": closed_before, "limit": limit})
        return self._backend.delete([key for (key,) in rows]) if rows else 0

    def require_added_tables(self) -> None:
        """Raise unless series and notes can be stored."""
        self.tables_added = self.tables_added or self._backend.with_connection(add_tables)
        if not self.tables_added:
            self.probe()  # On a standby, the caller is to try another server.
            raise FailedPrecondition(
                "the journal lacks the tables for series and notes, and this server may not "
                "create them. Allow its database role to create tables."
            )

    def _pages(self, query: Query, key: int, position: int) -> Iterator[Record]:
        """Fetched in growing pages. They stop short if the session is deleted meanwhile."""
        limit = 2
        while True:
            values = {"key": key, "position": position, "limit": limit}
            page = [Record(*row) for row in self._backend.read(query, values)]
            yield from page
            if len(page) < limit or page[-1].closed_at is not None:
                return
            query, position = queries.SINCE, page[-1].position + 1
            limit = min(4 * limit, 1024 if max(len(each.run) for each in page) < 2**12 else 16)

    def _holds(self, tenant: str, count: int) -> bool:
        """Whether a tenant has `count` sessions or more. It counts them all."""
        [(held, last_key)] = self._backend.read(queries.HELD, {"tenant": tenant})
        self._other_keys[tenant] = (last_key or 0) - held
        return bool(held >= count)

    def _count(self, now: float) -> Sequence[int]:
        return self._backend.glance(queries.COUNTS, {"now": now})[0]

    def _has_added_tables(self) -> bool:
        """Another server may have added them meanwhile."""
        self.tables_added = self.tables_added or self._backend.with_connection(has_added_tables)
        return self.tables_added


def _note(key: int, id: str, data: bytes = b"") -> Note:
    start, end = id.encode()[:_INDEXED_BYTES], id.encode()[_INDEXED_BYTES:]
    return Note(key, start + sha256(end).digest() if end else start, end, data)


def _note_rows(batch: Sequence[Record], notes: Sequence[Mapping[str, bytes]]) -> list[Note]:
    once_each = {
        (record.session_key, id): data
        for record, of_record in zip(batch, notes, strict=False)
        for id, data in of_record.items()
    }
    return [_note(key, id, data) for (key, id), data in once_each.items() if data]


def _parts(values: Sequence[object]) -> list[Sequence[object]]:
    return [values[start : start + _MOST_VALUES] for start in range(0, len(values), _MOST_VALUES)]
