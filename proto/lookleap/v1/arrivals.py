"""Arrivals and decisions to protocol messages and back."""

import math
import re
from datetime import UTC, datetime
from fractions import Fraction

from google.protobuf.timestamp_pb2 import Timestamp

from lookleap.engine import (
    Answer,
    Decision,
    Element,
    Reason,
    Standing,
)
from lookleap.engine.element import ACCEPTING, Outlook
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.horizon import require_zone
from lookleap.v1 import secretary_pb2 as pb

ANSWERS = {
    Answer.BETTER: pb.ANSWER_BETTER,
    Answer.WORSE: pb.ANSWER_WORSE,
    Answer.SAME: pb.ANSWER_SAME,
}
_ANSWERS_BY_NUMBER = {number: answer for answer, number in ANSWERS.items()}
_REASONS_BY_NUMBER = {reason.value: reason for reason in Reason}
_REASON_NUMBERS = {reason: pb.Reason.ValueType(reason.value) for reason in Reason}
_EXACT_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+|/0*[1-9][0-9]*)?")


def write_arrival(
    message: pb.Arrival, position: int, element: Element, rank: int, timestamp: datetime | None
) -> None:
    """Fill in an arrival's message, which is several times faster than building one.

    Args:
        message: An empty message.
        position: From 1, or 0 in a shared session.
        element: Its id and data.
        rank: Among the arrivals so far, or 0 for none.
        timestamp: When it came, in a session with a window.

    Raises:
        InvalidArgument: If the timestamp has no time zone.

    >>> write_arrival(message := pb.Arrival(), 1, Element("Ada", group="Web"), 1, None)
    >>> element_from(message).group
    'Web'
    """
    message.position = position
    message.id, group, edge, slots, vector, _, attributes = element
    message.rank = rank
    if group is not None:
        message.group = group
    if edge is not None:
        message.edge.u, message.edge.v = edge
    if slots is not None:
        message.slots.CopyFrom(pb.Slots(names=slots))
    if vector is not None:
        message.vector.CopyFrom(pb.Vector(entries=map(str, vector)))
    if attributes is not None:
        for name, value in attributes.items():
            if value is not None:
                message.attributes[name] = value
    if timestamp is not None:
        require_zone("timestamp", timestamp)
        message.timestamp.FromDatetime(timestamp)


def element_from(message: pb.Arrival) -> Element:
    """The id and data of an arrival.

    Args:
        message: The arrival.

    Raises:
        InvalidArgument: If an entry of its vector is no exact number.
    """
    data, given = message.WhichOneof("data"), message.attributes
    attributes = {name: given[name] for name in sorted(given)} if given else None
    if data is None:
        return Element(message.id, None, None, None, None, None, attributes)
    if data == "group":
        return Element(message.id, message.group, None, None, None, None, attributes)
    if data == "edge":
        return Element(message.id, edge=(message.edge.u, message.edge.v), attributes=attributes)
    if data == "slots":
        return Element(message.id, slots=tuple(message.slots.names), attributes=attributes)
    vector = tuple(map(_exact_number, message.vector.entries))
    return Element(message.id, vector=vector, attributes=attributes)


def key_of(message: pb.Arrival) -> float:
    """The key of an arrival in a shared session.

    Args:
        message: The arrival.

    Raises:
        InvalidArgument: If the key is missing or NaN.
    """
    if not message.HasField("key") or math.isnan(message.key):
        raise InvalidArgument(
            f"key of {quoted(message.id)} is {'NaN' if message.HasField('key') else 'missing'}. In "
            "a shared session, give each a number: the greater is the better."
        )
    return message.key


def answers_from(message: pb.Arrival) -> dict[str, Answer]:
    """How an arrival compares with each id that was asked about.

    Args:
        message: The arrival.

    Raises:
        InvalidArgument: If an answer is none of better, worse and same.
    """
    for other, number in message.answers.items():
        if number not in _ANSWERS_BY_NUMBER:
            raise InvalidArgument(
                f"answers has none for {quoted(other)}. Say better, worse or same."
            )
    return {other: _ANSWERS_BY_NUMBER[number] for other, number in message.answers.items()}


