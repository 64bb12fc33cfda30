"""Turns scores into ranks, one arrival at a time."""

from typing import Any

from sortedcontainers import SortedList

from lookleap.engine.comparison import tie_hash
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.trace import check_score


class Scores:
    """The scores so far. Any values that compare will do, and the greater is the better."""

    def __init__(self, tie_key: bytes) -> None:
        self._tie_key = tie_key
        self._worst_first: SortedList[tuple[Any, int]] = SortedList()

    def __len__(self) -> int:
        return len(self._worst_first)

    def add(self, id: str, score: Any) -> int:
        """Note a score, and return its rank among all so far."""
        check_score(id, score)
        key = self._key(id, score)
        try:
            worse = self._worst_first.bisect_left(key)
        except TypeError:
            raise InvalidArgument(
                f"score of {quoted(id)} does not compare with the earlier ones. Use one type."
            ) from None
        self._worst_first.add(key)
        return len(self._worst_first) - worse

    def remove(self, id: str, score: Any) -> None:
        """Take back the score of an arrival that was not decided."""
        self._worst_first.remove(self._key(id, score))

    def _key(self, id: str, score: Any) -> tuple[Any, int]:
        return score, -int.from_bytes(tie_hash(self._tie_key, id))
