"""The stored settings, arrivals and decisions, on SQLite or PostgreSQL."""

from lookleap.server.journal.store import Header, Journal, Record, Summary
from lookleap.server.journal.writer import Writer

__all__ = ["Header", "Journal", "Record", "Summary", "Writer"]
