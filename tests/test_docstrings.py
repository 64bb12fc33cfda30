"""Everything public has a docstring that describes each of its arguments."""

import dataclasses
import importlib
import inspect
import re
from enum import Enum
from functools import cached_property

import pytest

from docs.references import PUBLIC_MODULES, public_names


def public_objects(module):
    values = (getattr(module, name) for name in public_names(module))
    return [v for v in values if inspect.isclass(v) or inspect.isfunction(inspect.unwrap(v))]


def written_docstring(cls):
    """A class's own docstring, unless it is the signature that a dataclass gets by default."""
    text = inspect.cleandoc(cls.__doc__ or "")
    return "" if text.startswith(f"{cls.__name__}(") else text


def arguments_of(function):
    names = inspect.signature(function).parameters
    return [name for name in names if name not in ("self", "cls") and not name.startswith("_")]


def constructor_arguments(cls):
    if issubclass(cls, Enum):
        return []
    if dataclasses.is_dataclass(cls) or hasattr(cls, "_fields") or "__init__" in vars(cls):
        return arguments_of(cls)
    return []


def faults(name, docstring, arguments):
    if not docstring:
        return [f"{name} has no docstring"]
    described = re.findall(r"(?m)^    \*{0,2}(\w+): \S", docstring)
    missing = [argument for argument in arguments if argument not in described]
    return [f"{name} does not describe {', '.join(missing)}"] if missing else []


def faults_of(value):
    """What the docstrings of a function, or of a class and its methods, lack."""
    name = f"{value.__module__}.{value.__qualname__}"
    if not inspect.isclass(value):
        return faults(name, inspect.getdoc(value), arguments_of(value))
    found = faults(name, written_docstring(value), constructor_arguments(value))
    for attribute, member in vars(value).items():
        is_property = isinstance(member, property | cached_property)
        is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
        if attribute.startswith("_") or not (is_property or is_method):
            continue
        # A method that overrides another inherits its docstring, as it does in the reference.
        versions = [getattr(base, attribute) for base in value.__mro__ if attribute in vars(base)]
        docstring = next((version.__doc__ for version in versions if version.__doc__), "")
        arguments = [] if is_property else arguments_of(getattr(value, attribute))
        found += faults(f"{name}.{attribute}", inspect.cleandoc(docstring), arguments)
    return found


@pytest.mark.parametrize("module", PUBLIC_MODULES)
def test_everything_public_has_a_docstring_that_describes_its_arguments(module):
    objects = public_objects(importlib.import_module(module))
    assert objects
    assert [fault for value in objects for fault in faults_of(value)] == []
