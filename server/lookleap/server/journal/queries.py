"""What the journal reads, on either database.

A query finds its page in an index, and probes for all else row by row: given a join or an EXISTS,
PostgreSQL may hash a whole table.
"""

from typing import Any

import sqlalchemy as sa

from lookleap.server.journal.backend import Query
from lookleap.server.journal.schema import note_versions, notes, records, series_members, sessions

_PAGE_BYTES = 2**22

_KEY = sessions.c["key"]
_HEADER = (_KEY, sessions.c.session, sessions.c.seed, sessions.c.deadline)
_SIZE = sa.func.length(sessions.c.session).label("size")
_MEMBER = series_members.c.session_key
_OF_TENANT = sessions.c.tenant == sa.bindparam("tenant")
_NAMED = (_OF_TENANT, sessions.c.name == sa.bindparam("name"))
_OF_SERIES = (
    series_members.c.tenant == sa.bindparam("tenant"),
    series_members.c.series == sa.bindparam("series"),
)
_OF_SESSION = records.c.session_key == sa.bindparam("key")
_POSITION = sa.bindparam("position", type_=sa.BigInteger)
_HAS_CLOSING = sa.exists().where(records.c.session_key == _KEY, records.c.closed_at.is_not(None))
# Told a limit above the number of rows that it expects, PostgreSQL fetches and sorts them all, and
# it expects few of a new session or tenant. With a limit that it cannot see, it walks the index.
_LIMIT = sa.select(sa.bindparam("limit", type_=sa.Integer)).scalar_subquery()


def _page(ordered: Query) -> sa.Subquery:
    """The second limit is for PostgreSQL to see, or it expects many rows and compiles the query."""
    rows = ordered.limit(_LIMIT).subquery()
    return sa.select(rows).limit(sa.bindparam("limit", type_=sa.Integer)).subquery()


def _of_session(column: sa.ColumnElement[Any], key: sa.ColumnElement[int]) -> sa.Label[Any]:
    return sa.select(column).where(key == _KEY).correlate_except(sessions).label(column.name)


def _of_last_record(value: sa.ColumnElement[Any], key: sa.ColumnElement[int]) -> sa.Label[Any]:
    of_session = sa.select(value).where(records.c.session_key == key)
    return of_session.order_by(records.c.position.desc()).limit(1).label(None)


def _progress(
    key: sa.ColumnElement[int], deadline: sa.ColumnElement[float]
) -> list[sa.ColumnElement[Any]]:
    """A session's number of arrivals, and whether it is closed."""
    return [
        _of_last_record(records.c.position + records.c.size - 1, key),
        _of_last_record(records.c.closed_at, key).is_not(None) | (deadline <= sa.bindparam("now")),
    ]


def _summaries(chosen: Query) -> Query:
    """`chosen` selects the sessions to list: the key, the name, and the size of the header."""
    name = chosen.selected_columns.name
    named = _page(chosen.where(name > sa.bindparam("after")).order_by(name))
    before = sa.func.sum(named.c.size).over(order_by=named.c.name, rows=(None, -2))
    page = sa.select(named, sa.func.coalesce(before, 0).label("before")).subquery()
    key = page.c["key"]
    return (
        sa.select(
            _of_session(sessions.c.session, key),
            *_progress(key, _of_session(sessions.c.deadline, key)),
        )
        .where(page.c.before <= _PAGE_BYTES)
        .order_by(page.c.name)
    )


def _series() -> Query:
    place = series_members.c.place
    newest = _page(
        sa.select(_MEMBER)
        .where(*_OF_SERIES, place < sa.bindparam("before", type_=sa.BigInteger))
        .order_by(place.desc())
    )
    key = newest.c.session_key
    session, seed, deadline = (_of_session(column, key) for column in _HEADER[1:])
    columns = (key, session, seed, deadline, *_progress(key, deadline))
    return sa.select(*columns).order_by(key.desc())


def _heads(notes_version: sa.ColumnElement[Any]) -> Query:
    position = _of_last_record(records.c.position, _KEY)
    return sa.select(_KEY, position, notes_version).where(_KEY.in_(sa.bindparam("keys")))


KEY_OF = sa.select(_KEY).where(*_NAMED)
FIND = sa.select(*_HEADER).where(*_NAMED)
HELD = sa.select(
    sa.select(sa.func.count()).where(_OF_TENANT).scalar_subquery(),
    sa.select(sa.func.max(_KEY)).scalar_subquery(),
)
SUMMARIES = _summaries(sa.select(_KEY, sessions.c.name, _SIZE).where(_OF_TENANT))
SERIES_SUMMARIES = _summaries(
    sa.select(_MEMBER.label("key"), series_members.c.name, _of_session(_SIZE, _MEMBER)).where(
        *_OF_SERIES
    )
)
SERIES = _series()

_RUNNING = sessions.c.deadline.is_(None) | (sessions.c.deadline > sa.bindparam("now"))
COUNTS = sa.select(
    sa.func.count(), sa.func.count(sa.case((_RUNNING & ~_HAS_CLOSING, 1)))
).select_from(sessions)
EXPIRED = (
    sa.select(_KEY)
    .where(
        _HAS_CLOSING.where(records.c.closed_at < sa.bindparam("before"))
        | (sessions.c.deadline < sa.bindparam("before"))
    )
    .limit(sa.bindparam("limit", type_=sa.Integer))
    .with_for_update(skip_locked=True)
)

_RECORDS = sa.select(records).where(_OF_SESSION).order_by(records.c.position).limit(_LIMIT)
_RUN_START = (
    sa.select(sa.func.coalesce(sa.func.max(records.c.position), 0))
    .where(_OF_SESSION, records.c.position <= _POSITION)
    .scalar_subquery()
)
READ = _RECORDS.where(
    records.c.position >= _RUN_START,
    (records.c.position + records.c.size > _POSITION) | (records.c.size == 0),
)
SINCE = _RECORDS.where(records.c.position >= _POSITION)
CLOSING = sa.select(records).where(_OF_SESSION, records.c.closed_at.is_not(None))

HEADS = _heads(
    sa.select(note_versions.c.version).where(note_versions.c.session_key == _KEY).label(None)
)
HEADS_WITHOUT_NOTES = _heads(sa.null())

# On SQLite, the notes of a deleted session stay for a moment.
_NOTES = sa.select(notes.c.id, notes.c.id_end, notes.c.data).where(
    notes.c.session_key == sa.select(_KEY).where(sa.bindparam("key") == _KEY).scalar_subquery()
)
NOTES = _NOTES.where(notes.c.id >= sa.bindparam("first")).order_by(notes.c.id).limit(_LIMIT)
NOTES_OF = _NOTES.where(notes.c.id.in_(sa.bindparam("ids")))
