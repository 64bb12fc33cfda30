"""From a caller's Python values to an arrival on the wire. Any that will not do is named."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from numbers import Integral, Real
from typing import Any

from lookleap.engine import Answer, Constraint, Element, Quotas
from lookleap.engine.costs import text_of
from lookleap.engine.element import as_element as as_element
from lookleap.engine.element import as_offer as as_offer
from lookleap.engine.errors import InvalidArgument, LookleapError, ResourceExhausted, as_id, quoted
from lookleap.engine.order.scores import check_score
from lookleap.v1 import convert
from lookleap.v1 import secretary_pb2 as pb


def element_of(
    id: str | int, group: Any, edge: Any, slots: Any, vector: Any, attributes: Any
) -> Element:
    if isinstance(edge, str):
        raise InvalidArgument(f"edge is the text {quoted(edge)}. Give a pair of vertices.")
    slots, vector = _listed("slots", slots), _listed("vector", vector)
    return Element(as_id(id), group, edge, slots, vector, None, attributes)


def with_cost_as_text(element: Element, constraint: Constraint) -> Element:
    if not isinstance(constraint, Quotas) or constraint.budget is None:
        return element
    attributes = element.attributes
    if not isinstance(attributes, Mapping) or isinstance(
        attributes.get(constraint.cost), str | None
    ):
        return element
    return element._replace(
        attributes={**attributes, constraint.cost: text_of(constraint.cost_of(element))}
    )


def sendable_notes(notes: Mapping[str, str]) -> dict[str, str]:
    try:
        return dict(pb.Notes(entries=dict(notes.items())).entries)
    except (TypeError, ValueError, AttributeError):
        raise InvalidArgument('notes must map text to text, as in {"name": "Ada"}.') from None


def sendable_id(id: object) -> str:
    write_arrival(message := pb.Arrival(), 0, Element(as_id(id)), 0, None)
    return message.id


def key_of(id: str, score: Any) -> float:
    """A score as a shared session takes it."""
    check_score(id, score)
    try:
        key = float(score)
    except (TypeError, ValueError, OverflowError):
        key = None
    if key is None or (isinstance(score, Integral) and int(key) != int(score)):
        raise InvalidArgument(
            f"score of {quoted(id)} is {quoted(repr(score))[1:-1]}. A shared session takes one "
            "number that a float can hold: scale it, or use a session that is not shared."
        )
    return key


def write_arrival(
    message: pb.Arrival, position: int, element: Element, rank: int, timestamp: datetime | None
) -> None:
    try:
        convert.write_arrival(message, position, element, rank, timestamp)
    except LookleapError:
        raise
    except (TypeError, ValueError, AttributeError) as error:
        if "integer string conversion" in str(error):
            raise ResourceExhausted(
                f"vector of {quoted(element.id)} holds a number of thousands of digits, past any "
                "server's --limit digits=N. Round it, or scale the vector."
            ) from None
        raise InvalidArgument(
            f"{quoted(element.id)} cannot be sent ({error}). A group, slots and an edge's two "
            "vertices are text, attributes map text to text or None, and a rank is a whole number "
            "from 1."
        ) from None


def write_answers(message: pb.Arrival, answers: Mapping[str, Answer]) -> None:
    for other, answer in answers.items():
        given: object = answer
        if isinstance(given, bool) or not isinstance(given, Real) or answer not in convert.ANSWERS:
            raise InvalidArgument(f"answers has {answer!r} for {quoted(other)}. Give an Answer.")
        message.answers[as_id(other)] = convert.ANSWERS[answer]


def _listed(name: str, given: Any) -> tuple[Any, ...] | None:
    if given is None:
        return None
    if isinstance(given, str) or not isinstance(given, Iterable):
        what = f"the text {quoted(given)}" if isinstance(given, str) else quoted(given)[1:-1]
        raise InvalidArgument(f"{name} is {what}. Give a list.")
    return tuple(given)
