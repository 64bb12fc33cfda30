"""What the journal needs of a database, and how a database's failures reach a caller."""

import logging
import sqlite3
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias, TypeVar

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError, SQLAlchemyError

from lookleap.server.journal import failures
from lookleap.server.runtime.logs import log
from lookleap.v1.status import Unavailable

T = TypeVar("T")
Query: TypeAlias = "sa.Select[*tuple[Any, ...]]"
Row: TypeAlias = Sequence[Any]
Rows: TypeAlias = Sequence[Row]

PATIENCE_SECONDS = 30
"""How long a write waits for a lock that someone else holds."""


class NewSession(NamedTuple):
    tenant: str
    name: str
    session: bytes
    seed: str
    deadline: float | None
    series: str
    ceiling: int
    """It is stored only while every session's key is below this."""


class Note(NamedTuple):
    """A row of `notes`."""

    session_key: int
    id: bytes
    id_end: bytes
    data: bytes


class Conflict(Exception):
    """A row's name or position is taken, or its session is gone. Nothing was written."""


class Locked(Unavailable):
    """Someone else holds a row that a write needs."""

    def __init__(self) -> None:
        super().__init__(
            "another transaction has locked this session in the journal, so nothing was changed. "
            "Send the same request again."
        )


class Backend(ABC):
    """Any thread may call it. A row that breaks a constraint raises `Conflict`."""

    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine
        self._interrupted = threading.Event()

    @abstractmethod
    def read(self, query: Query, values: Mapping[str, object] | None = None) -> Rows:
        """Rows to answer from: they, and the absence of others, are as durable as a commit."""

    @abstractmethod
    def glance(self, query: Query, values: Mapping[str, object] | None = None) -> Rows:
        """Rows that may not be durable yet."""

    @abstractmethod
    def create(self, new: NewSession) -> int | None:
        """Store a session and its place in a series. Return its key, or None at the ceiling."""

    def create_at_once(self, new: NewSession) -> int | None:
        """Create if that takes no network and no wait for a lock."""
        return None

    @abstractmethod
    def append(self, records: Rows, notes: Sequence[Note]) -> None:
        """Commit rows of both tables together."""

    def append_at_once(self, record: Row, notes: Sequence[Note]) -> bool:
        """Append if that takes no network and no wait for a lock."""
        return False

    def is_written_at_once(self, key: int, position: int) -> bool | None:
        """Whether there is such a record, if telling takes no network and no wait."""
        return None

    @abstractmethod
    def set_notes(self, note: Note) -> bool:
        """Replace or erase a note, and raise the notes' version. False if the session is gone."""

    @abstractmethod
    def delete(self, keys: Sequence[int]) -> int:
        """Delete sessions in one step that holds up no others, and say how many there were."""

    @abstractmethod
    def probe(self, padding: int) -> None:
        """Commit something that changes nothing, or raise `Unavailable` with no log.

        With `padding`, it stores a session and a record of that many bytes, and deletes them.
        """

    def follow_failover(self, patience: float) -> None:  # noqa: B027 (SQLite has no servers.)
        """End the calls that wait for a replaced server, if one has waited so many seconds."""

    def with_connection(self, work: Callable[[sa.Connection], T]) -> T:
        with self._reported(), self._engine.connect() as connection:
            return work(connection)

    def interrupt(self) -> None:
        """End the calls that are blocked, and refuse later ones."""
        self._interrupted.set()

    def close(self) -> None:
        self.interrupt()
        self._engine.dispose()

    @contextmanager
    def _reported(self, level: int = logging.ERROR) -> Iterator[None]:
        if self._interrupted.is_set():
            raise self._failure(failures.STOPPING, failures.STOPPING)
        try:
            yield
        except (IntegrityError, sqlite3.IntegrityError):
            raise Conflict from None
        except (SQLAlchemyError, sqlite3.Error, OSError) as error:
            why = failures.cause(error, self._engine.url)
            raise self._failure(failures.kind(error), why, level) from None

    def _failure(self, kind: str, why: str, level: int = logging.ERROR) -> Unavailable:
        """The caller is told the `kind` of cause, and the log the database's own words."""
        if self._interrupted.is_set():
            kind = failures.STOPPING
        else:
            log("journal failed", level, cause=why)
        return Unavailable(
            f"{kind}, so nothing is confirmed. Send the same request again; the server's log has "
            "the details."
        )
