from collections.abc import Mapping

from lookleap.engine.matroids import Graphic, Matroid
from lookleap.engine.policies.base import Guarantee
from lookleap.engine.policies.digraph import ByGeneration
from lookleap.engine.theory import bounds


class GraphicGeneration(ByGeneration):
    """Accept the improving edges of every generation but 1, which each cycle must contain.

    >>> from lookleap.engine import resolve
    >>> round(resolve("graphic-generation", Graphic(simple=True)).guarantee.each, 4)
    0.2694
    """

    name = "graphic-generation"
    promise = "each ≥ 0.2693 on a simple graph, else p(1 - p)"
    defaults = {"p": 0.4485}

    def keeps(self, generation: int) -> bool:
        return generation != 1

    @classmethod
    def guarantee(cls, matroid: Matroid, parameters: Mapping[str, float]) -> Guarantee:
        assert isinstance(matroid, Graphic)
        p = parameters["p"]
        return Guarantee.of_each(bounds.generation(p) if matroid.simple else bounds.forbidden(2, p))
