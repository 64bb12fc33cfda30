"""Earlier rounds of a stream that repeats: when their elements came, and how they compare."""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lookleap.engine.constraint import Constraint
from lookleap.engine.element import Element, Offer, as_offer
from lookleap.engine.errors import FailedPrecondition, InvalidArgument, LookleapError, quoted
from lookleap.engine.horizon import Window, require_zone
from lookleap.engine.matroids import Uniform
from lookleap.engine.order.comparison import tie_hash
from lookleap.engine.order.ranking import untied_order
from lookleap.engine.order.scores import check_score
from lookleap.engine.quotas import Quotas

_FADING = 0.85
"""The weight of a round, beside that of the round after it."""


class Round(NamedTuple):
    """One earlier round, for `history=`.

    Args:
        offers: Its arrivals in their order, each with a score. With a window, each also has a
            timestamp. The entries of a shared session's `decisions()` will do.
        window: When the round ran. Without one, an arrival's position stands for its time.

    >>> yesterday = Round([Offer(Element("Ada"), score=71), Offer(Element("Ben"), score=64)])
    >>> len(yesterday.offers)
    2
    """

    offers: Sequence[Offer]
    window: Window | None = None


class Columns(NamedTuple):
    """One round, with an entry in each column for each element that is kept of it."""

    scores: Sequence[Any] | NDArray[np.float64]
    times: Sequence[float] | NDArray[np.float64]
    """From 0 to 1."""
    kinds: Sequence[Element]
    """The distinct data that its elements have."""
    kind: Sequence[int] | NDArray[np.intp]
    """Each element's index in `kinds`."""
    size: int
    """How many arrivals the round had, which may be more than are kept."""

    @classmethod
    def of(cls, given: Any, constraint: Constraint) -> "Columns":
        """From a `Round`, or anything that has `as_round`, such as a `Trace`."""
        given = given.as_round() if hasattr(given, "as_round") else given
        if not isinstance(given, Round) or not isinstance(given.offers, Iterable):
            raise InvalidArgument(f"it is a {type(given).__name__}. Give Round(offers, window).")
        offers = list(map(as_offer, given.offers))
        scores = [offer.score for offer in offers]
        floats = {*map(type, scores)} == {float}
        if not floats or np.isnan(scores).any():
            for offer in offers:
                check_score(offer.element.id, offer.score)
        kinds, kind = kinds_of([offer.element for offer in offers], constraint)
        if isinstance(constraint, Quotas) and constraint.per_cost:
            scores = [constraint.merit(offer.element, offer.score) for offer in offers]
        return cls(
            np.array(scores) if floats else scores,
            _times(offers, given.window),
            kinds,
            kind,
            len(offers),
        )


