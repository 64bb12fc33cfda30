"""The tables as the latest migration leaves them. Times are seconds since 1970."""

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
    sa.Column("position", sa.BigInteger),  # Of its first arrival, as server/runs.py counts it.
    sa.Column(
        "size", sa.Integer, nullable=False
    ),  # With the position, it gives the next arrival's.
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

DELETED = 0
"""No session has this key. On SQLite, the positions of its records are the keys of deleted sessions
whose own records are still to be erased."""
