"""The stored settings, arrivals, decisions and notes, on SQLite or PostgreSQL."""

from lookleap.server.journal.store import (
    Head,
    Header,
    Journal,
    Record,
    SeriesMember,
    Summary,
    TooManySessions,
)
from lookleap.server.journal.writer import Writer

__all__ = [
    "Head",
    "Header",
    "Journal",
    "Record",
    "SeriesMember",
    "Summary",
    "TooManySessions",
    "Writer",
]