@dataclass(frozen=True, eq=False)
class History:
    """The elements of earlier rounds in one order, best first, as columns. It holds no id."""

    round: NDArray[np.intp]
    """Each element's round, from 0 for the oldest."""
    time: NDArray[np.float64]
    kind: NDArray[np.intp]
    kinds: Sequence[Element]
    sizes: Sequence[int]
    """How many arrivals each round had."""
    scores: Sequence[Any] = ()
    """Known only to whoever ranks the arrivals, and never to a policy."""
    lowest: bool = False
    """Whether a smaller score is the better."""
    _paces: list["Pace"] = field(default_factory=list, repr=False)

    @classmethod
    def of(cls, rounds: Any, constraint: Constraint, lowest: bool = False) -> "History | None":
        """From a caller's rounds, oldest first. None if there are none."""
        if rounds is None or isinstance(rounds, History):
            return rounds
        if isinstance(rounds, Round | Mapping | str) or not isinstance(rounds, Iterable):
            raise InvalidArgument(
                f"history is a {type(rounds).__name__}. Give a list of Round, oldest first."
            )
        columns = []
        for number, given in enumerate(rounds, 1):
            try:
                if getattr(given, "lowest", lowest) != lowest:
                    raise InvalidArgument("the scores run the other way. Negate them.")
                columns.append(Columns.of(given, constraint))
            except LookleapError as error:
                raise InvalidArgument(f"in round {number} of the history, {error}") from None
        return cls.join(columns, lowest) if columns else None

    @classmethod
    def join(cls, rounds: Sequence[Columns], lowest: bool = False) -> "History":
        index, scores = _best_first([each.scores for each in rounds], lowest)
        before = np.cumsum([0, *(len(each.kinds) for each in rounds)])

        def ordered(parts: Iterable[ArrayLike], kind: type) -> NDArray[Any]:
            return np.concatenate([np.asarray(part, kind) for part in parts])[index]

        number = ordered((np.full(len(each.scores), n) for n, each in enumerate(rounds)), np.intp)
        return cls(
            round=number,
            time=ordered((each.times for each in rounds), float),
            kind=ordered((each.kind for each in rounds), np.intp) + before[number],
            kinds=[element for each in rounds for element in each.kinds],
            sizes=[each.size for each in rounds],
            scores=scores,
            lowest=lowest,
        )

    def __len__(self) -> int:
        return len(self.round)

    def __bool__(self) -> bool:
        return True

    def __eq__(self, other: object) -> bool:
        """Whether the same elements are in the same order. Their scores may be unknown."""
        return (
            isinstance(other, History)
            and list(self.sizes) == list(other.sizes)
            and np.array_equal(self.round, other.round)
            and np.array_equal(self.time, other.time)
        )

    @cached_property
    def elements(self) -> list[Element]:
        return list(map(self.kinds.__getitem__, self.kind.tolist()))

    @cached_property
    def by_position(self) -> "History":
        """With each element's position for its time, as a session with no window counts time."""
        time = np.empty(len(self))
        for members in self.members:
            time[members] = even_times(len(members))
        return self if np.array_equal(time, self.time) else replace(self, time=time, _paces=[])

    @cached_property
    def members(self) -> list[NDArray[np.intp]]:
        """For each round, the indices of its elements, in order of arrival."""
        if (order := untied_order(self.round + self.time)) is None:
            order = np.lexsort((self.time, self.round))
        return np.split(order, np.bincount(self.round, minlength=len(self.sizes)).cumsum()[:-1])

    def rank(self, tie_key: bytes, id: str, score: Any) -> int:
        """One more than the number of better elements. The tie key places it among its equals."""
        if len(scores := self._ascending) != len(self.round):
            raise FailedPrecondition(
                "a score cannot be ranked without the scores of the history. Pass "
                "history= again, to get_session() or resume()."
            )
        try:
            below = up_to = bisect_left(scores, score)
            if below < len(scores) and not score < scores[below]:
                up_to = bisect_right(scores, score, below)
        except TypeError:
            raise InvalidArgument(
                f"score of {quoted(id)} does not compare with those of the history. Use one type."
            ) from None
        better = below if self.lowest else len(scores) - up_to
        if up_to > below:
            better += int.from_bytes(tie_hash(tie_key, id)) * (up_to - below + 1) >> 256
        return better + 1

    def pace(self, constraint: Constraint) -> "Pace":
        if not (self._paces and self._paces[0].constraint == constraint.simplest()):
            self._paces[:] = [Pace(self, constraint.simplest())]
        return self._paces[0]

    @cached_property
    def _ascending(self) -> Sequence[Any]:
        return self.scores if self.lowest else self.scores[::-1]


class Pace:
    """When the good elements of the history came. Recent rounds weigh more.

    A round's good elements are its best 2k + 4, where k is the size of its merit list.
    """

    def __init__(self, history: History, constraint: Constraint) -> None:
        self.constraint = constraint
        rounds = [np.flatnonzero(history.round == n) for n in range(len(history.sizes))]
        rounds = [members for members in rounds if len(members)]
        weights = _FADING ** np.arange(len(rounds))[::-1]
        self.weight = np.zeros(len(history))
        """Of each element's round. The rounds' weights add up to 1."""
        self.good = np.zeros(len(history), bool)
        self.merit_lists: list[list[int]] = []
        """For each round that is not empty, the indices of its best allowed set, best first."""
        for members, weight in zip(rounds, weights / (weights.sum() or 1), strict=True):
            self.merit_lists.append(taken := _merit_list(history, members, constraint))
            self.weight[members] = weight
            self.good[members[: 2 * len(taken) + 4]] = True
        order = np.argsort(times := history.time[self.good], kind="stable")
        self._times: list[float] = times[order].tolist()
        self._passed: list[float] = [0.0, *self.weight[self.good][order].cumsum().tolist()]
        self.total = self._passed[-1]
        """The weight of all good elements, which is how many of them one round brings."""

    @property
    def thin(self) -> bool:
        """Whether the rounds are too short to go by."""
        return not self.total or self.total < (self.constraint.rank or -2) + 2 - 1e-9

    def after(self, time: float) -> float:
        """The weight of the good elements that came after this time."""
        return self.total - self._passed[bisect_right(self._times, time)]

    def elapsed(self, time: float) -> float:
        """The part of a round that has come by this time. It rises strictly with the time."""
        return (self.total - self.after(time) + time) / (self.total + 1)


