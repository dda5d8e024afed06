"""Headroom, on delays whose answer is known."""

import numpy as np
import pandas as pd
import pytest
from crossroads import Crossroads, flow

import sumo_mixed
from sumo_mixed.report.sections.headroom import headroom_lines, sections
from sumo_mixed.study.analysis.headroom import equal_delay, headroom
from sumo_mixed.study.experiment.axes import DEMAND


def runs(curves, demands=(0.8, 1, 1.2), seeds=3, **more):
    """Each seed adds a delay of its own to every run, which pairing takes out again."""
    rows = [
        {"method": "none", "penetration": share, "seed": seed, DEMAND: demand, "status": "ok"}
        | {"delay_s": delay_s + 7 * seed, **more}
        for share, delays_s in curves.items()
        for demand, delay_s in zip(demands, delays_s, strict=True)
        for seed in range(seeds)
    ]
    return pd.DataFrame(rows)


def judged(table, keys=()):
    return headroom(table, [DEMAND, *keys], {"method": "none"}).set_index("penetration")


def test_it_is_interpolated_and_never_extrapolated():
    curves = {0: [30, 40, 60], 0.25: [35, 45, 70], 0.5: [20, 28, 48], 0.75: [41, 50, 90]}
    table = judged(runs(curves | {1: [10, 20, 39]}))
    for column in ("headroom_pct", "headroom_low_pct", "headroom_high_pct"):
        assert list(table[column]) == pytest.approx([0, -10, 12, np.nan, np.nan], nan_ok=True)
    assert list(table.outcome[[0.5, 0.75, 1]].str.split().str[0]) == ["within", "below", "beyond"]


def test_a_curve_that_is_not_monotone_ends_at_its_first_excess_from_today():
    demands = [0.6, 0.8, 1, 1.2, 1.4, 1.6]
    table = judged(runs({0: [20, 30, 40, 50, 60, 70], 1: [45, 20, 30, 50, 35, 80]}, demands))
    assert table.headroom_pct[1] == pytest.approx(10)


def test_failed_runs_and_one_seed():
    table = runs({0: [30, 40, 60], 0.5: [20, 28, 48], 1: [10, 20, 50]})
    fails = (table[DEMAND] == 1.2) & ((table.penetration == 1) | (table.seed > 0))
    table.loc[fails, ["status", "delay_s"]] = "failed", np.nan
    half, every = judged(table).loc[0.5], judged(table).loc[1]
    assert (half.seeds, half.headroom_pct) == (1, pytest.approx(12))
    assert np.isnan(half.headroom_low_pct)
    assert (every.outcome, every.swept_to_pct, every.seeds) == ("beyond the sweep", 0, 3)
    assert set(judged(table.assign(status="failed")).seeds) == {0}


def test_a_sweep_without_today():
    curves = {0.25: [30, 50], 1: [20, 45]}
    table = judged(runs(curves, [0.9, 1.1]))
    assert table.headroom_pct[1] == pytest.approx(6) and table.reference_penetration[1] == 0.25
    assert set(judged(runs(curves, [1.1, 1.3])).outcome) == {"no run at today's demand"}
    assert headroom(runs(curves, [1, 1]), [DEMAND], {"method": "none"}).empty


def test_each_value_of_another_key_has_its_own_reference():
    first = runs({0: [30, 40, 60], 1: [20, 30, 50]}, **{"fleet.kind": "acc"})
    second = runs({0: [30, 45, 60], 1: [20, 30, 50]}, **{"fleet.kind": "cacc"})
    table = judged(pd.concat([first, second], ignore_index=True), ["fleet.kind"])
    assert list(table.headroom_pct[1]) == pytest.approx([10, 15])


@pytest.mark.parametrize("seeds", [3, 10])
def test_the_interval_covers_the_truth_95_times_in_100(seeds):
    rng, demands, covered = np.random.default_rng(1), np.array([0.8, 1, 1.2, 1.4]), 0
    for _ in range(1000):
        noise_s = rng.normal(size=(seeds, 4)) * [1, 2, 4, 8] - rng.normal(0, 3, (seeds, 1))
        _, low, high = equal_delay(demands, np.array([-18, -12, 8, 50]) + noise_s)
        covered += low <= 1.12 <= high
    assert 930 <= covered <= 970


def test_a_comparison_over_demand_has_its_tables_and_its_words(tmp_path):
    scenario = Crossroads(tmp_path, flow("west", 6) + flow("south", 15), end=300)
    result = sumo_mixed.compare(
        scenario.config,
        methods="none,max-pressure",
        penetration=0,
        demand=[1, 1.2],
        seeds=1,
        settings={"trajectories": "none"},
        out=tmp_path / "out",
        jobs=1,
        progress=False,
    )
    assert list(result.runs.vehicles[result.runs.method == "none"]) == pytest.approx(
        [48, 57.6], abs=1.9
    )
    run = result.runs.iloc[-1]
    ratios = result.approaches(run.run).volume_to_capacity
    assert ratios.max() == run.critical_volume_to_capacity
    assert list(result.table("headroom.csv").outcome) == list(result.headroom.outcome)
    assert (
        "no CAVs under Max-pressure, the network has less than today's delay even at +20%"
        in headroom_lines(result)[1]
    )
    assert [each.figure is None for each in sections(result)] == [True, False]
