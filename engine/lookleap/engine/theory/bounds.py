"""The proven chances, as functions of the time p at which the sample ends.

>>> round(uniform(2, 0.3824), 4), round(laminar(None, 0.5), 4), round(best_p(generation), 4)
(0.4274, 0.3069, 0.4485)
"""

import math
from collections.abc import Callable
from functools import partial


def uniform(r: int, p: float) -> float:
    """c(r, p): greedy-improving on a uniform matroid of rank r.

    Args:
        r: The rank.
        p: The time at which the sample ends.
    """
    if r == 1:
        return forbidden(1, p)
    return _poisson_below(r, -r * math.log(p)) - p + _overflow(r, p)


def laminar(r: int | None, p: float) -> float:
    """a(r, p): greedy-improving on a laminar matroid.

    Args:
        r: The rank, or None for the limit over all ranks.
        p: The time at which the sample ends.
    """
    if r is None:
        return 2 - 2 * p + math.log(p) if p > 1 / math.e else (math.e - 2) * p
    if r == 1:
        return forbidden(1, p)
    mean = -r * math.log(p)
    short = 2 * _poisson_below(r, mean) + math.log(p) * _poisson_below(r - 1, mean)
    return short - 2 * p + _overflow(r, p)


def forbidden(q: int, p: float) -> float:
    """A q-forbidden algorithm: matching has q = 1, and graphic-basic q = 2.

    Args:
        q: The size of the forbidden sets.
        p: The time at which the sample ends.
    """
    return -p * math.log(p) if q == 1 else (p - p**q) / (q - 1)


def generation(p: float) -> float:
    """graphic-generation on a simple graph.

    Args:
        p: The time at which the sample ends.
    """
    return p * (1 - p * p) / 4 - p * math.log(p) / 2


def rank2_mixture(p: float, epsilon: float) -> float:
    """rank2-mixture: at each arrival time, the worse of having and not having a parallel rival.

    Args:
        p: The time at which the sample ends.
        epsilon: The chance that the mixture runs its rare policy.
    """

    def worse_case(t: float) -> float:
        q = p / t
        return min(epsilon * q, q * q * (epsilon - (1 - epsilon) * math.log(q)))

    return (1 - epsilon) * laminar(2, p) + _integral(worse_case, p)


def graphic_mixture(p: float, epsilon: float) -> float:
    """graphic-mixture on any graph.

    The paper's proof needs p ≥ 1/2. Below that, only graphic-generation's p(1 - p) is counted.

    Args:
        p: The time at which the sample ends.
        epsilon: The chance that the mixture runs its rare policy.
    """
    if p < 0.5:
        return (1 - epsilon) * forbidden(2, p)

    def worse_case(q: float) -> float:
        return min(epsilon / q + 1 - epsilon, (1 - epsilon) * (q - math.log(q)))

    return p * _integral(worse_case, p)


def best_p(bound: Callable[[float], float]) -> float:
    """The p that makes a bound largest.

    Args:
        bound: A function of p.
    """
    return _maximise(bound, 0.3, 0.99)


def best_forbidden_p(q: int) -> float:
    """The p that makes `forbidden` largest.

    Args:
        q: The size of the forbidden sets.
    """
    return 1 / math.e if q == 1 else math.pow(q, -1 / (q - 1))


def best_mixture(bound: Callable[[float, float], float]) -> tuple[float, float]:
    """The p and epsilon that make a mixture's bound largest.

    Args:
        bound: A function of p and epsilon.
    """

    def best_epsilon(p: float) -> float:
        return _maximise(partial(bound, p), 0.0, 1.0)

    # The graphic bound jumps at 1/2, so each side is searched on its own.
    sides = (_maximise(lambda p: bound(p, best_epsilon(p)), *s) for s in [(0.3, 0.49), (0.5, 0.7)])
    p = max(sides, key=lambda p: bound(p, best_epsilon(p)))
    return p, best_epsilon(p)


def _overflow(r: int, p: float) -> float:
    """The term for words of r letters or more, which c and a share."""
    from scipy.special import pdtrc

    return p * math.exp(-r * math.log1p(-1 / r)) * float(pdtrc(r - 1, -(r - 1) * math.log(p)))


def _poisson_below(k: int, mean: float) -> float:
    from scipy.special import pdtr

    return float(pdtr(k - 1, mean))


def _integral(function: Callable[[float], float], start: float) -> float:
    from scipy.integrate import quad

    return quad(function, start, 1.0, epsabs=1e-10, limit=200)[0]


def _maximise(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        lambda x: -function(x), bounds=(low, high), method="bounded", options={"xatol": 1e-7}
    )
    return float(found.x)
