"""Holds requests to the server's limits, before any costly work."""

from collections.abc import Mapping
from itertools import chain

from lookleap.engine import (
    Between,
    Count,
    Element,
    Laminar,
    Partition,
    Quotas,
    Transversal,
    Uniform,
    Window,
)
from lookleap.engine.errors import InvalidArgument, ResourceExhausted, quoted
from lookleap.engine.settings import Settings
from lookleap.server.config import Limits
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb

_NAME_LENGTH = 200


def check(limits: Limits, limit: str, what: str, size: int) -> None:
    if size > getattr(limits, limit):
        raise exceeded(limits, limit, f"{what} is {size:,}")


def exceeded(limits: Limits, limit: str, fact: str) -> ResourceExhausted:
    return ResourceExhausted(
        f"{fact}, past this server's limit of {getattr(limits, limit):,}. Bring less, or start "
        f"the server with a higher --limit {limit}=N."
    )


def check_name(field: str, name: str) -> None:
    if not 0 < len(name) <= _NAME_LENGTH or not name.isprintable():
        raise InvalidArgument(
            f"{field} is {quoted(name)}. A name is 1 to {_NAME_LENGTH} printable characters."
        )


def check_declared(limits: Limits, settings: pb.Settings) -> None:
    """What can be counted before the settings are converted."""
    check(limits, "id_length", "the length of policy", len(settings.policy))
    check(limits, "earlier", "the number of earlier elements", len(settings.earlier))
    check(limits, "history_rounds", "the number of rounds in the history", len(settings.history))
    for name in ("keys", "ranks", "data"):
        elements = sum(len(getattr(each, name)) for each in settings.history)
        check(limits, "history_elements", "the number of elements in the history", elements)
    if settings.series:
        check_name("series", settings.series)
    if (kind := settings.matroid.WhichOneof("kind")) == "quotas":
        caps, minimums = settings.matroid.quotas.at_most, settings.matroid.quotas.at_least
        for listed in (caps, minimums):
            check(limits, "attributes", "the number of attributes with a quota", len(listed))
        named = sum(len(listed[name].named) for listed in (caps, minimums) for name in listed)
        check(limits, "groups", "the number of values with a quota", named)
    elif kind:
        fields = getattr(settings.matroid, kind).ListFields()
        declared = sum(len(value) for field, value in fields if field.is_repeated)
        check(limits, "groups", "the number of groups or slots", declared)
    check(limits, "id_length", "the length of cost", len(settings.matroid.quotas.cost))
    for earlier in chain(settings.earlier, *(each.data for each in settings.history)):
        _check_data(limits, earlier)


def check_settings(limits: Limits, settings: Settings) -> None:
    matroid, names = settings.matroid, []
    if isinstance(settings.horizon, Count):
        check(limits, "count", "count", settings.horizon.count)
    expected = (
        settings.horizon.expected if isinstance(settings.horizon, Window) else settings.horizon
    )
    if isinstance(expected, Between):
        check(limits, "count", "the high end of the count", expected.high)
    check(limits, "rank", "the rank", matroid.rank or 0)
    if isinstance(matroid, Uniform):
        check(limits, "rank", "k", matroid.k)
    if isinstance(matroid, Partition):
        capacities = {*matroid.capacities.values(), matroid.default}
        # Each distinct capacity has parameters of its own to compute.
        check(limits, "rank", "the sum of the distinct capacities", sum(filter(None, capacities)))
    if isinstance(matroid, Partition | Transversal):
        names = list(matroid.capacities)
    if isinstance(matroid, Laminar):
        names = list(matroid.groups)
        check(limits, "depth", "the depth of the groups", matroid.depth)
    if isinstance(matroid, Quotas):
        check(limits, "rank", "the total", matroid.total or 0)
        check(
            limits, "attributes", "the number of attributes with a quota", len(matroid.attributes)
        )
        quotas = [*matroid.at_most.values(), *matroid.at_least.values()]
        names = matroid.attributes + [n for q in quotas if not isinstance(q, int) for n in q]
    check(limits, "id_length", "the length of a name", max(map(len, names), default=0))


def element_within(limits: Limits, arrival: pb.Arrival, reads: str | None) -> Element:
    """An arrival's element, converted only once it is known to be small enough."""
    data, id = arrival.WhichOneof("data"), arrival.id
    if not data and len(id) <= limits.id_length and not arrival.attributes:
        return Element(id)
    if data == "vector" and reads != data:  # The engine refuses it, whatever it holds.
        return Element(id, vector=())
    if data == "slots" and reads != data:
        return Element(id, slots=())
    if data in ("slots", "vector") or arrival.attributes or arrival.ByteSize() > limits.id_length:
        _check_data(limits, arrival)
    return convert.element_from(arrival)


def notes_within(limits: Limits, id: str, notes: Mapping[str, str]) -> bytes:
    """Notes as the journal stores them. None are no bytes."""
    size = sum(len(label.encode()) + len(notes[label].encode()) for label in notes)
    whose = f"of {quoted(id)}" if id else "of the session"
    check(limits, "notes_bytes", f"the size of the notes {whose}", size)
    return pb.Notes(entries=notes).SerializeToString()


def _check_data(limits: Limits, arrival: pb.Arrival) -> None:
    names = [arrival.group]
    if (data := arrival.WhichOneof("data")) == "edge":
        names = [arrival.edge.u, arrival.edge.v]
    elif data == "slots":
        check(limits, "slots", "the number of slots", len(arrival.slots.names))
        names += arrival.slots.names
    elif data == "vector":
        entries = arrival.vector.entries
        check(limits, "vector_length", "the length of vector", len(entries))
        check(limits, "digits", "the length of an entry", max(map(len, entries), default=0))
    check(limits, "id_length", "the length of a group, vertex or slot", max(map(len, names)))
    check(limits, "id_length", "the length of id", len(arrival.id))
    if attributes := arrival.attributes:
        check(limits, "attributes", "the number of attributes", len(attributes))
        longest = max(max(len(name), len(attributes[name])) for name in attributes)
        check(limits, "id_length", "the length of an attribute or its value", longest)
