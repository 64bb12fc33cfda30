"""What the journal needs of a database, and how a database's failures reach a caller."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError, SQLAlchemyError

from lookleap.server.runtime.logs import log
from lookleap.v1.status import Unavailable

Query: TypeAlias = "sa.Select[*tuple[Any, ...]]"
Row: TypeAlias = Sequence[Any]
Rows: TypeAlias = Sequence[Row]

PATIENCE_SECONDS = 30
"""How long a write waits for a lock that someone else holds."""


class Locked(Unavailable):
    """Someone else holds a row that a write needs."""

    def __init__(self) -> None:
        super().__init__(
            "another transaction has locked this session in the journal, so nothing was changed. "
            "Send the same request again."
        )


class Backend(ABC):
    """Any thread may call it. A row that breaks a constraint raises `IntegrityError`."""

    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine
        self._interrupted = threading.Event()

    @abstractmethod
    def read(self, query: Query, values: Mapping[str, object] | None = None) -> Rows:
        """Rows to answer from: they, and the absence of others, are as durable as a commit."""

    @abstractmethod
    def glance(self, query: Query) -> Rows:
        """Rows that may not be durable yet."""

    @abstractmethod
    def insert(self, table: sa.Table, columns: Sequence[str], rows: Rows) -> None:
        """One statement for all, as text, since compiling it would cost more than the commit."""

    def insert_at_once(self, table: sa.Table, columns: tuple[str, ...], row: Row) -> bool:
        """Insert if that takes no network and no wait for a lock."""
        return False

    @abstractmethod
    def delete(self, keys: Sequence[int]) -> int:
        """Delete sessions in one step that holds up no others, and say how many there were."""

    @abstractmethod
    def ping(self) -> None:
        """Raise `Unavailable`, with no log, unless the database can serve."""

    def interrupt(self) -> None:
        """End the calls that are blocked, and refuse later ones."""
        self._interrupted.set()

    def close(self) -> None:
        self.interrupt()
        self._engine.dispose()

    @contextmanager
    def _reported(self, level: int = logging.ERROR) -> Iterator[None]:
        if self._interrupted.is_set():
            raise self._failure("the server is stopping")
        try:
            yield
        except IntegrityError:
            raise
        except SQLAlchemyError as error:
            raise self._failure(cause(error, self._engine.url), level) from None

    def _failure(self, why: str, level: int = logging.ERROR) -> Unavailable:
        if not self._interrupted.is_set():
            log("journal failed", level, cause=why)
        return Unavailable(
            "the journal did not answer, so nothing is confirmed. Send the same request again; "
            "the server's log has the cause."
        )


def cause(error: Exception, url: sa.URL) -> str:
    """The driver's own first line: never the statement, its values or the password."""
    text = str(getattr(error, "orig", error)).strip().partition("\n")[0]
    for password in filter(None, [url.password, *url.normalized_query.get("password", ())]):
        text = text.replace(password, "***")
    return text
