"""Keeps the modules of earlier releases importing under their old paths, with a warning."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

MOVED = {
    "engine.comparison": "engine.order.comparison",
    "engine.futures": "engine.policies.simulation",
    "engine.futures.attributes": "engine.policies.simulation.quotas",
    "engine.futures.base": "engine.policies.simulation.base",
    "engine.futures.census": "engine.policies.simulation.counts",
    "engine.futures.graphs": "engine.policies.simulation.graphs",
    "engine.futures.nested": "engine.policies.simulation.nested",
    "engine.futures.shifts": "engine.policies.simulation.slots",
    "engine.futures.tested": "engine.policies.simulation.generic",
    "engine.futures.vectors": "engine.policies.simulation.vectors",
    "engine.optimum": "engine.order.optimum",
    "engine.placing": "engine.insertion",
    "engine.ranking": "engine.order.ranking",
    "engine.scores": "engine.order.scores",
    "engine.seen": "engine.order.index",
    "engine.tuples": "engine.old_paths",
    "engine.watch": "engine.order.randomness_check",
    "lab.advice": "lab.results.advice",
    "lab.charts": "lab.render.charts",
    "lab.comparison": "lab.results.comparison",
    "lab.contenders": "lab.experiment.contenders",
    "lab.driver": "lab.load.driver",
    "lab.effort": "lab.experiment.trial_budget",
    "lab.http_client": "lab.load.http_client",
    "lab.measure": "lab.experiment.measure",
    "lab.report": "lab.render.html",
    "lab.setting": "lab.render.describe",
    "lab.sharing": "lab.load.shared_callers",
    "lab.trial": "lab.experiment.trial",
    "lab.words": "lab.render.text",
    "traces.dates": "traces.cells.dates",
    "traces.delimited": "traces.formats.delimited",
    "traces.documents": "traces.formats.json",
    "traces.durations": "traces.cells.durations",
    "traces.frames": "traces.formats.frames",
    "traces.graphs": "traces.formats.graphs",
    "traces.header": "traces.formats.header",
    "traces.lists": "traces.cells.lists",
    "traces.names": "traces.cells.names",
    "traces.numbers": "traces.cells.numbers",
    "traces.reading": "traces.options",
    "traces.source": "traces.formats.source",
    "traces.stamps": "traces.cells.timestamps",
    "traces.workbooks": "traces.formats.workbooks",
    "traces.zones": "traces.cells.zones",
}
"""Each old module, and the one that took its place. All are under `lookleap`."""

RENAMED: dict[str, dict[str, str]] = {
    "engine.placing": {
        "Placing": "engine.insertion:Insertion",
        "InOptimum": "engine.insertion:IntoOptimum",
        "InOrder": "engine.insertion:IntoOrder",
    },
    "traces.frames": {
        "import_parquet": "traces.formats.parquet:import_parquet",
        "read_parquet": "traces.formats.parquet:read_parquet",
    },
    "engine.tuples": {"maker": "engine.old_paths:_maker"},
    "engine.watch": {"Watch": "engine.order.randomness_check:RandomnessCheck"},
    "engine.futures": {
        "Imagination": "engine.policies.simulation:Simulator",
        "imagination_for": "engine.policies.simulation:simulator_for",
    },
    "engine.futures.attributes": {"OfQuotas": "engine.policies.simulation:QuotaSimulator"},
    "engine.futures.base": {
        "Imagination": "engine.policies.simulation:Simulator",
        "against_the_worst": "engine.policies.simulation.base:gain_over_worst",
    },
    "engine.futures.census": {"Census": "engine.policies.simulation.counts:NameCounts"},
    "engine.futures.graphs": {"OfGraph": "engine.policies.simulation:GraphSimulator"},
    "engine.futures.nested": {"OfNested": "engine.policies.simulation:NestedSimulator"},
    "engine.futures.shifts": {"OfShifts": "engine.policies.simulation:SlotSimulator"},
    "engine.futures.tested": {
        "OfAnyConstraint": "engine.policies.simulation:GenericSimulator",
        "OfAnyMatroid": "engine.policies.simulation:MatroidSimulator",
    },
    "engine.futures.vectors": {"OfVectors": "engine.policies.simulation:VectorSimulator"},
    "lab.comparison": {"Comparison": "lab.compare:ComparisonReport"},
    "lab.contenders": {"Field": "lab.experiment.contenders:PolicyChooser"},
    "lab.driver": {"Owner": "lab.load.driver:SoloCaller"},
    "lab.sharing": {
        "Deal": "lab.load.shared_callers:SharedCounter",
        "Rounds": "lab.load.shared_callers:SharedSessions",
        "Sharer": "lab.load.shared_callers:SharedCaller",
    },
}
"""By old module, each name that its successor lacks, and where that is now, as `module:name`."""


def _maker(kind: Any) -> Any:
    return kind._make


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "lookleap" or old not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=any(each.startswith(f"{old}.") for each in MOVED))

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix("lookleap.")
        successor = import_module(f"lookleap.{MOVED[old]}")
        # Level 2 is the importing line, since Python skips the frames of its own import system.
        message = f"{module.__name__} has moved to {successor.__name__}."
        warnings.warn(message, DeprecationWarning, stacklevel=2)
        for name, value in vars(successor).items():
            if not name.startswith("__"):
                setattr(module, name, value)
        for name, place in RENAMED.get(old, {}).items():
            setattr(module, name, resolve_name(f"lookleap.{place}"))


def install() -> None:
    sys.meta_path.append(_OldPaths())
