"""Engine values to protocol messages and back, for client and server alike."""

import re
from datetime import UTC, datetime
from fractions import Fraction

from google.protobuf.timestamp_pb2 import Timestamp

from lookleap.engine import (
    Answer,
    Constraint,
    Count,
    Decision,
    Element,
    Graphic,
    Group,
    Guarantee,
    Horizon,
    Laminar,
    Linear,
    Matroid,
    Partition,
    Plan,
    Policy,
    Reason,
    Transversal,
    Uniform,
    Window,
)
from lookleap.engine.element import ACCEPTING
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.horizon import require_zone
from lookleap.engine.plan import restore, revision
from lookleap.engine.settings import Settings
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


def settings_to(settings: Settings) -> pb.Settings:
    message = pb.Settings(
        matroid=_matroid_to(settings.matroid),
        policy=settings.policy,
        comparison=pb.COMPARISON_QUESTIONS if settings.questions else pb.COMPARISON_RANKS,
        fill=settings.fill,
        seed=settings.seed,
    )
    if isinstance(settings.horizon, Count):
        message.count = settings.horizon.count
    elif isinstance(settings.horizon, Window):
        message.window.start.FromDatetime(settings.horizon.start)
        message.window.end.FromDatetime(settings.horizon.end)
    return message


def settings_from(message: pb.Settings) -> Settings:
    if message.comparison not in pb.Comparison.values():
        raise InvalidArgument(f"comparison is {message.comparison}. Choose ranks or questions.")
    return Settings(
        _matroid_from(message.matroid),
        _horizon_from(message),
        message.policy or "auto",
        questions=message.comparison == pb.COMPARISON_QUESTIONS,
        fill=message.fill,
        seed=message.seed if message.HasField("seed") else None,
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
    message.id, group, edge, slots, vector, _, _ = element
    message.rank = rank
    if group is not None:
        message.group = group
    if edge is not None:
        message.edge.u, message.edge.v = edge
    if slots is not None:
        message.slots.CopyFrom(pb.Slots(names=slots))
    if vector is not None:
        message.vector.CopyFrom(pb.Vector(entries=map(str, vector)))
    if timestamp is not None:
        require_zone("timestamp", timestamp)
        message.timestamp.FromDatetime(timestamp)


def element_from(message: pb.Arrival) -> Element:
    data = message.WhichOneof("data")
    if data is None:
        return Element(message.id)
    if data == "group":
        return Element(message.id, message.group)
    if data == "edge":
        return Element(message.id, edge=(message.edge.u, message.edge.v))
    if data == "slots":
        return Element(message.id, slots=tuple(message.slots.names))
    return Element(message.id, vector=tuple(map(_exact_number, message.vector.entries)))


def answers_from(message: pb.Arrival) -> dict[str, Answer]:
    for other, number in message.answers.items():
        if number not in _ANSWERS_BY_NUMBER:
            raise InvalidArgument(
                f"answers has none for {quoted(other)}. Say better, worse or same."
            )
    return {other: _ANSWERS_BY_NUMBER[number] for other, number in message.answers.items()}


def write_decision(message: pb.Decision, decision: Decision) -> None:
    message.position, message.id, reason, message.time, slot, place, timestamp, _ = decision
    message.reason = _REASON_NUMBERS[reason]
    if reason in ACCEPTING:
        message.accepted = True
    if slot is not None:
        message.slot = slot
    if place:
        message.place = place
    if timestamp is not None:
        message.timestamp.FromDatetime(timestamp)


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
    )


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
    window = message.window
    if not (window.HasField("start") and window.HasField("end")):
        raise InvalidArgument("horizon is missing. Give a count, or a window's start and end.")
    return Window(_moment("window.start", window.start), _moment("window.end", window.end))


def _matroid_to(matroid: Constraint) -> pb.Matroid:
    match matroid:
        case Uniform(k):
            message = pb.Matroid(uniform=pb.Uniform(k=k))
        case Partition(capacities, default):
            groups = {name: pb.Group(capacity=capacity) for name, capacity in capacities.items()}
            message = pb.Matroid(partition=pb.Partition(groups=groups, default_capacity=default))
        case Laminar(tree, total, default):
            groups = {n: pb.Group(capacity=g.capacity, parent=g.parent) for n, g in tree.items()}
            laminar = pb.Laminar(groups=groups, total=total, default_capacity=default)
            message = pb.Matroid(laminar=laminar)
        case Graphic(simple):
            message = pb.Matroid(graphic=pb.Graphic(simple=simple))
        case Transversal(slots):
            message = pb.Matroid(transversal=pb.Transversal(capacities=slots))
        case Linear(field):
            message = pb.Matroid(linear=pb.Linear(field=field))
        case _:
            raise InvalidArgument(
                f"matroid has the type {type(matroid).__name__}, which cannot be sent. Give a "
                "built-in kind, or run a lookleap.engine.Secretary in process."
            )
    if matroid.max_rank is not None:
        message.max_rank = matroid.max_rank
    return message


def _matroid_from(message: pb.Matroid) -> Matroid:
    max_rank = message.max_rank if message.HasField("max_rank") else None
    match message.WhichOneof("kind"):
        case "uniform":
            return Uniform(message.uniform.k, max_rank=max_rank)
        case "partition":
            groups, default = _groups_from(message.partition)
            if any(group.parent is not None for group in groups.values()):
                raise InvalidArgument("parent is set in a partition. Nested groups are laminar.")
            capacities = {name: group.capacity for name, group in groups.items()}
            return Partition(capacities, default, max_rank=max_rank)
        case "laminar":
            groups, default = _groups_from(message.laminar)
            total = message.laminar.total if message.laminar.HasField("total") else None
            return Laminar(groups, total, default, max_rank=max_rank)
        case "graphic":
            return Graphic(message.graphic.simple, max_rank=max_rank)
        case "transversal":
            return Transversal(dict(message.transversal.capacities), max_rank=max_rank)
        case "linear":
            field = message.linear.field if message.linear.HasField("field") else None
            return Linear(field, max_rank=max_rank)
    raise InvalidArgument('matroid is missing. Give one, such as {"uniform": {"k": 3}}.')


def _groups_from(message: pb.Partition | pb.Laminar) -> tuple[dict[str, Group], int | None]:
    groups = {
        name: Group(
            group.capacity if group.HasField("capacity") else None,
            group.parent if group.HasField("parent") else None,
        )
        for name, group in message.groups.items()
    }
    return groups, message.default_capacity if message.HasField("default_capacity") else None
