"""An earlier round, from the forms in which a caller has it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from lookleap.client.arrivals import as_element, as_offer, with_cost_as_text
from lookleap.engine import Constraint, Element
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.order.comparison import tie_hash
from lookleap.engine.order.scores import check_score
from lookleap.engine.trace import Trace

Earlier: TypeAlias = Mapping[str, Any] | Iterable[Any] | Trace
"""Scores by id; offers or (element, score) pairs; bare scores; a trace; the entries of a shared
session; or elements, best first.

An id will do for an element.
"""
_UNSCORED = object()


class EarlierRound(NamedTuple):
    """Best first."""

    elements: Sequence[Element] = ()
    scores: Sequence[Any] | None = None


Round = EarlierRound
"""Its earlier name. A round of history is `lookleap.client.Round`."""


def round_of(
    earlier: Earlier | None, questions: bool, constraint: Constraint | None = None
) -> EarlierRound:
    listed = _listed(earlier, questions)
    if constraint:
        listed = [(with_cost_as_text(element, constraint), score) for element, score in listed]
    if all(score is _UNSCORED for _, score in listed):
        return EarlierRound(tuple(element for element, _ in listed))
    for element, score in listed:
        check_score(element.id, None if score is _UNSCORED else score)
    # The session has no tie key yet, and the order that they were given in may be no accident.
    listed.sort(key=lambda pair: tie_hash(b"", pair[0].id))
    try:
        listed.sort(
            key=lambda pair: constraint.merit(*pair) if constraint else pair[1], reverse=True
        )
    except TypeError:
        raise InvalidArgument("the scores in earlier do not compare. Use one type.") from None
    return EarlierRound(*zip(*listed, strict=True))


def _listed(earlier: Any, questions: bool) -> list[tuple[Element, Any]]:
    if earlier is None:
        return []
    if isinstance(earlier, Trace):
        if earlier.lowest:
            raise InvalidArgument("earlier ranks the lowest first, and scores do not. Negate them.")
        return list(zip(earlier.elements, earlier.scores, strict=True))
    unordered = isinstance(earlier, set | frozenset | str | bytes) or hasattr(earlier, "columns")
    if unordered or not isinstance(earlier, Iterable):
        raise InvalidArgument(
            f"earlier is a {type(earlier).__name__}. Give scores by id, a list of ids with the "
            "best first, or read_trace(…).trace for a file or a frame."
        )
    if hasattr(earlier, "items"):
        return [(as_element(id), score) for id, score in earlier.items()]
    return [_pair(each, number, questions) for number, each in enumerate(earlier, 1)]


def _pair(given: Any, number: int, questions: bool) -> tuple[Element, Any]:
    if isinstance(given, Element | str):
        return as_element(given), _UNSCORED
    if isinstance(given, tuple | list):
        offer = as_offer(given)
        return offer.element, offer.score
    # A question must name what it asks about, so there a bare number is an id.
    return (as_element(given), _UNSCORED) if questions else (Element(f"earlier {number}"), given)
