"""A bottleneck's speeds, lane by lane."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sumo_mixed.report.section import Section
from sumo_mixed.report.style import panels, run_label
from sumo_mixed.result import Result
from sumo_mixed.study.analysis.comparison import varying

_CELL_S, _CELL_M = 10.0, 50.0
_MAIN_LINE = ("feeder", "approach", "merge", "exit")


def _main_line(result: Result, run: str) -> pd.DataFrame:
    """Each step's `along_m`, and its lane's place `from_left`."""
    lanes = pd.DataFrame(result.geometry(run)["lanes"])
    edges = lanes["name"].str.rpartition("_")[0]
    lengths_m = lanes["length_m"].groupby(edges).first().reindex(_MAIN_LINE, fill_value=0.0)
    start_m = edges.map(lengths_m.cumsum() - lengths_m).to_numpy()
    from_left = lanes.groupby(edges).cumcount(ascending=False).to_numpy()
    steps = result.trajectories(run, columns=["time_s", "lane", "lane_position_m", "speed_m_s"])
    along_m = start_m[steps["lane"]] + steps["lane_position_m"]
    steps = steps.assign(along_m=along_m, from_left=from_left[steps["lane"]]).dropna()
    return steps[steps["from_left"] < (edges == "exit").sum()]


def lanes(result: Result) -> Iterator[Section]:
    """A row for each plotted run, and a column for each lane that goes through."""
    if not (runs := result.plotted.to_dict("records")):
        return
    keys = varying(result, result.plotted)
    roads = [_main_line(result, run["run"]) for run in runs]
    count = max(road["from_left"].max() for road in roads) + 1
    figure, all_axes = panels(count * len(runs), count, 1.7, sharex=True, sharey=True)
    top_m_s = max(road["speed_m_s"].quantile(0.95) for road in roads)
    for place, (run, road) in enumerate(zip(runs, roads, strict=True)):
        for lane, own in road.groupby("from_left"):
            where = own["time_s"], own["along_m"]
            bins = [
                np.arange(0, k.max() + d, d) for k, d in zip(where, (_CELL_S, _CELL_M), strict=True)
            ]
            sums, samples = (
                np.histogram2d(*where, bins, weights=w)[0] for w in (own["speed_m_s"], None)
            )
            axes, speeds = all_axes[place * count + lane], sums / np.where(samples, samples, np.nan)
            mesh = axes.pcolormesh(*bins, speeds.T, vmin=0, vmax=top_m_s, rasterized=True)
            side = "left lane" if lane == 0 else "right lane" if lane == count - 1 else "middle"
            axes.set_title(f"{run_label(run, keys)}: {side}")
    figure.colorbar(mesh, ax=all_axes, label="Speed (m/s)", shrink=0.6)
    figure.supxlabel("Time (s)")
    figure.supylabel("Along the main line (m)")
    text = "One seed. A queue is a dark area that grows back from the bottleneck."
    yield Section("Speeds by lane", text, figure)
