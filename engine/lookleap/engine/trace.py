"""A recorded stream, with all its scores known."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from random import Random
from typing import TYPE_CHECKING, Any, TypeVar

from lookleap.engine.comparison import tie_hash
from lookleap.engine.constraint import Constraint
from lookleap.engine.element import Element
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.horizon import Count, Horizon, Window
from lookleap.engine.matroids import Graphic
from lookleap.engine.matroids.graphic import is_simple
from lookleap.engine.scores import check_score

if TYPE_CHECKING:
    import networkx as nx

_C = TypeVar("_C", bound=Constraint)


@dataclass(frozen=True)
class Timing:
    """When each element of a trace came, and the window that holds them all."""

    window: Window
    times: Sequence[datetime]
    unit: timedelta = timedelta(0)
    """How coarse the times are. Each element came at some moment in the unit from its time on."""


@dataclass(frozen=True)
class Trace:
    """Elements in their recorded order, each with a score, under one matroid.

    >>> from lookleap.engine import Uniform
    >>> trace = Trace(Uniform(2), [Element(name) for name in "abc"], [5, 9, 7])
    >>> trace.optimum(trace.best_first(tie_key=b""))
    [1, 2]
    """

    matroid: Constraint
    elements: Sequence[Element]
    scores: Sequence[float]
    lowest: bool = False
    """Whether a smaller score is the better."""
    timing: Timing | None = None
    ordinal: bool = False
    """Whether the scores only state an order, so that their sum means nothing."""

    def __post_init__(self) -> None:
        if not self.elements or len(self.elements) != len(self.scores):
            raise InvalidArgument(
                f"the trace has {len(self.elements)} elements and {len(self.scores)} scores. Give "
                "at least one element, and a score for each."
            )
        ground_set = self.matroid.ground_set()
        for element, score in zip(self.elements, self.scores, strict=True):
            check_score(element.id, score)
            ground_set.check(element)
            ground_set.add(element)

    @classmethod
    def from_graph(cls, graph: "nx.Graph[Any]", weight: str = "weight") -> "Trace":
        """The edges of a networkx graph or multigraph, with ids such as `u--v`."""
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
        return self.timing.window if self.timing else Count(len(self.elements))

    def best_first(self, tie_key: bytes) -> list[int]:
        """The elements' indices, with ties broken as a session with this key breaks them."""
        order = list(range(len(self.elements)))
        if len(set(self.scores)) < len(self.scores):
            order.sort(key=lambda index: tie_hash(tie_key, self.elements[index].id))
        order.sort(key=self.scores.__getitem__, reverse=not self.lowest)
        return order

    def optimum(self, best_first: Iterable[int]) -> list[int]:
        """The indices of the best allowed set in hindsight."""
        span, rank, taken = self.matroid.span(), self.matroid.rank, list[int]()
        for index in best_first:
            if len(taken) == rank:
                break
            if span.fits(self.elements[index]):
                span.add(self.elements[index])
                taken.append(index)
        return taken

    def value(self, indices: Iterable[int]) -> float | None:
        return None if self.ordinal else math.fsum(self.scores[index] for index in indices)

    def schedule(self, tie_key: bytes, shuffle: bool) -> tuple[list[int], list[datetime] | None]:
        """The order of arrival and any timestamps. The key fixes them, so a replay can resume."""
        order = list(range(len(self.elements)))
        random = Random(b"lookleap order " + tie_key).random
        if shuffle:
            order.sort(key=lambda _: random())
        if self.timing is None:
            return order, None
        # Rows that share a coarse time are spread over its unit: file order would break the model.
        window, unit = self.timing.window, self.timing.unit
        last = window.end - timedelta.resolution
        spans = ((max(t, window.start), min(t + unit, last)) for t in self.timing.times)
        moments = [start + (end - start) * random() for start, end in spans]
        if not shuffle:
            order.sort(key=lambda index: (moments[index], random() if unit else index))
        return order, sorted(moments)


def bounded(matroid: _C, elements: Sequence[Element]) -> _C:
    """The matroid with its `max_rank` read off these elements."""
    return replace(matroid, max_rank=max(len(matroid.greedy(elements)), 1))
