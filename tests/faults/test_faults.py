import sys

import pytest

from tests.faults import hasty
from tests.faults.soak import soak

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the faults need Linux's prlimit")
HASTY = [sys.executable, hasty.__file__]


@pytest.mark.parametrize(("database", "kinds"), [("postgresql", 8), ("sqlite", 4)])
def test_no_answered_decision_is_lost_or_changed_under_faults(database, kinds):
    report = soak(database, count=kinds, seed=0)
    assert report.problems == []
    assert len(report.faults) == kinds
    assert report.races_lost > 0
    assert report.declines > 0


def test_the_soak_fails_when_the_server_answers_before_it_commits():
    report = soak("sqlite", count=2, seed=0, command=HASTY, only=["kill_a_replica"])
    assert any("was changed" in problem or "was lost" in problem for problem in report.problems)
