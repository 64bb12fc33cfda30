"""The closing sentence says what was measured, whoever wins."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from lookleap.engine import Between, Uniform, resolve
from lookleap.lab.results.advice import advise
from lookleap.lab.results.measures import Mean, Result

AUTO = resolve("auto", Uniform(10))


def result(policy, share, value=0.9, filled=1.0):
    plan = resolve(policy, Uniform(10))
    means = Mean(share, 0.01), value and Mean(value, 0.002), Mean(filled, 0.002)
    return Result(policy, plan, 100, *means, each={}, auto=plan == AUTO)


@pytest.mark.parametrize(
    ("results", "verdict"),
    [
        (
            [result("forecast", 0.89), result("quantile", 0.7)],
            "Use forecast, which found 89% of the optimum here against 70% for quantile",
        ),
        (
            [result("forecast", 0.6), result("quantile", 0.7)],
            "Use quantile, which found 70% of the optimum here against 60% for forecast",
        ),
        (
            [result("forecast", 0.7), result("quantile", 0.71)],
            "Use forecast or quantile, which found 70% and 71% of the optimum here, a difference "
            "within noise",
        ),
        (
            [result("forecast", 0.26, 0.76), result("survival", 0.36, 0.62)],
            "Use forecast, which found less of the optimum here than survival (26% against 36%) "
            "but collected more of its value (76% against 62%)",
        ),
        (
            [result("forecast", 0.5, None), result("quantile", 0.51, None, 0.98)],
            "Use forecast, which found as much of the optimum here as quantile, within noise (50% "
            "and 51%), and filled more seats (100.0% against 98.0%)",
        ),
        (
            [result("forecast", 0.7, 0.8), result("quantile", 0.6, 0.9)],
            "Use forecast, which found 70% of the optimum here against 60% for quantile, though "
            "that collected more of its value (90% against 80%)",
        ),
        (
            [result("forecast", 0.6, 0.79, 0.99), result("quantile", 0.76, 0.9, 0.94)],
            "Use quantile, which found 76% of the optimum here against 60% for forecast, though "
            "that filled more seats (99% against 94%)",
        ),
        (
            [result("forecast", 0.7, 0.8, 0.99), result("quantile", 0.7, 0.9, 0.94)],
            "Use forecast, which found as much of the optimum here as quantile, within noise (70% "
            "and 70%), and filled more seats (99% against 94%), though that collected more of its "
            "value (90% against 80%)",
        ),
        (
            [result("quantile", 0.7)],
            "Without forecast, which is often the best on ordinary data, only quantile was tried, "
            "and it found 70% of the optimum",
        ),
    ],
)
def test_the_advice_follows_the_figures(results, verdict):
    proof = (
        "for a proof of at least 73.0% on any data in random order, use auto (threshold), which "
        "was not tried."
    )
    assert advise(results, AUTO, "") == f"{verdict}; {proof}"


def test_the_advice_says_what_auto_found_and_when_its_proof_holds():
    results = [result("forecast", 0.6), result("threshold", 0.73)]
    assert "; auto picks threshold too, and proves at least 73.0%" in advise(results, AUTO, "")
    results[1] = replace(results[1], share=Mean(0.5, 0.01))
    assert advise(results, AUTO, "nobody declines").endswith(
        "if nobody declines, use auto (threshold), which found 50.0% ±2.0 here."
    )
    unproven = resolve("auto", Uniform(10), Between(5, 50))
    assert advise(results[:1], unproven, "").endswith("auto can prove nothing in this setting.")


def test_the_interval_of_few_trials_is_student_s():
    samples = np.array([0.4, 0.5, 0.45, 0.6, 0.55])
    expected = stats.ttest_1samp(samples, 0).confidence_interval()
    assert Mean.of(samples).interval == pytest.approx(tuple(expected))
