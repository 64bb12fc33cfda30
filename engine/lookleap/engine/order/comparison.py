"""The ways to say how good an arrival is, and the rule that breaks ties."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from hashlib import sha256
from typing import Any, NamedTuple, TypeAlias

from lookleap.engine.errors import InvalidArgument, quoted


class Answer(IntEnum):
    """How the arrival compares with an earlier element.

    >>> Answer.BETTER > Answer.SAME > Answer.WORSE
    True
    """

    BETTER = 1
    SAME = 0
    WORSE = -1


Comparator: TypeAlias = Callable[[str, str], float]
"""Takes the arrival's id and an earlier one. Positive if the arrival is better, 0 if the same."""


@dataclass(frozen=True)
class Place:
    """Where answers once put an arrival, so that it can be run again without them.

    Args:
        number: Its place, from 1, among the elements that the session keeps in order: the optimum,
            or all arrivals if the policy needs the whole order. 0 means that it did not join them.

    >>> Place(2).index(remembered=5)
    1
    """

    number: int

    def index(self, remembered: int) -> int:
        """How many of the elements that the session keeps in order are better.

        Args:
            remembered: How many elements the session keeps in order.

        Raises:
            InvalidArgument: If the place lies beyond them.
        """
        if not 0 <= self.number <= remembered + 1:
            raise InvalidArgument(f"place is {self.number}, of {remembered + 1} at most.")
        return self.number - 1 if self.number else remembered


class Ranks(NamedTuple):
    """An arrival's ranks in a session with history. In each, 1 is the best."""

    rank: int
    """Among this round's arrivals so far."""
    history_rank: int
    """One more than the number of better elements in the history."""


Comparison: TypeAlias = int | Ranks | Comparator | Place
"""A rank among all arrivals so far (1 is the best), a comparator, or a recorded place."""


class Unanswered(Exception):
    """Placing an arrival stopped at a question that has no answer yet. See `from_answers`.

    Args:
        other: The id of the earlier element that the arrival must be compared with.
    """

    def __init__(self, other: str) -> None:
        super().__init__(other)
        self.other = other


def answer_of(sign: Any) -> Answer:
    """What a comparator's result means. A truth value cannot tell worse from the same."""
    try:
        if not (isinstance(sign, bool) or getattr(sign, "dtype", None) == "bool") and sign == sign:
            return Answer.BETTER if sign > 0 else Answer.WORSE if sign < 0 else Answer.SAME
    except (TypeError, ValueError):
        pass
    raise InvalidArgument(
        f"compare returned {quoted(repr(sign))[1:-1]}. Return an Answer, or a number: positive for "
        "better, negative for worse and 0 for the same."
    )


def from_answers(answers: Mapping[str, Answer]) -> Comparator:
    """Make a comparator from the answers that are known so far.

    Args:
        answers: How the arrival compares with earlier elements, by their ids.

    Returns:
        A comparator, which raises `Unanswered` when it is asked about any other element.

    >>> compare = from_answers({"Ada": Answer.BETTER})
    >>> compare("Cy", "Ada")
    <Answer.BETTER: 1>
    >>> try:
    ...     compare("Cy", "Ben")
    ... except Unanswered as question:
    ...     print(question.other)
    Ben
    """

    def compare(_: str, other: str) -> float:
        if other not in answers:
            raise Unanswered(other)
        return answers[other]

    return compare


def tie_key(seed: int) -> bytes:
    """What a session may show of its seed, so that callers can break ties as it does."""
    return sha256(b"lookleap ties %d" % seed).digest()[:16]


def tie_hash(key: bytes, id: str) -> bytes:
    """Of two equal elements, the one with the lesser hash is the better, whichever came first."""
    return sha256(key + id.encode()).digest()
