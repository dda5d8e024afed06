import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from league import __main__ as league
from league.cases import CONDITIONS, START
from league.networks import NETWORKS
from league.standings import Match, geometric_mean
from sumo_mixed import Result


def runs(**delays_s):
    rows = [(name, seed, s) for name, own in delays_s.items() for seed, s in enumerate(own)]
    return pd.DataFrame(rows, columns=["method", "seed", "delay_s"])


def test_a_match_is_against_the_best_baseline_and_paired_by_seed():
    baselines = runs(slow=[30, 30, 30], quick=[10, 20, 30])
    match = Match.of(runs(ours=[9, 18, 27])[::-1], baselines, "delay_s")
    assert match.baseline == "quick"
    assert match.ratio("delay_s") == pytest.approx((0.9, 0))
    with pytest.raises(ValueError, match="same seeds"):
        Match.of(runs(ours=[9, 18]), baselines, "delay_s")


def test_the_mean_of_the_ratios_is_geometric_with_students_interval():
    ours = np.array([18.0, 20, 22])
    double = Match.of(runs(ours=ours), runs(base=[10] * 3), "delay_s")
    half = Match.of(runs(ours=[5] * 3), runs(base=[10] * 3), "delay_s")
    mean = geometric_mean([double, half], "delay_s")
    # Only one of the two varies, so the mean has half of its relative error.
    assert mean == pytest.approx((1, stats.t.ppf(0.975, 2) * stats.sem(ours) / 20 / 2))
    assert str(mean) == "1.00 ± 0.12 (tie)"


def test_every_case_has_its_tuned_baselines():
    for condition in CONDITIONS:
        for network in NETWORKS:
            tuned = tomllib.loads(condition.tuned(network).read_text("utf-8"))
            assert set(tuned) == {key.partition(".")[0] for key in START}


@pytest.mark.slow
def test_the_command_plays_a_case_and_prints_its_ratio(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(league, "SEEDS", 2)
    monkeypatch.setattr("sys.argv", ["league", "--conditions=fuel", "--networks=light-grid"])
    league.main()
    folders = (CONDITIONS[-1].folder("light-grid", part) for part in ("joint", "baselines"))
    ours, theirs = (Result(k).runs.groupby("method")["fuel_g_per_km"].mean() for k in folders)
    assert f"| {ours['thrifty'] / theirs.min():.2f} ± " in capsys.readouterr().out
    assert not (tmp_path / "results" / "league" / "tables.json").exists()
