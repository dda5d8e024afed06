"""Travel time, leaving speed and energy over the corridor's control zone."""

from typing import Annotated

import numpy as np
from pydantic import Field

from sumo_mixed.arrays import Floats
from sumo_mixed.models.energy import energy_by_vehicle
from sumo_mixed.scenario import Recording
from sumo_mixed.settings import NonNegative, Positive, Settings, Share

from ..warm_up import counted


class Powertrain(Settings):
    """A stand-in for the engine and gear model that Sun et al. cite and do not print.

    Mass and efficiency are theirs. The other three are a rough fit to their Table A3.
    """

    mass_kg: Positive = 2000.0
    efficiency: Annotated[Share, Field(gt=0)] = 0.3
    idle_kw: NonNegative = 16.8
    rolling_n: NonNegative = 541.0
    air_drag_n_s2_m2: NonNegative = 0.4

    def power_mw(self, speed_m_s: Floats, accel_m_s2: Floats) -> Floats:
        """The fuel's power. Braking recovers nothing."""
        force_n = self.mass_kg * accel_m_s2 + self.rolling_n + self.air_drag_n_s2_m2 * speed_m_s**2
        return self.idle_kw / 1e3 + np.maximum(force_n * speed_m_s, 0.0) / self.efficiency / 1e6

    def kinetic_gap_mj(self, speed_m_s: Floats, free_speed_m_s: float) -> Floats:
        """(28): the energy that it still takes to regain the free speed."""
        return self.mass_kg * (free_speed_m_s**2 - speed_m_s**2) / 2 / self.efficiency / 1e6


def _within(times_s: Floats, positions_m: Floats, zone_m: tuple[float, float]) -> Floats:
    """One vehicle's times in the zone, with its entry and exit placed between steps."""
    after = np.clip(np.searchsorted(positions_m, zone_m), 1, len(times_s) - 1)
    entry_s, exit_s = (
        np.interp(edge_m, positions_m[k - 1 : k + 1], times_s[k - 1 : k + 1])
        if edge_m <= positions_m[-1]
        else times_s[-1]
        for edge_m, k in zip(zone_m, after, strict=True)
    )
    inner_s = times_s[(times_s > entry_s + 1e-6) & (times_s < exit_s - 1e-6)]
    return np.unique(np.concatenate([[entry_s], inner_s, [exit_s]]))


def measure_corridor(
    recording: Recording, zone_m: tuple[float, float], free_speed_m_s: float, powertrain: Powertrain
) -> dict[str, float]:
    """Add each vehicle's figures to the trips, and return their means.

    As in the paper, `travel_time_s` becomes the time in the zone. The whole trip, with any wait to
    enter the road, stays in `trip_time_s`. If any vehicle has not left the zone, the zone's means
    are NaN, since a mean over the rest would flatter the run.
    """
    import pandas as pd

    assert recording.trajectories is not None
    parts, rows = [], {}
    for number, own in recording.trajectories.groupby("id"):
        times_s, positions_m, speeds, fuel_mg_s = (
            own[name].to_numpy() for name in ("time_s", "position_m", "speed_m_s", "fuel_mg_s")
        )
        if positions_m[-1] < zone_m[1]:
            continue
        inside_s = _within(times_s, positions_m, zone_m)
        inside_speeds = np.interp(inside_s, times_s, speeds)
        burnt_g = np.append(0.0, fuel_mg_s[1:] * np.diff(times_s)).cumsum() / 1000
        fuel_g = np.ptp(np.interp(inside_s[[0, -1]], times_s, burnt_g))
        rows[number] = np.ptp(inside_s), inside_speeds[-1], fuel_g
        parts.append(np.column_stack([np.full(len(inside_s), number), inside_s, inside_speeds]))
    names = ["corridor_time_s", "leaving_speed_m_s", "corridor_fuel_g"]
    table = pd.DataFrame(list(rows.values()), list(rows), names, dtype=float)
    steps = pd.DataFrame(np.vstack([np.zeros((0, 3)), *parts]), None, ["id", "time_s", "speed_m_s"])
    table["tractive_energy_mj"] = energy_by_vehicle(steps, powertrain.power_mw).to_numpy()
    leaving_speed = table["leaving_speed_m_s"].to_numpy()
    table["kinetic_gap_mj"] = powertrain.kinetic_gap_mj(leaving_speed, free_speed_m_s)
    table["energy_mj"] = table["tractive_energy_mj"] + table["kinetic_gap_mj"]
    trips = recording.trips
    for name in table:
        trips[name] = trips["id"].map(table[name])
    trips = counted(trips)
    means = {name: float(trips[name].mean(skipna=False)) for name in table}
    means["travel_time_s"] = means.pop("corridor_time_s")
    return means | {"trip_time_s": float(trips["travel_time_s"].mean())}
