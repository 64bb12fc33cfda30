"""The journal: sessions, and records that are only ever appended and read from a position."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError, SQLAlchemyError

from lookleap.server.journal.database import cause, connect
from lookleap.server.journal.schema import records, sessions
from lookleap.server.logs import log
from lookleap.v1.status import Unavailable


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


_CLOSING = sa.exists().where(
    records.c.session_key == sessions.c["key"], records.c.closed_at.is_not(None)
)
_FIND = sa.select(*(sessions.c[field] for field in Header._fields)).where(
    sessions.c.tenant == sa.bindparam("tenant"), sessions.c.name == sa.bindparam("name")
)
_INSERT = f"INSERT INTO records ({', '.join(Record._fields)}) VALUES "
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
    .limit(sa.bindparam("limit", type_=sa.Integer))
)


class Journal:
    """Every method blocks, and is durable when it returns. A failure raises `Unavailable`."""

    def __init__(self, db: str) -> None:
        self._engine = connect(db)
        self._impatient: sa.Connection | None = None
        if self._engine.dialect.name == "sqlite":
            self._impatient = self._engine.connect()
            self._impatient.exec_driver_sql("PRAGMA busy_timeout = 0").close()

    def close(self) -> None:
        if self._impatient:
            self._impatient.close()
        self._engine.dispose()

    def create(
        self, tenant: str, name: str, session: bytes, seed: str, deadline: float | None
    ) -> None:
        """Store a session, unless its name is taken."""
        row = {"tenant": tenant, "name": name, "session": session, "seed": seed}
        with self._connection() as connection, suppress(IntegrityError):
            connection.execute(sessions.insert(), row | {"deadline": deadline})

    def find(self, tenant: str, name: str) -> Header | None:
        with self._connection() as connection:
            row = connection.execute(_FIND, {"tenant": tenant, "name": name}).first()
        return Header(*row) if row else None

    def append(self, batch: Sequence[Record]) -> list[bool]:
        """Commit records together. False marks one whose position is taken or session is gone."""
        with self._connection() as connection, suppress(IntegrityError):
            _insert(connection, batch)
            return [True] * len(batch)
        if len(batch) == 1:
            return [False]
        half = len(batch) // 2
        return self.append(batch[:half]) + self.append(batch[half:])

    def append_at_once(self, record: Record) -> bool:
        """Commit a record if that takes no network and no wait for a lock. Else `append` must."""
        if self._impatient:
            with suppress(SQLAlchemyError):
                _insert(self._impatient, [record])
                return True
        return False

    def read(self, key: int, position: int) -> Iterator[Record]:
        """The records from the one that holds `position` on, fetched in growing pages."""
        limit = 2
        while True:
            with self._connection() as connection:
                values = {"key": key, "position": position, "limit": limit}
                page = [Record(*row) for row in connection.execute(_READ, values)]
            yield from page
            if len(page) < limit or page[-1].closed_at is not None:
                return
            position = page[-1].position + page[-1].size
            limit = min(4 * limit, 1024 if page[-1].size < 16 else 16)

    def summaries(self, tenant: str, after: str, limit: int, now: float) -> list[Summary]:
        arrivals = (
            sa.select(records.c.position + records.c.size - 1)
            .where(records.c.session_key == sessions.c["key"])
            .order_by(records.c.position.desc())
            .limit(1)
            .scalar_subquery()
        )
        query = (
            sa.select(sessions.c.session, arrivals, _closed(now))
            .where(sessions.c.tenant == tenant, sessions.c.name > after)
            .order_by(sessions.c.name)
            .limit(limit)
        )
        with self._connection() as connection:
            return [Summary(s, n or 0, bool(closed)) for s, n, closed in connection.execute(query)]

    def holds(self, tenant: str, count: int) -> bool:
        """Whether a tenant has `count` sessions or more."""
        # Counting is linear, and needless until that many keys have been given out.
        if self._number(sa.select(sa.func.max(sessions.c["key"]))) < count:
            return False
        return self._number(sa.select(sa.func.count()).where(sessions.c.tenant == tenant)) >= count

    def count_open(self, now: float) -> int:
        return self._number(sa.select(sa.func.count()).select_from(sessions).where(~_closed(now)))

    def delete(self, tenant: str, name: str) -> bool:
        return bool(self._delete(sessions.c.tenant == tenant, sessions.c.name == name))

    def expire(self, closed_before: float, limit: int) -> int:
        """Delete up to `limit` sessions that closed before this time, and say how many."""
        old = _CLOSING.where(records.c.closed_at < closed_before)
        keys = sa.select(sessions.c["key"]).where(old | (sessions.c.deadline < closed_before))
        return self._delete(sessions.c["key"].in_(keys.limit(limit).correlate(None)))

    def _delete(self, *conditions: sa.ColumnElement[bool]) -> int:
        with self._connection() as connection:
            return connection.execute(sessions.delete().where(*conditions)).rowcount

    def _number(self, query: sa.Select[int]) -> int:
        with self._connection() as connection:
            return connection.scalar(query) or 0

    @contextmanager
    def _connection(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except SQLAlchemyError as error:
            log("journal failed", logging.ERROR, cause=cause(error, self._engine.url))
            raise Unavailable(
                "the journal did not answer, so nothing is confirmed. Send the same request again; "
                "the server's log has the cause."
            ) from None


def _closed(now: float) -> sa.ColumnElement[bool]:
    return _CLOSING | (sessions.c.deadline.is_not(None) & (sessions.c.deadline <= now))


def _insert(connection: sa.Connection, batch: Sequence[Record]) -> None:
    """One statement for many rows, as text, since compiling it would cost more than the commit."""
    mark = "?" if connection.dialect.paramstyle == "qmark" else "%s"
    row = f"({', '.join([mark] * len(Record._fields))})"
    connection.exec_driver_sql(_INSERT + ", ".join([row] * len(batch)), tuple(chain(*batch)))
