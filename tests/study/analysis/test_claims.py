"""Verdicts, and how a claim is measured."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sumo_mixed import InputError
from sumo_mixed.report.cells import claims_table
from sumo_mixed.report.scorecard import Entry, entries_on, renewed_page, scored_studies
from sumo_mixed.study.analysis.judging import judge
from sumo_mixed.study.analysis.verdicts import (
    around,
    near_change,
    near_value,
    signed,
    up_to,
    verdict,
)
from sumo_mixed.study.experiment import load_experiment
from sumo_mixed.study.experiment.claims import read_claims


@pytest.mark.parametrize(
    ("regions", "mean", "half_width", "expected"),
    [
        (near_change(-20), -18, 2, "reproduced"),
        (near_change(-20), -18, 4, "same direction"),
        (near_change(-20), -20, 25, "inconclusive"),
        (near_change(-20), -20, np.nan, "inconclusive"),
        (near_change(-20), -7, 1, "inconclusive"),
        (near_change(-20), -5, 1, "not reproduced"),
        (near_change(-20), -70, 5, "not reproduced"),
        (near_change(-20), 3, 4, "not reproduced"),
        (near_change(0.6), 0.1, 0.4, "reproduced"),
        (near_change(0), 0.1, 4, "inconclusive"),
        (near_value(100), 95, 4, "reproduced"),
        (near_value(100), 95, 6, "inconclusive"),
        (near_value(100), 80, 6, "not reproduced"),
        (up_to(0.3), 0.2, 0.05, "reproduced"),
        (up_to(0.3), 0.2, 0.2, "inconclusive"),
        (up_to(0.3), 0.6, 0.2, "not reproduced"),
        (signed(is_negative=True), -3, 2, "reproduced"),
        (signed(is_negative=True), -3, 4, "inconclusive"),
        (signed(is_negative=False), -3, 2, "not reproduced"),
        (signed(is_negative=False), 0, 0, "not reproduced"),
    ],
)
def test_a_verdict_needs_the_whole_interval(regions, mean, half_width, expected):
    assert verdict(regions, around(mean, half_width)) == expected


def test_a_fitted_figure_is_never_reproduced_but_can_still_miss():
    found = [verdict(near_value(100), around(mean, 1), is_calibrated=True) for mean in (100, 50)]
    assert found == ["calibrated", "not reproduced"]


@given(st.floats(-100, 100), st.floats(-4, 4), st.floats(0, 2))
def test_no_favourable_verdict_rests_on_noise_or_covers_a_threefold_miss(paper, ratio, spread):
    mean, half_width = paper * ratio, abs(paper) * spread
    found = verdict(near_change(paper), around(mean, half_width))
    if found in ("reproduced", "same direction") and abs(paper) > 1.001:
        assert abs(mean) > half_width and ratio > 0
    if found == "same direction":
        assert 0.333 < ratio < 3.001


NOISE = np.array([0.3, -0.5, 0.1, 0.4, -0.3])
RUNS = pd.DataFrame(
    {"method": method, "penetration": share, "seed": seed, "free_fuel": 60.0}
    | {"fuel": 100 - share * (gain + noise * (gain > 0))}
    for method, gain in (("base", 0), ("ours", 20))
    for share in (0, 0.25, 1)
    for seed, noise in enumerate(NOISE)
)


def judged(tmp_path, lines, runs=RUNS, top=""):
    path = tmp_path / "published.toml"
    head = '[[claim]]\nstudy = "s"\ntext = "t"\nsource = "Fig. 1"\nmetric = "fuel"\n'
    path.write_text(top + head + "where.method = 'ours'\n" + "\n".join(lines))
    return judge(read_claims(path, "s"), lambda _: runs)


AGAINST = "against.method = 'base'"


def test_a_trend_is_the_rise_of_each_seeds_line_over_the_values_that_ran(tmp_path):
    lines = [AGAINST, "trend = 'falls'", "along.penetration = [0, 0.25, 1, 2]"]
    claims = judged(tmp_path, lines)
    low, high = stats.ttest_1samp(-20 - NOISE, 0).confidence_interval()
    assert claims.loc[0, ["ours", "ci95"]].tolist() == pytest.approx([-20, (high - low) / 2])
    row = claims_table(claims).loc[0, ["Where", "Paper", "Ours", "Verdict"]]
    assert list(row) == [
        "method ours, penetration 0 to 1",
        "falls",
        "-20.0 ± 0.5 points",
        "reproduced",
    ]
    assert judged(tmp_path, lines, RUNS[RUNS["penetration"] == 1]).empty


def test_an_order_is_judged_at_each_value_beside_the_free_cruise(tmp_path):
    lines = [AGAINST, "order = 'lower'", "over.penetration = [0, 1]", "free = 'free_fuel'"]
    claims = judged(tmp_path, [*lines, "main = [1]"])
    assert list(claims["verdict"]) == ["not reproduced", "reproduced"]
    assert list(claims["free_cruise"]) == [-40, -40]
    assert list(claims["main"]) == [False, True]


def runs_with(base, ours):
    return pd.DataFrame(
        {"method": method, "seed": seed, "fuel": fuel}
        for method, values in (("base", base), ("ours", ours))
        for seed, fuel in enumerate(values)
    )


def test_a_cut_to_nothing_is_certain_however_the_baseline_varies(tmp_path):
    claim = judged(tmp_path, [AGAINST, "paper = -95"], runs_with([30, 45, 60, 50], [0] * 4)).loc[0]
    assert (claim.ours, claim.ci95, claim.verdict) == (-100, 0, "reproduced")


@pytest.mark.parametrize("line", ["paper = -95", "order = 'lower'", "order = 'higher'"])
def test_no_verdict_rests_on_one_bad_seed_of_the_baseline(tmp_path, line):
    claims = judged(tmp_path, [AGAINST, line], runs_with([0, 0, 0, 9], [0] * 4))
    row = claims_table(claims).loc[0, ["Ours", "Verdict"]]
    assert list(row) == ["-100.0% ± 0.0, a tie", "inconclusive"]


def test_a_figure_that_was_not_found_at_its_source_gets_no_verdict(tmp_path):
    lines = [AGAINST, "where.penetration = 1", "paper = -20", "confirmed = false"]
    assert judged(tmp_path, lines)["verdict"][0] == "source unconfirmed"


def test_one_seed_decides_only_where_nothing_is_random(tmp_path):
    lines, one = [AGAINST, "where.penetration = 1", "paper = -20"], RUNS[RUNS["seed"] == 0]
    assert judged(tmp_path, lines, one)["verdict"][0] == "inconclusive"
    assert judged(tmp_path, lines, one, "exact = ['s']\n")["verdict"][0] == "reproduced"


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([], "exactly one of"),
        (["paper = 1", "trend = 'falls'"], "exactly one of"),
        (["order = 'lower'"], "needs 'against'"),
        (["trend = 'falls'"], "'along'"),
        (["paper = 1", "along.penetration = [0, 1]"], "only a trend"),
        (["paper = [1, 2]", "over.penetration = [1]"], "one figure for each"),
        (["paper = [1]", "over.penetration = [1]", "main = [0.5]"], "only values of 'over'"),
    ],
)
def test_a_malformed_claim_is_a_clear_error(tmp_path, lines, words):
    with pytest.raises(InputError, match=words):
        judged(tmp_path, lines)


@pytest.mark.parametrize(("study", "preset"), scored_studies().items())
def test_the_scorecard_has_ten_seeds_of_whatever_is_random(study, preset):
    experiment = load_experiment(study, preset)
    claims = read_claims(experiment.base / experiment.header.published, study)
    assert experiment.header.seeds >= 10 or all(claim["exact"] for claim in claims)
    assert all(claim["confirmed"] == ("unconfirmed" not in claim["source"]) for claim in claims)
    assert "/" in study or preset == "paper"


def test_renewing_one_study_keeps_the_others_unless_the_rule_has_changed():
    def entry(study, text):
        return Entry([f"| `{study}` | {text} |"], f"| `{study}` | paper |", f"{text}\n\n| table |")

    old = {study: entry(study, "old") for study in ("cvsc", "cvsc/od", "ring")}
    new = {"cvsc": entry("cvsc", "new")}
    page = renewed_page("", old)
    assert entries_on(renewed_page(page, new)) == old | new
    assert "not scored here: `capacity`" in page
    assert entries_on(renewed_page(page.replace("a quarter", "half"), new)) == new
