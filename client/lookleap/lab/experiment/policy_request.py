"""A policy as a user names it: by name, as `module:Class` or as a class, with any parameters."""

import importlib
import re
import sys
from collections.abc import Iterable, Mapping
from inspect import isabstract
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from lookleap.engine import Plan, Policy, resolve
from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.engine.policies.catalog import available, register
from lookleap.engine.trace import Trace

_Rule: TypeAlias = str | type[Policy]
NamedPolicy: TypeAlias = _Rule | tuple[_Rule, Mapping[str, float]]

_CLASS = re.compile(r"(?P<module>.+?):(?P<name>[^\W\d]\w*)(?::(?P<parameters>.*))?")


class PolicyRequest(NamedTuple):
    """What `resolve` needs, apart from the session's settings."""

    requested: str
    """How results name it."""
    text: str
    rule: type[Policy] | None = None
    """The class, if that stands in for the name in `text`."""

    @classmethod
    def of(cls, policy: NamedPolicy) -> "PolicyRequest":
        """From any of the ways to name a policy.

        >>> PolicyRequest.of(("greedy-improving", {"p": 0.4})).text
        'greedy-improving:p=0.4'
        """
        if _has_parameters(policy):
            assert isinstance(policy, tuple)
            plain = cls.of(policy[0])
            listed = ",".join(f"{name}={value}" for name, value in policy[1].items())
            suffix = ("," if "=" in plain.text else ":") + listed if listed else ""
            return cls(plain.requested + suffix, plain.text + suffix, plain.rule)
        if isinstance(policy, type):
            own = _checked(policy, policy.__name__).name not in _names() and "name" in vars(policy)
            return cls(policy.name if own or policy in available() else policy.__name__, "", policy)
        if not isinstance(policy, str):
            raise InvalidArgument(
                f"policy is {quoted(policy)}. Give a name or a subclass of Policy, alone or in a "
                'pair with its parameters, as in (Mine, {"p": 0.3}).'
            )
        found = _CLASS.fullmatch(policy)
        if found and (found["name"][0].isupper() or found["module"] not in _names()):
            text = f":{found['parameters']}" if found["parameters"] else ""
            return cls(policy, text, _load(found["module"], found["name"]))
        return cls(policy, policy)

    def plan(self, trace: Trace, fill: bool) -> Plan:
        """The policy as a session on this trace would settle it."""
        settings = trace.matroid, trace.horizon, fill
        earlier, history = bool(trace.earlier), trace.history
        return resolve(self.text, *settings, earlier=earlier, rule=self.rule, history=history)

    def for_server(self, embedded: bool) -> str:
        """The text to send. Only a server in this process can be given a class."""
        if self.rule is None:
            return self.text
        if not embedded:
            raise InvalidArgument(
                f"policy {quoted(self.requested)} is a class here, which another server cannot "
                "import. Leave out --server, or install the class there and give its name."
            )
        register(self.rule)
        return self.rule.name + self.text


def as_list(policies: Any) -> list[NamedPolicy]:
    """One policy needs no list around it."""
    if isinstance(policies, str) or _has_parameters(policies) or not isinstance(policies, Iterable):
        return [] if policies is None else [policies]
    return list(policies)


def _has_parameters(policy: object) -> bool:
    return isinstance(policy, tuple) and len(policy) == 2 and isinstance(policy[1], Mapping)


def _names() -> set[str]:
    return {"auto", "best", *(rule.name for rule in available())}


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
