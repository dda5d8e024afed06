"""What the map and the replay rest on, against the sumo program's own outputs."""

import numpy as np
import pandas as pd
import pytest
from support import PROJECT, apart

from sumo_mixed.report.replay.clip import Clip
from sumo_mixed.report.replay.panes import replay_of
from sumo_mixed.report.replay.roads import Roads
from sumo_mixed.study.analysis.comparison import Comparison


def test_an_edges_lost_time_and_distance_are_sumos(compared, plain):
    links = compared.links(compared.runs["run"][0]).set_index("edge")
    theirs = plain["edge"].loc[links.index]
    assert {"W", "S", "E"} <= set(links.index)
    # SUMO splits a step at an edge's end, and the toolkit gives all of it to one edge.
    assert list(links["time_lost_s"]) == pytest.approx(
        list(theirs["timeLoss"].astype(float)), 0.1, 2
    )
    driven = theirs["sampledSeconds"].astype(float) * theirs["speed"].astype(float) / 300
    assert list(links["vehicles"]) == pytest.approx(list(driven), rel=0.05)
    assert links.at["W", "delay_s"] == pytest.approx(
        float(theirs.at["W", "timeLoss"]) / driven["W"], 0.05
    )


def test_vehicles_and_walkers_are_where_sumo_has_them(compared, plain):
    run = compared.runs["run"][0]
    steps = compared.trajectories(run).merge(compared.trips(run)[["id", "vehicle"]], on="id")
    both = steps.merge(plain["vehicle"], left_on=["vehicle", "time_s"], right_on=["id", "time_s"])
    assert len(both) == len(steps) == len(plain["vehicle"]) > 1000
    places = Roads(compared.geometry(run)).place(both["lane_x"], both["lane_position_m"])
    assert np.abs(places - both[["x", "y"]].to_numpy()).max() < 0.05
    ours = compared.walkers(run).sort_values(["time_s", "x_m", "y_m"])
    theirs = plain["person"].sort_values(["time_s", "x", "y"])
    assert len(ours) > 100
    np.testing.assert_allclose(
        ours[["time_s", "x_m", "y_m"]], theirs[["time_s", "x", "y"]], atol=0.011
    )


def test_the_running_totals_are_those_of_a_run_that_ends_there(compared):
    row, end_s = compared.runs.iloc[0], 130
    clip = Clip(compared, row["run"], 2.0)
    assert clip.delay_s[-1] == pytest.approx(row["delay_s"])
    assert clip.fuel_g[-1] == pytest.approx(compared.trips(row["run"])["fuel_g"].sum())
    base = {"network.file": compared.manifest["settings"]["network"]["file"]}
    cut = apart("none", {"simulation.sumo_options": ["--end", str(end_s)]}, 0.5, base=base)
    trips, (frame,) = cut.recording.trips, np.flatnonzero(clip.times_s == end_s)
    assert trips["depart_delay_s"].mean() > 0.1 * cut.metrics["delay_s"]
    assert clip.delay_s[frame] == pytest.approx(cut.metrics["delay_s"], rel=0.02)
    assert clip.fuel_g[frame] == pytest.approx(trips["fuel_g"].sum(), rel=0.02)


def test_the_folders_approaches_are_the_runs_means_and_paired_changes(compared):
    table = compared.table("approaches.csv").set_index(["method", "approach"])
    runs = compared.runs.itertuples()
    each = pd.concat(
        {(r.method, r.seed): compared.approaches(r.run).set_index("approach") for r in runs}
    )
    means = each.select_dtypes(float).groupby(level=[0, 2]).mean().loc[table.index]
    for name in ("flow_veh_h", "volume_to_capacity", "delay_s", "queue_95_m"):
        assert list(table[name]) == pytest.approx(list(means[name]))
    first, second = (
        each["delay_s"]["max-pressure", s, "W"] - each["delay_s"]["none", s, "W"] for s in (1, 2)
    )
    west = table.loc["max-pressure", "W"]
    assert west["delay_change_s"] == pytest.approx((first + second) / 2)
    assert west["delay_change_ci95_s"] == pytest.approx(12.7062 * abs(first - second) / 2, 1e-4)
    assert table.at[("none", "W"), "volume_to_capacity"] > 1
    assert 55 < table.at[("none", "W"), "delay_s"] <= 80
    assert table.at[("none", "W"), "level_of_service"] == "E"
    manual, run = (
        (PROJECT / "docs/reference/columns.md").read_text("utf-8"),
        compared.runs["run"][0],
    )
    geometry = compared.geometry(run)
    names = [*table, *compared.links(run), *compared.walkers(run), *geometry, *geometry["lanes"][0]]
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_a_replay_that_does_not_fit_is_cut_to_a_stated_window(compared):
    def size(replay):
        return sum(len(clip["columns"]) for clip in replay.clips)

    whole = replay_of(Comparison(compared), 1, 10**7)
    assert whole.data["window"][1] == 200 and "replays only" not in whole.text
    cut = replay_of(Comparison(compared), 1, size(whole) // 2)
    start_s, end_s = cut.data["window"]
    assert size(cut) <= size(whole) // 2 and 10 < end_s - start_s < 190
    assert f"replays only {start_s:.0f} to {end_s:.0f} s" in cut.text
