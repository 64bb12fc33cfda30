"""A recorded stream, with all its scores known."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from random import Random
from typing import TYPE_CHECKING, Any, SupportsFloat, TypeVar

import numpy as np

from lookleap.engine.constraint import Constraint
from lookleap.engine.element import Element, Offer, as_element
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.events import Amended, Change
from lookleap.engine.history import History, Round
from lookleap.engine.horizon import Between, Count, Horizon, Window, horizon_of
from lookleap.engine.matroids import Graphic
from lookleap.engine.matroids.graphic import is_simple
from lookleap.engine.order.comparison import Ranks, tie_hash
from lookleap.engine.order.ranking import running_ranks, untied_order
from lookleap.engine.order.scores import check_score
from lookleap.engine.quotas import Quotas

if TYPE_CHECKING:
    import networkx as nx

_C = TypeVar("_C", bound=Constraint)


@dataclass(frozen=True)
class Timing:
    """When each element of a trace came, and the window that holds them all.

    Args:
        window: The session's window.
        times: Each element's time, in the order of the trace.
        unit: How coarse the times are. An element came at some moment in the unit from its time on.
    """

    window: Window
    times: Sequence[datetime]
    unit: timedelta = timedelta(0)


@dataclass(frozen=True)
class Recording:
    """How a session went whose settings or seats people changed along the way.

    Args:
        horizon: The horizon with which the session began.
        timestamps: Each arrival's timestamp, if it had one.
        changes: Each change, with the number of arrivals before it.
    """

    horizon: Horizon
    timestamps: Sequence[datetime | None]
    changes: Sequence[tuple[int, Change]]


@dataclass(frozen=True)
class Trace:
    """Elements in their recorded order, each with a score, under one constraint.

    Args:
        matroid: The constraint.
        elements: The arrivals, in their recorded order.
        scores: The score of each.
        lowest: Whether a smaller score is better.
        timing: When each came, if the stream has a window.
        ordinal: Whether the scores only state an order, so that their sum means nothing.
        count: How many arrivals the session is told to expect. By default, all the elements.
        earlier: An earlier round's elements, which are put best first. Their ids may be used again.
        earlier_scores: The score of each earlier element.
        declines: The indices of the elements that would turn an offer down at once.
        history: Earlier rounds, oldest first, each a `Round` or a `Trace`. It becomes a `History`.
        recording: The changes that a replay in the recorded order makes along the way.

    Raises:
        InvalidArgument: If there is no element, an id repeats, or a score is missing.

    >>> from lookleap.engine import Uniform
    >>> trace = Trace(Uniform(2), [Element(name) for name in "abc"], [5, 9, 7])
    >>> trace.optimum(trace.best_first(tie_key=b""))
    [1, 2]
    """

    matroid: Constraint
    elements: Sequence[Element]
    scores: Sequence[float]
    lowest: bool = False
    timing: Timing | None = None
    ordinal: bool = False
    count: Count | Between | None = None
    earlier: Sequence[Element] = ()
    earlier_scores: Sequence[float] = ()
    declines: Collection[int] = frozenset()
    history: Any = None
    recording: Recording | None = None

    def __post_init__(self) -> None:
        for name in ("elements", "earlier"):
            object.__setattr__(self, name, list(map(as_element, getattr(self, name))))
        for name in ("scores", "earlier_scores"):
            object.__setattr__(self, name, _scores(getattr(self, name)))
        if not self.elements or len(self.elements) != len(self.scores):
            raise InvalidArgument(
                f"the trace has {len(self.elements)} elements and {len(self.scores)} scores. Give "
                "at least one element, and a score for each."
            )
        self._sort_earlier()
        object.__setattr__(self, "history", History.of(self.history, self.matroid, self.lowest))
        object.__setattr__(self, "declines", frozenset(self.declines))
        if self.recording:  # The settings changed along the way, so the session does the checking.
            return
        ground_set = self.matroid.ground_set()
        ground_set.follow(self.earlier)
        for element, score in zip(self.elements, self.scores, strict=True):
            check_score(element.id, score)
            ground_set.check(element)
            ground_set.add(element)
        self._check_count()
        _ = self.merits  # Dividing checks the scores.
        if not all(index in range(len(self.elements)) for index in self.declines):
            raise InvalidArgument("declines holds what is no element's index. Count them from 0.")

    def _check_count(self) -> None:
        if not isinstance(self.count, Count | Between | None):
            raise InvalidArgument(f"count is {quoted(self.count)}. Give a Count or a Between.")
        if (
            isinstance(self.count, Count)
            and not self.timing
            and self.count.count < len(self.elements)
        ):
            raise InvalidArgument(
                f"the count is {self.count.count:,}, so the rest of the {len(self.elements):,} "
                "arrivals would be refused. Raise it, or give a range, which is no limit."
            )

    def _sort_earlier(self) -> None:
        """A session is given them before it has a key, so no key breaks their ties."""
        if len(self.earlier) != len(self.earlier_scores):
            raise InvalidArgument("earlier and earlier_scores differ in length. Give each a score.")
        self.matroid.check_earlier(self.earlier)
        for element, score in zip(self.earlier, self.earlier_scores, strict=True):
            check_score(element.id, score)
        order = self._best_first(self.earlier, self._merits(self.earlier, self.earlier_scores), b"")
        object.__setattr__(self, "earlier", tuple(self.earlier[n] for n in order))
        object.__setattr__(self, "earlier_scores", tuple(self.earlier_scores[n] for n in order))

    @classmethod
    def from_graph(cls, graph: "nx.Graph[Any]", weight: str = "weight") -> "Trace":
        """Make a trace of a graph's edges, with ids such as `u--v`.

        Args:
            graph: A networkx graph or multigraph.
            weight: The attribute that holds each edge's score.

        Raises:
            InvalidArgument: If an edge has no such attribute, or two vertices have the same text.
        """
        if len(set(map(str, graph))) < len(graph):
            raise InvalidArgument("two vertices of the graph have the same text. Relabel them.")
        edges: dict[str, Element] = {}
        scores = []
        for u, v, data in graph.edges(data=True):
            id, copy = f"{u}--{v}", 1
            if weight not in data:
                raise InvalidArgument(f"edge {quoted(id)} has no {quoted(weight)}. Give it one.")
            while id in edges:
                copy += 1
                id = f"{u}--{v} ({copy})"
            edges[id] = Element(id, edge=(str(u), str(v)))
            scores.append(data[weight])
        elements = list(edges.values())
        return cls(bounded(Graphic(is_simple(elements)), elements), elements, scores)

    @property
    def horizon(self) -> Horizon:
        """How the stream ends: by its window if it has times, and otherwise by its count."""
        if self.recording:
            return self.recording.horizon
        if not self.timing:
            return self.count or Count(len(self.elements))
        count = (
            Between(self.count.count, self.count.count)
            if isinstance(self.count, Count)
            else self.count
        )
        return horizon_of(count, self.timing.window)

    @cached_property
    def merits(self) -> Sequence[Any]:
        """What the elements are ranked by: their scores, or under `per_cost`, score per cost."""
        return self._merits(self.elements, self.scores)

    def _merits(self, elements: Sequence[Element], scores: Sequence[Any]) -> Sequence[Any]:
        if self.ordinal or not (isinstance(self.matroid, Quotas) and self.matroid.per_cost):
            return scores
        if self.lowest:
            raise InvalidArgument(
                "per_cost divides scores of which the greater is the better. Leave out lowest."
            )
        return list(map(self.matroid.merit, elements, scores))

    def as_round(self) -> Round:
        """This trace as a round of another's history, in its recorded order."""
        order, times = self.schedule(b"", shuffle=False)
        offers = [
            Offer(self.elements[index], self.scores[index], None, times[n] if times else None)
            for n, index in enumerate(order)
        ]
        return Round(offers, self.timing.window if self.timing else None)

    def comparisons(
        self, tie_key: bytes, order: Sequence[int], best_first: Sequence[int] | None = None
    ) -> Sequence[int] | Sequence[Ranks]:
        """What a session is told of each arrival, if the elements come in this order.

        Args:
            tie_key: The session's.
            order: The elements' indices, in order of arrival.
            best_first: What `best_first` returns, if that is at hand.

        Returns:
            Each arrival's rank among those so far, and with history also its rank in that.
        """
        ranks = self.ranks(tie_key, order, best_first)
        if not self.history:
            return ranks
        elements, merits, rank_in_history = self.elements, self.merits, self.history.rank
        return [
            Ranks(rank, rank_in_history(tie_key, elements[index].id, merits[index]))
            for rank, index in zip(ranks, order, strict=True)
        ]

    def ranks(
        self, tie_key: bytes, order: Sequence[int], best_first: Sequence[int] | None = None
    ) -> list[int]:
        """Each arrival's rank among those so far, and any earlier elements.

        Args:
            tie_key: The session's.
            order: The elements' indices, in order of arrival.
            best_first: What `best_first` returns, if that is at hand.
        """
        standings = np.empty(len(self.elements), np.int32)
        standings[best_first or self.best_first(tie_key)] = np.arange(len(standings))
        ranks = running_ranks(standings[order])
        if not self.earlier:
            return ranks
        ahead = self.earlier_ahead(tie_key)
        return [rank + ahead[index] for rank, index in zip(ranks, order, strict=True)]

    def best_first(self, tie_key: bytes) -> list[int]:
        """The elements' indices, from the best to the worst.

        Args:
            tie_key: The session's key, which orders equal scores.
        """
        return self._best_first(self.elements, self.merits, tie_key)

    def earlier_ahead(self, tie_key: bytes) -> list[int]:
        """For each element, how many of the earlier round are better. That adds to its rank.

        Args:
            tie_key: The session's key, which orders equal scores.
        """
        if not (count := len(self.earlier)):
            return [0] * len(self.elements)
        both = self._best_first(
            [*self.earlier, *self.elements],
            [*self._merits(self.earlier, self.earlier_scores), *self.merits],
            tie_key,
        )
        ahead, passed = [0] * len(self.elements), 0
        for index in both:
            if index < count:
                passed += 1
            else:
                ahead[index - count] = passed
        return ahead

    def _best_first(
        self, elements: Sequence[Element], scores: Sequence[float], tie_key: bytes
    ) -> list[int]:
        if set(map(type, scores)) == {float}:
            untied = untied_order(np.array(scores) * (1 if self.lowest else -1))
            if untied is not None:
                return list(untied.data)
        order = list(range(len(elements)))
        if len(set(scores)) < len(scores):
            order.sort(key=lambda index: tie_hash(tie_key, elements[index].id))
        order.sort(key=scores.__getitem__, reverse=not self.lowest)
        return order

    def optimum(self, best_first: Iterable[int]) -> list[int]:
        """The indices of the best allowed set in hindsight, of those who would not decline.

        Where the constraint is no matroid, it is the merit list: each that fits, from the best.

        Args:
            best_first: What the method `best_first` returns.
        """
        changes = self.recording.changes if self.recording else ()
        amended = [change.constraint for _, change in changes if isinstance(change, Amended)]
        matroid = [self.matroid, *amended][-1]
        span, rank, taken = matroid.span(), matroid.rank, list[int]()
        for index in best_first:
            if len(taken) == rank:
                break
            if index not in self.declines and span.fits(self.elements[index]):
                span.add(self.elements[index])
                taken.append(index)
        return taken

    def value(self, indices: Iterable[int]) -> float | None:
        """The total score of some elements, or None if the scores cannot be added up.

        Args:
            indices: The elements' indices.
        """
        if self.ordinal or not isinstance(self.scores[0], SupportsFloat):
            return None
        return math.fsum(self.scores[index] for index in indices)

    def schedule(self, tie_key: bytes, shuffle: bool) -> tuple[list[int], Sequence[Any] | None]:
        """When each element arrives in a replay.

        Args:
            tie_key: The session's key. It fixes the result, so that a replay can resume.
            shuffle: Whether the order is random, and not the recorded one.

        Returns:
            The elements' indices in order of arrival, and the rising timestamps, if there are any.
        """
        order = list(range(len(self.elements)))
        if self.recording and not shuffle:
            return order, self.recording.timestamps
        random = Random(b"lookleap order " + tie_key).random
        if shuffle:
            order.sort(key=lambda _: random())
        if self.timing is None:
            return order, None
        # Rows that share a coarse time are spread over its unit: file order would break the model.
        window, unit = self.timing.window, self.timing.unit
        last = window.end - timedelta.resolution
        spans = ((max(t, window.start), t + min(unit, last - t)) for t in self.timing.times)
        moments = [start + (end - start) * random() for start, end in spans]
        if not shuffle:
            order.sort(key=lambda index: (moments[index], random() if unit else index))
        return order, sorted(moments)


def _scores(given: Any) -> Sequence[Any]:
    """By position, which is not how a pandas series is indexed."""
    if not isinstance(given, Sequence):
        given = given.tolist() if hasattr(given, "tolist") else list(given)
    if any(type(score) is list for score in given):
        given = [tuple(score) if type(score) is list else score for score in given]
    scores: Sequence[Any] = given
    return scores


def bounded(matroid: _C, elements: Sequence[Element]) -> _C:
    """A copy of a matroid whose `max_rank` is the rank of some elements.

    Args:
        matroid: The matroid.
        elements: All the elements that will arrive.

    >>> bounded(Graphic(), [Element("a", edge=("u", "v")), Element("b", edge=("v", "u"))]).rank
    1
    """
    return replace(matroid, max_rank=max(len(matroid.greedy(elements)), 1))