def _best_first(rounds: Sequence[Any], lowest: bool) -> tuple[NDArray[np.intp], list[Any]]:
    """The order of all the rounds' scores, and the scores in that order."""
    if all(isinstance(each, np.ndarray) for each in rounds):
        keys, sign = np.concatenate(rounds), 1 if lowest else -1
        if (index := untied_order(sign * keys)) is None:
            shuffled = _shuffled(len(keys))
            index = shuffled[np.argsort(sign * keys[shuffled], kind="stable")]
        return index, keys[index].tolist()
    scores = [
        score
        for each in rounds
        for score in (each.tolist() if isinstance(each, np.ndarray) else each)
    ]
    try:
        order = sorted(_shuffled(len(scores)).tolist(), key=scores.__getitem__, reverse=not lowest)
    except TypeError:
        raise InvalidArgument("the scores of the history do not compare. Use one type.") from None
    return np.array(order, np.intp), list(map(scores.__getitem__, order))


def _shuffled(count: int) -> NDArray[np.intp]:
    """Equal scores are shuffled by their index alone, so that no round or hour is favoured."""
    return np.argsort(np.arange(count) * 0.6180339887498949 % 1)


def even_times(count: int) -> NDArray[np.float64]:
    """The times of a round's arrivals, where it has no window."""
    return np.arange(1, count + 1) / (count + 1)


def _merit_list(history: History, members: NDArray[np.intp], constraint: Constraint) -> list[int]:
    if isinstance(constraint, Uniform):
        return list(members[: constraint.rank].data)
    span, seats, taken = constraint.span(), constraint.rank, list[int]()
    for index, kind in zip(members.data, history.kind[members].data, strict=True):
        if span.fits(history.kinds[kind]):
            span.add(history.kinds[kind])
            taken.append(index)
            if len(taken) == seats:
                break
    return taken


def kinds_of(
    elements: Sequence[Element], constraint: Constraint
) -> tuple[list[Element], list[int]]:
    """The distinct data that the constraint reads, checked, and each element's index in them."""
    if constraint.reads is None and constraint.kind != "oracle":
        return [Element("")], [0] * len(elements)
    index: dict[Hashable, int] = {}
    kinds, kind = list[Element](), list[int]()
    ground_set, empty = constraint.ground_set(), constraint.span()
    for element in elements:
        try:
            data = element.attributes and tuple(element.attributes.items())
            number = index.get(key := data or constraint.likeness(element))
        except (TypeError, AttributeError):  # The check below says what is wrong with it.
            key, number = len(index), None
        if number is None:
            ground_set.check(element := element._replace(id=element.id or "an element"))
            empty.fits(element)
            number = index[key] = len(kinds)
            kinds.append(constraint.essentials(element))
        kind.append(number)
    return kinds, kind


def _times(offers: Sequence[Offer], window: Window | None) -> list[float] | NDArray[np.float64]:
    if window is None:
        if any(offer.timestamp for offer in offers):
            raise InvalidArgument("there are timestamps but no window. Give the round its window.")
        return even_times(len(offers))
    if not isinstance(window, Window):
        raise InvalidArgument(f"window is {quoted(window)}. Give a Window.")
    start, length, times = window.start, window.end - window.start, []
    for element, _, _, timestamp in offers:
        try:
            times.append(time := (timestamp - start) / length)  # type: ignore[operator]
        except TypeError:
            require_zone(f"timestamp of {quoted(element.id)}", timestamp)
            raise
        if not 0 <= time < 1:
            raise InvalidArgument(
                f"timestamp of {quoted(element.id)}, {timestamp}, is outside the round's window, "
                f"{window.start} to {window.end}. Give each round its own window."
            )
    return times
