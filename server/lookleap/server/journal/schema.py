"""The journal's tables. Times are seconds since 1970."""

import sqlalchemy as sa

metadata = sa.MetaData()
_KEY = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

sessions = sa.Table(
    "sessions",
    metadata,
    sa.Column("key", _KEY, primary_key=True),
    sa.Column("tenant", sa.Text, nullable=False),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("session", sa.LargeBinary, nullable=False),  # A Session message, as it was created.
    sa.Column("seed", sa.Text, nullable=False),
    sa.Column("deadline", sa.Double),  # When its window closes it, if one will.
    sa.UniqueConstraint("tenant", "name", name="sessions_name"),
    sqlite_autoincrement=True,  # A key is never reused, so a stale replica cannot write to an heir.
)

# A row holds a run of arrivals, not one: a row and an index entry for each would cost more than
# deciding it. The primary key is the only lock between replicas. Every replica reads whole runs,
# so two that would continue a session from the same point always collide on it.
records = sa.Table(
    "records",
    metadata,
    sa.Column("session_key", _KEY, sa.ForeignKey("sessions.key", ondelete="CASCADE")),
    sa.Column("position", sa.BigInteger),  # Of its first arrival, as records.py counts it.
    sa.Column("size", sa.Integer, nullable=False),  # Position + size is the next arrival's.
    sa.Column("closed_at", sa.Double),  # Set in a session's last record.
    sa.Column("run", sa.LargeBinary, nullable=False),  # A Run message.
    sa.PrimaryKeyConstraint("session_key", "position"),
    sa.Index(
        "records_closing",
        "session_key",
        "closed_at",
        sqlite_where=sa.text("closed_at IS NOT NULL"),
        postgresql_where=sa.text("closed_at IS NOT NULL"),
    ),
)


def _session_key() -> sa.Column[int]:
    owner = sa.ForeignKey("sessions.key", ondelete="CASCADE")
    return sa.Column("session_key", _KEY, owner, primary_key=True, autoincrement=False)


series_members = sa.Table(
    "series_members",
    metadata,
    _session_key(),
    sa.Column("tenant", sa.Text, nullable=False),
    sa.Column("series", sa.Text, nullable=False),
    sa.Column("name", sa.Text, nullable=False),  # The session's, so that a list needs no sort.
    # The session's key again. To sort by the key itself, PostgreSQL may walk all newer sessions.
    sa.Column("place", _KEY, nullable=False),
    sa.Index("series_by_creation", "tenant", "series", "place"),
    sa.Index("series_by_name", "tenant", "series", "name"),
)

notes = sa.Table(
    "notes",
    metadata,
    _session_key(),
    # In UTF-8, so that any id can be stored and both databases sort alike. Empty for the session.
    sa.Column("id", sa.LargeBinary, primary_key=True),
    # An index entry's size is limited, so a long id has a hash in place of its end, which is here.
    sa.Column("id_end", sa.LargeBinary, nullable=False),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

note_versions = sa.Table(
    "note_versions", metadata, _session_key(), sa.Column("version", sa.BigInteger, nullable=False)
)

ADDED = [series_members, notes, note_versions]
"""No migration makes these, since older releases refuse a journal whose version has risen."""

SQLITE_ADDED = [
    # What is still to be erased: a deleted session, or with no key, the old text of a note.
    "CREATE TABLE erasures (number INTEGER PRIMARY KEY AUTOINCREMENT, session_key INTEGER)",
    # Foreign keys are off while a session is deleted. This release enters the session in
    # `erasures` first, and erases its notes in steps. An older release knows of neither table.
    """CREATE TRIGGER session_deleted AFTER DELETE ON sessions WHEN old.key > 0 BEGIN
        DELETE FROM series_members WHERE session_key = old.key;
        DELETE FROM note_versions WHERE session_key = old.key;
        DELETE FROM notes WHERE session_key =
            (SELECT old.key WHERE old.key NOT IN (SELECT session_key FROM erasures
                WHERE session_key IS NOT NULL));
        INSERT INTO erasures (session_key) VALUES (old.key);
    END""",
    """CREATE TRIGGER note_replaced AFTER UPDATE ON notes WHEN old.data != new.data BEGIN
        INSERT INTO erasures (session_key) VALUES (NULL);
    END""",
]
