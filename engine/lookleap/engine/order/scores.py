"""Turns scores into ranks as they come in, so that no policy ever sees one."""

from collections.abc import Sized
from numbers import Real
from typing import Any

from sortedcontainers import SortedList

from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.order.comparison import tie_hash


class Scores:
    """The scores so far. Any values that compare will do, and the greater is the better.

    Args:
        tie_key: The session's key, which orders equal scores.

    >>> scores = Scores(tie_key=b"")
    >>> scores.add("Ada", 71), scores.add("Ben", 64), scores.rank("Cy", 80), scores.at(2)
    (1, 2, 1, 64)
    """

    def __init__(self, tie_key: bytes) -> None:
        self._tie_key = tie_key
        self._worst_first: SortedList[tuple[Any, int]] = SortedList()

    def __len__(self) -> int:
        return len(self._worst_first)

    def rank(self, id: str, score: Any) -> int:
        """The rank that a score would have among all so far. 1 is the best.

        Args:
            id: The element's id, which breaks ties.
            score: Its score.

        Raises:
            InvalidArgument: If the score has no order, or does not compare with the others.
        """
        check_score(id, score)
        return self._rank(id, self._key(id, score))

    def add(self, id: str, score: Any) -> int:
        """Keep a score, and return its rank among all so far.

        Args:
            id: The element's id, which breaks ties.
            score: Its score.

        Raises:
            InvalidArgument: If the score has no order, or does not compare with the others.
        """
        check_score(id, score)
        rank = self._rank(id, key := self._key(id, score))
        self._worst_first.add(key)
        return rank

    def at(self, rank: int) -> Any:
        """The score that has a rank, or None if there are fewer scores.

        Args:
            rank: The rank. 1 is the best.
        """
        return self._worst_first[-rank][0] if rank <= len(self) else None

    def remove(self, id: str, score: Any) -> None:
        """Take back the score of an arrival that was not decided.

        Args:
            id: The id that was given to `add`.
            score: The score that was given to `add`.
        """
        self._worst_first.remove(self._key(id, score))

    def _rank(self, id: str, key: tuple[Any, int]) -> int:
        try:
            return len(self._worst_first) + 1 - self._worst_first.bisect_left(key)
        except TypeError:
            raise InvalidArgument(
                f"score of {quoted(id)} does not compare with the earlier ones. Use one type."
            ) from None

    def _key(self, id: str, score: Any) -> tuple[Any, int]:
        return score, -int.from_bytes(tie_hash(self._tie_key, id))


def check_score(id: str, score: object) -> None:
    if not _has_order(score):
        raise InvalidArgument(
            f"score of {quoted(id)} is {quoted(repr(score))[1:-1]}. Give a number, or a tuple of "
            "them whose later entries break ties."
        )


def _has_order(score: Any) -> bool:
    """Text would put "9" above "10", and an array or a missing value compares as neither."""
    if isinstance(score, float | int | Real):
        return bool(score == score)
    if isinstance(score, tuple | list):
        return all(isinstance(part, str) or _has_order(part) for part in score)
    try:
        whole = not isinstance(score, Sized) or getattr(score, "ndim", None) == 0
        return whole and bool(score == score) and not score < score
    except (TypeError, ValueError, ArithmeticError):
        return False
