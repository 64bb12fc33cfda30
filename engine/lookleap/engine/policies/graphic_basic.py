from collections.abc import Mapping

from lookleap.engine.matroids import Matroid
from lookleap.engine.policies.base import Guarantee
from lookleap.engine.policies.digraph import ByGeneration
from lookleap.engine.theory import bounds


class GraphicBasic(ByGeneration):
    """Accept an improving edge if no earlier one pointed into either of its ends.

    >>> from lookleap.engine import Graphic, resolve
    >>> resolve("graphic-basic", Graphic()).guarantee.each
    0.25
    """

    name = "graphic-basic"
    promise = "each = p(1 - p) = 0.25"
    defaults = {"p": 0.5}

    def keeps(self, generation: int) -> bool:
        return generation == 0

    @classmethod
    def guarantee(cls, matroid: Matroid, parameters: Mapping[str, float]) -> Guarantee:
        return Guarantee.of_each(bounds.forbidden(2, parameters["p"]))
