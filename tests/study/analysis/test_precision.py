"""Seeds are added until the changes are known, and the intervals still hold the truth."""

import numpy as np
import pytest
from scipy import stats
from support import command

import sumo_mixed
from sumo_mixed.study.analysis.precision import STOPPING_LEVEL, seeds_until
from sumo_mixed.study.analysis.statistics import half_width

TRIALS, MOST = 4000, 80


def coverage(points, level):
    """How often the final interval holds the true change of 0, whose seeds have a spread of 1."""
    changes = np.random.default_rng(1).standard_normal((TRIALS, MOST))
    counts = np.arange(1, MOST + 1)
    means = changes.cumsum(axis=1) / counts
    squares = ((changes**2).cumsum(axis=1) - counts * means**2).clip(0)
    freedom = (counts - 1).clip(1)
    widths = stats.t.ppf((1 + level) / 2, freedom) * np.sqrt(squares / freedom / counts)
    last = [seeds_until(points, MOST, lambda n, row=row: row[n - 1]) - 1 for row in widths]
    assert min(last) + 1 >= 20
    return (np.abs(means) <= widths)[np.arange(TRIALS), last].mean()


@pytest.mark.parametrize("points", [0.8, 0.45, 0.4, 0.35, 0.3])
def test_the_intervals_keep_their_coverage(points):
    sampling_error = np.sqrt(0.95 * 0.05 / TRIALS)
    assert coverage(points, STOPPING_LEVEL) > 0.95 - sampling_error


def test_plain_intervals_would_not():
    assert coverage(0.35, 0.95) < 0.945


@pytest.mark.parametrize(("chance", "least"), [(0.2, 0.92), (0.1, 0.82)])
def test_it_waits_for_a_gridlock_that_is_not_very_rare(chance, least):
    """A gain of 14 points, unless a gridlock costs 55 to 210. Five seeds would cover 70 and 45%."""
    rng, hits = np.random.default_rng(1), []
    for _ in range(1500):
        changes = rng.normal(-14, 3, 50) + (rng.random(50) < chance) * rng.uniform(55, 210, 50)

        def half(count, changes=changes):
            return half_width(changes[:count].std(ddof=1), count, STOPPING_LEVEL)

        count = seeds_until(5.0, 50, half)
        hits.append(abs(changes[:count].mean() - (-14 + chance * 132.5)) <= half(count))
    assert np.mean(hits) > least


def test_a_sweep_stops_when_it_is_precise_and_says_where_its_limit_fell_short(tiny, tmp_path):
    options = ("--methods=cacc,cvsc", "--set=report.metrics=delay_s", "--out", tmp_path / "out")
    loose = command("run", tiny, "--precision=99%", *options)
    assert "With 20 seeds every headline change is known within 99 points" in loose.stdout
    assert "A gridlock that strikes fewer than 14% of runs may not have come up" in loose.stdout
    tight = command("run", tiny, "--precision=0.1%", "--seeds=7", *options)
    assert "limit of 7 seeds fell short of a precision of 0.1 points in: Delay" in tight.stdout
    result = sumo_mixed.Result(tmp_path / "out")
    base, ours = (rows["delay_s"] for _, rows in result.runs.groupby("method"))
    scaled = base * ours.mean() / base.mean()
    low, high = stats.ttest_rel(ours, scaled).confidence_interval(STOPPING_LEVEL)
    reported = result.summary["delay_s_change_ci95_pct"].iloc[-1]
    assert reported == pytest.approx(50 * (high - low) / base.mean())
    assert "fell short" in (result.folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("study", "options", "words"),
    [
        ("cvsc", {"precision": 5}, "5%"),
        ("cvsc", {"precision": "0%"}, "greater than 0"),
        ("cvsc", {"precision": "5%", "seeds": 3}, "raise seeds"),
        ("cvsc", {"precision": "5%", "methods": "cvsc", "penetration": 1}, "nothing is compared"),
        ("offsets", {"precision": "5%"}, "search"),
    ],
)
def test_a_precision_that_cannot_work_is_refused(study, options, words, tmp_path):
    with pytest.raises(sumo_mixed.InputError, match=words):
        sumo_mixed.run(study, out=tmp_path, **options)
