"""Measures what SUMO's trip records do not hold: each signal's zone, and near misses."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats, Ints, with_room
from sumo_mixed.compilation import compiled
from sumo_mixed.junction import Junction
from sumo_mixed.simulation.measures.links import LANE_USE
from sumo_mixed.simulation.measures.measure import Measure, Outcome, Step
from sumo_mixed.simulation.settings import SimulationSettings
from sumo_mixed.simulation.sumo.connection import bare
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.simulation.world import TrackedWorld

IMPOSSIBLE_BRAKING_M_S2 = 9.81
"""SUMO's checks stop a vehicle dead where they must; on a road that is a crash or a run red."""
_ZONE = np.dtype([(name, float) for name in ("fuel_mg", "longest_wait_s")])
_EPISODES = ("ttc_conflicts", "hard_brakings", "impossible_brakings")
_WATCH = np.dtype(
    [(name, float) for name in ("loss_s", "waited_outside_s", "last_line_m")]
    + [("in_episode", "i1", len(_EPISODES))],
    align=True,
)


class _Thresholds(NamedTuple):
    upstream_m: float
    downstream_m: float
    ttc_s: float
    hard_braking_m_s2: float
    step_s: float


@compiled
def _account(
    tracks: Records,
    free_m_s: Floats,
    lines: Records,
    junction_of: Ints,
    limits: _Thresholds,
    watches: Records,
    zones: Records,
    distance_m: Floats,
    episodes: Ints,
    lane_use: Records,
) -> tuple[Ints, Ints]:
    """Add a step to the last four. Returns the rows whose fuel is wanted, and their zones."""
    rows, owners, count = np.empty(len(tracks), np.int64), np.empty(len(tracks), np.int64), 0
    for row, own in enumerate(tracks):
        watch, speed, accel = watches[own["id"]], own["speed_m_s"], own["accel_m_s2"]
        closing = speed - tracks[own["leader"]]["speed_m_s"] if own["leader"] >= 0 else 0.0
        conflict = closing > 0 and own["gap_m"] < closing * limits.ttc_s
        brakings = accel < -limits.hard_braking_m_s2, accel < -IMPOSSIBLE_BRAKING_M_S2
        for kind, is_on in enumerate((conflict, *brakings)):
            episodes[kind] += is_on and not watch["in_episode"][kind]
            watch["in_episode"][kind] = is_on
        loss_s = 0.0
        if own["lane"] >= 0 and not own["is_dwelling"]:
            loss_s = (1 - speed / max(free_m_s[row], 0.1)) * limits.step_s
        watch["loss_s"] += loss_s
        if not own["is_counted"] or own["lane"] < 0:
            continue
        lane_use[own["lane"]]["loss_s"] += loss_s
        lane_use[own["lane"]]["distance_m"] += speed * limits.step_s
        at_m, line = own["lane_start_m"] + own["along_m"], lines[own["id"]]
        ahead_m, past_m = max(line["next_line_m"] - at_m, 0.0), at_m - line["last_line_m"]
        owner, left = junction_of[line["way"]], junction_of[line["last_way"]]
        is_approaching = ahead_m <= limits.upstream_m
        # A track's wait starts anew only at a line where its vehicle has a letter.
        if line["last_way"] >= 0 and line["last_line_m"] != watch["last_line_m"]:
            watch["last_line_m"], watch["waited_outside_s"] = line["last_line_m"], own["waiting_s"]
        if not is_approaching or own["waiting_s"] < watch["waited_outside_s"]:
            watch["waited_outside_s"] = own["waiting_s"]
        else:
            in_zone_s = own["waiting_s"] - watch["waited_outside_s"]
            zones[owner]["longest_wait_s"] = max(zones[owner]["longest_wait_s"], in_zone_s)
        # Where two zones overlap, the nearer stop line owns the vehicle.
        if past_m <= limits.downstream_m and not (is_approaching and ahead_m < past_m):
            owner = left
        elif not is_approaching:
            continue
        distance_m[own["powertrain"], owner] += speed * limits.step_s
        if speed == 0 == accel and not np.isnan(own["fuel_mg_s"]):
            zones[owner]["fuel_mg"] += own["fuel_mg_s"] * limits.step_s
        else:
            rows[count], owners[count] = row, owner
            count += 1
    return rows[:count], owners[:count]


