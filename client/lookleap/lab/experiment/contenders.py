"""Which policies a comparison tries: those that were named, or all that can serve the trace."""

import importlib
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from inspect import isabstract
from pathlib import Path

from lookleap.engine import Matroid, Plan, Policy, resolve
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.plan import beyond_proof, fitting, too_slow
from lookleap.engine.policies.catalog import available
from lookleap.engine.policies.quantile import Quantile
from lookleap.engine.trace import Trace
from lookleap.lab.experiment.measure import Contender

_SWEEP = [step / 10 for step in range(1, 10)]
_CLASS = re.compile(r"(?P<module>.+?):(?P<name>[^\W\d]\w*)(?::(?P<parameters>.*))?")


@dataclass(frozen=True)
class PolicyChooser:
    """The policies for one trace."""

    trace: Trace
    fill: bool = False

    def enter(self, policy: str | type[Policy]) -> Contender:
        """From `auto`, `NAME` or `module:Class`, with any `:p=0.4` behind it, or from a class."""
        if isinstance(policy, type):
            own = _checked(policy, policy.__name__).name not in _names() and "name" in vars(policy)
            requested = policy.name if own or policy in available() else policy.__name__
            return Contender(requested, self._resolve("", policy))
        found = _CLASS.fullmatch(policy) if isinstance(policy, str) else None
        if found and (found["name"][0].isupper() or found["module"] not in _names()):
            rule = _load(found["module"], found["name"])
            return Contender(policy, self._resolve(f":{found['parameters'] or ''}", rule))
        return Contender(policy, self._resolve(policy))

    def needs_a_count(self, policies: Sequence[str | type[Policy]]) -> bool:
        """Whether any that is named can fill only when it knows how many are to come."""
        named = (policy for policy in policies if policy != "auto")
        return any(not self.enter(policy).plan.rule.adapts for policy in named)

    def everyone(self) -> tuple[list[str], list[str]]:
        """All that can serve the trace and are fast enough, and why others are left out."""
        trace, names, unable, notes = self.trace, [], [], []
        unproven = beyond_proof(trace.horizon, self.fill, bool(trace.earlier))
        for rule in fitting(trace.matroid):
            if unproven and not rule.adapts:
                unable.append(rule.name)
            elif why := too_slow(rule, trace.matroid, len(trace.elements)):
                notes.append(
                    f"{rule.name} is left out, since it is slow {why}. Name it with --policy."
                )
            else:
                names.append(rule.name)
        if trace.declines and "forecast" in names:
            willing = 1 - len(trace.declines) / len(trace.elements)
            names.append(f"forecast:willing={max(willing, 0.01):.2g}")
        if unable:
            notes.append(f"Those that cannot honour {unproven} are left out: {', '.join(unable)}.")
        if not isinstance(trace.matroid.simplest(), Matroid):
            notes.append("The proven policies are left out, since this constraint is no matroid.")
        return names, notes

    def baseline_beside(self, others: Sequence[Contender]) -> tuple[list[Contender], list[str]]:
        """`quantile`, unless it is among them, or else why it cannot be."""
        if Quantile not in fitting(self.trace.matroid):
            return [], ["quantile is left out, since the constraint has no max_rank."]
        baseline = self.enter(Quantile)
        return [] if any(plan == baseline.plan for _, plan in others) else [baseline], []

    def sweep(self, contenders: Sequence[Contender]) -> list[Contender]:
        """Each of these that has a p, at every tenth that it allows."""
        swept: dict[str, Plan] = {}
        for requested, plan in contenders:
            rule, name = plan.rule, re.sub(r":[^:]*=[^:]*$", "", requested)
            others = {key: plan.parameters[key] for key in rule.defaults if key in plan.parameters}
            for p in _SWEEP if others.pop("p", None) else []:
                listed = ",".join(f"{key}={value}" for key, value in {"p": p, **others}.items())
                with suppress(InvalidArgument):
                    spec = f"{rule.name if rule in available() else name}:{listed}"
                    swept[spec] = self._resolve(f":{listed}", rule)
        return [Contender(*entry) for entry in swept.items()]

    def _resolve(self, policy: str, rule: type[Policy] | None = None) -> Plan:
        trace = self.trace
        return resolve(
            policy, trace.matroid, trace.horizon, self.fill, earlier=bool(trace.earlier), rule=rule
        )


Field = PolicyChooser


def _names() -> set[str]:
    return {"auto", *(rule.name for rule in available())}


def _load(module: str, name: str) -> type[Policy]:
    """From an installed module, or from a file, whose folder worker processes then search too."""
    whose, file = f"policy {quoted(f'{module}:{name}')}", Path(f"{module}.py")
    if module.endswith(".py"):
        file = Path(module)
        module = file.stem
    # The folder goes last, so that no file in it can stand in for a library.
    if (folder := str(file.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    importlib.invalidate_caches()
    try:
        loaded = importlib.import_module(module)
    except Exception as error:
        if isinstance(error, ImportError) and f"{module}.".startswith(f"{error.name}."):
            raise InvalidArgument(
                f"{whose} is in no file {file} and no installed module. Check the name."
            ) from None
        raise InvalidArgument(
            f"{whose} cannot be imported ({type(error).__name__}: {error}). Mend its module."
        ) from error
    origin = getattr(loaded, "__file__", None)
    if file.is_file() and not (origin and file.samefile(origin)):
        raise InvalidArgument(f"{file} has the name of another module. Rename the file.")
    return _checked(getattr(loaded, name, None), f"{module}:{name}")


def _checked(rule: object, name: str) -> type[Policy]:
    if not (isinstance(rule, type) and issubclass(rule, Policy)):
        raise InvalidArgument(f"{quoted(name)} is no subclass of Policy. Name a class that is.")
    if isabstract(rule) or not hasattr(rule, "name"):
        missing = ", ".join(sorted(rule.__abstractmethods__)) or "name"
        raise InvalidArgument(f"policy {quoted(name)} has no {missing}. Define it in the class.")
    return rule
