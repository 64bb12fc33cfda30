"""A server's options."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from datetime import timedelta
from pathlib import Path

from lookleap.engine.errors import InvalidArgument, quoted, require_whole


@dataclass(frozen=True)
class Limits:
    """The most that a caller may bring. Past a limit, the refusal is RESOURCE_EXHAUSTED.

    Args:
        message_bytes: The size of one request.
        id_length: Characters in an id, or in the name of a group, vertex, slot, attribute or value.
        count: Arrivals in one session.
        rank: Seats in one session.
        groups: Groups, slots with a capacity, or values with a quota, that one session declares.
        depth: Levels of groups within groups.
        vector_length: Entries in one vector.
        digits: Characters in one entry of a vector.
        slots: Slots that one element lists.
        attributes: Attributes that one element has, or that one session has quotas on.
        earlier: Elements of an earlier round in one session.
        sessions: Stored sessions of one tenant, open or closed.
        streams: Streams, and calls that wait for events, that one tenant has open on one server.
        pending_bytes: One tenant's messages that a server holds and has not yet answered.
        memory_bytes: The estimated size of the sessions in memory. Idle sessions leave first, and
            then the largest is refused.
        cached_sessions: Sessions in memory. Past this, nothing is refused: those that are cheapest
            to rebuild leave memory.
        cached_arrivals: Arrivals in memory, with the same effect.
        history_rounds: Rounds in one session's history.
        history_elements: Elements in that history. A series keeps the best part of longer rounds.
        notes_bytes: The notes of one element.
        amendments: Amendments of one session.
        http_connections: On one server. Past this, the connection that has been idle or slow for
            longest is closed.

    >>> Limits.parse(["sessions=100"]).sessions
    100
    """

    message_bytes: int = 16 * 2**20
    id_length: int = 1_000
    count: int = 10_000_000
    rank: int = 100_000
    groups: int = 100_000
    depth: int = 32
    vector_length: int = 4_096
    digits: int = 400
    slots: int = 10_000
    attributes: int = 100
    earlier: int = 100_000
    sessions: int = 1_000_000
    streams: int = 1_000
    pending_bytes: int = 128 * 2**20
    memory_bytes: int = 2 * 2**30
    cached_sessions: int = 2_000
    cached_arrivals: int = 10_000_000
    history_rounds: int = 64
    history_elements: int = 200_000
    notes_bytes: int = 2**14
    amendments: int = 1_000
    http_connections: int = 2_000

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_whole(f"limit {name}", value, 1)
        # gRPC takes this one as a 32-bit integer.
        object.__setattr__(self, "message_bytes", min(self.message_bytes, 2**31 - 1))

    @classmethod
    def parse(cls, settings: Iterable[str]) -> "Limits":
        """The default limits, with some changed.

        Args:
            settings: Each is `NAME=N`, as `--limit` takes it.

        Raises:
            InvalidArgument: If a name is unknown, or a value is no whole number.
        """
        names, changes = [each.name for each in fields(cls)], {}
        for setting in settings:
            name, _, value = setting.replace("-", "_").partition("=")
            if name not in names or not value.isdecimal():
                raise InvalidArgument(
                    f"--limit is {quoted(setting)}. Write NAME=N, for one of {', '.join(names)}."
                )
            changes[name] = int(value)
        return cls(**changes)


@dataclass(frozen=True)
class Config:
    """What `lookleap serve` takes as flags. An address is HOST:PORT, and port 0 picks a free one.

    Args:
        db: The journal, as `sqlite:///PATH` or `postgresql://…`.
        listen: The address for gRPC.
        metrics: An address for Prometheus metrics.
        health: An address with only the health service and no TLS, for probes that cannot use TLS.
        tls_cert: The server's PEM certificate, which turns TLS on.
        tls_key: The key of that certificate.
        tls_client_ca: A PEM file with the authority that must have signed a client's certificate.
        tokens: The file that `lookleap token` writes. With it, every call needs a token.
        insecure: Whether to listen beyond loopback without TLS and tokens.
        expire_after: How long a closed session is kept. By default, for ever.
        limits: The most that a caller may bring.
        create: Whether to make a new journal if `db` holds none.
        http: An address for HTTP, and for the page.
        http_hosts: Other names by which that address is reached. They matter only without tokens.

    >>> Config("sqlite:///journal.db", http="127.0.0.1:8050").listen
    '127.0.0.1:0'
    """

    db: str = field(repr=False)  # It may hold a password.
    listen: str = "127.0.0.1:0"
    metrics: str | None = None
    health: str | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_client_ca: Path | None = None
    tokens: Path | None = None
    insecure: bool = False
    expire_after: timedelta | None = None
    limits: Limits = field(default_factory=Limits)
    create: bool = True
    http: str | None = None
    http_hosts: tuple[str, ...] = ()
