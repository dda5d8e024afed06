"""What lies behind a mean: each vehicle's delay, and the queues over time."""

from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats
from sumo_mixed.columns import TRIPS
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.traffic import QUEUED_BELOW_M_S


def step_of(times_s: Floats) -> float:
    """From the times of a run's trajectories."""
    gaps_s = np.diff(times_s)
    return round(float(gaps_s[gaps_s > 0].min()), 3) if gaps_s.any() else 1.0


def delays_s(result: ResultTables, runs: pd.Series) -> Any:
    """Of every counted vehicle in these runs, in rising order."""
    trips, _ = result.stacked(TRIPS.file, runs.tolist(), ("delay_s", "counted"))
    if trips.empty:
        return np.zeros(0)
    counted = trips["counted"].astype(bool) if "counted" in trips else slice(None)
    return trips["delay_s"][counted].dropna().sort_values().to_numpy(float)


def queued_vehicles(result: ResultTables, run: str, edges_s: Any) -> Any:
    """The mean number of vehicles between each two edges."""
    steps = result.trajectories(run, columns=["time_s", "speed_m_s", "lane"])
    times_s, trips = steps["time_s"].to_numpy(), result.trips(run)
    is_queued = (steps["speed_m_s"] < QUEUED_BELOW_M_S) & (steps["lane"] >= 0)
    # A step's row has the time of its end.
    queued_s = np.histogram(times_s[is_queued] - 1e-6, edges_s)[0] * step_of(times_s)
    due_s, late_s = trips[["due_s", "depart_delay_s"]].dropna().to_numpy(float).T
    so_far_s = [np.clip(edge_s - due_s, 0, late_s.clip(0)).sum() for edge_s in edges_s]
    return (queued_s + np.diff(so_far_s)) / np.diff(edges_s)
