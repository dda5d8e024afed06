"""One run as frames: where everyone was, what the signals showed, and the totals so far."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.simulation.settings import UNCOMMANDED_NAMES
from sumo_mixed.study.analysis.distributions import step_of
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.experiment.axes import FLEET

LOOKS = {
    "Human driver": "#d5dae0", "CAV, ACC": "#b18cff", "CAV, CACC": "#4f86ff",
    "CAV, following a plan": "#ff79d1", "CAV": "#56c8f0", "Bus": "#e69f00",
}  # fmt: skip
"""The first four are in the order of `Mode`."""
UNCOMMANDED, BUS = 4, 5
Looks = list[tuple[str, str]]
INKS = {
    "ground": "#151a20", "road": "#3a434d", "footway": "#262d35", "walker": "#f0e442",
    "go": "#19e0a0", "wait": "#ffd23f", "stop": "#ff4438", "text": "#f2f4f6",
}  # fmt: skip
SPEED_COLOURS = [to_hex(matplotlib.colormaps["RdYlBu"](s)) for s in np.linspace(0.08, 0.92, 9)]
_COLUMNS = (
    "time_s", "id", "lane", "position_m", "lane_position_m", "speed_m_s", "mode", "is_cav",
    "time_lost_s", "fuel_mg_s",
)  # fmt: skip


def named_looks(result: ResultTables, runs: pd.DataFrame) -> Looks:
    """`LOOKS`, where a CAV with no command is named after what drives it in these runs."""
    kinds = {result.manifest["settings"].get("fleet", {}).get("kind", "as-is")}
    kinds = set(runs.loc[runs["penetration"] > 0, FLEET]) if FLEET in runs else kinds
    name = UNCOMMANDED_NAMES.get(kinds.pop()) if len(kinds) == 1 else None
    looks = list(LOOKS.items())
    looks[UNCOMMANDED] = name or "CAV, driving as its fleet does", looks[UNCOMMANDED][1]
    return looks


def _waited_s(times_s: Floats, from_s: Floats, lengths_s: Floats) -> Floats:
    """At each time, the sum of what has passed of these spells."""

    def since(starts_s: Floats) -> Floats:
        starts_s = np.sort(starts_s)
        count = np.searchsorted(starts_s, times_s)
        return np.asarray(count * times_s - np.concatenate([[0.0], np.cumsum(starts_s)])[count])

    return since(from_s) - since(from_s + lengths_s)


class Clip:
    """Frames are a whole number of steps apart, and the last is the trajectories' last step."""

    def __init__(self, result: ResultTables, run: str, interval_s: float) -> None:
        steps = result.trajectories(run, columns=_COLUMNS)
        times_s = steps["time_s"].to_numpy()
        step_s = step_of(times_s)
        stride = max(round(interval_s / step_s), 1)
        before_end = np.rint((times_s[-1] - times_s) / step_s).astype(np.int32)
        count = int(before_end[0]) // stride + 1
        self.interval_s = stride * step_s
        self.times_s: Floats = times_s[-1] - self.interval_s * np.arange(count)[::-1]
        steps["frame"] = count - 1 - before_end // stride
        trips = result.trips(run)
        kept = steps[before_end % stride == 0].sort_values("id", kind="stable", ignore_index=True)
        self._add_totals(steps, kept, trips[trips["counted"] & (trips["fate"] != "unused")], step_s)
        entered = trips[trips["id"] >= 0].set_index("id").reindex(range(steps["id"].max() + 1))
        is_bus = entered["vehicle_class"].isin(["bus", "coach"]).to_numpy()[kept["id"]]
        look = np.select(
            [kept["mode"] > 0, kept["is_cav"], is_bus], [kept["mode"], UNCOMMANDED, BUS]
        )
        kept = kept.assign(look=look, length_m=entered["length_m"].to_numpy()[kept["id"]])
        unused = ["time_s", "mode", "is_cav", "time_lost_s", "fuel_mg_s"]
        self.vehicles: pd.DataFrame = kept[kept["lane"] >= 0].drop(columns=unused)
        """By id and then frame; parked ones are left out."""
        counts = np.bincount(self.vehicles["frame"], minlength=count)
        busy_s = self.times_s[counts >= 0.8 * counts.max()]
        view = result.geometry(run).get("view", {})
        self.busy_s = float(view.get("time_s", busy_s[len(busy_s) // 2]))
        """The time that the network suggests, or the middle of that in which the roads are full."""
        self.walkers = result.walkers(run)
        self.walk_interval_s = step_s * max(round(1 / step_s), 1)
        self.signals = _signals(result, run)

    def _add_totals(
        self, steps: pd.DataFrame, kept: pd.DataFrame, trips: pd.DataFrame, step_s: float
    ) -> None:
        """What the trajectories miss of a trip, such as its last step, is added as it ends."""
        count, ids = len(self.times_s), trips["id"].to_numpy()
        # One place more, for the id of -1 of those who never entered.
        size = max(int(steps["id"].max()), int(ids.max(initial=0))) + 2
        counts = np.zeros(size, bool)
        counts[ids] = True
        ends = np.full(size, count - 1)
        lasts = steps[["id", "frame"]].drop_duplicates("id", keep="last")
        ends[lasts["id"]] = lasts["frame"]

        def running(table: pd.DataFrame, gains: Floats, totals: Floats) -> Floats:
            owners: Ints = table["id"].to_numpy()
            rest = totals - np.bincount(owners, gains, size)[ids]
            by_frame = np.bincount(table["frame"], gains * counts[owners], count)
            return np.cumsum(by_frame + np.bincount(ends[ids], rest, count))

        burnt_g = steps["fuel_mg_s"].to_numpy(float) * step_s / 1000
        self.fuel_g = running(steps, burnt_g, trips["fuel_g"].to_numpy())
        """By frame: all that the vehicles which count have burnt so far."""
        lost_s = kept["time_lost_s"].astype(float)
        gains_s = (lost_s - lost_s.groupby(kept["id"]).shift(fill_value=0.0)).to_numpy()
        end_s, due_s = self.times_s[-1], trips["due_s"].to_numpy()
        late_s = np.clip(end_s - due_s, 0, trips["depart_delay_s"].to_numpy().clip(0))
        left_s = self.times_s[ends[ids]]
        gone_s = np.where(trips["fate"] == "lost", end_s - left_s, 0.0)
        total_s = running(kept, gains_s, trips["delay_s"].to_numpy() - late_s - gone_s)
        total_s += _waited_s(self.times_s, due_s, late_s) + _waited_s(self.times_s, left_s, gone_s)
        due = np.searchsorted(np.sort(due_s.clip(max=end_s)), self.times_s, "right")
        self.delay_s: Floats = total_s / np.maximum(due, 1)
        """By frame: the mean so far, over the vehicles that have been due."""


def _signals(result: ResultTables, run: str) -> list[dict[str, Any]]:
    first = result.junctions(run)["first_movement"]
    return [
        {"first": int(first[at]), "times": rows["time_s"].tolist(), "states": list(rows["state"])}
        for at, rows in result.signals(run).groupby("junction")
    ]


def top_speed_m_s(clips: list[Clip]) -> float:
    """The top of the scale of speeds: a whole number that few vehicles pass."""
    speeds = np.concatenate([[0.0], *(clip.vehicles["speed_m_s"].to_numpy() for clip in clips)])
    return max(float(np.ceil(np.quantile(speeds[:: len(speeds) // 100_000 + 1], 0.9))), 1.0)
