import sys

import pytest

from tests.faults import hasty
from tests.faults.faults import SLOW, kinds_for
from tests.faults.soak import DATABASES, soak

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the faults need Linux's prlimit")
HASTY = [sys.executable, hasty.__file__]


@pytest.mark.parametrize("database", DATABASES)
def test_no_answered_decision_is_lost_or_changed_under_faults(database):
    """PostgreSQL's slow faults have tests of their own, in test_health.py."""
    kinds = [kind for kind in kinds_for(database) if database == "sqlite" or kind not in SLOW]
    report = soak(database, count=len(kinds), seed=0, only=kinds, pairs=1)
    assert report.problems == []
    assert set(report.faults) == set(kinds)
    assert report.races_lost > 0
    assert all(report.checked.values()), report.checked


def test_the_soak_fails_when_the_server_answers_before_it_commits():
    report = soak("sqlite", count=2, seed=0, command=HASTY, only=["kill_a_replica"])
    assert any("was changed" in problem or "was lost" in problem for problem in report.problems)
