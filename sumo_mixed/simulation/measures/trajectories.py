"""Keeps a row for each vehicle at each step."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sumo_mixed.simulation.sumo.connection import Sumo, vehicle_call
from sumo_mixed.simulation.vehicles.authority import Wishes
from sumo_mixed.simulation.vehicles.tracks import Tracks
from sumo_mixed.traffic import Traffic

_KEPT = (
    "id", "position_m", "speed_m_s", "accel_m_s2", "gap_m", "lane", "junction", "movement",
    "stop_distance_m",
)  # fmt: skip


class Recorder:
    """Records the traffic, and what was asked of each vehicle for the coming step."""

    def __init__(self, sumo: Sumo, tracks: Tracks) -> None:
        self._tracks, self._fuel_of = tracks, vehicle_call(sumo, "getFuelConsumption")
        self._steps: list[dict[str, NDArray[Any]]] = []

    def see(self, traffic: Traffic, wishes: Wishes) -> None:
        """Add one step."""
        # SUMO gives a parked vehicle a negative rate, for none.
        fuel_mg_s = np.fromiter(map(self._fuel_of, self._tracks.names), float, len(traffic))
        self._steps.append(
            {
                "time_s": np.full(len(traffic), traffic.time_s),
                **{name: getattr(traffic, name).copy() for name in _KEPT},
                "fuel_mg_s": np.where(traffic.lane >= 0, fuel_mg_s, 0.0),
                "requested_accel_m_s2": (wishes.speed_m_s - traffic.speed_m_s) / traffic.step_s,
                "mode": wishes.mode,
                "is_cav": traffic.is_cav.copy(),
            }
        )

    def table(self) -> pd.DataFrame:
        """All steps. They are given up, column by column, to save memory."""
        names = list(self._steps[0])
        columns = {name: np.concatenate([s.pop(name) for s in self._steps]) for name in names}
        return pd.DataFrame(columns, copy=False)
