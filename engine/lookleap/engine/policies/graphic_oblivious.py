from lookleap.engine.element import Reason
from lookleap.engine.matroids.graphic import Graphic, ends
from lookleap.engine.policies.base import Arrival, Context, ImprovingOnly


class GraphicOblivious(ImprovingOnly):
    """Accept only improving edges that are parallel to one in the sample's optimum.

    >>> from lookleap.engine import Count, Element, Secretary
    >>> secretary = Secretary(Graphic(), GraphicOblivious, Count(2), seed=1)
    >>> [secretary.offer(Element(id, edge=("u", "v")), 1).accepted for id in ["good", "better"]]
    [False, True]
    """

    name = "graphic-oblivious"
    fit = "graphic matroids"
    promise = "none alone: a part of graphic-mixture"
    kinds = (Graphic,)
    defaults = {"p": 0.5}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._sampled: set[tuple[str, str]] | None = None

    def advance(self, time: float) -> None:
        if time >= self.p and self._sampled is None:
            self._sampled = {ends(member.element) for member in self.context.optimum.members}

    def choose(self, arrival: Arrival) -> Reason:
        if not arrival.fits:
            return Reason.NO_ROOM
        parallel = ends(arrival.element) in (self._sampled or ())
        return Reason.AMONG_BEST if parallel else Reason.HELD_BACK
