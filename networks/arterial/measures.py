"""Travel time and energy from a corridor's entry to its last stop line: Wan et al.'s (21)."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats
from sumo_mixed.models.car_following import Idm
from sumo_mixed.models.energy import Arrb, Electric, energy_by_vehicle, vt_micro_ml_s
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.scenario import Recording

from ..warm_up import counted

Rate = Callable[[Floats, Floats], Floats]
_CRUISES = 1000
_MOTION = ["time_s", "position_m", "speed_m_s"]


def up_to(trajectories: pd.DataFrame, end_m: float) -> pd.DataFrame:
    """The trajectories as far as a position, with the step that crosses it cut short."""
    table = trajectories.sort_values(["id", "time_s"])
    ids, motion = table["id"].to_numpy(), table[_MOTION].to_numpy(float, copy=True)
    is_kept = motion[:, 1] <= end_m
    beyond = (is_kept[:-1] & ~is_kept[1:] & (ids[:-1] == ids[1:])).nonzero()[0] + 1
    before, change = motion[beyond - 1], motion[beyond] - motion[beyond - 1]
    share = np.maximum((end_m - before[:, 1]) / change[:, 1], 1e-6)
    motion[beyond], is_kept[beyond] = before + share[:, None] * change, True
    return pd.DataFrame(motion[is_kept], columns=_MOTION).assign(id=ids[is_kept])


def energy_rates(arrb: Arrb, electric: Electric) -> dict[str, Rate]:
    """By column."""
    return {
        "arrb_fuel_ml": arrb.fuel_ml_s,
        "vt_micro_fuel_ml": vt_micro_ml_s,
        "electric_energy_kj": electric.power_kw,
    }


def free_columns(
    end_m: float, entry_speed_m_s: float, human: Idm, energy: Mapping[str, Rate]
) -> dict[str, float]:
    """With no signal: the quickest trip, and a cruise at each energy model's thriftiest speed.

    A cruise at the limit is no bound on energy, since a vehicle that signals slow down uses less.
    """
    limit = human.desired_speed_m_s
    quickest_s = earliest_arrival(entry_speed_m_s, end_m, limit, human.accel_m_s2)
    speeds = np.linspace(0, limit, _CRUISES + 1)[1:]
    return {"free_corridor_time_s": quickest_s} | {
        f"free_{name}": end_m * float((rate(speeds, np.zeros(_CRUISES)) / speeds).min())
        for name, rate in energy.items()
    }


def corridor_columns(
    recording: Recording, end_m: float, energy: Mapping[str, Rate]
) -> dict[str, float]:
    """Add each vehicle's figures to the trips, and return their means. Waiting to enter idles."""
    trips = recording.trips
    table = up_to(recording.trajectories, end_m)
    rates: dict[str, Rate] = {"corridor_time_s": lambda speed, _: np.ones_like(speed)}
    rates |= energy
    for name, rate in rates.items():
        driving = energy_by_vehicle(table, rate).reindex(trips["id"], fill_value=0.0).to_numpy()
        per_vehicle = driving + trips["depart_delay_s"].to_numpy() * rate(np.zeros(1), np.zeros(1))
        trips[name] = per_vehicle
    return {name: float(counted(trips)[name].mean(skipna=False)) for name in rates}
