"""Holds the published figures, the formulas and the running policies against each other."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from lookleap.engine import Element, Laminar, Uniform
from lookleap.engine.theory import bounds
from lookleap.engine.theory.scaling import scaled_share
from lookleap.engine.theory.thresholds import thresholds
from lookleap.engine.trace import Trace
from lookleap.lab.compare import Mean, compare
from lookleap.lab.generate import generate
from lookleap.lab.workers import Workers

SIGMAS = 4.5
"""Of some twenty simulations, one strays this far by chance in about 7,000 runs."""

_DIGITS = 1e-4  # The paper cuts its figures off after four decimals.
_HUGE_RANK = 10**10  # c(r, p) nears its limit only as 1/√r.

# The paper's two tables: for each rank, the best p and the guarantee there.
_UNIFORM = {1: (0.3678, 0.3678), 2: (0.3824, 0.4273), 3: (0.3867, 0.4575), 4: (0.3883, 0.4769)}
_LAMINAR = {1: (0.3678, 0.3678), 2: (0.4241, 0.3341), 3: (0.4490, 0.3225), 4: (0.4629, 0.3169)}


@dataclass(frozen=True)
class Simulation:
    """How to run a policy, to see whether it meets a formula.

    Args:
        policy: The policy's name, with any parameters.
        instance: The instance, in words.
        trace: Makes that instance.
        exact: Whether the policy should meet the formula, and not merely reach it.
        measure: `each` element of the optimum, only the `best` one, or the `share`.
        cost: A long instance gets this many times fewer trials.
    """

    policy: str
    instance: str
    trace: Callable[[], Trace]
    exact: bool
    measure: str = "each"
    cost: int = 1


@dataclass(frozen=True)
class Claim:
    """One figure, as the paper prints it, as the formula gives it and as it was simulated.

    Args:
        name: What the figure is.
        paper: As the paper prints it, if it does.
        formula: As the formula gives it.
        simulation: How to measure it, if that can be done.
        simulated: What was measured.
    """

    name: str
    paper: float | None
    formula: float
    simulation: Simulation | None = None
    simulated: Mean | None = None

    @property
    def holds(self) -> bool:
        """Whether they agree, to the paper's digits and within `SIGMAS` standard errors."""
        if self.paper is not None and abs(self.paper - self.formula) > _DIGITS:
            return False
        if self.simulation is None or self.simulated is None:
            return True
        gap = self.simulated.value - self.formula
        shortfall = abs(gap) if self.simulation.exact else -gap
        return shortfall <= SIGMAS * self.simulated.standard_error


