"""The built-in policies, and those that installed packages offer."""

import logging
import math
from functools import cache
from importlib.metadata import entry_points

from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.policies.base import Policy
from lookleap.engine.policies.first_come import FirstCome
from lookleap.engine.policies.forecast import Forecast, Forecast1
from lookleap.engine.policies.graphic_basic import GraphicBasic
from lookleap.engine.policies.graphic_generation import GraphicGeneration
from lookleap.engine.policies.graphic_mixture import GraphicMixture
from lookleap.engine.policies.graphic_oblivious import GraphicOblivious
from lookleap.engine.policies.greedy_improving import GreedyImproving
from lookleap.engine.policies.last_cutoff import LastCutoff
from lookleap.engine.policies.matching import Matching, Matching1
from lookleap.engine.policies.oblivious_partition import ObliviousPartition
from lookleap.engine.policies.pacing import Pacing
from lookleap.engine.policies.quantile import Quantile
from lookleap.engine.policies.rank2_mixture import Rank2Mixture
from lookleap.engine.policies.scaled import Scaled
from lookleap.engine.policies.survival import Survival
from lookleap.engine.policies.threshold import Threshold

BUILT_IN: tuple[type[Policy], ...] = (
    GreedyImproving,
    Threshold,
    ObliviousPartition,
    Rank2Mixture,
    GraphicBasic,
    GraphicGeneration,
    GraphicOblivious,
    GraphicMixture,
    Scaled,
    Matching,
    Survival,
    Forecast,
    Pacing,
    Quantile,
    LastCutoff,
    FirstCome,
)
"""Of two with the same guarantee, `auto` takes the earlier, so the faster comes first."""

_SUPERSEDED: tuple[type[Policy], ...] = (Matching1, Forecast1)
"""Earlier revisions, for the sessions that began under them."""


_SINCE = {"best": 3, "pacing": 3, "last-cutoff": 3}
"""The engine revision that took each of these names. Before it, an installed policy could."""


_registered: dict[str, type[Policy]] = {}


def available() -> list[type[Policy]]:
    """The latest revision of every policy."""
    latest: dict[str, type[Policy]] = {}
    for rule in (*BUILT_IN, *(rule for rule in _outside() if rule.name not in _SINCE)):
        if rule.name not in latest or rule.revision > latest[rule.name].revision:
            latest[rule.name] = rule
    return list(latest.values())


def revisions_of(name: str, engine: float = math.inf) -> list[type[Policy]]:
    """The policies that had this name under that revision of the engine."""
    built_in = [rule for rule in (*BUILT_IN, *_SUPERSEDED) if rule.name == name]
    if (built_in or name in _SINCE) and engine >= _SINCE.get(name, 1):
        return built_in
    return [rule for rule in _outside() if rule.name == name]


def first_engine(rule: type[Policy]) -> int:
    """The first revision of the engine under which its name meant this policy."""
    return _SINCE.get(rule.name, 1) if rule in revisions_of(rule.name) else 1


def register(rule: type[Policy]) -> None:
    """Let this process serve a class by its name, as if a package had installed it."""
    if rule in (others := (*BUILT_IN, *_SUPERSEDED, *_installed())):
        return
    if rule.name in {"auto", *_SINCE, *(other.name for other in others)}:
        raise InvalidArgument(
            f"the class {rule.__name__} is named {quoted(rule.name)}, as another policy is. Give "
            "it a name of its own."
        )
    _registered[rule.name] = rule


def _outside() -> tuple[type[Policy], ...]:
    return (*_installed(), *_registered.values())


@cache
def _installed() -> tuple[type[Policy], ...]:
    """One broken package must not take the other policies down, so it is logged and left out."""
    reserved = {"auto", *(rule.name for rule in BUILT_IN)} - _SINCE.keys()
    rules = []
    for entry in entry_points(group="lookleap.policies"):
        try:
            rule = entry.load()
            if not issubclass(rule, Policy) or rule.name in reserved:
                raise TypeError("it must be a subclass of Policy with a name of its own")
        except Exception as error:
            logging.getLogger(__name__).warning("policy %s is left out: %s", entry.value, error)
        else:
            rules.append(rule)
            if rule.name in _SINCE:
                logging.getLogger(__name__).warning(
                    "policy %s serves only its stored sessions, since its name is now built in. "
                    "Rename it to start new ones.",
                    entry.value,
                )
    return tuple(rules)
