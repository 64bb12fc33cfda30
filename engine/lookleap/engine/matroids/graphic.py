"""Links with no cycle."""

from collections.abc import Sequence
from dataclasses import dataclass

from lookleap.engine.element import Element
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.matroids.base import GroundSet, IndependentSet, Matroid, Member, Span, by_key


@dataclass(frozen=True)
class Graphic(Matroid):
    """Edges that form no cycle. Each element has an `edge`.

    Args:
        simple: Whether to refuse a second edge between two vertices. That raises the guarantee.
        max_rank: A promise that no allowed set is larger.

    >>> triangle = [Element(u + v, edge=(u, v)) for u, v in ["ab", "bc", "ca"]]
    >>> [edge.id for edge in Graphic().greedy(triangle)]
    ['ab', 'bc']
    """

    kind = "graphic"
    reads = "edge"
    quick = True

    simple: bool = False

    def independent_set(self) -> IndependentSet:
        return Forest()

    def span(self) -> Span:
        return _Components()

    def ground_set(self) -> GroundSet:
        return _SimpleGraph(self) if self.simple else GroundSet(self)


def ends(element: Element) -> tuple[str, str]:
    """An edge's vertices in sorted order, so that parallel edges have equal ends."""
    assert element.edge is not None
    u, v = element.edge
    return (u, v) if u <= v else (v, u)


def is_simple(edges: Sequence[Element]) -> bool:
    """Whether no two edges are parallel. Loops do not count: they are never accepted."""
    links = [(u, v) for u, v in map(ends, edges) if u != v]
    return len(set(links)) == len(links)


class Forest(IndependentSet):
    """Rooted trees, as each vertex's step towards its root. Work is linear in a path's length."""

    def __init__(self) -> None:
        self._up: dict[str, tuple[str, Member]] = {}

    def circuit(self, element: Element) -> Sequence[Member] | None:
        assert element.edge is not None
        u, v = element.edge
        up = self._up
        height = {u: 0}
        above_u = []
        while u in up:
            u, member = up[u]
            above_u.append(member)
            height[u] = len(above_u)
        path = []
        while v not in height:
            if v not in up:
                return None
            v, member = up[v]
            path.append(member)
        path += above_u[: height[v]]
        path.sort(key=by_key)
        return path

    def add(self, member: Member) -> None:
        # Hanging the end that is nearer to its root from the other keeps the trees shallow.
        assert member.element.edge is not None
        u, v = x, y = member.element.edge
        while x in self._up and y in self._up:
            x, y = self._up[x][0], self._up[y][0]
        child, parent = (v, u) if x in self._up else (u, v)
        self.reroot(child)
        self._up[child] = (parent, member)

    def remove(self, member: Member) -> None:
        del self._up[self.arc(member)[1]]

    def arc(self, member: Member) -> tuple[str, str]:
        """A member's edge as tail and head, pointing away from its root."""
        assert member.element.edge is not None
        u, v = member.element.edge
        return (u, v) if v in self._up and self._up[v][1] is member else (v, u)

    def root(self, vertex: str) -> str:
        while vertex in self._up:
            vertex = self._up[vertex][0]
        return vertex

    def reroot(self, vertex: str) -> None:
        """Make `vertex` the root of its tree."""
        step = self._up.pop(vertex, None)
        while step is not None:
            parent, member = step
            step = self._up.get(parent)
            self._up[parent] = (vertex, member)
            vertex = parent


class _Components(Span):
    """Union-find whose test is two look-ups. networkx's makes `survival` 1.7 times as slow."""

    def __init__(self) -> None:
        self._component: dict[str, list[str]] = {}

    def fits(self, element: Element) -> bool:
        assert element.edge is not None
        u, v = element.edge
        component = self._component.get(u)
        return component is not self._component.get(v) if component else u != v

    def add(self, element: Element) -> None:
        assert element.edge is not None
        small, large = (self._component.setdefault(vertex, [vertex]) for vertex in element.edge)
        if len(small) > len(large):
            small, large = large, small
        large += small
        for vertex in small:
            self._component[vertex] = large


class _SimpleGraph(GroundSet):
    def __init__(self, matroid: Graphic) -> None:
        super().__init__(matroid)
        self._edges: set[tuple[str, str]] = set()

    def check(self, element: Element) -> None:
        super().check(element)
        u, v = ends(element)
        if u != v and (u, v) in self._edges:
            raise InvalidArgument(
                f"edge {quoted(u)} to {quoted(v)} is parallel to an earlier one, but this graph is "
                "simple. Leave it out, or create the session with simple unset."
            )

    def add(self, element: Element) -> None:
        super().add(element)
        self._edges.add(ends(element))
