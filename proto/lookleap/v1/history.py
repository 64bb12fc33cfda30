"""A session's history to protocol messages and back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lookleap.engine import Element
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.history import Columns, History, even_times
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.arrivals import element_from, write_arrival

_NO_DATA = Element("")


def history_to(history: History, keys: bool) -> list[pb.Round]:
    """A history as one message for each round.

    Args:
        history: The earlier rounds.
        keys: Whether to send the scores, as a shared session needs. If not, only the order goes.
    """
    rounds, scores = [], np.array(history.scores if keys else (), float)
    for members, size in zip(history.members, history.sizes, strict=True):
        message = pb.Round(ranks=(members + 1).tolist(), size=size)
        if not np.array_equal(times := history.time[members], even_times(len(members))):
            message.times.extend(times.tolist())
        if keys:
            message.keys.extend(scores[members].tolist())
        used = np.flatnonzero(np.bincount(kinds := history.kind[members]))
        if any(history.kinds[kind] != _NO_DATA for kind in used.tolist()):
            message.data_index.extend(used.searchsorted(kinds).tolist())
            for kind in used.tolist():
                write_arrival(message.data.add(), 0, history.kinds[kind], 0, None)
        rounds.append(message)
    return rounds


def history_from(rounds: Sequence[pb.Round], keys: bool) -> History | None:
    """The history that some messages hold, or None if there are none.

    Args:
        rounds: Oldest first.
        keys: Whether the session is shared, so that the rounds have keys.

    Raises:
        InvalidArgument: If a round is malformed, or its ranks go against its keys.
    """
    if not rounds:
        return None
    columns = columns_from(rounds, keys)
    if keys and not all(len(each.ranks) == len(each.keys) for each in rounds):
        return History.join(columns)
    ranks = [np.array(each.ranks, float) for each in rounds]
    ranked = [each._replace(scores=-own) for each, own in zip(columns, ranks, strict=True)]
    if not keys:
        return replace(History.join(ranked), scores=())
    # Beside keys, ranks say how their ties were broken.
    ordered = np.concatenate([each.scores for each in columns])[np.argsort(np.concatenate(ranks))]
    if (ordered[1:] > ordered[:-1]).any():
        raise InvalidArgument("the ranks of the history go against its keys. Give only the keys.")
    return replace(History.join(ranked), scores=ordered.tolist())


def columns_from(rounds: Sequence[pb.Round], keys: bool) -> list[Columns]:
    """Each round by itself, checked, ready to be joined with others.

    Args:
        rounds: Oldest first.
        keys: Whether the session is shared, so that the rounds have keys.

    Raises:
        InvalidArgument: If a round is malformed.
    """
    columns = []
    for number, message in enumerate(rounds, 1):
        try:
            columns.append(_columns_from(message, keys))
        except InvalidArgument as error:
            raise InvalidArgument(f"in round {number} of the history, {error}") from None
    return columns


def _columns_from(message: pb.Round, keys: bool) -> Columns:
    if message.keys and not keys:
        raise InvalidArgument("keys is set, but the session is not shared. Give ranks.")
    scores = np.array(message.keys if keys else message.ranks, float)
    count, per_element = len(scores), message.data_index or message.data
    if any(len(column) not in (0, count) for column in (message.ranks, message.times, per_element)):
        name = "keys" if keys else "ranks"
        raise InvalidArgument(
            f"there are {count:,} {name}, but another column has more or fewer entries. Give "
            f"{name} for all its elements, and the same number of each other column."
        )
    if np.isnan(scores).any() or not (keys or scores.all()):
        raise InvalidArgument(
            "a key is NaN. Give numbers." if keys else "a rank is 0. Count from 1."
        )
    times = np.array(message.times) if message.times else even_times(count)
    if not ((times >= 0) & (times < 1)).all():
        raise InvalidArgument("a time is outside the round. Give 0 or more, and less than 1.")
    kinds = [element_from(each)._replace(id="") for each in message.data] or [_NO_DATA]
    unindexed = np.arange(count) if message.data else np.zeros(count)
    kind = np.array(message.data_index or unindexed, np.intp)
    if kind.max(initial=0) >= len(kinds):
        raise InvalidArgument(f"data_index passes the {len(message.data):,} entries of data.")
    return Columns(scores, times, kinds, kind, max(message.size, count))
