"""The code of a released commit, from git."""

import os
import tarfile

import pytest

from tests.processes import run
from tests.reference import ROOT

ROOTS = ["engine", "proto", "server", "client"]


def unpack(release, folder):
    """Return the environment in which Python runs that code."""
    if run("git", "archive", "-o", folder / "old.tar", release, *ROOTS, cwd=ROOT).returncode:
        pytest.skip("this copy lacks the history of git")
    with tarfile.open(folder / "old.tar") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return {"PYTHONPATH": os.pathsep.join(str(folder / root) for root in ROOTS)}
