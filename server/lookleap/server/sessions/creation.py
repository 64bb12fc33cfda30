"""From the settings that a caller asks for to a session that is ready to store."""

import secrets
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from lookleap.engine import Plan, Window
from lookleap.engine.errors import AlreadyExists, InvalidArgument, LookleapError, quoted
from lookleap.engine.history import kinds_of
from lookleap.engine.order.comparison import tie_key
from lookleap.engine.settings import Settings
from lookleap.server.config import Limits
from lookleap.server.journal import Header, Journal
from lookleap.server.sessions import validation
from lookleap.server.sessions.series import with_series
from lookleap.server.sessions.state import SessionState
from lookleap.server.sessions.target import Address
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

_WORDS = {"between": "count", "expected": "count", "earlier": "earlier round"}


def plan(
    journal: Journal, limits: Limits, tenant: str, requested: pb.Settings
) -> tuple[Settings, Plan]:
    """The checked settings, with the history of any series, and the plan that they come to."""
    validation.check_declared(limits, requested)
    validation.check_settings(limits, settings := convert.settings_from(requested))
    if settings.earlier:
        settings.matroid.simplest().check_earlier(settings.earlier)
    warnings: list[str] = []
    if settings.series:
        if not settings.shared:
            raise InvalidArgument(
                "a series needs shared sessions, since only keys can be compared across rounds. "
                "Set shared, or give history instead."
            )
        settings, warnings = with_series(journal, limits, tenant, settings, requested)
    if history := settings.history:
        try:
            used = np.flatnonzero(np.bincount(history.kind)).tolist()
            kinds, kind = kinds_of([history.kinds[each] for each in used], settings.matroid)
        except LookleapError as error:
            raise InvalidArgument(f"in the history, {error}") from None
        renumbered = np.zeros(len(history.kinds), np.intp)
        renumbered[used] = kind
        history = replace(history, kinds=kinds, kind=renumbered[history.kind])
        settings = replace(settings, history=history)
    found = settings.plan()
    return settings, replace(found, notes=(*found.notes, *warnings))


def new_state(
    journal: Journal, limits: Limits, address: Address, requested: pb.Settings, likely_taken: bool
) -> SessionState | None:
    """A session whose header lacks only its key, or None if the name is known to be taken."""
    if (likely_taken or requested.series) and journal.find(*address):
        return None
    try:
        settings, found = plan(journal, limits, address[0], requested)
    except LookleapError:
        if journal.find(
            *address
        ):  # One that was stored under higher limits may be asked for again.
            return None
        raise
    now, seed = datetime.now(UTC), secrets.randbits(64) if settings.seed is None else settings.seed
    session = pb.Session(
        name=address[1],
        settings=convert.settings_to(settings),
        plan=convert.plan_to(found),
        tie_key=tie_key(seed),
        warnings=found.notes,
    )
    session.create_time.FromDatetime(now)
    deadline, window = None, settings.horizon
    # An older replica would close a session that is kept open at its deadline, and then expire it.
    if isinstance(window, Window) and window.end > now and not settings.keep_open:
        deadline = window.end.timestamp()
    header = Header(0, session.SerializeToString(), str(seed), deadline)
    return SessionState(header, limits, history=settings.history)


def check_same(limits: Limits, stored: pb.Session, requested: pb.Settings) -> None:
    """The history is not compared, so that a late worker still joins."""
    requested.ClearField("history")
    if requested.ByteSize() > stored.ByteSize():
        validation.check_declared(limits, requested)
    requested = convert.settings_to(convert.settings_from(requested))
    first, second = ({f.name: v for f, v in s.ListFields()} for s in (stored.settings, requested))
    if differing := [name for name in first | second if first.get(name) != second.get(name)]:
        words = dict.fromkeys(_WORDS.get(name, name) for name in differing)
        raise AlreadyExists(
            f"session {quoted(stored.name)} exists with another {' and '.join(words)}. Use the "
            "same settings, choose another name, or delete it."
        )
