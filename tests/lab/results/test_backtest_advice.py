from dataclasses import replace

import pytest

from lookleap.lab.results.backtest import BacktestFindings
from lookleap.lab.results.rounds import PolicyResult, RoundResult

HARD_AND_EASY = [0.2, 0.9, 0.4, 0.8, 0.3, 0.7]


def result(name, gaps):
    figures = [base + gap for base, gap in zip(HARD_AND_EASY, gaps, strict=False)]
    return PolicyResult(name, name, [RoundResult(str(n), x, x, 1) for n, x in enumerate(figures)])


def findings(actual=None, **gaps):
    results = [result(name, each) for name, each in gaps.items()]
    cutoff = result("last-cutoff", [0] * len(results[0].rounds))
    return BacktestFindings(0, [], 8, results, cutoff, actual and result("actual", actual))


@pytest.mark.parametrize(
    ("gaps", "recommended", "advice"),
    [
        ([0.05, 0.04] * 3, "pacing", "Use pacing. It collected 59.5% of the best value against 55"),
        ([-0.05, -0.04] * 3, "last-cutoff", "The cut-off wins, so keep it"),
        ([0.1, -0.08] * 3, "pacing", "too few to tell the two apart"),
        ([0.08, -0.1] * 3, "last-cutoff", "too few to tell the two apart"),
        ([0.1] * 4, "pacing", "4 rounds are too few to tell"),
        ([0.1], "pacing", "One round is too few to tell"),
        ([0] * 6, "last-cutoff", "Either will do"),
    ],
)
def test_the_advice_goes_by_the_gaps_within_rounds(gaps, recommended, advice):
    found = findings(pacing=gaps)
    assert found.recommended.requested == recommended
    assert advice in found.advice


def test_another_policy_must_clearly_beat_pacing_to_be_recommended():
    assert findings(pacing=[0.05] * 6, mine=[0.1, 0.02] * 3).recommended.requested == "pacing"
    assert findings(pacing=[0.05] * 6, mine=[0.1, 0.09] * 3).recommended.requested == "mine"


@pytest.mark.parametrize(
    ("actual", "advice"),
    [([0.1] * 6, "clearly more than pacing"), ([0] * 6, "clearly less"), ([0, 0.1] * 3, "cannot")],
)
def test_what_people_chose_is_judged_but_never_recommended(actual, advice):
    found = findings(actual, pacing=[0.05] * 6)
    assert found.recommended.requested == "pacing"
    assert advice in found.advice


def test_the_cut_off_does_not_win_merely_by_beating_pacing():
    found = findings(pacing=[-0.01] * 6, forecast=[0.1, -0.05] * 3)
    assert found.recommended.requested == "forecast"
    assert "too few to tell" in found.advice


def test_with_no_baseline_the_rival_is_the_next_best():
    found = replace(findings(forecast=[0.1] * 6, auto=[0] * 6), baseline=None)
    assert found.advice.startswith("Use forecast. It collected 65.0% of the best value against 55")
