from lookleap.engine.constraint import Constraint
from lookleap.engine.element import Reason
from lookleap.engine.policies.base import Arrival, Needs, Policy


class FirstCome(Policy):
    """A baseline: accept whatever fits.

    >>> from lookleap.engine import Count, Element, Secretary, Uniform
    >>> secretary = Secretary(Uniform(1), FirstCome, Count(2))
    >>> [secretary.offer(Element(name), 1).accepted for name in ["good", "better"]]
    [True, False]
    """

    name = "first-come"
    fit = "any constraint"
    kinds = (Constraint,)
    needs = Needs.NOTHING
    adapts = True
    assigns = True
    quick = True

    def decide(self, arrival: Arrival) -> Reason:
        return Reason.FILLING if arrival.fits else Reason.NO_ROOM
