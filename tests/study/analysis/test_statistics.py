"""The interval of a change in percent holds the truth as often as it says."""

import numpy as np
import pandas as pd
import pytest

from sumo_mixed.columns import SAFETY_COUNTS
from sumo_mixed.study.analysis.pairing import Pairing
from sumo_mixed.study.analysis.summary import summarise

TRIALS = 4000


def summary_of(base, ours):
    """A row for each trial, which is a row of both arrays."""
    trials, seeds = np.indices(base.shape).reshape(2, -1)
    runs = pd.concat(
        pd.DataFrame({"method": name, "trial": trials, "seed": seeds, "delay_s": values.ravel()})
        for name, values in (("none", base), ("ours", ours))
    )
    runs = runs.assign(penetration=0.0, status="ok", **dict.fromkeys(SAFETY_COUNTS, 0))
    summary = summarise(runs.reset_index(drop=True), ["trial"], {"method": "none"})
    return summary[summary["method"] == "ours"]


def coverage(base, ours, truth_pct):
    rows = summary_of(base, ours)
    return ((rows.delay_s_change_pct - truth_pct).abs() <= rows.delay_s_change_ci95_pct).mean()


@pytest.mark.parametrize("seeds", [3, 10, 30])
@pytest.mark.parametrize(("truth_pct", "noise_s"), [(100, 4), (56, 4), (0, 4), (-60, 1.8)])
def test_coverage_with_normal_noise(seeds, truth_pct, noise_s):
    draw, size = np.random.default_rng(1).normal, (TRIALS, seeds)
    base, ours = draw(45, 4, size), draw(45 * (1 + truth_pct / 100), noise_s, size)
    assert 0.935 < coverage(base, ours, truth_pct) < 0.965


@pytest.mark.parametrize("seeds", [3, 10, 30])
@pytest.mark.parametrize(("sigma", "least"), [(0.3, 0.925), (0.6, 0.905)])
@pytest.mark.parametrize(("truth_pct", "correlation"), [(100, 0.8), (-60, 0.0)])
def test_coverage_with_skewed_noise(seeds, sigma, least, truth_pct, correlation):
    shared, own = np.random.default_rng(1).standard_normal((2, TRIALS, seeds))
    mixed = correlation * shared + np.sqrt(1 - correlation**2) * own
    base, ours = np.exp(sigma * shared), (1 + truth_pct / 100) * np.exp(sigma * mixed)
    assert least < coverage(base, ours, truth_pct) < 0.965


@pytest.mark.parametrize("sign", [1, -1])
def test_the_summary_and_the_finding_give_the_textbook_interval(sign):
    """A ratio's variance from the covariance matrix, over the seeds that both sides have."""
    base = sign * np.array([40.0, 61.0, 47.0, 55.0, np.nan, 900.0])
    ours = sign * np.array([88.0, 104.0, 99.0, 93.0, 70.0, np.nan])
    x, y = base[:4].mean(), ours[:4].mean()
    gradient = np.array([-y / x**2, 1 / x])
    half = 318.2446 * np.sqrt(gradient @ np.cov(base[:4], ours[:4]) @ gradient / 4)
    expected = pytest.approx([100 * (y - x) / abs(x), half])
    row = summary_of(base[None], ours[None]).iloc[0]
    assert [row.delay_s_change_pct, row.delay_s_change_ci95_pct] == expected
    gap = Pairing().difference(pd.Series(ours).dropna(), pd.Series(base).dropna())
    assert list(gap.percent) == expected
    assert [row.delay_s_change, row.delay_s_change_ci95] == pytest.approx([y - x, gap.half_width])


def test_a_baseline_of_zero_has_a_change_but_no_percentage():
    row = summary_of(np.zeros((1, 3)), np.ones((1, 3))).iloc[0]
    assert row.delay_s_change == 1 and np.isnan(row.delay_s_change_pct)
