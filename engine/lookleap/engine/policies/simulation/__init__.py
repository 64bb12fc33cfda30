"""Imagined futures for `forecast`: who would take a place if it were left open.

`base` draws the quantiles and the data. Each other module fills many futures at once, best element
first, under one kind of constraint.
"""

from lookleap.engine.matroids import Graphic, Linear, Matroid, Nested, Oracle, Transversal
from lookleap.engine.policies.base import Context
from lookleap.engine.policies.simulation.base import Futures as Futures
from lookleap.engine.policies.simulation.base import Simulator as Simulator
from lookleap.engine.policies.simulation.generic import GenericSimulator, MatroidSimulator
from lookleap.engine.policies.simulation.graphs import GraphSimulator
from lookleap.engine.policies.simulation.nested import NestedSimulator
from lookleap.engine.policies.simulation.quotas import QuotaSimulator
from lookleap.engine.policies.simulation.slots import SlotSimulator
from lookleap.engine.policies.simulation.vectors import VectorSimulator
from lookleap.engine.quotas import Quotas, Reserved


def simulator_for(context: Context, willing: float) -> Simulator:
    match context.constraint:
        case Nested():
            return NestedSimulator(context, willing)
        case (Quotas() as quotas) | Reserved(quotas):
            return QuotaSimulator(context, willing, quotas)
        case Graphic():
            return GraphSimulator(context, willing)
        case Transversal():
            return SlotSimulator(context, willing)
        case Linear():
            return VectorSimulator(context, willing)
        case Matroid() as matroid if not isinstance(matroid, Oracle):  # It may be no matroid.
            return MatroidSimulator(context, willing)
    return GenericSimulator(context, willing)
