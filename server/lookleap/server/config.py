"""A server's options."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from datetime import timedelta
from pathlib import Path

from lookleap.engine.errors import InvalidArgument, quoted, require_whole


@dataclass(frozen=True)
class Limits:
    """The most that a caller may bring. Past one, the refusal is RESOURCE_EXHAUSTED."""

    message_bytes: int = 16 * 2**20
    id_length: int = 1_000
    """Characters in an id, or in the name of a group, vertex, slot, attribute or value."""
    count: int = 10_000_000
    rank: int = 100_000
    groups: int = 100_000
    """Groups, slots with a capacity, or values with a quota, that one session declares."""
    depth: int = 32
    vector_length: int = 4_096
    digits: int = 400
    """Characters in one entry of a vector."""
    slots: int = 10_000
    """Slots that one element lists."""
    attributes: int = 100
    """Attributes that one element has, or that one session has quotas on."""
    earlier: int = 100_000
    """Elements of an earlier round in one session."""
    sessions: int = 1_000_000
    """Stored sessions of one tenant, open or closed."""
    streams: int = 1_000
    """Streams, and calls that wait for events, that one tenant has open on one server."""
    pending_bytes: int = 128 * 2**20
    """One tenant's messages that a server holds and has not yet answered."""
    memory_bytes: int = 2 * 2**30
    """The sessions in memory, by estimate. Idle ones leave first, and then the largest stops."""
    cached_sessions: int = 2_000
    cached_arrivals: int = 10_000_000
    """Past either cache limit nothing is refused: those cheapest to rebuild leave memory."""
    history_rounds: int = 64
    history_elements: int = 200_000
    """In one session's history. A series keeps the best part of longer rounds."""
    notes_bytes: int = 2**14
    """The notes of one element."""
    amendments: int = 1_000
    """Of one session."""
    http_connections: int = 2_000
    """On one server. Past it, the connection that has been idle or slow longest is closed."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_whole(f"limit {name}", value, 1)
        # gRPC takes this one as a 32-bit integer.
        object.__setattr__(self, "message_bytes", min(self.message_bytes, 2**31 - 1))

    @classmethod
    def parse(cls, settings: Iterable[str]) -> "Limits":
        """The defaults, changed by each `NAME=N`."""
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
    db: str = field(repr=False)
    """sqlite:///PATH or postgresql://…, which may hold a password."""
    listen: str = "127.0.0.1:0"
    metrics: str | None = None
    health: str | None = None
    """A second address with only the health service and no TLS, for probes that speak none."""
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_client_ca: Path | None = None
    tokens: Path | None = None
    insecure: bool = False
    expire_after: timedelta | None = None
    limits: Limits = field(default_factory=Limits)
    create: bool = True
    """False refuses a `db` that holds no journal."""
    http: str | None = None
    """An address for HTTP with JSON, and the page."""
    http_hosts: tuple[str, ...] = ()
    """Other names by which it is reached, which matter only without tokens."""
