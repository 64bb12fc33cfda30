"""Imagined futures for `forecast`: who would take a place if it were left open.

`base` draws the quantiles and the data. Each other module fills many futures at once, best element
first, under one kind of constraint.
"""

from lookleap.engine.matroids import Graphic, Linear, Matroid, Nested, Oracle, Transversal
from lookleap.engine.policies.base import Context
from lookleap.engine.policies.simulation.attributes import OfQuotas
from lookleap.engine.policies.simulation.base import Futures, Imagination
from lookleap.engine.policies.simulation.graphs import OfGraph
from lookleap.engine.policies.simulation.nested import OfNested
from lookleap.engine.policies.simulation.shifts import OfShifts
from lookleap.engine.policies.simulation.tested import OfAnyConstraint, OfAnyMatroid
from lookleap.engine.policies.simulation.vectors import OfVectors
from lookleap.engine.quotas import Quotas, Reserved

__all__ = ["Futures", "Imagination", "imagination_for"]


def imagination_for(context: Context, willing: float) -> Imagination:
    match context.constraint:
        case Nested():
            return OfNested(context, willing)
        case (Quotas() as quotas) | Reserved(quotas):
            return OfQuotas(context, willing, quotas)
        case Graphic():
            return OfGraph(context, willing)
        case Transversal():
            return OfShifts(context, willing)
        case Linear():
            return OfVectors(context, willing)
        case Matroid() as matroid if not isinstance(matroid, Oracle):  # Its word is not relied on.
            return OfAnyMatroid(context, willing)
    return OfAnyConstraint(context, willing)
