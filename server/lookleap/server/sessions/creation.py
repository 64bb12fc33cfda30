"""From the settings that a caller asks for to a stored session."""

import secrets
from datetime import UTC, datetime
from typing import NamedTuple

from lookleap.engine import Window
from lookleap.engine.errors import AlreadyExists, quoted
from lookleap.engine.order.comparison import tie_key
from lookleap.engine.settings import Settings
from lookleap.server.config import Limits
from lookleap.server.journal import Journal
from lookleap.server.runtime.logs import log
from lookleap.server.sessions import validation
from lookleap.server.sessions.cache import Address
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

_WORDS = {"between": "count", "earlier": "earlier round"}


class New(NamedTuple):
    session: pb.Session
    seed: int
    deadline: float | None
    """When its window will close it."""


def plan(
    journal: Journal, limits: Limits, address: Address, requested: pb.Settings
) -> tuple[pb.Settings, New | None]:
    """The settings with their defaults spelt out, and a new session unless the name has one."""
    if header := journal.find(*address):
        # A session that was stored under higher limits may still be asked for again.
        if requested.ByteSize() > len(header.session):
            validation.check_declared(limits, requested)
        return convert.settings_to(convert.settings_from(requested)), None
    new = _begin(address[1], checked(limits, requested))
    return new.session.settings, new


def checked(limits: Limits, requested: pb.Settings) -> Settings:
    validation.check_declared(limits, requested)
    validation.check_settings(limits, settings := convert.settings_from(requested))
    if settings.earlier:
        settings.matroid.simplest().check_earlier(settings.earlier)
    return settings


def store(journal: Journal, limits: Limits, address: Address, new: New) -> None:
    if journal.holds(address[0], limits.sessions):
        raise validation.exceeded(limits, "sessions", "this would be one more stored session")
    journal.create(*address, new.session.SerializeToString(), str(new.seed), new.deadline)
    log("session created", tenant=address[0], session=address[1], policy=new.session.plan.policy)


def check_same(stored: pb.Session, requested: pb.Settings) -> None:
    first, second = ({f.name: v for f, v in s.ListFields()} for s in (stored.settings, requested))
    if differing := [name for name in first | second if first.get(name) != second.get(name)]:
        words = dict.fromkeys(_WORDS.get(name, name) for name in differing)
        raise AlreadyExists(
            f"session {quoted(stored.name)} exists with another {' and '.join(words)}. Use the "
            "same settings, choose another name, or delete it."
        )


def _begin(name: str, settings: Settings) -> New:
    plan, now = settings.plan(), datetime.now(UTC)
    seed = secrets.randbits(64) if settings.seed is None else settings.seed
    session = pb.Session(
        name=name,
        settings=convert.settings_to(settings),
        plan=convert.plan_to(plan),
        tie_key=tie_key(seed),
        warnings=plan.notes,
    )
    session.create_time.FromDatetime(now)
    window = settings.horizon
    if isinstance(window, Window) and window.end > now:
        return New(session, seed, window.end.timestamp())
    return New(session, seed, None)
