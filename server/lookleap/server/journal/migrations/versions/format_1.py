"""Sessions and their records."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    key = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table(
        "sessions",
        sa.Column("key", key, primary_key=True),
        sa.Column("tenant", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("session", sa.LargeBinary, nullable=False),
        sa.Column("seed", sa.Text, nullable=False),
        sa.Column("deadline", sa.Double),
        sa.UniqueConstraint("tenant", "name", name="sessions_name"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "records",
        sa.Column("session_key", key, sa.ForeignKey("sessions.key", ondelete="CASCADE")),
        sa.Column("position", sa.BigInteger),
        sa.Column("size", sa.Integer, nullable=False),
        sa.Column("closed_at", sa.Double),
        sa.Column("run", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("session_key", "position"),
    )
    closing = sa.text("closed_at IS NOT NULL")
    op.create_index(
        "records_closing",
        "records",
        ["session_key", "closed_at"],
        sqlite_where=closing,
        postgresql_where=closing,
    )
