"""Engine values to protocol messages and back, for client and server alike."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from fractions import Fraction

from google.protobuf.timestamp_pb2 import Timestamp

from lookleap.engine import (
    Answer,
    Between,
    Count,
    Decision,
    Element,
    Guarantee,
    Horizon,
    Plan,
    Policy,
    Reason,
    Standing,
    Window,
)
from lookleap.engine.element import ACCEPTING
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.horizon import require_zone
from lookleap.engine.order.comparison import tie_hash
from lookleap.engine.plan import restore, revision
from lookleap.engine.settings import Settings
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.constraints import constraint_from, constraint_to

ANSWERS = {
    Answer.BETTER: pb.ANSWER_BETTER,
    Answer.WORSE: pb.ANSWER_WORSE,
    Answer.SAME: pb.ANSWER_SAME,
}
_ANSWERS_BY_NUMBER = {number: answer for answer, number in ANSWERS.items()}
_REASONS_BY_NUMBER = {reason.value: reason for reason in Reason}
_REASON_NUMBERS = {reason: pb.Reason.ValueType(reason.value) for reason in Reason}
_EXACT_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+|/0*[1-9][0-9]*)?")


def settings_to(settings: Settings) -> pb.Settings:
    message = pb.Settings(
        matroid=constraint_to(settings.matroid),
        policy=settings.policy,
        comparison=pb.COMPARISON_QUESTIONS if settings.questions else pb.COMPARISON_RANKS,
        fill=settings.fill,
        seed=settings.seed,
    )
    match settings.horizon:
        case Count(count):
            message.count = count
        case Between(low, high):
            message.between.low, message.between.high = low, high
        case Window(start, end):
            message.window.start.FromDatetime(start)
            message.window.end.FromDatetime(end)
    for element in settings.earlier:
        write_arrival(message.earlier.add(), 0, element, 0, None)
    if settings.shared:
        message.comparison = pb.COMPARISON_KEYS
        for earlier, key in zip(message.earlier, settings.earlier_keys, strict=True):
            earlier.key = key
    return message


def settings_from(message: pb.Settings) -> Settings:
    if message.comparison not in pb.Comparison.values():
        raise InvalidArgument(
            f"comparison is {message.comparison}. Choose ranks, questions or keys."
        )
    shared = message.comparison == pb.COMPARISON_KEYS
    earlier = _earlier_from(message, shared)
    return Settings(
        constraint_from(message.matroid),
        _horizon_from(message),
        message.policy or "auto",
        questions=message.comparison == pb.COMPARISON_QUESTIONS,
        fill=message.fill,
        seed=message.seed if message.HasField("seed") else None,
        earlier=tuple(map(element_from, earlier)),
        shared=shared,
        earlier_keys=tuple(each.key for each in earlier) if shared else (),
    )


def plan_to(plan: Plan) -> pb.Plan:
    return pb.Plan(
        policy=plan.rule.name,
        parameters=plan.parameters,
        guarantee=pb.Guarantee(each=plan.guarantee.each, share=plan.guarantee.share),
        revision=revision(plan.rule, plan.engine),
    )


def plan_from(message: pb.Plan) -> Plan:
    guarantee = guarantee_from(message.guarantee)
    return restore(message.policy, message.revision, dict(message.parameters), guarantee)


def guarantee_from(message: pb.Guarantee) -> Guarantee:
    return Guarantee(
        message.each if message.HasField("each") else None,
        message.share if message.HasField("share") else None,
    )


def policy_to(rule: type[Policy]) -> pb.Policy:
    return pb.Policy(
        name=rule.name,
        summary=(rule.__doc__ or "").strip().partition("\n")[0],
        fit=rule.fit,
        guarantee=rule.promise,
        parameters=rule.defaults,
    )


def write_arrival(
    message: pb.Arrival, position: int, element: Element, rank: int, timestamp: datetime | None
) -> None:
    """Fill in a message where it lies, which is several times faster than building one."""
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
    if not message.HasField("key") or math.isnan(message.key):
        raise InvalidArgument(
            f"key of {quoted(message.id)} is {'NaN' if message.HasField('key') else 'missing'}. In "
            "a shared session, give each a number: the greater is the better."
        )
    return message.key


def answers_from(message: pb.Arrival) -> dict[str, Answer]:
    for other, number in message.answers.items():
        if number not in _ANSWERS_BY_NUMBER:
            raise InvalidArgument(
                f"answers has none for {quoted(other)}. Say better, worse or same."
            )
    return {other: _ANSWERS_BY_NUMBER[number] for other, number in message.answers.items()}


def write_decision(message: pb.Decision, decision: Decision) -> None:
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
        written.rank, written.of, bar, written.or_worse = standing
        if bar is not None:
            written.bar = bar
        message.explanation = standing.text


def decision_from(message: pb.Decision) -> Decision:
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
    bar = message.bar if message.HasField("bar") else None
    return Standing(message.rank, message.of, bar, message.or_worse)


def timestamp_of(message: pb.Arrival | pb.Decision) -> datetime | None:
    return _moment("timestamp", message.timestamp) if message.HasField("timestamp") else None


def _moment(field: str, message: Timestamp) -> datetime:
    try:
        return message.ToDatetime(UTC)
    except (ValueError, OverflowError):
        raise InvalidArgument(f"{field} is not a time. Give one in the years 1 to 9999.") from None


def _exact_number(text: str) -> int | Fraction:
    if len(text) > 4000 or not _EXACT_NUMBER.fullmatch(text):
        raise InvalidArgument(f"vector holds {quoted(text)}. Write entries as 3, -0.25 or 1/3.")
    number = Fraction(text)
    return number.numerator if number.denominator == 1 else number


def _horizon_from(message: pb.Settings) -> Horizon:
    if message.HasField("count"):
        return Count(message.count)
    if message.HasField("between"):
        return Between(message.between.low, message.between.high)
    window = message.window
    if not (window.HasField("start") and window.HasField("end")):
        raise InvalidArgument(
            "horizon is missing. Give a count, a range as between, or a window's start and end."
        )
    return Window(_moment("window.start", window.start), _moment("window.end", window.end))


def _earlier_from(message: pb.Settings, shared: bool) -> Sequence[pb.Arrival]:
    """Best first. Equal keys are ordered by a hash, since the order given may be no accident."""
    for each in message.earlier:
        keyed = each.HasField("key") and not shared
        if keyed or each.position or each.rank or each.answers or each.HasField("timestamp"):
            raise InvalidArgument(
                f"earlier element {quoted(each.id)} has more than its id and data. List them best "
                "first, with a key only in a shared session."
            )
    if shared:
        return sorted(message.earlier, key=lambda each: (-key_of(each), tie_hash(b"", each.id)))
    return message.earlier
