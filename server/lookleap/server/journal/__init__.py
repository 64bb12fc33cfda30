"""The stored settings, arrivals, decisions and notes, on SQLite or PostgreSQL."""

from lookleap.server.journal.store import Head as Head
from lookleap.server.journal.store import Header as Header
from lookleap.server.journal.store import Journal as Journal
from lookleap.server.journal.store import Record as Record
from lookleap.server.journal.store import SeriesMember as SeriesMember
from lookleap.server.journal.store import Summary as Summary
from lookleap.server.journal.store import TooManySessions as TooManySessions
from lookleap.server.journal.writer import Writer as Writer
