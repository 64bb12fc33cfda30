"""Alembic runs this, on the connection and inside the lock that `database.connect` holds."""

from alembic import context

context.configure(context.config.attributes["connection"], version_table="lookleap_version")
context.run_migrations()
