"""The journal: sessions, and records that are only ever appended and read from a position."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError

from lookleap.server.journal.backend import Backend, Locked, Query
from lookleap.server.journal.database import connect
from lookleap.server.journal.open_count import OpenCount
from lookleap.server.journal.postgresql import PostgreSQL
from lookleap.server.journal.schema import records, sessions
from lookleap.server.journal.sqlite import SQLite

_PAGE_BYTES = 2**22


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


_KEY = sessions.c["key"]
_CLOSING = sa.exists().where(records.c.session_key == _KEY, records.c.closed_at.is_not(None))
_NAMED = (sessions.c.tenant == sa.bindparam("tenant"), sessions.c.name == sa.bindparam("name"))
_FIND = sa.select(*(sessions.c[field] for field in Header._fields)).where(*_NAMED)
# Told a limit above the number of rows that it expects, PostgreSQL fetches and sorts them all, and
# it expects few of a new session or tenant. With a limit that it cannot see, it walks the index.
_LIMIT = sa.select(sa.bindparam("limit", type_=sa.Integer)).scalar_subquery()
_OF_SESSION = records.c.session_key == sa.bindparam("key")
_RUN_START = (
    sa.select(sa.func.coalesce(sa.func.max(records.c.position), 0))
    .where(_OF_SESSION, records.c.position <= sa.bindparam("position", type_=sa.BigInteger))
    .scalar_subquery()
)
_READ = (
    sa.select(records)
    .where(_OF_SESSION, records.c.position >= _RUN_START)
    .where(
        sa.or_(records.c.position + records.c.size > sa.bindparam("position"), records.c.size == 0)
    )
    .order_by(records.c.position)
    .limit(_LIMIT)
)
_SINCE = (
    sa.select(records)
    .where(_OF_SESSION, records.c.position >= sa.bindparam("position", type_=sa.BigInteger))
    .order_by(records.c.position)
    .limit(_LIMIT)
)


def _summaries() -> Query:
    """All else is a probe for each row: for a join or an EXISTS, PostgreSQL may hash a table."""
    size = sa.func.length(sessions.c.session).label("size")
    named = (
        sa.select(_KEY, sessions.c.name, sessions.c.deadline, size)
        .where(sessions.c.tenant == sa.bindparam("tenant"), sessions.c.name > sa.bindparam("after"))
        .order_by(sessions.c.name)
        .limit(_LIMIT)
        .subquery()
    )
    before = sa.func.sum(named.c.size).over(order_by=named.c.name, rows=(None, -2))
    page = sa.select(named, sa.func.coalesce(before, 0).label("before")).subquery()

    def last(value: sa.ColumnElement[Any]) -> sa.ScalarSelect[Any]:
        of_session = sa.select(value).where(records.c.session_key == page.c["key"])
        return of_session.order_by(records.c.position.desc()).limit(1).scalar_subquery()

    session = sa.select(sessions.c.session).where(page.c["key"] == _KEY).scalar_subquery()
    arrivals = last(records.c.position + records.c.size - 1)
    closed = last(records.c.closed_at).is_not(None) | (page.c.deadline <= sa.bindparam("now"))
    return (
        sa.select(session, arrivals, closed)
        .where(page.c.before <= _PAGE_BYTES)
        .order_by(page.c.name)
    )


_SUMMARIES = _summaries()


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
        self._open_count = OpenCount(self._count)

    def ping(self) -> None:
        """Raise `Unavailable`, with no log, if the database is out of reach or is a standby."""
        self._backend.ping()

    def interrupt(self) -> None:
        """Make every call raise `Unavailable` from now on, and those that are blocked too."""
        self._backend.interrupt()

    def close(self) -> None:
        self._backend.close()

    def create(
        self, tenant: str, name: str, session: bytes, seed: str, deadline: float | None
    ) -> None:
        """Store a session, unless its name is taken. Only `find` tells which it was."""
        columns = ["tenant", "name", "session", "seed", "deadline"]
        with suppress(IntegrityError):
            self._backend.insert(sessions, columns, [(tenant, name, session, seed, deadline)])

    def find(self, tenant: str, name: str) -> Header | None:
        rows = self._backend.read(_FIND, {"tenant": tenant, "name": name})
        return Header(*rows[0]) if rows else None

    def append(self, batch: Sequence[Record]) -> list[bool | None]:
        """Commit records together.

        False marks one whose position is taken or whose session is gone: read to learn which. None
        marks one that was not written, since it or another in the batch met a lock.
        """
        try:
            self._backend.insert(records, Record._fields, batch)
        except Locked:
            return [None] * len(batch)
        except IntegrityError:
            half = len(batch) // 2
            return self.append(batch[:half]) + self.append(batch[half:]) if half else [False]
        return [True] * len(batch)

    def append_at_once(self, record: Record) -> bool:
        """Commit a record if that takes no network and no wait for a lock. Else `append` must."""
        return self._backend.insert_at_once(records, Record._fields, record)

    def read(self, key: int, position: int) -> Iterator[Record]:
        """The records from the one that holds the arrival at `position` on."""
        return self._pages(_READ, key, position)

    def since(self, key: int, position: int) -> Iterator[Record]:
        """The records whose own position is this one or later."""
        return self._pages(_SINCE, key, position)

    def closing(self, key: int) -> Record | None:
        """The record that closed a session."""
        query = sa.select(records).where(_OF_SESSION, records.c.closed_at.is_not(None))
        rows = self._backend.read(query, {"key": key})
        return Record(*rows[0]) if rows else None

    def summaries(self, tenant: str, after: str, limit: int, now: float) -> list[Summary]:
        """Up to `limit`, by name. They end one after the one that takes them past 4 MiB."""
        values = {"tenant": tenant, "after": after, "limit": limit, "now": now}
        rows = self._backend.read(_SUMMARIES, values)
        return [Summary(session, count or 0, bool(closed)) for session, count, closed in rows]

    def holds(self, tenant: str, count: int) -> bool:
        """Whether a tenant has `count` sessions or more."""
        # Counting is linear, and needless until that many keys have been given out.
        [(given,)] = self._backend.glance(sa.select(sa.func.max(_KEY)))
        if (given or 0) < count:
            return False
        [(held,)] = self._backend.read(
            sa.select(sa.func.count()).where(sessions.c.tenant == tenant)
        )
        return bool(held >= count)

    def count_open(self, now: float) -> int:
        """For a gauge: in a large journal, it is a recent count."""
        return self._open_count.open(now)

    def delete(self, tenant: str, name: str) -> bool:
        rows = self._backend.read(sa.select(_KEY).where(*_NAMED), {"tenant": tenant, "name": name})
        if rows:  # By its key, so that a statement which is sent again spares an heir.
            self._backend.delete(rows[0])
        return bool(rows)

    def expire(self, closed_before: float, limit: int) -> int:
        """Delete up to `limit` sessions that closed before this time, and say how many."""
        old = _CLOSING.where(records.c.closed_at < closed_before)
        query = sa.select(_KEY).where(old | (sessions.c.deadline < closed_before)).limit(limit)
        keys = [key for (key,) in self._backend.glance(query.with_for_update(skip_locked=True))]
        return self._backend.delete(keys) if keys else 0

    def _pages(self, query: Query, key: int, position: int) -> Iterator[Record]:
        """Fetched in growing pages. They stop short if the session is deleted meanwhile."""
        limit = 2
        while True:
            values = {"key": key, "position": position, "limit": limit}
            page = [Record(*row) for row in self._backend.read(query, values)]
            yield from page
            if len(page) < limit or page[-1].closed_at is not None:
                return
            query, position = _SINCE, page[-1].position + 1
            limit = min(4 * limit, 1024 if max(len(each.run) for each in page) < 2**12 else 16)

    def _count(self, now: float) -> Sequence[int]:
        running = sessions.c.deadline.is_(None) | (sessions.c.deadline > now)
        counts = sa.select(sa.func.count(), sa.func.count(sa.case((running & ~_CLOSING, 1))))
        return self._backend.glance(counts.select_from(sessions))[0]
