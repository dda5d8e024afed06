"""What a time-space diagram draws did happen, at that place."""

import numpy as np
import pytest
from generator import draw
from matplotlib.colors import to_hex

import sumo_mixed
from sumo_mixed.study.analysis.corridor import along_corridor, corridor_of

RED = "#c62828"
ONE_RUN = {"seeds": 1, "jobs": 1, "progress": False}


def crossings(axes):
    """The colours in which the drawn vehicles pass the drawn bars, read from the picture alone."""
    paths = [line.get_xydata() for line in axes.lines if line.get_label() in ("Human", "CAV")]
    points, colours = np.concatenate(paths), []
    for bar in axes.collections:
        (starts_s, places_m), shades = np.array(bar.get_segments())[:, 0].T, bar.get_colors()
        beyond_m = points[:, 1] - places_m[0] - 1e-3  # EIDM drivers halt right on the line
        passes = (beyond_m[:-1] < 0) & (beyond_m[1:] >= 0)
        # The light at a step's start governs the step.
        shown = np.searchsorted(starts_s, points[:-1, 0][passes] + 1e-6) - 1
        colours += [to_hex(shades[each]) for each in shown]
    return colours


def test_nobody_in_the_town_is_drawn_through_a_red(tmp_path):
    settings = {"network.duration_s": 300}
    result = sumo_mixed.run(
        "town", methods="none,joint", settings=settings, out=tmp_path, **ONE_RUN
    )
    figure = result.plot_time_space()
    assert "Road" in figure.get_suptitle() or "Street" in figure.get_suptitle()
    assert result.runs["red_light_runs"].sum() == 0
    for axes in figure.axes:
        assert len(axes.collections) > 1
        assert len(crossings(axes)) > 30 and RED not in crossings(axes)


@pytest.mark.parametrize("seed", range(3))
def test_nor_on_a_generated_network(tmp_path, seed):
    drawn = draw(tmp_path / "scenario", seed)
    result = sumo_mixed.compare(drawn.config, methods="none", out=tmp_path / "out", **ONE_RUN)
    [axes] = result.plot_time_space().axes
    assert crossings(axes).count(RED) <= result.runs["red_light_runs"].sum()


def test_ramp_and_mainline_vehicles_share_one_coordinate(tmp_path):
    settings = {"network.vehicles": 20, "network.volume_veh_h": 1200}
    result = sumo_mixed.run(
        "capacity/merge", penetration=0, settings=settings, out=tmp_path, **ONE_RUN
    )
    [run] = result.plotted["run"]
    placed = along_corridor(result, run, corridor_of(result, run, None)).vehicles.dropna(
        subset="position_m"
    )
    lanes = result.geometry(run)["lanes"]
    edges = placed["lane"].map(lambda lane: lanes[lane]["name"].rpartition("_")[0])
    starts_m = (placed["position_m"] - placed["lane_position_m"]).groupby(edges)
    assert (starts_m.max() - starts_m.min()).max() < 0.01
    # The approach is 600 m long, and the acceleration lane 300 m.
    assert starts_m.min()["exit"] - starts_m.min()["approach"] == pytest.approx(900, abs=0.01)
    assert (placed.groupby("id")["position_m"].min() > 500).sum() > 3  # those from the ramp
