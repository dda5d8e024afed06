"""Measures a run as it goes: each signal's zone, near misses, and the trajectories."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sumo_mixed.arrays import Bools, Floats, Ints, with_room
from sumo_mixed.compilation import compiled
from sumo_mixed.junction import Junction
from sumo_mixed.simulation.settings import SimulationSettings
from sumo_mixed.traffic import Traffic

IMPOSSIBLE_BRAKING_M_S2 = 9.81
"""SUMO's checks stop a vehicle dead where they must; on a road that is a crash or a run red."""
_KEPT = (
    "id", "position_m", "speed_m_s", "accel_m_s2", "gap_m", "lane", "junction", "movement",
    "stop_distance_m",
)  # fmt: skip
_DISTANCE, _FUEL, _TIME_LOSS, _PASSED, _LONGEST_WAIT = range(5)


@compiled
def _account(
    indices: tuple[Ints, Ints, Ints, Ints],
    motion: tuple[Floats, Floats, Floats, Floats],
    ahead: tuple[Floats, Floats, Floats, Floats],
    thresholds: tuple[float, float, float, float],
    step_s: float,
    totals: tuple[Floats, Floats, Bools, Ints],
) -> tuple[Ints, Ints]:
    """Add a step to `totals`. Returns the rows that are in a zone, and their junctions."""
    ids, junctions, last_movements, junction_of = indices
    speeds, accels, speed_limits, waiting_s = motion
    gaps, leader_speeds, ahead_m, past_m = ahead
    upstream_m, downstream_m, ttc_s, hard_braking = thresholds
    zones, waited_outside_s, episodes, episode_counts = totals
    rows, owners, count = np.empty(len(ids), np.int64), np.empty(len(ids), np.int64), 0
    for row, speed in enumerate(speeds):
        closing = speed - leader_speeds[row]
        conflict = closing > 0 and gaps[row] < closing * ttc_s
        brakings = accels[row] < -hard_braking, accels[row] < -IMPOSSIBLE_BRAKING_M_S2
        for kind, is_on in enumerate((conflict, *brakings)):
            episode_counts[kind] += is_on and not episodes[ids[row], kind]
            episodes[ids[row], kind] = is_on
        owner, left = junctions[row], junction_of[last_movements[row]]
        if ahead_m[row] > upstream_m or waiting_s[row] < waited_outside_s[ids[row]]:
            waited_outside_s[ids[row]] = waiting_s[row]
        else:
            in_zone_s = waiting_s[row] - waited_outside_s[ids[row]]
            zones[_LONGEST_WAIT, owner] = max(zones[_LONGEST_WAIT, owner], in_zone_s)
        if past_m[row] < speed * step_s:
            zones[_PASSED, left] += 1
        # Where two zones overlap, the nearer stop line owns the vehicle.
        is_approaching = ahead_m[row] <= upstream_m
        if past_m[row] <= downstream_m and not (is_approaching and ahead_m[row] < past_m[row]):
            owner = left
        elif not is_approaching:
            continue
        zones[_DISTANCE, owner] += speed * step_s
        zones[_TIME_LOSS, owner] += (1 - speed / max(speed_limits[row], 0.1)) * step_s
        rows[count], owners[count] = row, owner
        count += 1
    return rows[:count], owners[:count]


