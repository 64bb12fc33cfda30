"""An earlier round, from the forms in which a caller has it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from lookleap.client.arrivals import as_element
from lookleap.client.values import Offer
from lookleap.engine import Element
from lookleap.engine.comparison import tie_hash
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.scores import check_score
from lookleap.engine.trace import Trace

Earlier: TypeAlias = Mapping[str, Any] | Iterable[Any] | Trace
"""Scores by id; offers or (element, score) pairs; bare scores; a trace; or elements, best first.

An id will do for an element.
"""


class Round(NamedTuple):
    """Best first."""

    elements: Sequence[Element] = ()
    scores: Sequence[Any] | None = None


def round_of(earlier: Earlier | None, questions: bool) -> Round:
    listed = _listed(earlier, questions)
    scored = [(element, score) for element, score in listed if score is not None]
    if not scored:
        return Round(tuple(element for element, _ in listed))
    for element, score in listed:
        check_score(element.id, score)
    # The session has no tie key yet, and the order that they were given in may be no accident.
    scored.sort(key=lambda pair: tie_hash(b"", pair[0].id))
    try:
        scored.sort(key=lambda pair: pair[1], reverse=True)
    except TypeError:
        raise InvalidArgument("the scores in earlier do not compare. Use one type.") from None
    return Round(*zip(*scored, strict=True))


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
    if isinstance(given, Offer):
        return as_element(given.element), given.score
    if isinstance(given, Element | str):
        return as_element(given), None
    if isinstance(given, tuple | list):
        if len(given) != 2:
            raise InvalidArgument(f"earlier holds {quoted(given)}. Give (element, score) pairs.")
        return as_element(given[0]), given[1]
    # A question must name what it asks about, so there a bare number is an id.
    return (as_element(given), None) if questions else (Element(f"earlier {number}"), given)