def verify(
    trials: int,
    seed: int = 0,
    workers: Workers | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> list[Claim]:
    """Check every published figure against its formula and a simulation.

    Args:
        trials: How many random orders a simulation gets. A long instance gets fewer.
        seed: Fixes the orders.
        workers: Where to run. By default, in this process.
        progress: Is called with the number of claims that are done, and the number in all.

    Returns:
        Each claim, whose `holds` says whether it was met.
    """
    claims = list(_claims())
    done = []
    for claim in (workers or Workers()).map(partial(_simulate, trials, seed), claims):
        done.append(claim)
        if progress:
            progress(len(done), len(claims))
    return done


def _simulate(trials: int, seed: int, claim: Claim) -> Claim:
    if (simulation := claim.simulation) is None:
        return claim
    trials = max(trials // simulation.cost, 100)
    [result] = compare(simulation.trace(), [simulation.policy], trials, seed).results
    if simulation.measure == "share":
        return replace(claim, simulated=result.share)
    chances = list(result.each.values())[: 1 if simulation.measure == "best" else None]
    worst = max(chances, key=lambda c: abs(c - claim.formula)) if simulation.exact else min(chances)
    error = math.sqrt(claim.formula * (1 - claim.formula) / trials)
    return replace(claim, simulated=Mean(worst, error))


def _trace(kind: str, size: int, rank: int | None = None) -> Trace:
    return generate(kind, size, rank).trace()


def _pick(k: int, size: int) -> Trace:
    return replace(_trace("tight-laminar", size, 1), matroid=Uniform(k))


def _tiers(inner: int, total: int) -> Trace:
    size = 10 * total
    elements = [Element(str(n), str(n // (3 * inner))) for n in range(size)]
    return Trace(Laminar(default=inner, total=total), elements, range(size))


def _claims() -> Iterator[Claim]:
    yield from _greedy_claims()
    hat = ("a hat graph", partial(_trace, "hat", 13))
    p, epsilon = bounds.best_mixture(bounds.rank2_mixture)
    yield Claim("rank2-mixture: p", 0.4067, p)
    yield Claim("rank2-mixture: ε", 0.3928, epsilon)
    tight = Simulation(
        "rank2-mixture", "tight family", partial(_trace, "tight-laminar", 60, 2), False
    )
    yield Claim("rank2-mixture", 0.3462, bounds.rank2_mixture(p, epsilon), tight)

    basic = bounds.forbidden(2, bounds.best_forbidden_p(2))
    yield Claim("graphic-basic", 1 / 4, basic, Simulation("graphic-basic", *hat, exact=True))
    p = bounds.best_p(bounds.generation)
    yield Claim("graphic-generation: p", 0.4485, p)
    clique = ("a complete graph", partial(_trace, "random-graph", 28, 7))
    for graph in (hat, clique):
        simulation = Simulation("graphic-generation", *graph, exact=False)
        yield Claim("graphic-generation", 0.2693, bounds.generation(p), simulation)
    p, epsilon = bounds.best_mixture(bounds.graphic_mixture)
    yield Claim("graphic-mixture: p", 0.5, p)
    yield Claim("graphic-mixture: ε", 0.0141, epsilon)
    multi = Simulation(
        "graphic-mixture", "a multigraph", partial(_trace, "multigraph", 60, 4), False
    )
    yield Claim("graphic-mixture", 0.2504, bounds.graphic_mixture(p, epsilon), multi)

    for k in (2, 10):
        pick = Simulation("threshold", f"pick {k} of 500", partial(_pick, k, 500), True, "share", k)
        yield Claim(f"threshold: share, k = {k}", None, thresholds(k).share, pick)
    for inner, total in ((8, 20), (20, 100)):
        formula = scaled_share(frozenset({(inner, total)}))
        tiers = partial(_tiers, inner, total)
        simulation = Simulation("scaled", "groups that follow rank", tiers, False, "share", total)
        yield Claim(f"scaled: share, {inner} a group of {total}", None, formula, simulation)
    one_in_e = bounds.forbidden(1, bounds.best_forbidden_p(1))
    shifts = Simulation("matching", "crowded shifts", partial(_trace, "shifts", 60, 3), exact=False)
    yield Claim("matching", 1 / math.e, one_in_e, shifts)
    for instance in (hat, ("tight family", partial(_trace, "tight-laminar", 24, 3))):
        yield Claim("survival", None, one_in_e, Simulation("survival", *instance, exact=True))


def _greedy_claims() -> Iterator[Claim]:
    """On the tight family, it is the best element that greedy-improving serves worst."""

    def pick(r: int, cost: int = 1) -> Simulation:
        trace = partial(_pick, r, 50 * r)
        return Simulation("greedy-improving", f"pick {r} of {50 * r}", trace, True, "share", cost)

    def tight(r: int, cost: int = 1) -> Simulation:
        trace = partial(_trace, "tight-laminar", 30 * r, r)
        return Simulation("greedy-improving", "tight family", trace, True, "best", cost)

    for letter, bound, table, hardest, limit, name in [
        ("c", bounds.uniform, _UNIFORM, pick, 1 - 1 / math.e, "1 - 1/e"),
        ("a", bounds.laminar, _LAMINAR, tight, 1 - math.log(2), "1 - ln 2"),
    ]:
        for r, (paper_p, paper_chance) in table.items():
            p = bounds.best_p(partial(bound, r))
            yield Claim(f"{letter}({r}, p): best p", paper_p, p)
            yield Claim(f"{letter}({r}, p)", paper_chance, bound(r, p), hardest(r))
        p = bounds.best_p(partial(bound, 10))
        yield Claim(f"{letter}(10, p)", None, bound(10, p), hardest(10, 5))
        p = bounds.best_p(partial(bound, _HUGE_RANK))
        yield Claim(f"{letter}(∞, p) = {name}", limit, bound(_HUGE_RANK, p))
