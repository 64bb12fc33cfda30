"""Constraints to protocol messages and back."""

from collections.abc import Mapping

from lookleap.engine import (
    Constraint,
    Graphic,
    Group,
    Laminar,
    Linear,
    Partition,
    Quotas,
    Transversal,
    Uniform,
)
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.v1 import secretary_pb2 as pb


def constraint_to(matroid: Constraint) -> pb.Matroid:
    """A constraint as a message.

    Args:
        matroid: Any built-in constraint but an `Oracle`.

    Raises:
        InvalidArgument: If it cannot be sent.

    >>> constraint_from(constraint_to(Uniform(3))) == Uniform(3)
    True
    """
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
        case Transversal(slots, assign, strict):
            message = pb.Matroid(
                transversal=pb.Transversal(capacities=slots, assign=assign, strict=strict)
            )
        case Linear(field):
            message = pb.Matroid(linear=pb.Linear(field=field))
        case Quotas(total, at_most, at_least):
            caps = {attribute: _caps_to(given) for attribute, given in at_most.items()}
            minimums = {attribute: pb.Minimums(named=n) for attribute, n in at_least.items()}
            message = pb.Matroid(quotas=pb.Quotas(total=total, at_most=caps, at_least=minimums))
            if matroid.budget is not None:
                _write_budget(message.quotas, matroid)
        case _:
            raise InvalidArgument(
                f"matroid has the type {type(matroid).__name__}, which cannot be sent. Give a "
                "built-in kind, or run a lookleap.engine.Secretary in process."
            )
    if matroid.max_rank is not None:
        message.max_rank = matroid.max_rank
    return message


def constraint_from(message: pb.Matroid) -> Constraint:
    """The constraint that a message holds.

    Args:
        message: The `matroid` of a session's settings.

    Raises:
        InvalidArgument: If it names no kind, or a field is wrong.
    """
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
            slots = message.transversal
            return Transversal(
                dict(slots.capacities), slots.assign, slots.strict, max_rank=max_rank
            )
        case "linear":
            field = message.linear.field if message.linear.HasField("field") else None
            return Linear(field, max_rank=max_rank)
        case "quotas":
            return _quotas_from(message.quotas, max_rank)
    raise InvalidArgument('matroid is missing. Give one, such as {"uniform": {"k": 3}}.')


def _write_budget(message: pb.Quotas, quotas: Quotas) -> None:
    message.budget, message.cost, message.per_cost = (
        f"{quotas.budget:f}",
        quotas.cost,
        quotas.per_cost,
    )
    if quotas.total is None and not quotas.at_most:
        # An older SDK sees no budget, and would fail on a whole list for quotas that limit nothing.
        message.at_most.get_or_create(quotas.cost)


def _quotas_from(message: pb.Quotas, max_rank: int | None) -> Quotas:
    budget, cost = message.budget if message.HasField("budget") else None, message.cost or "cost"
    at_most = {name: _caps_from(name, message.at_most[name]) for name in sorted(message.at_most)}
    minimums = message.at_least
    return Quotas(
        total=message.total if message.HasField("total") else None,
        at_most={} if budget is not None and at_most == {cost: {}} else at_most,
        at_least={name: dict(sorted(minimums[name].named.items())) for name in sorted(minimums)},
        budget=budget,
        cost=cost,
        per_cost=message.per_cost,
        max_rank=max_rank,
    )


def _groups_from(message: pb.Partition | pb.Laminar) -> tuple[dict[str, Group], int | None]:
    groups = {
        name: Group(
            group.capacity if group.HasField("capacity") else None,
            group.parent if group.HasField("parent") else None,
        )
        for name, group in message.groups.items()
    }
    return groups, message.default_capacity if message.HasField("default_capacity") else None


def _caps_to(caps: int | Mapping[str, int]) -> pb.Caps:
    return pb.Caps(named=caps) if isinstance(caps, Mapping) else pb.Caps(each=caps)


def _caps_from(attribute: str, message: pb.Caps) -> int | dict[str, int]:
    if message.HasField("each") and message.named:
        raise InvalidArgument(
            f"at_most for {quoted(attribute)} has both each and named. Give one cap for every "
            "value, or name the values."
        )
    return message.each if message.HasField("each") else dict(sorted(message.named.items()))
