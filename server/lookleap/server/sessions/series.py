"""From the last sessions of a series to the history of its next."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from heapq import nlargest

import numpy as np

from lookleap.engine import Count, Horizon, Offer, Quotas, Window
from lookleap.engine.errors import LookleapError, quoted
from lookleap.engine.history import Columns, History, kinds_of
from lookleap.engine.settings import Settings
from lookleap.server.config import Limits
from lookleap.server.journal import Journal, SeriesMember
from lookleap.server.journal.records import Kind, kind_of, run_of
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.history import columns_from

ROUNDS = 8
_MOST_PAGES = 8
"""So that the cost is bounded, however many sessions of a series were never ended."""
_MOST_NAMED = 3


class _LeftOut(Exception):
    """Says why a session cannot be a round, and how to mend that."""


def with_series(
    journal: Journal, limits: Limits, tenant: str, settings: Settings, requested: pb.Settings
) -> tuple[Settings, list[str]]:
    """The settings with the series' rounds after those that were given, and any warnings."""
    given = columns_from(requested.history, keys=True)
    room = limits.history_elements - sum(len(each.scores) for each in given)
    wanted = min(ROUNDS, limits.history_rounds)
    rounds, left_out = list[Columns](), dict[str, list[str]]()
    for member in _members(journal, tenant, requested.series):
        created = pb.Session.FromString(member.header.session)
        try:
            if (found := _round(journal, member, created, settings, room // wanted)).size:
                rounds.append(found)
        except _LeftOut as why:
            left_out.setdefault(str(why), []).append(created.name)
        if len(rounds) == wanted:
            break
    columns = [*given, *reversed(rounds)][-limits.history_rounds :]
    warnings = [
        f"The history leaves out {_listed(names)}: {why}" for why, names in left_out.items()
    ]
    return replace(settings, history=History.join(columns) if columns else None), warnings


def _members(journal: Journal, tenant: str, series: str) -> Iterator[SeriesMember]:
    """Newest first."""
    before = None
    for _ in range(_MOST_PAGES):
        yield from (page := journal.series(tenant, series, before, ROUNDS))
        if len(page) < ROUNDS:
            return
        before = page[-1].header.key


def _round(
    journal: Journal, member: SeriesMember, created: pb.Session, settings: Settings, most: int
) -> Columns:
    """The best `most` of a session's arrivals, as the new session's constraint reads them."""
    constraint = settings.matroid
    if created.settings.matroid.quotas.per_cost != getattr(constraint, "per_cost", False):
        raise _LeftOut("per_cost differs, so the keys do not compare. Start a new series.")
    horizons = [convert.terms_from(created.settings).horizon]
    if not created.settings.keep_open:  # Nothing can have changed its horizon.
        _check_ended(member, horizons[0])

    def arrivals() -> Iterator[tuple[pb.Arrival, pb.Decision]]:
        for record in journal.since(member.header.key, 1):
            if kind_of(record, run := run_of(record)) is Kind.AMENDMENT:
                horizons.append(convert.terms_from(run.amendment.settings).horizon)
            yield from zip(run.arrivals, run.decisions, strict=False)

    # A part of a message would keep all of it in memory, so only values are kept.
    offers = (
        Offer(
            convert.element_from(arrival),
            arrival.key,
            decision.position,
            convert.timestamp_of(decision),
        )
        for arrival, decision in arrivals()
    )
    best = sorted(
        nlargest(most, offers, key=lambda offer: offer.score), key=lambda offer: offer.rank or 0
    )
    _check_ended(member, horizons[-1])
    _check_attributes(best, settings)
    window = next((each for each in reversed(horizons) if isinstance(each, Window)), None)
    if window and all(o.timestamp and window.start <= o.timestamp < window.end for o in best):
        times = [window.fraction(offer.timestamp or window.start) for offer in best]
    else:
        times = [(offer.rank or 0) / (member.arrivals + 1) for offer in best]
    try:
        kinds, kind = kinds_of([offer.element for offer in best], constraint)
    except LookleapError as error:
        raise _LeftOut(f"this constraint cannot read the arrivals, since {error}") from None
    return Columns(
        np.array([offer.score for offer in best], float), times, kinds, kind, member.arrivals
    )


def _check_ended(member: SeriesMember, horizon: Horizon) -> None:
    counted = isinstance(horizon, Count) and member.arrivals >= horizon.count
    if not (
        member.closed
        or counted
        or (isinstance(horizon, Window) and horizon.end <= datetime.now(UTC))
    ):
        raise _LeftOut("arrivals had not ended. Close each session before you create the next.")


def _check_attributes(offers: list[Offer], settings: Settings) -> None:
    if offers and isinstance(settings.matroid, Quotas):
        sent = {name for offer in offers for name in offer.element.attributes or ()}
        cost = [] if settings.matroid.budget is None else [settings.matroid.cost]
        if lacking := [name for name in (*settings.matroid.attributes, *cost) if name not in sent]:
            raise _LeftOut(
                f"no arrival has the attribute {quoted(lacking[0])}. Send it with every offer, or "
                "give the earlier rounds as history."
            )


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    return f"session{'s' * (len(names) > 1)} {', '.join(map(quoted, names[:_MOST_NAMED]))}{more}"
