"""The constraints: which sets of elements may be accepted together."""

from lookleap.engine.matroids.base import GroundSet, IndependentSet, Matroid, Member, Span
from lookleap.engine.matroids.graphic import Graphic
from lookleap.engine.matroids.laminar import Group, Laminar, Nested, Partition, Quotas, Uniform
from lookleap.engine.matroids.linear import Linear
from lookleap.engine.matroids.oracle import Oracle
from lookleap.engine.matroids.transversal import Transversal

__all__ = [
    "Graphic",
    "GroundSet",
    "Group",
    "IndependentSet",
    "Laminar",
    "Linear",
    "Matroid",
    "Member",
    "Nested",
    "Oracle",
    "Partition",
    "Quotas",
    "Span",
    "Transversal",
    "Uniform",
]