@compiled
def _burn(
    tracks: Records, rows: Ints, fuel_mg_s: Floats, zones: Records, owners: Ints, step_s: float
) -> None:
    for i, row in enumerate(rows):
        own = tracks[row]
        zones[owners[i]]["fuel_mg"] += fuel_mg_s[i] * step_s
        if own["speed_m_s"] == 0 == own["accel_m_s2"]:  # idling, at the same rate every time
            own["fuel_mg_s"] = fuel_mg_s[i]


class Meter(Measure):
    """Adds up a run as it goes."""

    def __init__(self, world: TrackedWorld, settings: SimulationSettings) -> None:
        sumo, self._tracks, self._register = world.sumo, world.tracks, world.register
        self._approaching, self._junction_of = world.approaching, world.stop_lines.junction_of
        self._free_speeds_m_s = world.limits.free_speeds_m_s
        self._fuel_of = bare(sumo, "vehicle").getFuelConsumption
        self._limits = _Thresholds(
            *(settings.zone_upstream_m, settings.zone_downstream_m),
            *(settings.ttc_threshold_s, settings.hard_braking_m_s2, sumo.simulation.getDeltaT()),
        )
        self._zones = np.zeros(len(world.signals.junctions), _ZONE)
        self._distance_m = np.zeros((0, len(self._zones)))
        """By powertrain, since only the run's end shows which of them burn fuel."""
        self._watches = np.zeros(0, _WATCH)
        self.loss_s: Floats = self._watches["loss_s"]
        """By id: each vehicle's time loss as the engine saw it, which is all but its last step."""
        self._episodes = np.zeros(len(_EPISODES), dtype=np.int64)
        self.lane_use = np.zeros(sumo.lane.getIDCount(), LANE_USE)
        self.burners: Collection[int] = ()
        """The powertrains that use fuel, which the trip records show."""

    def observe(self, step: Step) -> None:
        tracks, zones = self._tracks, self._zones
        if len(self._watches) < len(self._register):
            self._watches = with_room(self._watches, np.array([len(self._register)]), 0)
            self.loss_s = self._watches["loss_s"]
        if more := len(tracks.kinds.powertrains) - len(self._distance_m):
            self._distance_m = np.pad(self._distance_m, ((0, more), (0, 0)))
        rows, owners = _account(
            tracks.rows,
            self._free_speeds_m_s(),
            self._approaching.by_id,
            self._junction_of,
            self._limits,
            self._watches,
            zones,
            self._distance_m,
            self._episodes,
            self.lane_use,
        )
        if len(rows):
            names = map(tracks.names.__getitem__, rows.tolist())
            fuel_mg_s = np.fromiter(map(self._fuel_of, names), float, len(rows))
            _burn(tracks.rows, rows, fuel_mg_s, zones, owners, self._limits.step_s)

    def _fuelled_m(self) -> Floats:
        distance_m: Floats = self._distance_m[
            np.isin(range(len(self._distance_m)), list(self.burners))
        ]
        return np.asarray(distance_m.sum(axis=0))

    def close(self, outcome: Outcome) -> None:
        zones, distance_m = self._zones, self._fuelled_m().sum()
        outcome.metrics |= {
            "zone_fuel_g_per_km": zones["fuel_mg"].sum() / distance_m if distance_m else np.nan,
            "longest_wait_s": zones["longest_wait_s"].max() if len(zones) else np.nan,
            **dict(zip(_EPISODES, self._episodes.tolist(), strict=True)),
        }

    def junctions(self, junctions: list[Junction]) -> pd.DataFrame:
        """A row for each signal's zone."""
        zones, distance_m = self._zones, self._fuelled_m()
        with np.errstate(divide="ignore", invalid="ignore"):
            columns = {
                "junction": np.arange(len(zones)),
                "name": [junction.name for junction in junctions],
                "first_movement": [junction.first_movement for junction in junctions],
                "fuel_g_per_km": np.where(distance_m > 0, zones["fuel_mg"] / distance_m, np.nan),
                "longest_wait_s": zones["longest_wait_s"],
            }
        return pd.DataFrame(columns)