class Meter:
    """Adds up what SUMO's trip records do not hold."""

    def __init__(
        self,
        settings: SimulationSettings,
        junction_of_movement: Ints,
        fuel_mg_s: Callable[[Ints], Floats],
        keep_trajectories: bool,
    ) -> None:
        self._junction_of, self._fuel_mg_s = junction_of_movement, fuel_mg_s
        self._thresholds = (
            *(settings.zone_upstream_m, settings.zone_downstream_m),
            *(settings.ttc_threshold_s, settings.hard_braking_m_s2),
        )
        self._count = int(junction_of_movement.max()) + 1
        self._zones = np.zeros((5, self._count))
        self._waited_outside_s = np.zeros(0)
        self._episodes = np.zeros((0, 3), dtype=bool)
        self._episode_counts = np.zeros(3, dtype=np.int64)
        self._steps: list[dict[str, NDArray[Any]]] | None = [] if keep_trajectories else None

    def observe(self, traffic: Traffic) -> None:
        """Account for the step that has just ended."""
        self._episodes = with_room(self._episodes, traffic.id, False)
        if len(self._waited_outside_s) < len(self._episodes):
            self._waited_outside_s = with_room(self._waited_outside_s, traffic.id, 0.0)
        rows, owners = _account(
            (traffic.id, traffic.junction, traffic.last_movement, self._junction_of),
            (traffic.speed_m_s, traffic.accel_m_s2, traffic.speed_limit_m_s, traffic.waiting_s),
            (traffic.gap_m, traffic.leader_speed_m_s, traffic.stop_distance_m, traffic.past_stop_m),
            self._thresholds,
            traffic.step_s,
            (self._zones, self._waited_outside_s, self._episodes, self._episode_counts),
        )
        if self._steps is not None:
            step = {name: getattr(traffic, name).copy() for name in _KEPT}
            step["time_s"] = np.full(len(traffic), traffic.time_s)
            step["fuel_mg_s"] = self._fuel_mg_s(np.arange(len(traffic)))
            self._steps.append(step)
        if len(rows):
            fuel = self._steps[-1]["fuel_mg_s"][rows] if self._steps else self._fuel_mg_s(rows)
            self._zones[_FUEL] += np.bincount(owners, fuel * traffic.step_s, self._count)

    def note_commands(self, traffic: Traffic, requested_m_s: Floats, mode: Ints) -> None:
        """Keep what was asked of each vehicle for the coming step."""
        if self._steps:
            accel = (requested_m_s - traffic.speed_m_s) / traffic.step_s
            self._steps[-1] |= {"requested_accel_m_s2": accel, "mode": mode}

    def columns(self) -> dict[str, float]:
        """This meter's part of runs.csv."""
        distance_m, fuel_mg = self._zones[[_DISTANCE, _FUEL]].sum(axis=1)
        return {
            "zone_fuel_g_per_km": fuel_mg / distance_m if distance_m else np.nan,
            "longest_wait_s": self._zones[_LONGEST_WAIT].max() if self._count else np.nan,
            "ttc_conflicts": int(self._episode_counts[0]),
            "hard_brakings": int(self._episode_counts[1]),
            "impossible_brakings": int(self._episode_counts[2]),
        }

    def junctions(self, junctions: list[Junction]) -> pd.DataFrame:
        """A row for each signal's zone."""
        distance_m, fuel_mg, loss_s, passed, longest_wait_s = self._zones
        with np.errstate(divide="ignore", invalid="ignore"):
            columns = {
                "junction": np.arange(self._count),
                "name": [junction.name for junction in junctions],
                "first_movement": [junction.first_movement for junction in junctions],
                "vehicles": passed.astype(int),
                "delay_s": np.where(passed > 0, loss_s / passed, np.nan),
                "fuel_g_per_km": fuel_mg / distance_m,
                "longest_wait_s": longest_wait_s,
            }
        return pd.DataFrame(columns)

    def trajectories(self, is_cav: Mapping[int, bool]) -> pd.DataFrame | None:
        """A row for each vehicle at each step, if they were kept."""
        if not self._steps:
            return None
        for step in self._steps:
            step.setdefault("requested_accel_m_s2", np.full(len(step["id"]), np.nan))
            step.setdefault("mode", np.zeros(len(step["id"]), dtype=np.int64))
        names = ["time_s", *_KEPT, "fuel_mg_s", "requested_accel_m_s2", "mode"]
        columns = {name: np.concatenate([s.pop(name) for s in self._steps]) for name in names}
        cav_ids = [number for number, cav in is_cav.items() if cav]
        return pd.DataFrame({**columns, "is_cav": np.isin(columns["id"], cav_ids)}, copy=False)
