"""Which session a call is for."""

from typing import NamedTuple, TypeAlias

from google.protobuf.timestamp_pb2 import Timestamp

from lookleap.engine.errors import quoted
from lookleap.server.journal import Header, Journal
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.status import NotFound

Address: TypeAlias = tuple[str, str]
"""A tenant and a session's name."""


class Target(NamedTuple):
    address: Address
    create_time: Timestamp | None = None
    """If set, a later session of the same name will not do."""

    @property
    def tenant(self) -> str:
        return self.address[0]

    def matches(self, created: pb.Session) -> bool:
        return self.create_time is None or self.create_time == created.create_time

    def check(self, created: pb.Session) -> None:
        if not self.matches(created):
            raise NotFound(
                f"session {quoted(self.address[1])} was deleted, and another now has its name. "
                "Open that one, if you mean it."
            )

    def find(self, journal: Journal) -> Header:
        if not (header := journal.find(*self.address)):
            raise self.not_found()
        if self.create_time is not None:
            self.check(pb.Session.FromString(header.session))
        return header

    def check_still_there(self, journal: Journal, key: int) -> None:
        """A read stops short if another replica deletes the session meanwhile."""
        if self.find(journal).key != key:
            raise self.not_found()

    def not_found(self) -> NotFound:
        name = quoted(self.address[1])
        return NotFound(f"session {name} does not exist. Check the name, or create it.")
