from collections.abc import Mapping

from lookleap.engine.matroids import Graphic, Matroid
from lookleap.engine.policies.base import Guarantee, Mixture
from lookleap.engine.policies.graphic_generation import GraphicGeneration
from lookleap.engine.policies.graphic_oblivious import GraphicOblivious
from lookleap.engine.theory import bounds


class GraphicMixture(Mixture):
    """Run graphic-oblivious with chance epsilon, and otherwise graphic-generation.

    >>> from lookleap.engine import resolve
    >>> resolve("graphic-mixture", Graphic()).guarantee.each > 0.2504
    True
    """

    name = "graphic-mixture"
    fit = "graphic matroids"
    promise = "each ≥ 0.2504, parallel edges or not"
    kinds = (Graphic,)
    defaults = {"p": 0.5, "epsilon": 0.0141}
    rare, usual = GraphicOblivious, GraphicGeneration

    @classmethod
    def guarantee(cls, matroid: Matroid, parameters: Mapping[str, float]) -> Guarantee:
        return Guarantee.of_each(bounds.graphic_mixture(parameters["p"], parameters["epsilon"]))
