"""The ways to say how good an arrival is, and the rule that breaks ties."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from hashlib import sha256
from typing import Any, NamedTuple, TypeAlias

from lookleap.engine.errors import InvalidArgument, quoted


class Answer(IntEnum):
    """How the arrival compares with an earlier element."""

    BETTER = 1
    SAME = 0
    WORSE = -1


Comparator: TypeAlias = Callable[[str, str], float]
"""Takes the arrival's id and an earlier one. Positive if the arrival is better, 0 if the same."""


@dataclass(frozen=True)
class Place:
    """Where answers once put an arrival, so that it can be run again without them.

    `number` counts from 1 among the elements that the session keeps in order: its optimum, or all
    arrivals if the policy needs the whole order. It is 0 if the arrival did not join them.
    """

    number: int

    def index(self, remembered: int) -> int:
        """How many of those elements are better."""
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
    """Placing an arrival stopped at a question: is it better than the element `other`?"""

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
    """A comparator that knows these answers, and raises `Unanswered` for any other."""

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
