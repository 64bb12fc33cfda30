"""A program that imports a module of a released version still runs."""

import sys
import warnings
from importlib import import_module
from pathlib import Path

import pytest

from lookleap.engine.old_paths import MOVED
from tests.processes import run

LINES = Path(__file__).with_name("names-a8a2f4d.txt").read_text().splitlines()
NAMES = {module: names for module, *names in map(str.split, LINES)}


@pytest.mark.parametrize("path", NAMES)
def test_a_released_module_imports_with_its_names_and_warns_only_if_it_moved(path):
    moved = path.removeprefix("lookleap.") in MOVED
    if moved:
        sys.modules.pop(path, None)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        module = import_module(path)
    assert [name for name in NAMES[path] if not hasattr(module, name)] == []
    assert any(str(each.message).startswith(f"{path} has moved") for each in caught) == moved


def test_an_old_path_may_be_a_program_s_first_import_and_the_warning_names_that_line():
    result = run(sys.executable, "-c", "from lookleap.lab import words; print(words.policy)")
    assert result.stdout.startswith("<function policy")
    assert "<string>:1: DeprecationWarning: lookleap.lab.words has moved" in result.stderr
