"""Decisions in process: no I/O, no gRPC and no wall clock. Start with `Secretary`."""

from lookleap.engine import old_paths
from lookleap.engine.bar import Bar
from lookleap.engine.constraint import Constraint
from lookleap.engine.element import Decision, Element, Offer, Reason, Standing
from lookleap.engine.errors import LookleapError
from lookleap.engine.history import Round
from lookleap.engine.horizon import Between, Count, Horizon, Window
from lookleap.engine.matroids import (
    Graphic,
    Group,
    Laminar,
    Linear,
    Matroid,
    Oracle,
    Partition,
    Transversal,
    Uniform,
)
from lookleap.engine.order.comparison import Answer, Place, Unanswered, from_answers
from lookleap.engine.plan import Plan, resolve
from lookleap.engine.policies import Arrival, Guarantee, Needs, Policy
from lookleap.engine.quotas import Quotas
from lookleap.engine.secretary import Secretary

old_paths.install()

__all__ = [
    "Answer",
    "Arrival",
    "Bar",
    "Between",
    "Constraint",
    "Count",
    "Decision",
    "Element",
    "Graphic",
    "Group",
    "Guarantee",
    "Horizon",
    "Laminar",
    "Linear",
    "LookleapError",
    "Matroid",
    "Needs",
    "Offer",
    "Oracle",
    "Partition",
    "Place",
    "Plan",
    "Policy",
    "Quotas",
    "Reason",
    "Round",
    "Secretary",
    "Standing",
    "Transversal",
    "Unanswered",
    "Uniform",
    "Window",
    "from_answers",
    "resolve",
]