def write_decision(message: pb.Decision, decision: Decision) -> None:
    """Fill in a decision's message.

    A rejection under `pacing` is left for `explain`. Its words would double the message's size.

    Args:
        message: An empty message.
        decision: The engine's decision.
    """
    message.position, message.id, reason, message.time, slot, place, timestamp, standing = decision
    message.reason = _REASON_NUMBERS[reason]
    if reason in ACCEPTING:
        message.accepted = True
    if slot is not None:
        message.slot = slot
    if place:
        message.place = place
    if timestamp is not None:
        message.timestamp.FromDatetime(timestamp)
    if standing:
        written = message.standing
        written.rank, written.of, bar, or_worse = standing
        if bar is not None:
            written.bar = bar
        if or_worse:
            written.or_worse = True
        if type(standing) is Outlook:
            written.expected = standing.expected
            if standing.free is not None:
                written.free = standing.free
            if standing.budget_left is not None:
                written.budget_left = standing.budget_left
        if type(standing) is not Outlook or reason in ACCEPTING:
            message.explanation = standing.text


def lacks_explanation(message: pb.Decision) -> bool:
    """Whether `explain` has anything to add.

    Args:
        message: A decision, as the journal stores it.
    """
    return message.HasField("standing") and not message.HasField("explanation")


def explain(message: pb.Decision) -> None:
    """Put a decision's standing in words, if it lacks them.

    Args:
        message: A decision, as the journal stores it.
    """
    if lacks_explanation(message):
        message.explanation = standing_from(message.standing).text


def decision_from(message: pb.Decision) -> Decision:
    """The decision that a message holds.

    Args:
        message: From a reply or from the journal.
    """
    reason = _REASONS_BY_NUMBER[message.reason]
    return Decision(
        message.position,
        message.id,
        reason,
        message.time,
        message.slot if reason in ACCEPTING and message.HasField("slot") else None,
        message.place,
        timestamp_of(message),
        standing_from(message.standing) if message.HasField("standing") else None,
    )


def standing_from(message: pb.Standing) -> Standing:
    """How an arrival compared, with what was still expected if the policy says so.

    Args:
        message: A decision's standing.
    """
    bar = message.bar if message.HasField("bar") else None
    if not message.HasField("expected"):
        return Standing(message.rank, message.of, bar, message.or_worse)
    return Outlook(message.rank, message.of, bar, message.or_worse).expecting(
        message.expected,
        message.free if message.HasField("free") else None,
        message.budget_left if message.HasField("budget_left") else None,
    )


def timestamp_of(message: pb.Arrival | pb.Decision) -> datetime | None:
    """A message's timestamp in UTC, or None if it has none.

    Args:
        message: An arrival or a decision.

    Raises:
        InvalidArgument: If it is outside the years 1 to 9999.
    """
    return moment_from("timestamp", message.timestamp) if message.HasField("timestamp") else None


def moment_from(field: str, message: Timestamp) -> datetime:
    """A protocol timestamp in UTC.

    Args:
        field: Its name, for the error.
        message: The timestamp.

    Raises:
        InvalidArgument: If it is outside the years 1 to 9999.
    """
    try:
        return message.ToDatetime(UTC)
    except (ValueError, OverflowError):
        raise InvalidArgument(f"{field} is not a time. Give one in the years 1 to 9999.") from None


def _exact_number(text: str) -> int | Fraction:
    if len(text) > 4000 or not _EXACT_NUMBER.fullmatch(text):
        raise InvalidArgument(f"vector holds {quoted(text)}. Write entries as 3, -0.25 or 1/3.")
    number = Fraction(text)
    return number.numerator if number.denominator == 1 else number
