"""How a wave grows from the convoy's leader to its last car."""

import numpy as np

from sumo_mixed.models.energy import Arrb
from sumo_mixed.scenario import Recording

from ..ring.measures import by_vehicle

_STEADY_M_S = 1e-6


def convoy_columns(
    recording: Recording, from_s: float, length_m: float, first_fuelled: int
) -> dict[str, float]:
    """A car's dip is the leader's highest speed less that car's lowest."""
    assert recording.trajectories is not None
    tables = [
        by_vehicle(recording.trajectories, name).loc[from_s - 1e-6 :]
        for name in ("speed_m_s", "position_m")
    ]
    speeds, places = (table.to_numpy() for table in tables)
    step_s, fuelled = np.diff(tables[0].index)[:, None], speeds[:, first_fuelled:]
    rates_ml_s = Arrb().fuel_ml_s(
        (fuelled[1:] + fuelled[:-1]) / 2, np.diff(fuelled, axis=0) / step_s
    )
    fuel_ml, driven_m = (rates_ml_s * step_s).sum(), (places[-1] - places[0])[first_fuelled:].sum()
    first, last = speeds[:, 0], speeds[:, -1]
    is_cav = recording.trips.sort_values("id")["is_cav"].to_numpy()[1:]
    gaps_m = places[:, :-1] - places[:, 1:] - length_m
    is_steady = np.ptp(first) < _STEADY_M_S
    return {
        "speed_sd_growth": np.nan if is_steady else last.std() / first.std(),
        "dip_growth": np.nan if is_steady else (first.max() - last.min()) / np.ptp(first),
        "max_cav_gap_m": gaps_m[:, is_cav].max() if is_cav.any() else np.nan,
        "min_gap_m": gaps_m.min(),
        "max_gap_m": gaps_m.max(),
        "followers_fuel_ml": fuel_ml,
        "followers_fuel_l_per_100km": 100 * fuel_ml / driven_m if driven_m else np.nan,
    }
