"""Flow past the freeway's detector, and the points of its fundamental diagram."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.scenario import Recording
from sumo_mixed.simulation.humans.saturation import START_UP_VEHICLES

from .breakdown import breakdown_columns, jammed_minutes
from .geometry import Geometry

if TYPE_CHECKING:
    import pandas as pd

SETTLING_SHARE = 0.2
"""The first part of the time for which the detector is fed, in which a bottleneck jams."""
CELL_M, CELL_S = 200.0, 20.0


def _on_ramp(trips: "pd.DataFrame") -> "pd.Series":
    return trips["vehicle"].str.startswith("ramp")


def _along_m(steps: "pd.DataFrame", trips: "pd.DataFrame", road: Geometry) -> Floats:
    """Positions from the start of the feeder, also for those whose route starts on the ramp."""
    is_ramp = np.isin(steps["id"].to_numpy(), trips["id"][_on_ramp(trips)].to_numpy())
    return np.asarray(steps["position_m"].to_numpy() + is_ramp * road.ramp_from_m)


def _passages(recording: Recording, road: Geometry) -> "pd.DataFrame":
    """Each vehicle's `time_s` and `lane` at the detector, in order."""
    steps, trips = recording.trajectories, recording.trips
    assert steps is not None
    past_m = _along_m(steps, trips, road) - road.detector_m
    first = steps.assign(past_m=past_m)[past_m > 0].drop_duplicates("id")
    first = first.assign(time_s=first["time_s"] - first["past_m"] / first["speed_m_s"].clip(0.1))
    return first.merge(trips[["id", "vehicle"]], on="id").sort_values("time_s")


def _whole_cycles(signals: "pd.DataFrame", start_s: float, end_s: float) -> tuple[float, float]:
    """From the first start of green within the span to the last, however the signal was timed."""
    greens_s = signals["time_s"][signals["state"].str.startswith("G")]
    greens_s = greens_s[greens_s.between(start_s, end_s)]
    return greens_s.min(), greens_s.max()


def _discharge(passed: "pd.DataFrame", signals: "pd.DataFrame") -> dict[str, float]:
    shown = signals["time_s"].searchsorted(passed["time_s"]) - 1
    is_green = signals["state"].str.startswith("G").to_numpy()[shown]
    into_green_s = passed["time_s"] - signals["time_s"].to_numpy()[shown]
    passed = passed.assign(shown=shown, into_green_s=into_green_s)[is_green]
    queues = passed.groupby(["shown", "lane"])
    headway_s = queues["time_s"].diff()[queues.cumcount() >= START_UP_VEHICLES].mean()
    started_s = passed["into_green_s"][queues.cumcount() == START_UP_VEHICLES - 1].mean()
    return {
        "saturation_flow_veh_h": float(3600 / headway_s),
        "start_up_loss_s": float(started_s - START_UP_VEHICLES * headway_s),
    }


def measure_freeway(
    recording: Recording, road: Geometry, last_vehicles: Sequence[str], is_saturated: bool
) -> dict[str, float]:
    """Flows for each lane, until the first of `last_vehicles` shows that a source has run dry."""
    passed = _passages(recording, road)
    times_s = passed["time_s"]
    end_s = np.nanmin([times_s[passed["vehicle"].isin(last_vehicles)].min(), times_s.max(), np.inf])
    start_s = times_s.min() + SETTLING_SHARE * (end_s - times_s.min())
    if road.segment == "signal":
        start_s, end_s = _whole_cycles(recording.signals, start_s, end_s)
    per_hour = 3600 / (end_s - start_s) if end_s > start_s else np.nan
    # The engine numbers a road's lanes in a row, from the right.
    from_right = passed["lane"] - passed["lane"].min()
    counted = passed.assign(lane=from_right)[(times_s > start_s) & (times_s <= end_s)]
    flow_veh_h = per_hour * len(counted) / road.lanes
    columns = {"flow_veh_h": flow_veh_h, "capacity_veh_h": flow_veh_h if is_saturated else np.nan}
    for lane in range(road.lanes):
        columns[f"lane_{lane}_flow_veh_h"] = per_hour * int((counted["lane"] == lane).sum())
    if road.segment == "merge":
        columns["ramp_flow_veh_h"] = per_hour * int(_on_ramp(counted).sum())
    if road.segment == "signal" and is_saturated:
        columns |= _discharge(counted, recording.signals)
    return columns


def measure_peak(
    recording: Recording,
    road: Geometry,
    last_vehicles: Sequence[str],
    speed_limit_m_s: float,
) -> dict[str, float]:
    """The same for a timed demand, with each stream's delay and the flows about a breakdown."""
    steps, trips = recording.trajectories, recording.trips
    assert steps is not None
    columns = measure_freeway(recording, road, last_vehicles, is_saturated=False)
    counted = trips[trips["counted"]]
    columns["mainline_delay_s"] = counted["delay_s"][~_on_ramp(counted)].mean()
    if road.segment == "merge":
        columns["ramp_delay_s"] = counted["delay_s"][_on_ramp(counted)].mean()
    if road.segment == "signal":
        return columns
    is_main = ~np.isin(steps["id"].to_numpy(), trips["id"][_on_ramp(trips)].to_numpy())
    before_m = road.segment_m - steps["position_m"].to_numpy()
    near = steps[is_main & (before_m > 0) & (before_m < CELL_M)]
    near = near[near["lane"] > near["lane"].max() - road.lanes]  # not the lane that is dropped
    shares = near["speed_m_s"].to_numpy() / speed_limit_m_s
    is_jammed = jammed_minutes(near["time_s"].to_numpy(), shares, near["lane"].to_numpy())
    free_drive_s = (road.detector_m - road.segment_m) / speed_limit_m_s
    passed_s = _passages(recording, road)["time_s"].to_numpy() - free_drive_s
    return columns | breakdown_columns(is_jammed, passed_s, road.lanes)


def traffic_states(steps: "pd.DataFrame", trips: "pd.DataFrame", road: Geometry) -> "pd.DataFrame":
    """Edie's density and flow for each lane, in cells of space and time outside the segment."""
    import pandas as pd

    along_m, parts = _along_m(steps, trips, road), []
    step_s = np.diff(np.unique(steps["time_s"])).min()
    is_main = ~np.isin(steps["id"].to_numpy(), trips["id"][_on_ramp(trips)].to_numpy())
    for away_m, length_m, lanes, is_on_road in (
        (road.segment_m - along_m, road.segment_m, road.lanes_in, is_main),
        (along_m - road.exit_from_m, road.exit_m, road.lanes, True),
    ):
        inside = (away_m > 0) & (away_m < length_m // CELL_M * CELL_M) & is_on_road
        cell = [away_m[inside] // CELL_M, steps["time_s"].to_numpy()[inside] // CELL_S]
        speeds, weight = (
            steps["speed_m_s"][inside].groupby(cell),
            step_s / (CELL_M * CELL_S * lanes),
        )
        states = {
            "density_veh_km": 1000 * weight * speeds.size(),
            "flow_veh_h": 3600 * weight * speeds.sum(),
        }
        parts.append(pd.DataFrame(states))
    return pd.concat(parts, ignore_index=True)
