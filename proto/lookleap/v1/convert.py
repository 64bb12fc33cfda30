"""Engine values to protocol messages and back, for client and server alike."""

from collections.abc import Sequence

from lookleap.engine import (
    Between,
    Count,
    Guarantee,
    Horizon,
    Plan,
    Policy,
    Window,
)
from lookleap.engine.constraint import Constraint
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.events import Amended
from lookleap.engine.order.comparison import tie_hash
from lookleap.engine.plan import restore, revision
from lookleap.engine.settings import Settings
from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1.arrivals import ANSWERS as ANSWERS
from lookleap.v1.arrivals import answers_from as answers_from
from lookleap.v1.arrivals import decision_from as decision_from
from lookleap.v1.arrivals import element_from as element_from
from lookleap.v1.arrivals import explain as explain
from lookleap.v1.arrivals import key_of as key_of
from lookleap.v1.arrivals import lacks_explanation as lacks_explanation
from lookleap.v1.arrivals import moment_from
from lookleap.v1.arrivals import standing_from as standing_from
from lookleap.v1.arrivals import timestamp_of as timestamp_of
from lookleap.v1.arrivals import write_arrival as write_arrival
from lookleap.v1.arrivals import write_decision as write_decision
from lookleap.v1.constraints import constraint_from, constraint_to
from lookleap.v1.history import history_from, history_to

REVISION = 3
"""Of the protocol. It rises when an SDK that knows only the last would misread some session."""


def settings_to(settings: Settings) -> pb.Settings:
    """A session's settings as a message.

    Args:
        settings: What the session is created with.

    >>> from lookleap.engine import Uniform
    >>> message = settings_to(Settings(Uniform(2), Count(9)))
    >>> message.count, settings_from(message).matroid.rank
    (9, 2)
    """
    message = terms_to(settings.matroid, settings.horizon)
    message.MergeFrom(
        pb.Settings(
            policy=settings.policy,
            comparison=pb.COMPARISON_QUESTIONS if settings.questions else pb.COMPARISON_RANKS,
            fill=settings.fill,
            seed=settings.seed,
            series=settings.series or "",
            keep_open=settings.keep_open,
        )
    )
    if settings.history:
        message.history.extend(history_to(settings.history, keys=settings.shared))
    for element in settings.earlier:
        write_arrival(message.earlier.add(), 0, element, 0, None)
    if settings.shared:
        message.comparison = pb.COMPARISON_KEYS
        for earlier, key in zip(message.earlier, settings.earlier_keys, strict=True):
            earlier.key = key
    return message


def settings_from(message: pb.Settings) -> Settings:
    """The settings that a message holds.

    Args:
        message: From a request or a stored session.

    Raises:
        InvalidArgument: If a field is missing or wrong.
    """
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
        history=history_from(message.history, keys=shared),
        series=message.series or None,
        keep_open=message.keep_open,
    )


def terms_to(constraint: Constraint, horizon: Horizon) -> pb.Settings:
    """The settings that an amendment can change, as a message.

    Args:
        constraint: What may be accepted together.
        horizon: How the stream ends.
    """
    message = pb.Settings(matroid=constraint_to(constraint))
    match horizon:
        case Count(count):
            message.count = count
        case Between(low, high):
            message.between.low, message.between.high = low, high
        case Window(_, _, expected):
            message.window.CopyFrom(window_to(horizon))
            if expected:
                message.expected.low, message.expected.high = expected.low, expected.high
    return message


def terms_from(message: pb.Settings) -> Amended:
    """The constraint and the horizon that a message holds.

    Args:
        message: A session's settings, or an amendment's.

    Raises:
        InvalidArgument: If either is missing or wrong.
    """
    return Amended(constraint_from(message.matroid), _horizon_from(message))


def window_to(window: Window) -> pb.Window:
    """A window's start and end as a message.

    Args:
        window: Its expected count is left out, since that has a field of its own.
    """
    message = pb.Window()
    message.start.FromDatetime(window.start)
    message.end.FromDatetime(window.end)
    return message


def window_from(message: pb.Window, expected: Between | None = None) -> Window:
    """The window that a message holds.

    Args:
        message: Its start and end.
        expected: The range of counts that goes with it, if any.

    Raises:
        InvalidArgument: If the start or the end is missing or is no time.
    """
    if not (message.HasField("start") and message.HasField("end")):
        raise InvalidArgument(
            "horizon is missing. Give a count, a range as between, or a window's start and end."
        )
    start, end = moment_from("window.start", message.start), moment_from("window.end", message.end)
    return Window(start, end, expected)


def plan_to(plan: Plan) -> pb.Plan:
    """A plan as a message.

    Args:
        plan: A policy with its revision, parameters and guarantee.
    """
    return pb.Plan(
        policy=plan.rule.name,
        parameters=plan.parameters,
        guarantee=pb.Guarantee(each=plan.guarantee.each, share=plan.guarantee.share),
        revision=revision(plan.rule, plan.engine),
    )


def plan_from(message: pb.Plan) -> Plan:
    """The plan that a stored session was begun with.

    Args:
        message: The session's plan.

    Raises:
        FailedPrecondition: If this release does not have that policy or revision.
    """
    guarantee = guarantee_from(message.guarantee)
    return restore(message.policy, message.revision, dict(message.parameters), guarantee)


def guarantee_from(message: pb.Guarantee) -> Guarantee:
    """The guarantee that a message holds.

    Args:
        message: A field that is not set means that nothing is proven.
    """
    return Guarantee(
        message.each if message.HasField("each") else None,
        message.share if message.HasField("share") else None,
    )


def policy_to(rule: type[Policy]) -> pb.Policy:
    """A policy's entry in the list of policies.

    Args:
        rule: The policy's class.
    """
    return pb.Policy(
        name=rule.name,
        summary=(rule.__doc__ or "").strip().partition("\n")[0],
        fit=rule.fit,
        guarantee=rule.promise,
        parameters=rule.defaults,
    )


def _horizon_from(message: pb.Settings) -> Horizon:
    if message.HasField("expected"):
        if not message.HasField("window"):
            raise InvalidArgument("expected goes with a window. Without one, give between.")
        return window_from(message.window, Between(message.expected.low, message.expected.high))
    if message.HasField("count"):
        return Count(message.count)
    if message.HasField("between"):
        return Between(message.between.low, message.between.high)
    return window_from(message.window)


def _earlier_from(message: pb.Settings, shared: bool) -> Sequence[pb.Arrival]:
    """Best first. Equal keys are ordered by a hash, since the order given may be no accident."""
    for each in message.earlier:
        keyed = each.HasField("key") and not shared
        stated = each.position or each.rank or each.history_rank or each.answers or each.notes
        if keyed or stated or each.HasField("timestamp"):
            raise InvalidArgument(
                f"earlier element {quoted(each.id)} has more than its id and data. List them best "
                "first, with a key only in a shared session."
            )
    if shared:
        return sorted(message.earlier, key=lambda each: (-key_of(each), tie_hash(b"", each.id)))
    return message.earlier
